"""The fixed order: clean, name and position, filter, interpolate, re-reference and resample.

The cleaner comes first, since it tells muscle and line noise by the frequencies that a low-pass
removes. Bad channels are interpolated before the reference would spread their noise.
"""

from collections.abc import Sequence

import mne
import numpy as np

from jaxeeg.channels.metadata import metadata_of
from jaxeeg.channels.selection import FLAT, Channels, Selection
from jaxeeg.channels.selection import find_channels as find_channels
from jaxeeg.cleaning.options import AVERAGE, Options
from jaxeeg.cleaning.preprocessed import Filter, Preprocessed
from jaxeeg.cleaning.tally import Tally
from jaxeeg.errors import JaxeegError
from jaxeeg.preprocessing import filters, montage
from jaxeeg.signals.info import state_reference
from jaxeeg.signals.inputs import Signal
from jaxeeg.signals.raw import flat_channels, listed

_MOST_BAD = 0.25  # of the EEG channels; beyond it, too much would be invented
_FEWEST_GOOD = 6  # with positions, to interpolate from


def check_possible(signal: Signal, options: Options) -> None:
    """Refuse what this recording does not allow, before the time is spent on cleaning it."""
    sfreq = signal.info["sfreq"]
    for name, edge in (("high-pass", options.highpass), ("low-pass", options.lowpass)):
        if edge and edge >= sfreq / 2:
            raise JaxeegError(
                f"A {name} at {edge:g} Hz is impossible at a sampling rate of {sfreq:g} Hz, which "
                f"holds nothing from {sfreq / 2:g} Hz on. Choose a lower one, or none."
            )
    seconds = signal.times[-1]
    for design in filter(None, _designs(sfreq, options)):
        if isinstance(signal, mne.BaseEpochs) and filters.seconds_of(design) > seconds:
            raise JaxeegError(
                f"The filter at {design['edge']:g} Hz lasts {filters.seconds_of(design):.2g} s, "
                f"and would distort epochs of {seconds:.2g} s. Filter the continuous recording."
            )
    _named_reference(signal, options.reference)


def preprocess_cleaned(
    signal: Signal, selection: Selection, tally: Tally, options: Options
) -> Signal:
    """The steps after the cleaner, which uses up `signal`. The `tally` learns what was done."""
    with mne.use_log_level("error"):
        eeg, notes, warnings = montage.eeg_of(signal, selection), [], []
        named = _named_reference(signal, options.reference)
        labels = [signal.ch_names[i] for i in eeg]
        montage.set_channel_types(signal, eeg)
        if stray := [signal.ch_names[i] for i in selection.picks if i not in eeg]:
            notes.append(f"Neither filtered nor re-referenced, being bipolar: {listed(stray)}.")
        notes += _mark_bad_channels(signal, eeg, selection, tally)
        montage.set_positions(signal, eeg)
        if renamed := montage.standard_names(signal.ch_names, eeg):
            signal.rename_channels(renamed)
            examples = [f"{old} is {new}" for old, new in renamed.items()]
            notes.append(f"Channels have their standard names: {listed(examples, 2)}.")
        known = montage.has_position(signal, eeg)
        if unknown := [signal.ch_names[i] for i in np.compress(~known, eeg)]:
            notes.append(f"No electrode position is known for {listed(unknown)}.")

        highpass, lowpass = _designs(signal.info["sfreq"], options)
        if highpass or lowpass:
            filters.apply_filters(signal, eeg, highpass, lowpass)
            warnings += _check_length(signal, eeg, highpass)
        interpolated = _interpolate(signal, eeg, labels, warnings) if options.interpolate else None
        reference = None
        if options.reference is not None:
            reference = _rereference(signal, eeg, labels, named)
            if invented := [n for i in named if (n := signal.ch_names[i]) in (interpolated or ())]:
                warnings.append(f"The reference {listed(invented)} was bad, and is interpolated.")
        if options.resample and options.resample != signal.info["sfreq"]:
            signal, more = filters.resampled(signal, eeg, options.resample)
            warnings += more
    done: Preprocessed = {
        "highpass": highpass,
        "lowpass": lowpass,
        "interpolated": interpolated,
        "bad_channels": _bad_among(signal, eeg),
        "reference": reference,
        "resampled": float(options.resample) if options.resample else None,
        "renamed": renamed,
    }
    tally.preprocessing = done
    tally.notes += [*notes, *_in_words(done)]
    tally.later_warnings += warnings
    return signal


def _named_reference(signal: Signal, reference: Channels | None) -> list[int]:
    """The indices of its channels, or none for the average."""
    if reference is None or (isinstance(reference, str) and reference.lower() == AVERAGE):
        return []
    if not (found := find_channels(reference, metadata_of(signal))):
        raise JaxeegError('The reference is empty. Give "average", or channels such as M1,M2.')
    return sorted(found)


def _designs(sfreq: float, options: Options) -> tuple[Filter | None, Filter | None]:
    return (
        filters.highpass_at(options.highpass) if options.highpass else None,
        filters.lowpass_at(options.lowpass, sfreq) if options.lowpass else None,
    )


