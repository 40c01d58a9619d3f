import re
import zipfile
from pathlib import Path

import jaxeeg

ROOT = Path(__file__).parents[1]


def test_imports_run_one_way():
    for package, banned in (
        ("jaxeeg", "data_builders|experiments"),
        ("data_builders", "experiments"),
    ):
        pattern = re.compile(rf"^\s*(from|import) ({banned})\b", re.MULTILINE)
        assert [
            f for f in (ROOT / package).rglob("*.py") if pattern.search(f.read_text("utf-8"))
        ] == []


def test_the_public_names_resolve():
    assert [name for name in jaxeeg.__all__ if not hasattr(jaxeeg, name)] == []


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
