"""The one way from a signal and its options to a cleaning, whoever asks for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import mne
import numpy as np

from jaxeeg.artifacts.kinds import Kind
from jaxeeg.channels.metadata import ChannelMetadata, metadata_of
from jaxeeg.channels.reference import flat_references
from jaxeeg.channels.selection import BAD, FLAT, Selection, select_channels
from jaxeeg.cleaning.constraints import constraints_of
from jaxeeg.cleaning.corrections import Corrections, corrections_for
from jaxeeg.cleaning.grading import UnitSource
from jaxeeg.cleaning.methods import check_kinds, method_for
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.quality import RecordingFacts
from jaxeeg.cleaning.recording import Setup, subtract
from jaxeeg.cleaning.tally import Tally
from jaxeeg.cleaning.traces import traces_for
from jaxeeg.dsp.threads import serial_blas
from jaxeeg.models.storage import as_model
from jaxeeg.signals.annotations import bad_stretches
from jaxeeg.signals.inputs import Signal
from jaxeeg.signals.units import volts_in


@serial_blas()
def clean_in_place(
    signal: Signal,
    options: Options,
    metadata: Sequence[ChannelMetadata] | None = None,
    *,
    progress: Callable[[float], None] = lambda done: None,
    detailed: bool = False,
    parts: Mapping[Kind, np.ndarray] | None = None,
    is_array: bool = False,
) -> tuple[Tally, Selection]:
    """Clean a loaded Raw or Epochs. Returns what was removed, and from which channels.

    `metadata` is what a file says of the channels, beyond what MNE holds. With `detailed`, the
    tally keeps what a report shows. `parts` has zeros in the shape of the data for each kind to
    remove, and gets what is removed. `is_array` says that its unit may be any.
    """
    model = as_model(options.model)
    check_kinds(options.remove, model)
    corrections = corrections_for(signal, options.corrections)
    marked = corrections.bad_channels()
    metadata = [replace(c, bad=c.bad or c.name in marked) for c in metadata or metadata_of(signal)]
    selection = select_channels(signal, options.channels, options.exclude, metadata)
    sfreq, picks = signal.info["sfreq"], selection.picks
    source = _source(signal, selection, metadata, corrections, is_array)
    tally = Tally([signal.ch_names[i] for i in picks], sfreq, options, source, selection.notes())
    if not len(picks):
        return tally.finish(), selection
    if detailed:
        tally.traces = traces_for(signal, picks, list(source.bad_channels))
    method = method_for(signal.info, picks, model, options.remove)
    constraints = constraints_of(signal, picks)
    tally.notes += [*method.notes(tally.names), *constraints.notes()]
    tally.advice = method.advice
    setup = Setup(
        method, picks, selection.sensors, constraints, options.strength, corrections=corrections
    )
    subtract(signal, setup, tally, progress, parts)
    return tally.finish(), selection


def _source(
    signal: Signal,
    selection: Selection,
    metadata: Sequence[ChannelMetadata],
    corrections: Corrections,
    is_array: bool,
) -> RecordingFacts:
    names, left = signal.ch_names, selection.left
    flat = [i for i, name in enumerate(names) if left.get(name) == FLAT]
    reference = flat_references(signal, flat, selection.picks) if flat else []
    bad = {
        name: left[name]
        for i, name in enumerate(names)
        if left.get(name) in (FLAT, BAD) and i not in reference
    }
    bad |= {name: BAD for name in corrections.bad_channels() if name not in left}
    is_raw = isinstance(signal, mne.io.BaseRaw)
    marked = (bad_stretches(signal) / signal.info["sfreq"]).tolist() if is_raw else []
    return RecordingFacts(
        seconds=corrections.seconds,
        unit="array" if is_array else _unit_source(signal, [metadata[i] for i in selection.picks]),
        bad_channels=bad,
        marked=[(start, stop) for start, stop in marked],
        corrections=corrections,
    )


def _unit_source(signal: Signal, channels: Sequence[ChannelMetadata]) -> UnitSource:
    if all(volts_in(channel.unit) for channel in channels):
        return "stated"
    fields = getattr(signal, "_orig_units", None) or {}  # where readers leave a file's own
    return "empty" if any(channel.name in fields for channel in channels) else "custom"
