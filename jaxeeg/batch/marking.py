"""The cleaner's annotations and bad channels in an output, for those who ask."""

from collections.abc import Sequence
from pathlib import Path

import mne

from jaxeeg.channels.selection import BAD, FLAT, Selection
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.preprocessed import Preprocessed
from jaxeeg.cleaning.tally import Tally
from jaxeeg.errors import JaxeegError
from jaxeeg.io.detection import suffix_of
from jaxeeg.io.format_table import format_for
from jaxeeg.io.marks import add_marks
from jaxeeg.io.recording import Mark, Recording

Status = dict[str, tuple[str, str]]  # by channel name, BIDS's status and a description


def check_can_mark(recording: Recording, target: Path) -> None:
    if not isinstance(recording.signal, mne.io.BaseRaw):
        raise JaxeegError("Epochs cannot be annotated. Leave out --annotate and --mark-bad.")
    if not format_for(suffix_of(target)).can_be_marked:
        raise JaxeegError(
            f"{suffix_of(target)} has no room for annotations. Give -o NAME.fif or NAME.edf."
        )


def chosen_marks(tally: Tally, options: Options) -> list[Mark]:
    """In seconds from the first sample."""
    events = tally.marks(annotate=options.annotate, mark_bad=options.mark_bad)
    return [Mark(event.start, event.stop - event.start, event.description) for event in events]


def mark(
    recording: Recording, marks: Sequence[Mark], bad: Sequence[str], target: Path
) -> list[str]:
    """Returns a note if corrections give marks for which there is no room."""
    is_raw = isinstance(recording.signal, mne.io.BaseRaw)
    kept = marks if is_raw and format_for(suffix_of(target)).can_be_marked else []
    onsets, durations, texts = ([one[field] for one in kept] for field in range(3))
    add_marks(recording, mne.Annotations(onsets, durations, texts), bad)
    note = "The output has no room for the stretches that the corrections mark as bad."
    return [note] * (len(kept) < len(marks))


def channel_status(
    recording: Recording, selection: Selection, tally: Tally, bad: Sequence[str]
) -> Status:
    """Before preprocessing. A noisy channel stays good, unless it is among the `bad` to mark."""
    summary = tally.numbers()
    status = dict.fromkeys(summary["channels"], ("good", "cleaned"))
    for name in summary["swamped_channels"]:
        status[name] = "good", "cleaned; very noisy, and lost much of its own signal"
    for name in summary["repaired_channels"]:
        status[name] = "good", "cleaned; interpolated from its neighbours, at least at times"
    reasons = summary["quality"]["bad_channel_reasons"]
    for name, why in selection.left.items():
        is_bad = name in reasons or name in recording.signal.info["bads"]
        status[name] = "bad" if is_bad else "good", f"not cleaned ({why})"
        if why == FLAT and not is_bad:
            status[name] = "good", "flat in the source, as its reference electrode"
    for name in (name for name in bad if status[name][0] == "good"):
        status[name] = "bad", reasons.get(name, BAD)
    return status


def status_after(status: Status, done: Preprocessed) -> Status:
    """The same after preprocessing, still by the source's names."""
    new = dict(status)
    for name, (_, why) in status.items():
        if (renamed := done["renamed"].get(name, name)) in (done["interpolated"] or ()):
            new[name] = "good", f"interpolated; before that: {why}"
        elif renamed in done["bad_channels"]:
            new[name] = "bad", why
    return new
