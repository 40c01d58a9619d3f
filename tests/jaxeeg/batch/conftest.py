import json

import pytest

from jaxeeg.cli import main
from tests.helpers import simulated_raw


@pytest.fixture
def folder(tmp_path):
    """Three short recordings, of which one lies deeper."""
    (tmp_path / "lab" / "late").mkdir(parents=True)
    for seed, name in enumerate(("a", "b", "late/a")):
        simulated_raw(6, seed=seed)[0].save(tmp_path / "lab" / f"{name}_raw.fif", verbose="error")
    return tmp_path / "lab"


@pytest.fixture
def clean(capsys):
    """Run the command with a quick model. Returns the rows by name, and the files it cleaned."""

    def run(*arguments, code=0):
        quick = ["--model", "bandpass", "--no-reports", "--json"]
        assert main(["clean", *quick, *map(str, arguments)]) == code
        printed = capsys.readouterr()
        rows = {row["recording"]: row for row in json.loads(printed.out)}
        return rows, printed.err.count(" -> ")

    return run
