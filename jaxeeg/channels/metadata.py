"""What is known of each channel apart from its samples: its type, unit and rate."""

from collections.abc import Mapping
from dataclasses import dataclass

import mne

from jaxeeg.signals.units import text_or_empty


@dataclass(frozen=True)
class ChannelMetadata:
    """One channel. `kind` is a type of MNE's or of BIDS, in lower case."""

    name: str
    kind: str
    unit: str  # empty if there is none
    sfreq: float  # its own rate, from which a reader may have raised it
    bad: bool
    sidecar: bool = False  # whether a sidecar gave the kind


def metadata_of(
    signal: mne.io.BaseRaw | mne.BaseEpochs,
    units: Mapping[str, str] | None = None,
    rates: Mapping[str, float] | None = None,
) -> list[ChannelMetadata]:
    """A reader's `units` and `rates` go before what MNE kept."""
    info = signal.info
    units = {**(getattr(signal, "_orig_units", None) or {}), **(units or {})}
    rates = {**_own_rates(signal), **(rates or {})}
    return [
        ChannelMetadata(
            name,
            kind,
            text_or_empty(units.get(name)),
            rates.get(name, info["sfreq"]),
            name in info["bads"],
        )
        for name, kind in zip(signal.ch_names, signal.get_channel_types(), strict=True)
    ]


def _own_rates(signal: mne.io.BaseRaw | mne.BaseEpochs) -> dict[str, float]:
    """MNE keeps the samples per record of each signal of an EDF, BDF or GDF."""
    header = (getattr(signal, "_raw_extras", None) or [None])[0]
    if not header or not {"n_samps", "sel", "ch_names", "record_length"} <= set(header):
        return {}
    seconds, divisor = header["record_length"]
    rates = header["n_samps"][header["sel"]] * divisor / seconds
    return dict(zip(header["ch_names"], rates.tolist(), strict=False))
