"""A text table as a recording, and back."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.recordings import limits
from jaxeeg.recordings.channels import electrode, is_other_signal
from jaxeeg.recordings.recording import Recording, as_text, samples_of, volts_per_unit
from jaxeeg.recordings.tables import clock
from jaxeeg.recordings.tables.grid import sniff
from jaxeeg.recordings.tables.layout import UNITS, Body, Layout, find_layout, read_body
from jaxeeg.recordings.tables.numbers import is_number, parse

_SEPARATOR_OF = {".csv": ",", ".tsv": "\t"}


def read_table(path: Path, sfreq: float | None) -> Recording:
    layout = find_layout(sniff(path))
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
        raise JaxeegError("No EEG found: every column is a time, a marker or another sensor.")

    notes: list[str] = []
    timing = _timing(layout, body, columns, kinds)
    sfreq = _rate(clock.stated_rate(layout.preamble), timing, sfreq, notes)
    limits.check_size(len(eeg), body.values.shape[1], sfreq)
    usual = volts_per_unit(np.array([columns[column][:20_000] for column in eeg]))
    units = {column: _unit(layout.names[column]) or usual for column in eeg}

    kept = [column for column, kind in kinds.items() if kind != "clock"]
    names = [layout.names[column] or f"Ch{column + 1}" for column in kept]
    info = mne.create_info(names, sfreq, [kinds[column] for column in kept], verbose="error")
    data = np.array([columns[column] * units.get(column, 1) for column in kept])
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.set_meas_date(timing.start if timing else None)
    raw.set_annotations(_annotations(body, timing, sfreq), verbose="error")
    channels = {column: (kept.index(column), units[column]) for column in eeg}

    def rewrite(target: Path) -> None:
        grid = layout.grid
        if target.suffix.lower() != path.suffix.lower() and target.suffix.lower() in _SEPARATOR_OF:
            grid = replace(grid, separator=_SEPARATOR_OF[target.suffix.lower()])
        titles = [list(map(_safe, row)) for row in layout.grid.titles()]
        grid.write(target, titles, _cleaned_rows(layout, rows, samples_of(raw), channels))

    rows = body.rows
    return Recording(raw, path, rewrite, notes)


def _kinds(layout: Layout, columns: dict[int, np.ndarray]) -> dict[int, str]:
    """Each numeric column's kind: "eeg", "stim", "misc" or "clock". Empty ones have none."""
    declared = re.search(r"OpenBCI.*?Number of channels = (\d+)", layout.preamble, re.DOTALL)
    kinds = {}
    for column, values in columns.items():
        name, finite = layout.names[column], values[np.isfinite(values)]
        if not len(finite) and not electrode(name):
            continue
        steps = np.diff(finite)
        whole = bool(len(finite)) and (finite == np.round(finite)).all()
        # A clock never falls, a counter rises by one, and a marker seldom changes.
        rising = len(steps) > 0 and (steps >= 0).mean() > 0.98 and (steps > 0).mean() > 0.02
        counting = whole and len(steps) > 0 and (steps == 1).mean() > 0.9
        seldom = len(steps) > 0 and ((steps != 0).mean() < 0.2 or len(np.unique(finite)) <= 5)
        marks = re.search("mark|label|class|trig|event|stim", name, re.IGNORECASE)
        says_eeg = electrode(name) or re.match(r"eeg|exg|ch", name, re.IGNORECASE)
        if declared:
            is_eeg = 1 <= column <= int(declared[1])
        elif is_other_signal(name) or clock.is_time_name(name):
            is_eeg = False
        else:
            is_eeg = bool(says_eeg) or not (rising or counting or seldom)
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
    stated: float | None, timing: clock.Clock | None, given: float | None, notes: list[str]
) -> float:
    if stated:
        return stated
    if timing is None:
        if given is None:
            raise JaxeegError(
                "It states no sampling rate and has no time column with a clear unit. "
                "Give the rate with --sfreq."
            )
        return given
    limits.check_rate(timing.sfreq)
    if given is None:
        notes.append(f"Took the rate, {timing.sfreq:.6g} Hz, from the time column.")
    elif abs(given / timing.sfreq - 1) > 0.05:
        raise JaxeegError(
            f"Its time column gives {timing.sfreq:.6g} Hz, but --sfreq says {given:g}. "
            "Leave out --sfreq, or delete the column if it is wrong."
        )
    return given or timing.sfreq


def _unit(name: str) -> float | None:
    match = re.search(r"[(\[_ ](\w+)[)\]]?$", name.lower())
    return UNITS.get(match[1]) if match else None


def _annotations(body: Body, timing: clock.Clock | None, sfreq: float) -> mne.Annotations:
    """Pauses, remarks, and the runs of each column of labels."""
    marks = [(sample, 0, text) for sample, text in body.events]
    marks += [(sample, 0, "EDGE boundary") for sample in (timing.pauses if timing else ())]
    for cells in body.texts.values():
        if clock.text_seconds(cells[:1]) is None and (len(set(cells)) <= 1000 or "" in cells):
            sample = 0
            for text, run in itertools.groupby(cells):
                length = len(list(run))
                marks += [(sample, length, text.lstrip("'"))] if text else []
                sample += length
    onsets, lengths, texts = zip(*marks, strict=True) if marks else ((), (), ())
    return mne.Annotations(np.array(onsets) / sfreq, np.array(lengths) / sfreq, list(texts))


def _safe(cell: str) -> str:
    text = as_text(cell)
    return cell if text is cell or cell.strip() == "-" or is_number(cell) else text


def _cleaned_rows(
    layout: Layout, rows: np.ndarray, data: np.ndarray, channels: dict[int, tuple[int, float]]
) -> Iterator[list[str]]:
    """The file's rows, with new values in the EEG cells that changed."""
    decimal, sample = layout.grid.decimal, 0
    picks, units = (np.array(column) for column in zip(*channels.values(), strict=True))
    for number, row in enumerate(layout.grid.rows()):
        if sample == len(rows) or number != rows[sample]:
            yield list(map(_safe, row))
            continue
        for column, value in zip(channels, (data[picks, sample] / units).tolist(), strict=True):
            try:
                old = float(row[column]) if decimal == "." else parse(row[column], decimal)
            except ValueError:
                old = parse(row[column], decimal)
            if old is not None and abs(value - old) > 1e-12 * abs(old):
                row[column] = f"{value:.9g}".replace(".", decimal)
        yield [cell if column in channels else _safe(cell) for column, cell in enumerate(row)]
        sample += 1
