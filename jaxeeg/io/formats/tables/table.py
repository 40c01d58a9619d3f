"""A text table or an Excel sheet as a recording."""

import itertools
import re
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from jaxeeg.channels.eeg_detection import shape_reason
from jaxeeg.channels.names import is_other_signal, mentions_eeg
from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.tables import clock
from jaxeeg.io.formats.tables.copying import write_copy
from jaxeeg.io.formats.tables.devices import with_device_names
from jaxeeg.io.formats.tables.grid import sniff
from jaxeeg.io.formats.tables.layout import Body, Layout, find_layout, read_body
from jaxeeg.io.recording import Recording
from jaxeeg.signals import limits
from jaxeeg.signals.annotations import BOUNDARY
from jaxeeg.signals.raw import as_raw, samples_of, volts_per_unit, watch
from jaxeeg.signals.units import volts_in

ANNOTATION_COLUMN, BETWEEN_ANNOTATIONS = "annotation", "; "  # in the tables that we write
_SAME_RATE = 0.01
_UNIT = re.compile(r"[(\[_ ](\w+)[)\]]?$")
_ELECTRODES = re.compile(r"e[ockm]g|aux", re.IGNORECASE)


def read_table(path: Path, sfreq: float | None) -> Recording:
    """`sfreq` goes before the rate in a title or of a time column."""
    layout = with_device_names(find_layout(sniff(path)))
    body = read_body(layout)
    columns = dict(zip(layout.numeric, body.values, strict=True))
    kinds = _kinds(layout, columns)
    eeg = [column for column, kind in kinds.items() if kind == "eeg"]
    for column in eeg:
        if column in body.misfits:
            raise JaxeegError(
                f"In {layout.names[column] or f'column {column + 1}'}, {body.misfits[column]}, "
                "which is not a number. Fix it, or leave the cell empty."
            )
    if not eeg:
        raise JaxeegError(
            "No EEG found: every column is a time, a marker or another sensor. If one is EEG, "
            "name it after its electrode."
        )

    timing = _timing(layout, body, columns, kinds)
    sfreq, notes = _rate(clock.stated_rate(layout.preamble), timing, sfreq)
    limits.check_size(1, body.values.shape[1], sfreq)
    if timing and len(timing.gaps):
        notes.append(
            f"The time column shows {len(timing.gaps)} gap(s), in which "
            f"{timing.lost_seconds:.3g} s of samples were lost. The rows were cleaned as they "
            "follow each other."
        )
    if (sheet := layout.grid.sheet) and sheet.others:
        notes.append(f"Read the sheet {sheet.title!r}, which holds the most numbers.")
    usual = volts_in(layout.unit) or volts_per_unit(np.array([columns[c][:20_000] for c in eeg]))
    kept = [column for column, kind in kinds.items() if kind != "clock"]
    volts = [_volts(layout.names[column], kinds[column], usual) for column in kept]
    units = [unit or 1.0 for unit in volts]
    raw = as_raw(
        np.array([columns[column] * unit for column, unit in zip(kept, units, strict=True)]),
        sfreq,
        [layout.names[column] or f"Ch{column + 1}" for column in kept],
        [kinds[column] for column in kept],
    )
    for channel in itertools.compress(raw.info["chs"], volts):
        channel["unit"] = FIFF.FIFF_UNIT_V
    raw.set_meas_date(timing.start if timing else None)
    raw.set_annotations(_annotations(layout, body, timing, sfreq), verbose="error")
    rows, changed = body.rows, watch(raw)

    def rewrite(target: Path, *_: object) -> list[str]:
        columns = {kept[c]: samples_of(raw)[c] / units[c] for c in changed()}
        return write_copy(layout, rows, columns, target)

    losses = ["Its other sheets are not converted."] if sheet and sheet.others else []
    if layout.grid.message_column is not None:
        losses.append("Its messages other than EEG are not converted.")
    return Recording(raw, path, rewrite, notes, conversion_notes=losses)


