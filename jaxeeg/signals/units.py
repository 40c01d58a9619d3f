"""Units as files spell them. In memory a voltage is in volts, and all else in its own unit."""

import re

import mne
import numpy as np
from mne.io.constants import FIFF

MICROVOLT = 1e-6
_PREFIXES = {
    "": 1.0,
    "m|milli": 1e-3,
    # The micro sign and the Greek letter; then either in UTF-8, Shift JIS, GBK or a DOS code page
    # but read as Latin-1; then what is left when a program could not write it.
    "u|micro|mikro|mc|µ|μ|âµ|î¼|\x83ê|¦ì|æ|\\?|\ufffd": MICROVOLT,
    "n|nano": 1e-9,
    "p|pico": 1e-12,
}
_BLANKS = ("", "n/a", "na", "none", "unknown", "-", "?")
SI_NAMES = {
    FIFF.FIFF_UNIT_T: "T",
    FIFF.FIFF_UNIT_T_M: "T/m",
    FIFF.FIFF_UNIT_CEL: "degC",
    FIFF.FIFF_UNIT_S: "S",
    FIFF.FIFF_UNIT_MOL: "M",
}


def volts_in(unit: str) -> float | None:
    """The volts in one `unit`, or None if it is no voltage.

    >>> [volts_in(unit) for unit in ("uV", "MICROVOLTS", "nV", "mmHg", "")]
    [1e-06, 1e-06, 1e-09, None, None]
    """
    text = unit.strip("\0 ()[]").lower()
    for prefix, volts in _PREFIXES.items():  # EDF cuts a unit's name to 8 characters
        if re.fullmatch(rf"({prefix})[ -]?v(o|ol|olts?)?", text):
            return volts
    return None


def is_blank(unit: str) -> bool:
    return unit.strip("\0 ").lower() in _BLANKS


def voltages(info: mne.Info) -> np.ndarray:
    """For each channel, whether its samples are volts. MNE says so of trigger codes too."""
    return np.array(
        [c["unit"] == FIFF.FIFF_UNIT_V and c["kind"] != FIFF.FIFFV_STIM_CH for c in info["chs"]]
    )


def for_export(info: mne.Info, stated: dict[str, str]) -> tuple[list[str], np.ndarray]:
    """Each channel's unit in a new file, µV for voltages, and the factor that gives it."""
    in_volts = voltages(info)
    names = [
        "µV" if volts else SI_NAMES.get(channel["unit"]) or _other(stated.get(channel["ch_name"]))
        for channel, volts in zip(info["chs"], in_volts, strict=True)
    ]
    return names, np.where(in_volts, 1e6, 1.0)


def _other(unit: str | None) -> str:
    return "" if unit is None or is_blank(unit) or volts_in(unit) else unit


def text_or_empty(text: str | None) -> str:
    """A header's field or a table's cell, stripped. Placeholders such as "n/a" become empty."""
    return "" if text is None or is_blank(text) else text.strip()
