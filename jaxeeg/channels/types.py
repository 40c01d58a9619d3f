"""Channel types, set on a signal without a change to what its samples mean."""

from collections.abc import Mapping

from jaxeeg.signals.inputs import Signal


def set_types(signal: Signal, types: Mapping[str, str]) -> None:
    """MNE would also reset each unit, by which the writers scale the samples."""
    own = dict(zip(signal.ch_names, signal.get_channel_types(), strict=True))
    projected = {name for p in signal.info["projs"] for name in p["data"]["col_names"]}
    changed = {n: kind for n, kind in types.items() if kind != own[n] and n not in projected}
    units = [channel["unit"] for channel in signal.info["chs"]]
    signal.set_channel_types(changed, on_unit_change="ignore", verbose="error")
    for channel, unit in zip(signal.info["chs"], units, strict=True):
        channel["unit"] = unit