def _bad_among(signal: Signal, channels: Sequence[int]) -> list[str]:
    return [name for i in channels if (name := signal.ch_names[i]) in signal.info["bads"]]


def _mark_bad_channels(
    signal: Signal, eeg: Sequence[int], selection: Selection, tally: Tally
) -> list[str]:
    """Returns a note on a flat reference electrode, which is not among them."""
    names = signal.ch_names
    bad = {*signal.info["bads"], *tally.channels_to_mark(mark_bad=True)}
    spared = [name for name, why in selection.left.items() if why == FLAT and name not in bad]
    # The cleaner has not judged those that it was told to leave.
    bad |= {names[i] for i in flat_channels(signal) if i in eeg and names[i] not in spared}
    signal.info["bads"] = [name for name in names if name in bad]
    return [f"{name} is flat, and was taken for the reference electrode." for name in spared]


def _check_length(signal: Signal, eeg: Sequence[int], highpass: Filter | None) -> list[str]:
    parts = filters.continuous_parts(signal, eeg)
    longest = max(stop - start for start, stop in parts) / signal.info["sfreq"]
    if not highpass or (needed := filters.seconds_of(highpass)) <= longest:
        return []
    return [
        f"The high-pass filter lasts {needed:.3g} s, and the longest continuous stretch "
        f"{longest:.3g} s, so slow waves are distorted. Choose a higher edge."
    ]


def _interpolate(
    signal: Signal, eeg: Sequence[int], labels: Sequence[str], warnings: list[str]
) -> list[str]:
    """Returns the channels that were interpolated, and adds to `warnings` why others were not."""
    bad = _bad_among(signal, eeg)
    placed = [signal.ch_names[i] for i in np.compress(montage.has_position(signal, eeg), eeg)]
    chosen, good = [name for name in bad if name in placed], set(placed) - set(bad)
    reason = "their positions are unknown. Give them standard names, or a montage"
    if len(montage.references_in_labels(labels)) > 1:
        chosen, reason = [], "the channels have different references, as in a bipolar montage"
    elif len(bad) > _MOST_BAD * len(eeg):
        chosen, reason = [], f"{len(bad)} of {len(eeg)} are too many (over {_MOST_BAD:.0%})"
    elif chosen and len(good) < _FEWEST_GOOD:
        chosen, reason = [], f"that needs {_FEWEST_GOOD} good channels with positions"
    if left := [name for name in bad if name not in chosen]:
        warnings.append(f"Marked bad, and not interpolated: {listed(left)}; {reason}.")
    if chosen:
        marked = list(signal.info["bads"])
        signal.info["bads"] = chosen
        signal.interpolate_bads(exclude=[n for n in signal.ch_names if n not in placed])
        signal.info["bads"] = [name for name in marked if name not in chosen]
    return chosen


def _rereference(
    signal: Signal, eeg: Sequence[int], labels: Sequence[str], named: Sequence[int]
) -> str:
    """To the mean of the `named` channels, or else of all good EEG. Returns the name of that."""
    if len(references := montage.references_in_labels(labels)) > 1:
        kind = "a bipolar montage" if montage.is_bipolar(labels) else "two ears"
        raise JaxeegError(
            f"It cannot be re-referenced: its channels have different references ({kind}: "
            f"{listed(sorted(references), 4)}). Leave the reference out, or use a referential file."
        )
    if bad := _bad_among(signal, named):
        raise JaxeegError(
            f"The reference {listed(bad)} is a bad channel, whose noise would spread to all. "
            "Choose another reference, or interpolate."
        )
    if not named and len(eeg) - len(_bad_among(signal, eeg)) < 2:
        raise JaxeegError("An average reference needs two good EEG channels. Leave it out.")
    names = [signal.ch_names[i] for i in named]
    try:
        signal.set_eeg_reference(names or AVERAGE, ch_type="eeg")
    except RuntimeError as error:  # about projectors that have not been applied
        raise JaxeegError(f"It cannot be re-referenced: {error}") from error
    state_reference(signal.info, text := ", ".join(names) or AVERAGE)
    return text


def _in_words(done: Preprocessed) -> list[str]:
    steps = []
    if highpass := done["highpass"]:
        steps.append(f"high-pass at {highpass['edge']:g} Hz")
    if lowpass := done["lowpass"]:
        steps.append(f"low-pass at {lowpass['edge']:g} Hz")
    if names := done["interpolated"]:
        steps.append(f"interpolated {', '.join(names)}")
    if reference := done["reference"]:
        steps.append(f"reference {reference}")
    if sfreq := done["resampled"]:
        steps.append(f"resampled to {sfreq:g} Hz")
    lines = [f"Then: {'; '.join(steps)}."] if steps else []
    if done["interpolated"] is None and (bad := done["bad_channels"]):
        lines.append(f"Marked as bad channels, and not interpolated: {', '.join(bad)}.")
    return lines
