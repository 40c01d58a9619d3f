import inspect
import operator
import zipfile
from pathlib import Path

import pytest

import jaxeeg

ROOT = Path(__file__).parents[1]


# What is promised. Add to it; never change or remove an entry.
SIGNATURES = {
    "clean": "data, sfreq=None, *, ch_names=None, model=None, strength=1.0",
    "load": "source='default'",
    "Model.denoise": "self, noisy, *, precision='float32'",
    "Model.attention_maps": "self, noisy",
    "Model.save": "self, path",
    "metrics.evaluate": "denoised, clean, noisy, sfreq=256.0",
    "metrics.summarise": "scores, *, by=None, groups=None, confidence=0.95",
    "metrics.kruskal_wallis": "*samples, groups=None",
    "metrics.paired_test": "first, second, *, groups=None",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_public_function_keeps_its_arguments(name):
    signature = inspect.signature(operator.attrgetter(name)(jaxeeg))
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    assert str(inspect.Signature(bare)) == f"({SIGNATURES[name]})"


def test_nothing_else_is_public():
    assert jaxeeg.__all__ == ["JaxeegError", "Model", "clean", "load", "metrics"]
    assert issubclass(jaxeeg.JaxeegError, ValueError)
    assert {f"metrics.{name}" for name in jaxeeg.metrics.__all__} <= set(SIGNATURES)
    members = {name for name in dir(jaxeeg.load("wiener")) if not name.startswith("_")}
    assert members == {"attention_maps", "denoise", "parameters", "save", "spec", "variables"}


def test_the_wheel_holds_the_three_packages_and_the_weights(python, tmp_path):
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        sizes = {entry.filename: entry.file_size for entry in wheel.infolist()}
    assert {"data_builders/store.py", "experiments/__main__.py", "jaxeeg/weights/README.md"} <= set(
        sizes
    )
    assert all(
        sizes[f"jaxeeg/weights/{name}.safetensors"] < 5e6 for name in ("default", "eegdenoisenet")
    )