def _kinds(layout: Layout, columns: dict[int, np.ndarray]) -> dict[int, str]:
    """Each numeric column's type: "eeg", "stim", "misc" or "clock". Empty ones have none.

    Like the type in any other file, "eeg" is only one piece of the evidence that is weighed later.
    """
    kinds = {}
    for column, values in columns.items():
        name, finite = layout.names[column], values[np.isfinite(values)]
        says_eeg = mentions_eeg(name) or re.match(r"exg|ch", name, re.IGNORECASE)
        if not len(finite) and not says_eeg:
            continue
        steps = np.diff(finite)
        whole = bool(len(finite)) and (finite == np.round(finite)).all()
        # A clock never falls, a counter rises by one, and a marker seldom changes.
        rising = len(steps) > 0 and (steps >= 0).mean() > 0.98 and (steps > 0).mean() > 0.02
        counting = whole and len(steps) > 0 and (steps == 1).mean() > 0.9
        seldom = len(steps) > 0 and ((steps != 0).mean() < 0.2 or len(np.unique(finite)) <= 5)
        marks = re.search("mark|label|class|trig|event|stim", name, re.IGNORECASE)
        if is_other_signal(name) or (clock.is_time_name(name) and not mentions_eeg(name)):
            is_eeg = False
        else:
            is_eeg = bool(says_eeg) or not (rising or counting or seldom or shape_reason(values))
        if is_eeg:
            kinds[column] = "eeg"
        elif whole and (marks or seldom) and finite.min() >= 0:
            kinds[column] = "stim" if marks or (not name and finite.any()) else "misc"
        else:
            kinds[column] = "clock" if clock.is_time_name(name) or rising or counting else "misc"
    return kinds


def _timing(
    layout: Layout, body: Body, columns: dict[int, np.ndarray], kinds: dict[int, str]
) -> clock.Clock | None:
    numbers = (
        clock.number_seconds(layout.names[c], columns[c]) for c in kinds if kinds[c] == "clock"
    )
    candidates = itertools.chain(numbers, map(clock.text_seconds, body.texts.values()))
    clocks = (clock.read_clock(seconds) for seconds in candidates if seconds is not None)
    return next(filter(None, clocks), None)


def _rate(
    stated: float | None, timing: clock.Clock | None, given: float | None
) -> tuple[float, list[str]]:
    """The rate, and notes on where it came from."""
    own = stated or (timing.sfreq if timing else None)
    if given is None:
        if own is None:
            raise JaxeegError(
                "It states no sampling rate and has no time column with a clear unit. "
                "Give the sampling rate with --sfreq."
            )
        note = f"Took the sampling rate, {own:.6g} Hz, from the time column."
        return own, [] if stated else [note]
    if timing and timing.start and not stated:
        limits.check_rate(timing.sfreq)  # dates leave no doubt that it holds a row a second, say
    if own is None or abs(given / own - 1) < _SAME_RATE:
        return given, []
    source = "title" if stated else "time column"
    return given, [f"Used --sfreq, {given:g} Hz, although its {source} gives {own:.6g} Hz."]


def _volts(name: str, kind: str, usual: float) -> float | None:
    """The volts in a column's unit, if it is a voltage. Other electrodes share the EEG's unit."""
    if kind != "stim" and (match := _UNIT.search(name)) and (stated := volts_in(match[1])):
        return stated
    return usual if kind == "eeg" or (kind == "misc" and _ELECTRODES.search(name)) else None


def _annotations(
    layout: Layout, body: Body, timing: clock.Clock | None, sfreq: float
) -> mne.Annotations:
    """Pauses, gaps, remarks, and the runs of each column of labels."""
    marks = [(sample, 0, text) for sample, text in body.events]
    marks += [(sample, 0, BOUNDARY) for sample in (timing.pauses if timing else ())]
    marks += [(sample, 0, "BAD_gap") for sample in (timing.gaps if timing else ())]
    for column, cells in body.texts.items():
        is_ours = layout.names[column].lower() == ANNOTATION_COLUMN
        if clock.text_seconds(cells[:1]) is None and (len(set(cells)) <= 1000 or "" in cells):
            sample = 0
            for text, run in itertools.groupby(cells):
                length = len(list(run))
                texts = text.split(BETWEEN_ANNOTATIONS) if is_ours else [text]
                marks += [(sample, length, one.lstrip("'")) for one in texts if one]
                sample += length
    onsets, lengths, labels = zip(*marks, strict=True) if marks else ((), (), ())
    return mne.Annotations(np.array(onsets) / sfreq, np.array(lengths) / sfreq, list(labels))
