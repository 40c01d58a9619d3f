import inspect
import pkgutil
import re
import sys
from importlib import metadata
from types import SimpleNamespace

import flax.linen as nn
import pytest

import jaxeeg
from experiments import catalog
from jaxeeg.models import registry

_INPUT = "sfreq=256.0, samples=None, channels=None, band=None, normalisation=None"
_GAN = "module, optimizer, critic_optimizer, *, critics=None, critic_steps=1"
_SPLIT = "name='mixtures', split='train', *, split_by=None, **settings"
# What is promised. Add to it; never change or remove an entry.
SIGNATURES = {
    "clean": "data, sfreq=None, *, ch_names=None, model=None, strength=1.0, remove=None, "
    "picks=None, exclude=None",
    "separate": "data, sfreq=None, *, ch_names=None, model=None, strength=1.0, remove=None, "
    "picks=None, exclude=None, annotate=False, mark_bad=False",
    "preprocess": "data, sfreq=None, *, highpass=None, lowpass=None, interpolate=True, "
    "reference=None, resample=None, ch_names=None, model=None, strength=1.0, remove=None, "
    "picks=None, exclude=None, annotate=False, mark_bad=True, thorough=False, corrections=None",
    "Result.summary": "self",
    "Result.report": "self, path",
    "Cleaner": "sfreq=None, *, ch_names=None, model=None, strength=1.0, remove=None, picks=None, "
    "exclude=None",
    "Cleaner.fit": "self, X, y=None",
    "Cleaner.transform": "self, X",
    "Cleaner.save": "self, path",
    "Cleaner.load": "path, *, module=None",
    "LiveCleaner": "sfreq, ch_names=None, *, remove=None, strength=1.0, picks=None, exclude=None, "
    "start_from=None",
    "LiveCleaner.process": "self, chunk",
    "load": "source='default', *, module=None",
    "Model.from_module": f"module, variables, *, {_INPUT}",
    "Model.from_function": f"function, *, {_INPUT}",
    "models.create": "name, preset='paper', **options",
    "training.Supervised": (
        "module, optimizer, *, loss=mse, deep_supervision=True, precision='float32'"
    ),
    "training.Wasserstein": (
        f"{_GAN}, weight_clip=0.01, loss=mse, reconstruction_weight=1.0, adversarial_weight=1.0, "
        "precision='float32'"
    ),
    "training.LeastSquares": (
        f"{_GAN}, loss=mse, reconstruction_weight=1.0, feature_weight=0.05, "
        "adversarial_weight=0.05, precision='float32'"
    ),
    "training.Objective.init": "self, seed, example, *, variables=None",
    "training.Objective.step": "self, state, batch",
    "training.restore": "run, *, steps=None, module=None",
    **{f"training.losses.{name}": "output, target" for name in jaxeeg.training.losses.__all__},
    "data_builders.build": "name='mixtures', *, split_by=None, **settings",
    "data_builders.load": _SPLIT,
    "data_builders.data_source": _SPLIT,
    "Model.denoise": "self, noisy, *, precision='float32', fit_amplitude=True",
    "Model.attention_maps": "self, noisy",
    "Model.save": "self, path, *, half=False",
    "metrics.evaluate": "denoised, clean, noisy, sfreq=256.0",
    "metrics.summarise": "scores, *, by=None, groups=None, confidence=0.95",
    "metrics.kruskal_wallis": "*samples, groups=None",
    "metrics.mean_difference": "first, second, *, groups=None",
    "metrics.holm": "p_values",
    "models.to_nnx": "module, variables=None, *, rngs, shape=(1, 512, 1)",
    "metrics.paired_test": "first, second, *, groups=None",
}


