"""A new kind of artifact is one module and one row."""

import shutil
from pathlib import Path

import pytest

import jaxeeg

_STAGE = """
from dataclasses import dataclass
import numpy as np
from jaxeeg.artifacts.stage import Stage

@dataclass(frozen=True)
class Common(Stage):
    method = "what all channels share"
    weights: np.ndarray

    @classmethod
    def fit(cls, block):
        return cls(np.ones(len(block.x), np.float32))

    def estimate(self, block):
        return np.outer(self.weights, block.x.mean(0))

    def topographies(self):
        return {"common": self.weights}
"""
_USER = """
import numpy as np, jaxeeg
from jaxeeg.cli import main
x = np.random.default_rng(0).normal(size=(3, 2500))
x += 20 * np.sin(np.arange(2500) / 3) * (np.arange(2500) // 500 == 2)
result = jaxeeg.separate(x, 250.0, remove="toy")
assert result.cleaned.std() < 1.5 and "toy" in result.annotations.description
result.report("page.html")
assert "what all channels share" in open("page.html", encoding="utf-8").read()
jaxeeg.Cleaner(250.0).fit(x).save("cleaner")
again = jaxeeg.Cleaner.load("cleaner")
assert "common" in again.topographies_ and again.transform(x).std() < 1.5
np.save("x.npy", x)
assert main(["clean", "x.npy", "--sfreq", "250", "--remove", "toy"]) == 0
"""


@pytest.mark.slow
def test_everything_follows_from_the_list_of_stages(python, tmp_path):
    copy = shutil.copytree(Path(jaxeeg.__file__).parent, tmp_path / "jaxeeg") / "artifacts"
    (copy / "toy.py").write_text(_STAGE)
    kinds, row = (copy / "kinds.py").read_text(), '    "toy": "jaxeeg.artifacts.toy:Common",\n'
    (copy / "kinds.py").write_text(kinds.replace('    "other": "', row + '    "other": "'))
    assert "toy" in python("-c", _USER, cwd=tmp_path).stdout
