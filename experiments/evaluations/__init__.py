"""The ART paper's evaluations, for any cleaner.

Each module's `evaluate(cleaners, people)` returns tables by name and HTML figures.
"""

import importlib
import logging
from collections.abc import Sequence

import mne

from experiments.evaluations.common import Cleaners, Findings
from experiments.tables import Table
from jaxeeg.errors import JaxeegError, unknown

EVALUATIONS = ("reconstruction", "responses", "components", "sources", "decoding")


def check_request(names: Sequence[str], people: Sequence[int]) -> None:
    for name in names or ("",):
        if name not in EVALUATIONS:
            raise unknown("evaluation", name, EVALUATIONS)
    if not people:
        raise JaxeegError("Name at least one eegmmidb person, as in people=1,2.")


def evaluate(cleaners: Cleaners, names: Sequence[str], people: Sequence[int]) -> Findings:
    check_request(names, people)
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    tables: dict[str, Table] = {}
    figures = []
    for name in names:
        module = importlib.import_module(f"{__name__}.{name}")
        with mne.use_log_level("error"):
            new_tables, new_figures = module.evaluate(cleaners, people)
        tables |= new_tables
        figures += new_figures
    return tables, figures
