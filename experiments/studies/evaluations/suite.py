"""Running several evaluations. Each returns tables by name, and HTML figures."""

import logging
from collections.abc import Sequence

import mne

from experiments.reporting.tables import Table
from experiments.studies.evaluations import (
    components,
    decoding,
    mu_maps,
    reconstruction,
    responses,
    sources,
)
from experiments.studies.evaluations.common import Cleaners, Findings
from jaxeeg.errors import JaxeegError, unknown

EVALUATIONS = {
    "reconstruction": reconstruction.evaluate,
    "responses": responses.evaluate,
    "components": components.evaluate,
    "sources": sources.evaluate,
    "ssvep_sources": sources.evaluate_flicker,
    "mu_maps": mu_maps.evaluate,
    "decoding": decoding.evaluate,
}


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
        with mne.use_log_level("error"):
            new_tables, new_figures = EVALUATIONS[name](cleaners, people)
        tables |= new_tables
        figures += new_figures
    return tables, figures
