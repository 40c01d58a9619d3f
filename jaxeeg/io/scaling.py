"""A file's numbers and stated units, as the volts that MNE expects."""

import numpy as np
from mne.io.constants import FIFF

from jaxeeg.channels.eeg_detection import reasons_against
from jaxeeg.channels.metadata import metadata_of
from jaxeeg.io.recording import Recording
from jaxeeg.signals.raw import listed, overview_of, samples_of, volts_per_unit
from jaxeeg.signals.streamed import StreamedRaw
from jaxeeg.signals.units import MICROVOLT, volts_in


def apply_units(recording: Recording) -> np.ndarray:
    """Scale a Raw that is still in `recording.units`, and return each channel's factor.

    EEG without a unit is taken for a voltage. Any other channel without one keeps its numbers.
    """
    raw, data = recording.signal, overview_of(recording.signal)
    raw._orig_units = dict(recording.units)  # where MNE's readers leave them
    stated = metadata_of(raw, rates=recording.rates)
    volts = [None if channel.kind == "stim" else volts_in(channel.unit) for channel in stated]
    blank = {c for c, channel in enumerate(stated) if channel.kind == "eeg" and not channel.unit}
    if blank and (eeg := sorted(blank - reasons_against(stated, raw.info, data).keys())):
        guess = volts_per_unit(data[eeg, :20_000])
        volts = [guess if c in eeg else factor for c, factor in enumerate(volts)]
        recording.conversion_notes.append(
            f"The file states no unit for {listed([raw.ch_names[c] for c in eeg])}. "
            f"Took it to be {'µV' if guess == MICROVOLT else 'volts'}."
        )
    for channel, factor in zip(raw.info["chs"], volts, strict=True):
        channel["unit"] = FIFF.FIFF_UNIT_V if factor else FIFF.FIFF_UNIT_NONE
    factors = np.array([factor or 1.0 for factor in volts])
    if isinstance(raw, StreamedRaw):
        raw.stream.factors = factors
    else:
        samples_of(raw)[:] *= factors[:, None]
    return factors
