"""Which people of each source are for training, for validation and for testing."""

from collections.abc import Sequence
from pathlib import Path

from data_builders.downloads import locate
from data_builders.splits import SPLITS

PEOPLE: dict[str, dict[str, Sequence[int]]] = {
    "eegmat": dict(zip(SPLITS, (range(18), range(18, 22), range(22, 30)), strict=True)),
    "eegmmidb": dict(zip(SPLITS, ((4, 5), (4, 5), (1, 2, 3)), strict=True)),
}


def eegmat_files(split: str) -> list[Path]:
    return locate("eegmat", *(f"Subject{person:02}_2.edf" for person in PEOPLE["eegmat"][split]))


def eegmmidb_files(split: str) -> list[Path]:
    """Validation is the last run of the training people: five people cannot spare one."""
    runs = {"train": (3, 4, 8), "validation": (12,), "test": (3, 4, 8, 12)}[split]
    people = PEOPLE["eegmmidb"][split]
    return locate("eegmmidb", *(f"S{p:03}/S{p:03}R{run:02}.edf" for p in people for run in runs))