def public(name):
    return pkgutil.resolve_name(name if name.startswith("data_builders") else f"jaxeeg:{name}")


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_public_function_keeps_its_arguments(name):
    signature = inspect.signature(public(name))
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    text = re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(bare)))
    promised = SIGNATURES[name]
    assert text.startswith(f"({promised}")
    # Only keyword arguments with a default may follow.
    count = len(re.findall(r"(?:^|, )\**\w", promised))
    for added in list(signature.parameters.values())[count:]:
        assert added.kind is added.KEYWORD_ONLY and added.default is not added.empty


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_argument_is_typed_and_documented(name):
    arguments = inspect.signature(public(name)).parameters
    for argument in arguments.keys() - {"self"}:
        assert arguments[argument].annotation is not inspect.Parameter.empty
        assert re.search(rf"^ +\**{argument}: ", inspect.getdoc(public(name)), re.M), argument


def test_nothing_else_is_public():
    assert jaxeeg.__all__ == [
        "Cleaner",
        "JaxeegError",
        "LiveCleaner",
        "Model",
        "Result",
        "clean",
        "load",
        "metrics",
        "models",
        "preprocess",
        "separate",
        "training",
    ]
    assert issubclass(jaxeeg.JaxeegError, ValueError)
    for package in ("metrics", "models", "training", "data_builders"):
        names = [f"{package}.{name}" for name in public(package).__all__]
        assert {name for name in names if inspect.isfunction(public(name))} <= set(SIGNATURES)
    members = {name for name in dir(jaxeeg.load("wiener")) if not name.startswith("_")}
    methods = {name.removeprefix("Model.") for name in SIGNATURES if name.startswith("Model.")}
    assert members == methods | {"module", "parameters", "spec", "variables"}


def test_a_model_file_of_the_first_manual_still_works(monkeypatch):
    from jaxeeg.layers.conv import Conv, ConvBlock
    from jaxeeg.models.base import Architecture, Network
    from jaxeeg.template import TEMPLATE_SIGNAL
    from jaxeeg.training.recipe import Recipe

    class Residual(Network):
        width: int = 64
        mlp_ratio: float = 4.0
        extra_layers: int = 0
        fixed_length = False

        @nn.compact
        def __call__(self, x):
            return x - Conv(x.shape[-1], 1)(ConvBlock(self.width, 9, repeats=4)(x))

    presets = {"paper": {}, "small": {"width": 8}}
    row = Architecture("residual", "ours", Residual, presets, Recipe(), signal=TEMPLATE_SIGNAL)
    monkeypatch.setitem(sys.modules, "jaxeeg.models.residual", SimpleNamespace(ARCHITECTURE=row))
    monkeypatch.setitem(registry._ROWS, "residual", "models.residual:ARCHITECTURE")
    spec, _ = catalog.run_config("train", {"model": "residual"}).describe_model({})
    assert spec.options == {"width": 8, "mlp_ratio": 4.0, "extra_layers": 0}
    assert registry.variable_shapes(spec)["params"]["Conv_0"]["kernel"].shape == (1, 8, 30)


def test_the_wheel_holds_the_weights_and_the_stored_leaderboard(installed):
    assert (installed / "experiments/results/leaderboard.json").is_file()
    assert (installed / "jaxeeg/weights/README.md").is_file()
    sizes = {
        path.stem: path.stat().st_size for path in installed.glob("jaxeeg/weights/*.safetensors")
    }
    assert {"default", "eegdenoisenet"} <= set(sizes)
    assert max(sizes.values()) < 5e6


def test_the_command_and_its_trials_work_beside_a_users_experiments_py(installed, python, tmp_path):
    (tmp_path / "experiments.py").write_text("raise SystemExit('the wrong one')")
    (distribution,) = metadata.distributions(path=[str(installed)])
    entry = distribution.entry_points["jaxeeg-experiments"]
    script = installed.parent / "jaxeeg-experiments"  # as an installer writes it
    script.write_text(f"import sys; from {entry.module} import {entry.attr} as f; sys.exit(f())")
    words = ["sweep", "model=untouched", "data.source=simulator", "data.levels=[0]"]
    result = python(script, *words, cwd=tmp_path, PYTHONPATH=str(installed))
    assert "done: untouched" in result.stdout
