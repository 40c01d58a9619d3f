"""ART's experiments with a tiny model, on recordings whose components are given."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from data_builders import ica
from experiments import catalog
from experiments.many_runs.plan import Variant
from experiments.studies.papers import art
from jaxeeg.models import registry
from jaxeeg.models.model import Model
from jaxeeg.models.recipes import MULTICHANNEL_SMALL, Optimizer
from jaxeeg.models.registry import make_spec
from jaxeeg.template import TEMPLATE_CHANNELS
from tests.helpers import noise


def test_copies_are_scored_channel_by_channel():
    gains = np.linspace(0, 1, 30, dtype=np.float32)
    spec = make_spec("spatial_filter", "paper", normalisation="none")
    model, x = Model(spec, {"params": {"matrix": np.diag(gains)}}), noise(130, 512)
    expected = np.outer((x**2).mean(1), (1 - gains) ** 2)
    np.testing.assert_allclose(art.on_copies(model, x, x), expected, atol=1e-5)


def test_the_variants_and_both_directions_agree_on_the_shared_runs(tmp_path, monkeypatch):
    for seed, person in enumerate("abc"):
        info = mne.create_info(list(TEMPLATE_CHANNELS), 128, "eeg")
        raw = mne.io.RawArray(1e-5 * noise(30, 4096, seed=seed), info, verbose="error")
        raw.save(tmp_path / f"{person}_raw.fif")
    mixing = noise(30, 2).astype(float)
    parts = ica.Decomposition(mixing, np.linalg.pinv(mixing), np.eye(7)[[0, 2]])
    monkeypatch.setattr(ica, "decompose", lambda raw: parts)
    monkeypatch.setitem(art.MODELS, "art_noise", Variant("art", {"width": 8, "hidden": 8}))
    small = replace(MULTICHANNEL_SMALL, optimizer=Optimizer())  # Muon is slow to compile
    monkeypatch.setitem(registry.architecture("art").recipes, "small", small)
    settings = {"models": "art_noise", "steps": "2", "folder": str(tmp_path)}
    settings |= {"launch.executor": "inline", "launch.folder": str(tmp_path / "trials")}

    own = catalog.run("art-variants", settings, tmp_path / "variants").tables
    assert (tmp_path / "variants/report.html").read_text("utf-8").count("<img") == 5
    by_channel = np.array([row[1:] for row in own["by-channel"].rows])
    by_class = [row[2] for row in own["by-class"].rows]
    assert by_channel.mean(0) == pytest.approx(by_class)

    settings |= {"single.methods": "wiener", "single.source": "simulator", "single.levels": "0"}
    both = catalog.run("art-single-channel", settings, tmp_path / "both").tables
    on_pairs = {row[0]: row[2] for row in both["on-ica-pairs"].rows}
    shared = [on_pairs[name] for name in ("untouched", "spatial_filter", "art_noise")]
    assert shared == pytest.approx(by_class, rel=1e-3, abs=1e-6)
    on_segments = {row[0]: row[1].mean for row in both["on-segments"].rows}
    assert list(on_segments) == ["untouched", "linear_filter", "wiener", "art_noise"]
    assert on_segments["untouched"] == pytest.approx(0.5, abs=0.1)  # equal power at 0 dB


def test_the_full_setting_trains_whole_models_to_the_end():
    config = catalog.configure("art-downstream", {"budget": "paper"})
    assert (config.preset, config.steps, config.single.preset) == ("paper", 0, "paper")
    assert len(config.people) == 109
