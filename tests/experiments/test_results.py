"""Results are stored as numbers, and become text last."""

import csv

import numpy as np
import pytest
from scipy import stats

from experiments.__main__ import main
from experiments.reporting.pages import with_tables
from experiments.reporting.results import STORED, publish, read_result
from experiments.reporting.tables import Interval, Table
from jaxeeg.system.files import read_json

TABLE = Table(
    "Toy.",
    ["method", "error", "share", "size"],
    [["a", Interval(0.12345, 0.0106), 0.066, 12000], ["b", Interval(2.0), None, np.float32(0.5)]],
    {"share": "percent"},
    "On nothing.",
)


def test_a_result_is_stored_unrounded_and_shown_rounded(tmp_path):
    publish(tmp_path, "Toy", {"toy": TABLE})
    assert read_result(tmp_path / "metrics.json").tables["toy"] == TABLE
    stored = read_json(tmp_path / "metrics.json")["tables"]["toy"]["rows"][0]
    assert stored == ["a", {"mean": 0.12345, "margin": 0.0106}, 0.066, 12000]
    first, _ = csv.DictReader((tmp_path / "toy.csv").read_text("utf-8").splitlines())
    assert (first["error"], first["error margin"], first["share"]) == ("0.12345", "0.0106", "0.066")
    assert (tmp_path / "toy.md").read_text("utf-8").splitlines()[-2:] == [
        "| a | 0.123 ± 0.011 | 6.6% | 12,000 |",
        "| b | 2.000 | – | 0.500 |",
    ]


def test_an_interval_is_students():
    values = [0.2, 0.5, 0.4, 0.9]
    _, high = stats.t.interval(0.95, 3, np.mean(values), stats.sem(values))
    assert Interval.from_values(values).margin == pytest.approx(high - 0.5)


def test_report_check_fails_when_docs_and_results_differ(tmp_path):
    publish(tmp_path / "toy", "Toy", {"t": TABLE})
    (tmp_path / "experiments/results").mkdir(parents=True)
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/page.md").write_text("<!-- table toy/t -->\n| 0.5 |\n<!-- end -->\n" * 2)
    command = ["report", "--root", str(tmp_path)]
    steps = (["--check", "--store", str(tmp_path / "toy")], [], ["--check"])
    assert [main([*command, *flags]) for flags in steps] == [1, 0, 0]
    page = (tmp_path / "docs/page.md").read_text("utf-8")
    assert [page.count(text) for text in ("| 0.123 ±", "On nothing.", "Hardware:")] == [2, 1, 1]
    with pytest.raises(ValueError, match="Valid: t"):
        with_tables("<!-- table toy/u -->\n<!-- end -->", tmp_path / "experiments/results")


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_no_stored_number_is_text(path):
    tables = read_json(path)["tables"].values()
    texts = [cell for t in tables for row in t["rows"] for cell in row[1:] if isinstance(cell, str)]
    assert [text for text in texts if not text.strip("0123456789.,e-±%× ")] == []


def test_latex_escapes_text_and_aligns_numbers():
    rows = [["[4,8] a_b", Interval(-0.5, 0.25), 1e-9], ["10-05 & 5%", None, 0.04]]
    text = Table("By `small`.", ["#", "η", "p"], rows, {"p": "p"}).latex()
    for line in (
        r"\caption{By \texttt{small}.}",
        r"\begin{tabular}{lrr}",
        r"\# & $\eta$ & p \\",
        r"{[}4,8] a\_b & $-$0.500 $\pm$ 0.250 & $<$ 0.001 \\",
        r"10-05 \& 5\% & -- & 0.040 \\",
    ):
        assert line in text.splitlines()
