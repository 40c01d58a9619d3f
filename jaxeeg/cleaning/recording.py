"""A whole recording, cleaned in place one block at a time."""

import itertools
import re
from collections.abc import Callable, Iterator

import mne
import numpy as np

from jaxeeg.cleaning.constraints import constraints_of
from jaxeeg.cleaning.estimate import Method, estimate
from jaxeeg.cleaning.excerpts import Detail
from jaxeeg.cleaning.faults import runs
from jaxeeg.cleaning.kinds import KINDS, Kind
from jaxeeg.cleaning.scalp import Scalp
from jaxeeg.cleaning.tally import Tally
from jaxeeg.cleaning.windows import fade_in
from jaxeeg.errors import JaxeegError
from jaxeeg.model import Model
from jaxeeg.recordings import limits, mapping
from jaxeeg.recordings.positions import derivations, positions
from jaxeeg.recordings.recording import samples_of
from jaxeeg.recordings.selection import Selection, select_channels

BLOCK_SECONDS = 180  # each block gets its own spatial filters
_OVERLAP_SECONDS = 2
_BLOCK_VALUES = 16_000_000  # bounds the working memory
_BOUNDARY = re.compile(
    r"(comment/)?(edge\b.*|(bad[ _])?boundary|new segment/?.*|bad_acq_skip)", re.I
)


def check_strength(strength: float) -> None:
    if not 0 <= strength <= 1:
        raise JaxeegError(f"strength must be from 0 to 1, not {strength}.")


def check_kinds(kinds: frozenset[Kind], model: Model) -> None:
    if len(kinds) < len(KINDS) and model.spec.cleaner != "spatial":
        raise JaxeegError(
            f"{model.spec.name} does not tell the kinds of artifact apart. "
            "Choose kinds with the default model, or leave the choice out."
        )


def clean_in_place(
    signal: mne.io.BaseRaw | mne.BaseEpochs,
    model: Model,
    strength: float = 1.0,
    progress: Callable[[float], None] = lambda done: None,
    detailed: bool = False,
    kinds: frozenset[Kind] = frozenset(KINDS),
    selection: Selection | None = None,
) -> Tally:
    """Clean the selected channels of a loaded Raw or Epochs: by default, its good EEG."""
    check_strength(strength)
    check_kinds(kinds, model)
    info, data = signal.info, samples_of(signal)
    selection = selection or select_channels(signal)
    sfreq, picks, ecg = info["sfreq"], selection.picks, selection.ecg
    detail = Detail(sfreq) if detailed else None
    tally = Tally([signal.ch_names[i] for i in picks], sfreq, detail, selection.notes())
    if not len(picks) or (strength == 0 and not detailed):
        return tally
    method, constraints = _method(info, picks, model, kinds, tally), constraints_of(signal, picks)
    tally.notes += [
        f"The projector {name!r} no longer holds, since only some of its channels were cleaned."
        for name in constraints.broken
    ]

    def removed_from(part: np.ndarray, start: float, counted: int) -> np.ndarray:
        """`part` is (pieces, all channels, time)."""
        block = part[:, picks]
        before = block[..., :counted].copy() if detailed else None
        found = estimate(block, sfreq, method, None if ecg is None else part[:, [ecg]])
        artifact = found.artifact * np.float64(found.scale * strength)
        constraints.impose(artifact)
        tally.add(found, start, counted / sfreq, strength)
        if detail and before is not None:
            after = before - artifact[..., :counted]
            detail.add(before, after, tally.times[-1], tally.powers[-1][1].mean(0))
        return artifact

    per_second = len(picks) * max(sfreq, model.spec.sfreq)
    size = round(np.clip(_BLOCK_VALUES / per_second, 4 * _OVERLAP_SECONDS, BLOCK_SECONDS) * sfreq)
    if data.ndim == 3:
        # Epochs share a filter. Each is padded by some seconds, which count towards the block.
        length = data.shape[-1]
        groups = min(len(data), -(-len(data) * round(length + 2 * sfreq) // size))
        for rows in np.array_split(np.arange(len(data)), groups):
            part = data[rows[0] : rows[-1] + 1]
            part[:, picks] -= removed_from(part, rows[0] * length / sfreq, length)
            progress((rows[-1] + 1) / len(data))
        return tally

    overlap = round(_OVERLAP_SECONDS * sfreq)
    fade = fade_in(overlap)
    for first, last in _stretches(signal, picks):
        tail = None
        for start, stop in blocks(first, last, size, overlap):
            # The overlap is written only by the next block, which must read it uncleaned.
            done = stop - start - (overlap if stop < last else 0)
            artifact = removed_from(data[None, :, start:stop], start / sfreq, done)[0]
            if tail is not None:
                artifact[:, :overlap] = artifact[:, :overlap] * fade + tail * fade[::-1]
            for channel, row in zip(picks, artifact, strict=True):
                data[channel, start : start + done] -= row[:done]
            tail = artifact[:, done:].copy()
            progress(stop / data.shape[-1])
    return tally


def _method(
    info: mne.Info, picks: np.ndarray, model: Model, kinds: frozenset[Kind], tally: Tally
) -> Method:
    """Also tells `tally` what the user should know of how the channels were placed."""
    scalp, passes = Scalp(*derivations(info, picks)), []
    if template := model.spec.channels:
        passes = mapping.plan_passes(template, tally.names, positions(info, picks))
        tally.notes += mapping.describe(template, tally.names, passes)
    if model.spec.cleaner == "spatial" and not scalp.placed.any():
        tally.advice = (
            "No channel has a known place on the scalp, so blinks are told by their waveform "
            "alone. Channel names such as Fp1 or C3-A2, or positions, would protect brain events "
            "such as spikes and K-complexes."
        )
    return Method(model, scalp, passes, kinds)


def blocks(first: int, last: int, size: int, overlap: int) -> Iterator[tuple[int, int]]:
    """Even blocks of at most `size` that cover the range, each sharing `overlap` with the next."""
    count = max(1, -(-(last - first - overlap) // (size - overlap)))
    starts = [first + (last - first - overlap) * i // count for i in range(count + 1)]
    return ((start, following + overlap) for start, following in itertools.pairwise(starts))


def _stretches(raw: mne.io.BaseRaw, picks: np.ndarray) -> list[tuple[int, int]]:
    """The continuous parts: between boundaries, and gaps of a second or more in all channels.

    A part shorter than the least length that can be cleaned stays as it is.
    """
    data, sfreq, cuts = samples_of(raw), raw.info["sfreq"], {0, raw.n_times}
    notes = raw.annotations
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        if _BOUNDARY.fullmatch(text):
            # Only a skip lasts: EEGLAB's duration is that of the data cut out.
            ends = (onset, onset + duration * text.lower().endswith("skip"))
            cuts |= {
                int(np.clip(round((t - raw.first_time) * sfreq), 0, raw.n_times)) for t in ends
            }
    missing = np.ones(raw.n_times, bool)
    for channel in picks:
        if missing.any():
            missing &= ~np.isfinite(data[channel])
    cuts |= set(runs(missing, round(sfreq)).ravel().tolist())
    parts = itertools.pairwise(sorted(cuts))
    return [
        (a, b) for a, b in parts if b - a >= limits.MIN_SECONDS * sfreq and not missing[a:b].all()
    ]
