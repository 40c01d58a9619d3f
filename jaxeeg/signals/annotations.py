"""What a Raw's annotations say of its samples: where it has boundaries, and what is marked bad."""

import math
import re

import mne
import numpy as np

#: MNE's name for a point at which the samples do not follow each other. Its filters stop there.
BOUNDARY = "EDGE boundary"
# As MNE, EEGLAB, ERPLAB and BrainVision name one, perhaps after a BrainVision marker's type.
_BOUNDARY_NAMES = re.compile(
    r"(comment/|bad interval/)?(edge\b.*|(bad[ _])?boundary|-99(\.0)?|bad_acq_skip)"
    r"|(new segment|dc correction)/?.*",
    re.IGNORECASE,
)
_ROUNDING = 0.1  # samples by which a file may misstate a time


def is_boundary(description: str) -> bool:
    return bool(_BOUNDARY_NAMES.fullmatch(description.strip()))


def is_bad(description: str) -> bool:
    """Whether MNE rejects the epochs that touch this annotation."""
    return description.lower().startswith("bad")


def sample_after(seconds: float, sfreq: float) -> int:
    """The first sample after a boundary. EEGLAB puts its own halfway between two samples."""
    return math.floor(seconds * sfreq + 0.5 + _ROUNDING)


def boundaries(raw: mne.io.BaseRaw, among: mne.Annotations | None = None) -> list[int]:
    """In order, the samples that do not follow on from the one before: after a pause or a cut.

    `among` takes the place of the Raw's own annotations.
    """
    notes, samples = raw.annotations if among is None else among, set()
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        if is_boundary(text):
            # Only a skip lasts: EEGLAB's duration is that of the data cut out.
            ends = (onset, onset + duration * text.lower().endswith("skip"))
            samples |= {sample_after(end - raw.first_time, raw.info["sfreq"]) for end in ends}
    return sorted(sample for sample in samples if 0 < sample < raw.n_times)


def bad_stretches(raw: mne.io.BaseRaw) -> np.ndarray:
    """(stretches, 2): the first sample of each that is marked bad, and the one after its last.

    They are in order of their starts, and may overlap.
    """
    notes = raw.annotations
    is_marked = np.array([is_bad(text) for text in notes.description], bool)
    seconds = np.column_stack([notes.onset, notes.onset + notes.duration])[is_marked]
    samples = np.round((seconds - raw.first_time) * raw.info["sfreq"]).astype(int)
    samples = np.clip(samples, 0, raw.n_times)
    return samples[samples[:, 1] > samples[:, 0]]
