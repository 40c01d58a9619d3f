"""The header of a fitted cleaner's file, from older versions of the format to the current one."""

from typing import Any

Header = dict[str, Any]  # as read from JSON, with its arrays in place

_EYE_NAMES = {
    "pattern": "topography",
    "turn": "slope_topography",
    "field": "subspace",
    "leak": "brain_power",
    "elsewhere": "outside_power",
    "usual": "channel_power",
}


def from_version_1(header: Header) -> Header:
    """Version 1 had five fixed stages, and other names for their fields."""
    if not (learned := header["learned"]):
        return header
    fits, scalp = learned["fits"], header["scalp"]
    sources = [{_EYE_NAMES.get(k, k): v for k, v in source.items()} for source in fits["eye"]]
    stages = {
        "mains": {"frequencies": learned["mains"]},
        "electrode": fits["electrode"],
        "muscle": fits["muscle"],
        "heart": {"beats": fits["heart"]},
        "eye": {"sources": sources},
    }
    return header | {
        "montage": {"positions": scalp["places"], "references": scalp["references"]},
        "fitted": {"stages": stages, "scale": learned["scale"]},
    }
