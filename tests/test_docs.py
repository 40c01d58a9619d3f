"""The manual's examples run, on the files that its quickstart leaves."""

import os
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import data_builders
import jaxeeg
from experiments.__main__ import main
from experiments.reporting.results import STORED, read_result

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md")), ROOT / "jaxeeg/weights/README.md"]


def script_of(page, folder):
    """A page's examples as one script. A block that starts with a file's name is that file."""
    pattern = r"^(<!-- the tests run this block -->\n)?```(python|sh)\n(.*?)^```"
    parts = []
    for marked, language, code in re.findall(pattern, page.read_text("utf-8"), re.DOTALL | re.M):
        if name := re.match(r"# (\w+\.py)\n", code):
            (folder / name[1]).write_text(code, "utf-8")
        elif language == "python":
            parts.append(code)
        elif marked:  # in this process, which saves each command its imports
            for line in code.splitlines():
                program, *words = shlex.split(line.removeprefix("python -m "), comments=True)
                module = {"experiments": "experiments.__main__", "jaxeeg": "jaxeeg.cli"}[program]
                parts.append(f"import {module}\nassert {module}.main({words}) == 0")
    return "\n".join(parts)


@pytest.mark.slow
def test_the_notebook_runs_from_the_wheel(tmp_path, installed, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(installed))
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "docs/tutorials/tour.ipynb", 4)
    stored = plots(notebook)
    for full, cheap in (("steps=100", "steps=2"), ("seed=0,1", "seed=0")):
        (cell,) = (cell for cell in notebook.cells if full in cell.source)
        cell.source = cell.source.replace(full, cheap)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert plots(notebook) == stored == 4


@pytest.mark.slow
def test_every_example_runs_from_the_wheel(tmp_path, python, installed, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(installed))
    # The examples need the quickstart's files, but not its accuracy.
    cheap = ["train.batch_size=2", "train.validate_every=300", "data.levels=[0]"]
    assert main(["run", "quickstart", *cheap, "--workdir", str(tmp_path / "runs/quickstart")]) == 0

    examples = {page: code for page in PAGES if (code := script_of(page, tmp_path))}
    assert len(examples) >= 6
    for page, code in examples.items():
        script = tmp_path / f"example_{page.stem.replace('-', '_')}.py"
        origin = f"import jaxeeg; assert jaxeeg.__file__.startswith({str(installed)!r})\n"
        script.write_text(origin + code, "utf-8")
        python(script, cwd=tmp_path)


def plots(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs/reference/api.md").read_text("utf-8")
    packages = (jaxeeg, jaxeeg.models, jaxeeg.training, jaxeeg.metrics, data_builders)
    names = [name for package in (*packages, jaxeeg.training.losses) for name in package.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}`", page)] == []


def test_the_readmes_table_repeats_the_stored_result():
    tables = read_result(STORED / "cleaner.json").tables
    readme = (ROOT / "README.md").read_text("utf-8")
    for label, name, row in (
        ("real seizures kept", "real-kept", "seizures (Siena)"),
        ("real flicker responses kept", "real-kept", "flicker responses (ssvep-exo)"),
        ("simulated temporal spikes kept", "simulated-kept", "temporal spikes among blinks"),
        ("adults' real blinks left", "blinks", "adults, 64 channels (eegmmidb)"),
        ("children's real blinks left", "blinks", "children, 19 channels"),
        ("a headband's real blinks left", "blinks", "a headband, 4 channels (muse-cueing)"),
        (
            "size during real head movement, over calm size",
            "real-mess",
            "size during head movement, over calm size (guinea-bissau)",
        ),
        ("error with added blinks", "added", "blinks, 19 channels"),
        ("with jaw clenches", "added", "jaw clenches, 19 channels"),
        ("with real movement", "mess", "real movement"),
        ("with a loose electrode", "added", "a loose electrode, 19 channels"),
        ("with nothing added", "added", "nothing, 19 channels"),
    ):
        cells = re.search(rf"^\| {label} \|(.*)", readme, re.M)[1]
        shown = [float(number) for number in re.findall(r"[\d.]+", cells)]
        columns = ("people", "untouched", "ICA + ICLabel", "ASR", "jaxeeg", "thorough")
        means = [tables[name].number(row, column) for column in columns]
        assert shown == pytest.approx(means, abs=0.0051)


def test_every_run_command_is_valid(capsys, tmp_path, monkeypatch):
    script_of(ROOT / "docs/guides/adding-a-model.md", tmp_path)  # writes mine.py
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    commands = re.findall(r"python -m experiments (run [a-z][^`#\n]*)", text)
    assert len(commands) > 15
    for command in commands:
        assert main([*shlex.split(command), "--show-config"]) == 0, capsys.readouterr().err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: os.path.relpath(page, ROOT))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
