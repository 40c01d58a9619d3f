"""The cleaner's annotations in an output file, for those who ask."""

from pathlib import Path

import mne

from jaxeeg.cleaning.events import merged
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.tally import Tally
from jaxeeg.errors import JaxeegError
from jaxeeg.io.detection import suffix_of
from jaxeeg.io.format_table import format_for
from jaxeeg.io.marks import add_marks as add_marks
from jaxeeg.io.recording import Recording


def chosen_marks(tally: Tally, options: Options) -> mne.Annotations:
    """In seconds from the first sample."""
    events = [
        event
        for event in merged(tally.events)
        if (options.mark_bad if event.bad else options.annotate)
    ]
    return mne.Annotations(
        [event.start for event in events],
        [event.stop - event.start for event in events],
        [event.description for event in events],
    )


def check_can_mark(recording: Recording, target: Path) -> None:
    if not isinstance(recording.signal, mne.io.BaseRaw):
        raise JaxeegError("Epochs cannot be annotated. Leave out --annotate and --mark-bad.")
    if not format_for(suffix_of(target)).can_be_marked:
        raise JaxeegError(
            f"{suffix_of(target)} has no room for annotations. Give -o NAME.fif or NAME.edf."
        )
