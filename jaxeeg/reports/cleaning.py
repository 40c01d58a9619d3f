"""The page that shows what cleaning did to one recording."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jaxeeg.cleaning.events import merged
from jaxeeg.cleaning.excerpts import Detail, tamed
from jaxeeg.cleaning.tally import Summary, Tally
from jaxeeg.io.recording import Recording
from jaxeeg.models.identity import identify
from jaxeeg.models.model import Model
from jaxeeg.reports import cleaning_plots, html, methods, plots
from jaxeeg.reports.cleaning_plots import Traces, Unit
from jaxeeg.version import __version__

_LEAST_PLACED, _WELL_PLACED = 4, 8
_WILD = 3  # times the usual amplitude
_EXCERPTS = {
    "worst": "Where most was removed. Orange is the input, blue what is left, and purple their "
    "difference. Purple should look like artifacts, and never like the rhythms in blue. The "
    "scale suits the cleaned signal, and what exceeds it is cut off.",
    "typical": "A usual stretch: about half of the recording lost more, and half less.",
    "quiet": "Where least was removed. If this is clean EEG, purple should be nearly flat.",
}


def write_report(
    path: Path, recording: Recording, tally: Tally, model: Model, strength: float
) -> None:
    numbers, identity = tally.numbers(), identify(model)
    parts = [html.warning(text) for text in (*numbers["warnings"], tally.advice) if text]
    parts += [html.paragraph(line) for line in (*tally.summary(), *tally.notes, *recording.notes)]
    facts = {
        "channels cleaned": len(tally.names),
        "length": f"{tally.seconds:.0f} s",
        "rate": f"{tally.sfreq:g} Hz",
        "model": methods.model_name(model, identity),
        "model hash": identity.hash,
        "strength": f"{strength:g}",
        "jaxeeg": __version__,
    }
    parts.append(html.table(list(facts), [list(facts.values())]))
    if tally.detail and tally.powers:
        unit = cleaning_plots.unit_of(tally)
        parts += _by_kind(tally, numbers)
        parts += _maps(tally, tally.detail, unit)
        parts += _traces(tally, tally.detail, unit)
        parts += _overview(tally, tally.detail)
        parts += _channels(numbers)
        parts.append(html.heading("Methods"))
        parts.append(html.quotation(methods.describe(tally, model, identity, strength)))
    html.write_page(path, f"Cleaning of {recording.path.name}", parts)


def _by_kind(tally: Tally, numbers: Summary) -> Iterator[str]:
    yield html.heading("What was removed")
    if shares := numbers["removed_by_kind"]:
        rows = [(kind, _percent(share)) for kind, share in shares.items()]
        yield html.table(("kind", "share of the power"), rows)
    spans = defaultdict(list)
    for start, stop, description in merged(tally.events):
        spans[description].append(stop - start)
    if spans:
        counts = [(name, len(spans[name]), f"{sum(spans[name]):.1f}") for name in sorted(spans)]
        yield html.table(("event", "count", "seconds"), counts)
    if any(event.bad for event in tally.events):
        yield html.paragraph(
            "BAD_ marks what could not be repaired: missing data, clipping, or a residual that is "
            "still far larger than usual."
        )


def _maps(tally: Tally, detail: Detail, unit: Unit) -> Iterator[str]:
    _, placed = np.unique(detail.places.round(4), axis=0, return_index=True)
    placed = placed[np.isfinite(detail.places[placed, 0])]
    if len(placed) < _LEAST_PLACED:
        yield html.paragraph("Scalp maps need four or more channels with 10-20 names or positions.")
        return
    signal, removed = np.concatenate(tally.powers, -1)
    powers = [("the input", signal), *(tally.kinds().items() or [("removed", removed)])]
    maps = {
        name: unit.factor * np.sqrt(np.mean(x * tamed(x.sum(0)), 1))[placed]
        for name, x in powers
        if x.any()
    }
    if maps:
        yield html.figure(
            plots.scalp_maps(maps, detail.places[placed], f"{unit.name} RMS", common=False),
            "Where each kind was removed, each on its own scale. Eyes belong at the front, muscle "
            "at the rim and an electrode's fault at one spot; the heart spreads over the whole "
            "head. A patch at the centre or the back may be brain.",
        )
    if len(placed) < _WELL_PLACED:
        yield html.paragraph(
            "With so few channels, a map is a guess between the dots. Where the reference is on "
            "the forehead, as in headbands, blinks are largest at the ears."
        )


def _traces(tally: Tally, detail: Detail, unit: Unit) -> Iterator[str]:
    traces, excerpts = Traces(tally.names, detail, unit), detail.excerpts()
    shown = cleaning_plots.spread_of(tally.shares().mean(1))
    gap = traces.usual_gap(excerpts.get("typical", excerpts["worst"]))
    yield html.heading("Traces")
    for name, excerpt in excerpts.items():
        own = traces.usual_gap(excerpt)  # far larger only if all of it is wild
        figure = traces.draw(excerpt, shown, own if own > _WILD * gap else gap, name)
        yield html.figure(figure, _EXCERPTS[name])
    if detail.removals:
        yield html.heading("The largest removals")
        yield html.stepper(
            html.figure(
                traces.draw_whole(removal, gap, f"at {removal.start:.0f} s"),
                "The channels that lost most here, on a scale that fits. If purple is a spike, a "
                "K-complex or a seizure, do not use this stretch as cleaned.",
            )
            for removal in detail.removals
        )


def _overview(tally: Tally, detail: Detail) -> Iterator[str]:
    yield html.heading("Timeline")
    yield html.figure(
        cleaning_plots.timeline(tally, detail),
        "The share of each second's power that was removed. An upright stripe is an event, such as "
        "a blink. A level one is a channel that is noisy throughout.",
    )
    if np.any(detail.spectra):
        yield html.heading("Spectra")
        yield html.figure(
            cleaning_plots.spectra(detail),
            "The mean of all channels. Eyes lower the curve below 5 Hz, and muscle above 20 Hz. "
            "A peak of the brain's, such as alpha near 10 Hz, should keep its height.",
        )


def _channels(numbers: Summary) -> Iterator[str]:
    yield html.heading("Channels")
    yield html.paragraph(
        "Shares of each channel's power; the total leaves out mains hum. A second counts as "
        "changed if it lost over a tenth. Alpha is the power at 8 to 13 Hz: where little of it is "
        "kept, brain signal may have gone."
    )
    flags = {"repaired": numbers["repaired_channels"], "swamped": numbers["swamped_channels"]}
    rows = []
    for name, own in numbers["channels"].items():
        kinds = own["removed_by_kind"].values()
        shares = (own["removed"], *kinds, own["time_affected"], own["alpha_kept"])
        flagged = ", ".join(flag for flag, names in flags.items() if name in names)
        rows.append((name, *map(_percent, shares), flagged))
    header = ("channel", "removed", *numbers["removed_by_kind"], "time changed", "alpha kept", "")
    yield html.table(header, rows)


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"
