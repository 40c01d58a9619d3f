"""What was done to a recording or a study, in words for a paper's methods section."""

import statistics
from collections.abc import Iterator, Sequence
from typing import TypedDict

import mne

from jaxeeg.artifacts.kinds import STAGES, stage_of
from jaxeeg.cleaning.methods import tells_kinds_apart
from jaxeeg.cleaning.preprocessed import Filter, Preprocessed
from jaxeeg.cleaning.tally import Tally
from jaxeeg.models import registry
from jaxeeg.models.identity import Identity
from jaxeeg.models.model import Model
from jaxeeg.reports.citations import REFERENCES, TRAINING_DATA
from jaxeeg.version import __version__


class Facts(TypedDict):
    """What the paragraph needs of one recording. A study stores them, so they are plain data."""

    software: str
    approach: list[str]  # sentences on the cleaner
    references: dict[str, str]  # those of the stages, by the words that cite each
    channels: int
    removed: float
    alpha_kept: float | None
    repaired: int  # channels that the cleaner interpolated at times
    corrected: bool
    marked: float | None  # the fraction of its time, if bad stretches were marked
    preprocessing: Preprocessed | None
    mne: str  # its version


def model_name(model: Model, identity: Identity) -> str:
    if tells_kinds_apart(model):
        network = "bundled" if identity.bundled else f"own {model.spec.name}"
        return f"default cleaner, {network} network"
    return f"{identity.name}, {'bundled' if identity.bundled else 'not bundled'}"


def describe(tally: Tally, model: Model, identity: Identity, strength: float) -> list[str]:
    """A paragraph on one recording, and then each reference that it cites."""
    return paragraph([facts_of(tally, model, identity, strength)])


def facts_of(tally: Tally, model: Model, identity: Identity, strength: float) -> Facts:
    numbers = tally.numbers()
    stages = [stage_of(kind) for kind in STAGES if kind in tally.by_kind]
    approach = [
        _by_stages([stage.method for stage in stages]) if stages else _by_network(model),
        _training(model, identity),
        f"Of each estimated artifact, {strength:.0%} was subtracted." * (strength != 1),
    ]
    return {
        "software": f"jaxeeg {__version__} (model {identity.name}, hash {identity.hash})",
        "approach": list(filter(None, approach)),
        "references": {key: text for stage in stages for key, text in stage.references.items()},
        "channels": len(tally.names),
        "removed": numbers["removed"],
        "alpha_kept": numbers["alpha_kept"],
        "repaired": len(numbers["repaired_channels"]),
        "corrected": bool(tally.options.corrections),
        "marked": _time_marked(tally) if tally.options.mark_bad else None,
        "preprocessing": tally.preprocessing,
        "mne": mne.__version__,
    }


def paragraph(recordings: Sequence[Facts]) -> list[str]:
    """On recordings that were treated alike: the text, and then each reference that it cites."""
    first, count = max(recordings, key=lambda one: len("".join(one["approach"]))), len(recordings)
    channels = _counted([one["channels"] for one in recordings], "EEG channel", median=False)
    sentences = [
        f"Artifacts were removed from {f'{count} recordings of ' * (count > 1)}{channels} with "
        f"{first['software']}.",
        *first["approach"],
        *_effects(recordings),
        *_steps([done for one in recordings if (done := one["preprocessing"])], first["mne"]),
    ]
    if marked := [one["marked"] for one in recordings if one["marked"] is not None]:
        sentences.append(
            "Stretches that were missing, clipped or still far larger than calm EEG were marked "
            f"as bad: {_percent(marked)} of {'each' if count > 1 else 'the'} recording."
        )
    text = " ".join(sentences)
    known = REFERENCES | first["references"]
    return [text, *sorted(reference for key, reference in known.items() if key in text)]


def _by_stages(methods: Sequence[str]) -> str:
    return f"These were estimated in turn, and subtracted where found: {'; '.join(methods)}."


def _by_network(model: Model) -> str:
    spec = model.spec
    if tells_kinds_apart(model):  # none of whose stages ran
        return ""
    ours = spec.name in registry.NETWORKS and spec.needs == "nothing" and spec.preset != "custom"
    source = registry.lookup(spec.name).source if ours else ""
    return (
        f"They were estimated by {spec.name}{f' ({source})' * source[-4:].isdigit()} in "
        f"half-overlapping windows of {spec.samples / spec.sfreq:g} s at {spec.sfreq:g} Hz, and "
        "subtracted."
    )


