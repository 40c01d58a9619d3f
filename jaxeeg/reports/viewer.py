"""The part of a report in which one scrolls: its markup, and the data for its script."""

import base64
import json
from collections.abc import Iterable

import numpy as np

from jaxeeg.cleaning.corrections_file import table_name
from jaxeeg.cleaning.events import BAD_RESIDUAL, Event
from jaxeeg.cleaning.removal import Removal
from jaxeeg.cleaning.tally import Tally
from jaxeeg.cleaning.traces import CELL, CHUNK, MISSING, SHOWN_KINDS, UNSORTED, Traces
from jaxeeg.reports import html
from jaxeeg.reports.figures import colour_of

_COLUMNS = 1200  # of the overview, at most
_JUMPS, _JUMPS_APART = 30, 5.0  # how many places to jump to, and the seconds between them
_MOST_EVENTS, _LONGEST_LABEL = 10_000, 40  # these bound the file's size


def viewer(tally: Tally, traces: Traces, removal: Removal, name: str) -> Iterable[str]:
    """`name` is the recording's, after which its corrections are saved."""
    quality, times = tally.quality(), np.concatenate(tally.times)
    shown = np.array([(p.start, p.start + p.samples / traces.rate) for p in traces.pages])
    large = [event for event in quality.events if event.description == BAD_RESIDUAL]
    left = _inside(quality.step_times, np.reshape([e[:2] for e in large], (-1, 2)))
    data = {
        "seconds": quality.seconds,
        "rate": traces.rate,
        "format": {"chunk": CHUNK, "cell": CELL, "missing": MISSING},
        "names": traces.names,
        "cleaned": traces.cleaned,
        "badChannels": list(quality.bad_channels.items()),
        "unit": "µV" if quality.level.in_volts else "units",
        "toUnit": quality.level.to_microvolts,
        "amplitude": quality.level.amplitude,
        "kinds": [{"name": kind, "colour": colour_of(kind)} for kind in SHOWN_KINDS],
        "kindsFound": [SHOWN_KINDS.index(kind) for kind in traces.topographies()],
        "pages": [{"start": page.start, "samples": page.samples} for page in traces.pages],
        "events": _events_in(traces.events, shown),
        "bad": _events_in(quality.events, shown),
        "overview": _overview(tally, removal, times),
        "worst": _peaks(quality.step_times, quality.sizes * left, shown),
        "mostRemoved": _peaks(times, removal.powers.removed.sum(0), shown),
        "corrections": [row._asdict() for row in tally.source.corrections.rows],
        "tableName": table_name(name),
    }
    if len(traces.pages) < traces.page_count:
        yield html.warning(
            f"This recording is too long for one page. The overview covers all of it, and the "
            f"traces {np.diff(shown).sum():.0f} of its {quality.seconds:.0f} s: where most is "
            "left, where most was removed, and samples from all over. Blue marks them below."
        )
    yield html.asset("viewer.html")
    # Written so, no text from a file can end the element.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    yield f'<script type="application/json" id="recording">{text}</script>'
    for page in traces.pages:
        content = base64.b64encode(page.content).decode()
        yield f'<script type="text/plain" class="page">{content}</script>'
    yield html.script("samples.js", "traces.js", "overview.js", "corrections.js", "viewer.js")


def _overview(tally: Tally, removal: Removal, times: np.ndarray) -> dict[str, list[float]]:
    """For each column: the size of what is left, how much is bad, and what was removed."""
    quality, powers = tally.quality(), removal.powers
    count = int(np.clip(quality.seconds, 1, _COLUMNS))

    def columns(seconds: np.ndarray, columns: int = count) -> np.ndarray:
        return np.minimum(seconds / quality.seconds * columns + 1e-6, columns - 1).astype(int)

    def summed(power: np.ndarray) -> np.ndarray:
        return np.bincount(columns(times), power.sum(0), count)

    fine = min(len(quality.sizes), _COLUMNS)
    left = np.zeros(fine)
    np.maximum.at(left, columns(quality.step_times, fine), quality.sizes)
    lost = {kind: summed(x) for kind, x in powers.lost_to.items() if kind != "mains"}
    lost = lost or {UNSORTED: summed(powers.removed)}
    indices = np.array([SHOWN_KINDS.index(kind) for kind in lost])
    before = summed(powers.before)
    removed = np.sqrt(summed(powers.removed) / np.where(before > 0, before, np.inf))
    return {
        "left": np.minimum(left, 1000).round(2).tolist(),
        "bad": quality.bad_fractions(fine).round(2).tolist(),
        "removed": np.minimum(removed, 1).round(2).tolist(),
        "kind": indices[np.argmax(list(lost.values()), 0)].tolist(),
    }


def _inside(times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Whether each time lies in one of `spans` (n, 2), which are in order and do not overlap."""
    return np.searchsorted(spans[:, 0], times, "right") > np.searchsorted(
        spans[:, 1], times, "right"
    )


def _peaks(times: np.ndarray, values: np.ndarray, shown: np.ndarray) -> list[float]:
    """The times of the largest values that have traces, largest first."""
    values, found = np.where(_inside(times, shown), values, 0), list[float]()
    while len(found) < _JUMPS and values.max() > 0:
        found.append(float(times[values.argmax()]))
        values[np.abs(times - found[-1]) < _JUMPS_APART] = 0
    return found


def _events_in(events: list[Event], shown: np.ndarray) -> list[tuple[float, float, str]]:
    starts, stops = np.reshape([event[:2] for event in events], (-1, 2)).T
    touches = np.searchsorted(shown[:, 0], stops, "right") > np.searchsorted(shown[:, 1], starts)
    return [
        (round(starts[i], 3), round(stops[i], 3), events[i].description[:_LONGEST_LABEL])
        for i in np.flatnonzero(touches & np.isfinite(stops))[:_MOST_EVENTS]
    ]
