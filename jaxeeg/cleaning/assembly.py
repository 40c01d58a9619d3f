"""The one way from a signal and its options to a cleaning, whoever asks for it."""

from collections.abc import Callable, Mapping, Sequence

import mne
import numpy as np

from jaxeeg.artifacts.kinds import Kind
from jaxeeg.channels import mapping
from jaxeeg.channels.metadata import ChannelMetadata
from jaxeeg.channels.positions import positions
from jaxeeg.channels.selection import Selection, select_channels
from jaxeeg.cleaning.constraints import constraints_of
from jaxeeg.cleaning.excerpts import Detail
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.recording import Plan, advice_on, check_kinds, method_for, subtract
from jaxeeg.cleaning.tally import Tally
from jaxeeg.dsp.threads import serial_blas
from jaxeeg.models.storage import as_model
from jaxeeg.signals.inputs import Signal


@serial_blas()
def clean_in_place(
    signal: Signal,
    options: Options,
    metadata: Sequence[ChannelMetadata] | None = None,
    *,
    progress: Callable[[float], None] = lambda done: None,
    detailed: bool = False,
    parts: Mapping[Kind, np.ndarray] | None = None,
) -> tuple[Tally, Selection]:
    """Clean a loaded Raw or Epochs. Returns what was removed, and from which channels.

    `metadata` is what a file says of the channels, beyond what MNE holds. With `detailed`, the
    tally keeps what a report shows. `parts` has zeros in the shape of the data for each kind to
    remove, and gets what is removed.
    """
    model = as_model(options.model)
    check_kinds(options.remove, model)
    selection = select_channels(signal, options.channels, options.exclude, metadata)
    sfreq, picks = signal.info["sfreq"], selection.picks
    tally = Tally([signal.ch_names[i] for i in picks], sfreq, selection.notes())
    if not len(picks) or (options.strength == 0 and not detailed):
        return tally, selection
    if detailed:
        is_epochs = isinstance(signal, mne.BaseEpochs)
        tally.detail = Detail(sfreq, positions(signal.info, picks), is_epochs)
    method = method_for(signal.info, picks, model, options.remove)
    constraints = constraints_of(signal, picks)
    if template := model.spec.channels:
        tally.notes += mapping.describe(template, tally.names, method.passes)
    tally.notes += constraints.notes()
    tally.advice = advice_on(method)
    plan = Plan(method, picks, selection.ecg, constraints, options.strength)
    subtract(signal, plan, tally, progress, parts)
    return tally, selection
