"""The manual's examples run, on the files that its quickstart leaves."""

import os
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from experiments.__main__ import main
from experiments.reporting.results import STORED, read_result

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "jaxeeg/weights/README.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)


def test_the_notebook_and_then_every_python_example_run(tmp_path, python, monkeypatch):
    monkeypatch.delenv("XLA_FLAGS")  # this one trains in earnest
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", 4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2

    examples = {page: code for page in PAGES if (code := "\n".join(blocks(page, "python")))}
    assert len(examples) >= 5
    for page, code in examples.items():
        script = tmp_path / f"example_{page.stem}.py"
        script.write_text(code, "utf-8")
        python(script, cwd=tmp_path)


def test_the_readmes_table_repeats_the_stored_result():
    stored = read_result(STORED / "cleaner.json").tables["scores"]
    readme = (ROOT / "README.md").read_text("utf-8")
    for label, measure in (
        ("blinks", "RRMSE, added blinks"),
        ("muscle bursts", "RRMSE, added muscle"),
        ("heartbeats", "RRMSE, added heartbeats"),
        ("nothing added", "change to clean EEG"),
    ):
        cells = re.search(rf"^\| {label} \|(.*)", readme, re.M)[1]
        shown = [float(number) for number in re.findall(r"[\d.]+", cells)]
        means = [stored.number(f"{measure}, 19 channels", column) for column in stored.columns[1:]]
        assert shown == pytest.approx(means, abs=0.0051)


def test_every_run_command_is_valid(capsys):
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