def _training(model: Model, identity: Identity) -> str:
    """Whose data is behind another model is not known here, so its own account is quoted."""
    if identity.bundled and (data := TRAINING_DATA.get(identity.name)):
        return f"The network was trained on {', '.join(data[:-1])} and {data[-1]}."
    account = model.spec.trained_on
    return f'The model describes its training data as "{account}".' if account else ""


def _effects(recordings: Sequence[Facts]) -> Iterator[str]:
    if corrected := sum(one["corrected"] for one in recordings):
        which = f" in {corrected} of the recordings" * (len(recordings) > 1)
        yield f"The automatic decisions were corrected by hand{which}."
    removed = _percent([one["removed"] for one in recordings])
    alpha = [one["alpha_kept"] for one in recordings if one["alpha_kept"] is not None]
    kept = f", and the median channel kept {_percent(alpha)} of its power at 8 to 13 Hz" * bool(
        alpha
    )
    yield f"Cleaning removed {removed} of the power apart from line noise{kept}."
    if any(repaired := [one["repaired"] for one in recordings]):
        each = " per recording" * (len(recordings) > 1)
        yield f"It replaced parts of {_counted(repaired, 'channel')}{each} from their neighbours."


def _steps(done: Sequence[Preprocessed], version: str) -> Iterator[str]:
    if not done:
        return
    first, each = done[0], " per recording" * (len(done) > 1)
    yield f"The following steps used MNE-Python {version} (Gramfort et al. 2013)."
    filters = []
    if highpass := [design for one in done if (design := one["highpass"])]:
        filters.append(_filter("high-pass", highpass))
    if lowpass := [design for one in done if (design := one["lowpass"])]:
        filters.append(_filter("low-pass", lowpass))
    if filters:
        yield (
            f"The EEG was {' and '.join(filters)}, with a zero-phase Hamming-windowed FIR filter "
            "(Widmann et al. 2015) that was applied to each continuous segment."
        )
    if first["interpolated"] is not None:
        names = [one["interpolated"] or [] for one in done]
        which = f" ({', '.join(names[0])})" if len(done) == 1 else each
        yield (
            "Flat and bad channels were interpolated with spherical splines (Perrin et al. 1989): "
            f"{_counted(list(map(len, names)), 'channel')}{which}."
            if any(names)
            else "No channel was interpolated as a whole."
        )
    if any(bad := [len(one["bad_channels"]) for one in done]):
        yield f"Marked as bad and not interpolated were {_counted(bad, 'channel')}{each}."
    if reference := first["reference"]:
        mean = "the mean of " * ("," in reference)
        to = "the average of the good channels" if reference == "average" else mean + reference
        yield f"The EEG was re-referenced to {to}."
    if sfreq := first["resampled"]:
        yield f"The data were resampled to {sfreq:g} Hz."


def _filter(name: str, designs: Sequence[Filter]) -> str:
    widths = _span([design["transition"] for design in designs], "g", median=False)
    edge = designs[0]["edge"]
    return f"{name} filtered at {edge:g} Hz (passband edge; transition band {widths} Hz wide)"


def _time_marked(tally: Tally) -> float:
    """Marks may overlap, and a gap counts although it was not cleaned."""
    total = end = 0.0
    for event in sorted(tally.marks(annotate=False, mark_bad=True)):
        total += max(event.stop - max(event.start, end), 0)
        end = max(end, event.stop)
    return total / max(tally.quality().seconds, end) if total else 0.0


def _span(values: Sequence[float], form: str, median: bool = True, noun: str = "") -> str:
    """One value, or their range.

    >>> _span([0.1, 0.104], ".0%"), _span([0, 1, 5], "g", noun=" channels")
    ('10%', '0 to 5 channels (median 1)')
    """
    low, high = f"{min(values):{form}}", f"{max(values):{form}}"
    if low == high:
        return low + noun
    return f"{low} to {high}{noun}" + f" (median {statistics.median(values):{form}})" * median


def _percent(fractions: Sequence[float]) -> str:
    return _span(fractions, ".0%") if fractions else ""


def _counted(counts: Sequence[int], noun: str, median: bool = True) -> str:
    return _span(counts, "g", median, f" {noun}{'s' * (set(counts) != {1})}")
