"""The page that shows what cleaning did to one recording, and what it left."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jaxeeg.cleaning.events import merged
from jaxeeg.cleaning.grading import percent
from jaxeeg.cleaning.tally import Summary, Tally
from jaxeeg.cleaning.traces import Traces
from jaxeeg.io.recording import Recording
from jaxeeg.models.identity import identify
from jaxeeg.models.model import Model
from jaxeeg.reports import figures, html, methods
from jaxeeg.reports.viewer import viewer
from jaxeeg.version import __version__

_FEWEST_POSITIONS, _ENOUGH_POSITIONS = 4, 8


def write_report(
    path: Path,
    recording: Recording,
    tally: Tally,
    model: Model,
    strength: float,
    *,
    name: str | None = None,
) -> None:
    """The page saves its corrections after `name`, which is by default the file's."""
    numbers, identity, traces = tally.numbers(), identify(model), tally.traces
    parts = [html.style("report.css"), html.paragraph(tally.what_is_left(), tally.quality().grade)]
    parts += [html.warning(text) for text in (*numbers["warnings"], tally.advice) if text]
    if traces and tally.removal:
        parts += viewer(tally, traces, tally.removal, name or recording.path.name)
        parts += [html.paragraph(note) for note in _notes_on(traces, tally)]
    parts.append(html.heading("What was removed"))
    parts += map(html.paragraph, (*tally.what_was_removed(), *tally.notes, *recording.notes))
    if traces and tally.removal:
        parts += _topographies(tally, traces)
        parts += _events(tally)
        parts += _spectra(traces)
        parts += _channels(numbers)
        parts.append(html.heading("Methods"))
        parts.append(html.quotation(methods.describe(tally, model, identity, strength)))
    facts = {
        "channels cleaned": len(tally.names),
        "length": f"{tally.seconds:.0f} s",
        "sampling rate": f"{tally.sfreq:g} Hz",
        "model": methods.model_name(model, identity),
        "model hash": identity.hash,
        "strength": f"{strength:g}",
        "jaxeeg": __version__,
    }
    parts.append(html.table(list(facts), [list(facts.values())]))
    html.write_page(path, f"Cleaning of {recording.path.name}", parts)


def _notes_on(traces: Traces, tally: Tally) -> Iterator[str]:
    if traces.is_epochs:
        yield "The epochs lie end to end, and times count from the start of the first."
    if traces.decimation > 1:
        yield f"The traces are drawn at {traces.rate:g} Hz."
    if tally.preprocessing:
        yield "The traces show the removal of artifacts, without the steps that followed it."


def _events(tally: Tally) -> Iterator[str]:
    spans = defaultdict(list)
    for start, stop, description in merged(tally.events):
        spans[description].append(stop - start)
    if spans:
        counts = [(name, len(spans[name]), f"{sum(spans[name]):.1f}") for name in sorted(spans)]
        yield html.table(("event", "count", "seconds"), counts)


def _topographies(tally: Tally, traces: Traces) -> Iterator[str]:
    _, placed = np.unique(traces.positions.round(4), axis=0, return_index=True)
    placed = placed[np.isfinite(traces.positions[placed, 0])]
    if len(placed) < _FEWEST_POSITIONS:
        yield html.paragraph("Topographies need four or more channels with electrode positions.")
        return
    level = tally.quality().level
    unit = "µV" if level.in_volts else "units"
    for kind, values in traces.topographies().items():
        shown = level.to_microvolts * values[placed]
        yield figures.topography(kind, shown, traces.positions[placed], unit)
    if traces.topographies():
        yield html.paragraph(
            "The root mean square of each kind, on its own scale. Eyes belong at the front, muscle "
            "at the rim and an electrode's fault at one spot; the heart spreads over the whole "
            "head. A patch at the centre or the back may be brain."
        )
    if len(placed) < _ENOUGH_POSITIONS:
        yield html.paragraph(
            "With so few channels, a topography is a guess between the dots. Where the reference "
            "is on the forehead, as in headbands, blinks are largest at the ears."
        )


def _spectra(traces: Traces) -> Iterator[str]:
    if np.any(traces.spectra):
        yield html.heading("Spectra")
        yield figures.spectra(np.asarray(traces.spectra), traces.rate / round(traces.rate))
        yield html.paragraph(
            "The mean of all channels. Eyes lower the curve below 5 Hz, and muscle above 20 Hz. "
            "A peak of the brain's, such as alpha near 10 Hz, should keep its height."
        )


def _channels(numbers: Summary) -> Iterator[str]:
    yield html.heading("Channels")
    yield html.paragraph(
        "Percentages of each channel's power; the total leaves out line noise (mains). A second "
        "counts as changed if it lost over a tenth. Alpha is the power at 8 to 13 Hz: where little "
        "of it is kept, brain signal may have gone."
    )
    bad = numbers["quality"]["bad_channel_reasons"]
    flags = {
        "interpolated": numbers["repaired_channels"],
        "lost alpha": numbers["swamped_channels"],
    }
    rows = []
    for name, own in numbers["channels"].items():
        kinds = own["removed_by_kind"].values()
        shares = (own["removed"], *kinds, own["time_affected"], own["alpha_kept"])
        flagged = [f"bad: {bad[name]}"] if name in bad else []
        flagged += [flag for flag, names in flags.items() if name in names]
        rows.append((name, *map(percent, shares), ", ".join(flagged)))
    header = ("channel", "removed", *numbers["removed_by_kind"], "time changed", "alpha kept", "")
    yield html.table(header, rows)
