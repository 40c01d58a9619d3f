"""Which people of each source are for training, for validation and for testing."""

from collections.abc import Sequence
from pathlib import Path

from data_builders.downloads import data_root, locate
from data_builders.splits import SPLITS

PEOPLE: dict[str, dict[str, Sequence[int]]] = {
    "eegmat": dict(zip(SPLITS, (range(18), range(18, 22), range(22, 30)), strict=True)),
    "eegmmidb": dict(zip(SPLITS, ((4, 5), (4, 5), (1, 2, 3)), strict=True)),
    # Most of Siena's seizures hold artifacts, so none can be taught as signal to keep.
    "siena": dict(zip(SPLITS, ((), (1, 3, 6, 11, 14), (0, 7, 9, 12, 16, 17)), strict=True)),
    "chbmit": dict(
        zip(SPLITS, ((2, 3, 5, 7, 8, 9, 10, 11), (12, 18), (19, 20, 22, 24)), strict=True)
    ),
    "anaesthesia": dict(zip(SPLITS, (range(1, 13), range(13, 17), range(17, 24)), strict=True)),
}
_IN_TURN = ("train", "train", "train", "validation", "test")


def eegmat_files(split: str) -> list[Path]:
    return locate("eegmat", *(f"Subject{person:02}_2.edf" for person in PEOPLE["eegmat"][split]))


def eegmmidb_files(split: str) -> list[Path]:
    """Validation is the last run of the training people: five people cannot spare one."""
    runs = {"train": (3, 4, 8), "validation": (12,), "test": (3, 4, 8, 12)}[split]
    people = PEOPLE["eegmmidb"][split]
    return locate("eegmmidb", *(f"S{p:03}/S{p:03}R{run:02}.edf" for p in people for run in runs))


def _found(source: str, pattern: str) -> list[Path]:
    locate(source)
    return sorted((data_root() / source).glob(pattern))


def _in_turn(files: list[Path], split: str) -> list[Path]:
    """For sources with one file a person, whose numbers have gaps."""
    return [file for i, file in enumerate(files) if _IN_TURN[i % len(_IN_TURN)] == split]


def children_files(split: str) -> list[Path]:
    return _in_turn(_found("children", "*.edf"), split)


def muse_cueing_files(split: str) -> list[Path]:
    return _in_turn(_found("muse-cueing", "*_raw.fif.gz"), split)


def anaesthesia_files(split: str) -> list[Path]:
    return locate("anaesthesia", *(f"case{case:02}.edf" for case in PEOPLE["anaesthesia"][split]))


def siena_files(split: str) -> list[tuple[Path, Path]]:
    """Each seizure, after a calm minute of the same person."""
    return [
        (_found("siena", f"PN{person:02}/*_baseline.edf")[0], seizure)
        for person in PEOPLE["siena"][split]
        for seizure in _found("siena", f"PN{person:02}/*_seizure.edf")
    ]


def chbmit_files(split: str) -> list[Path]:
    """Each seizure. Most have 20 s from before them in a file that ends in _before.edf."""
    return [
        seizure
        for person in PEOPLE["chbmit"][split]
        for seizure in _found("chbmit", f"chb{person:02}/*_seizure.edf")
    ]


def _every_fourth(files: list[Path], split: str) -> list[Path]:
    """For sources that train no weights: every fourth person is for testing."""
    return [file for i, file in enumerate(files, 1) if split == ("validation" if i % 4 else "test")]


def guinea_bissau_files(split: str) -> list[Path]:
    return _every_fourth(_found("guinea-bissau", "*.edf"), split)


def uci_erp_files(split: str) -> list[Path]:
    return _every_fourth(_found("uci-erp", "*.npz"), split)


def muse_erp_files(split: str) -> dict[str, list[Path]]:
    """The runs of each task. There are two people, so one validates and one tests."""
    person = {"train": "nobody", "validation": "subject11", "test": "subject1"}[split]
    runs = {t: _found("muse-erp", f"{t}/{person}/*.fif.gz") for t in ("p300", "n170", "auditory")}
    return {task: files for task, files in runs.items() if files}
