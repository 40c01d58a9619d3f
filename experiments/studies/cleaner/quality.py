"""Whether `mark_bad` marks what is left, by measures that the judgement itself does not use."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from scipy import stats

import jaxeeg
from data_builders import people
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Cell, Table

_EPOCH_SECONDS = 2.0
_CALM = 0.2  # the quantile of a recording's epochs
_MOVING, _STILL = 3.0, 1.5  # times the calm standard deviation of the gyroscopes
_POOR_CONTACT, _GOOD_CONTACT = 1.5, 3.5  # the headset's scale is from 0 to 4
_SENSORS = ("GYRO", "CQ_")


@dataclass(frozen=True)
class Config:
    """`people` is the most that are taken from each source."""

    split: str = "test"
    people: int = 100


def run(config: Config, workdir: Path) -> Result:
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    sources = (people.children_files, people.guinea_bissau_files, people.eegmat_files)
    with mne.use_log_level("error"):
        children, moving, clean = (
            [mne.io.read_raw(file, preload=True) for file in files(config.split)[: config.people]]
            for files in sources
        )
        tables = {
            "children": _children(children, config.split),
            "sensors": _sensors(moving, config.split),
            "clean": _clean(clean, config.split),
        }
    return publish(workdir, "What is marked as bad", tables, details={"config": config})


def _children(raws: Sequence[mne.io.BaseRaw], split: str) -> Table:
    rows: list[list[Cell]] = []
    for name, thorough in (("default", False), ("thorough", True)):
        cleaned = [jaxeeg.separate(raw, mark_bad=True, thorough=thorough).cleaned for raw in raws]
        large = np.hstack([_large_epochs(raw) for raw in cleaned])
        kept = np.hstack([_kept_epochs(raw) for raw in cleaned])
        rows.append([name, *(float(x.mean()) for x in (large, large & kept, kept))])
    caption = (
        "Epochs of 2 s after cleaning with `mark_bad`. One is large if its greatest peak-to-peak "
        "amplitude at 1 to 40 Hz, in any channel, is over twice the recording's 20th percentile."
    )
    columns = ["cleaning", "large", "large and not marked", "not marked"]
    protocol = f"{len(raws)} children ({split}), 19 channels, a minute each."
    return Table(caption, columns, rows, dict.fromkeys(columns[1:], "percent"), protocol)


def _sensors(raws: Sequence[mne.io.BaseRaw], split: str) -> Table:
    marked, motion, contact = [], [], []
    for raw in raws:
        gyroscopes, contacts = ([n for n in raw.ch_names if n.startswith(s)] for s in _SENSORS)
        eeg = raw.copy().drop_channels(gyroscopes + contacts)
        marked.append(~_kept_epochs(jaxeeg.separate(eeg, mark_bad=True).cleaned))
        spread = np.linalg.norm(_epochs(raw, gyroscopes).std(-1), axis=0)
        motion.append(spread / np.quantile(spread, _CALM))
        contact.append(_epochs(raw, contacts).min((0, 2)))
    is_marked, moves, touches = map(np.hstack, (marked, motion, contact))
    groups = {
        "the head moves": moves > _MOVING,
        "an electrode has poor contact": touches < _POOR_CONTACT,
        "the head is still and all contacts are good": (moves < _STILL) & (touches > _GOOD_CONTACT),
    }
    rows: list[list[Cell]] = [
        [name, int(group.sum()), float(is_marked[group].mean()) if group.any() else None]
        for name, group in groups.items()
    ]
    moving = [np.mean(x > _MOVING) for x in motion]
    rho = stats.spearmanr([x.mean() for x in marked], moving).statistic
    caption = (
        "Epochs of 2 s that are marked bad, by what the headset's own sensors say. The cleaner saw "
        "only the EEG. The head moves where the gyroscopes vary three times as much as when calm, "
        "and poor contact is 0 or 1 of 4. Across people, the time marked and the time in motion "
        f"have a rank correlation of {rho:.2f}."
    )
    protocol = f"{len(raws)} people of Guinea-Bissau ({split}), 14 channels, 5 minutes each."
    return Table(
        caption, ["epochs in which", "epochs", "marked"], rows, {"marked": "percent"}, protocol
    )


def _clean(raws: Sequence[mne.io.BaseRaw], split: str) -> Table:
    judged = [jaxeeg.separate(raw).summary()["quality"] for raw in raws]
    usable = np.array([quality["usable_share"] for quality in judged])
    good = sum(quality["grade"] == "good" for quality in judged)
    columns = ["recordings", "graded good", "median usable", "least usable"]
    return Table(
        "Recordings that their authors had cleaned.",
        columns,
        [[len(raws), good, float(np.median(usable)), float(usable.min())]],
        dict.fromkeys(columns[2:], "percent"),
        f"eegmat ({split}), a minute each.",
    )


def _epochs(raw: mne.io.BaseRaw, channels: Sequence[str]) -> np.ndarray:
    """(channels, epochs, time), marked or not."""
    size, x = round(_EPOCH_SECONDS * raw.info["sfreq"]), raw.get_data(channels)
    return x[:, : x.shape[1] // size * size].reshape(len(x), -1, size)


def _large_epochs(raw: mne.io.BaseRaw) -> np.ndarray:
    filtered = raw.copy().filter(1, 40, method="iir")
    sizes = np.ptp(_epochs(filtered, raw.ch_names), axis=-1).max(0)
    return sizes > 2 * np.quantile(sizes, _CALM)


def _kept_epochs(raw: mne.io.BaseRaw) -> np.ndarray:
    """Those that MNE does not reject."""
    epochs = mne.make_fixed_length_epochs(raw, _EPOCH_SECONDS).drop_bad()
    return np.array([not reasons for reasons in epochs.drop_log])


STUDY = Study(run, Config())
