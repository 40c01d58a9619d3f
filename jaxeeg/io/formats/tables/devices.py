"""What the programs of some headsets leave out of the row of names, or put elsewhere."""

import re
from dataclasses import replace
from pathlib import Path

from jaxeeg.io.formats.tables.layout import Layout

EASY_FILE, EASY_INFO_FILE = ".easy", ".info"  # Neuroelectrics' samples, and their names
_ACCELEROMETER = ["Accel X", "Accel Y", "Accel Z"]
_MUSE = ["TP9", "AF7", "AF8", "TP10"]
_OPENBCI_CHANNELS, _ENOBIO_CHANNELS = (4, 8, 16), (8, 20, 32)
_ENOBIO_SENSORS = 4  # at most an accelerometer and one more input


def with_device_names(layout: Layout) -> Layout:
    """`layout` with the names, unit and titles that its program's format implies."""
    width = len(layout.names)
    labels = re.search(r"\blabels:\s*([^,;\t\n\"]+)", layout.preamble)  # Emotiv's title
    if labels and len(names := labels[1].split()) > max(layout.filled) / 2:
        return replace(layout, names=_fitted(names, width))
    if any(layout.names):
        return layout
    if layout.grid.path.suffix.lower() == EASY_FILE:
        return _neuroelectrics(layout)
    if "OpenBCI" in layout.preamble:
        return replace(layout, names=_openbci(layout))
    if (tag := layout.grid.message_column) is not None and width - tag > len(_MUSE):
        names = [*["time"] * tag, "", *_MUSE, *(f"Aux {i + 1}" for i in range(width))]
        return replace(layout, names=names[:width])
    return layout


def info_file(path: Path) -> Path | None:
    """The description that Neuroelectrics writes beside an .easy file."""
    info = path.with_suffix(EASY_INFO_FILE)
    return info if path.suffix.lower() == EASY_FILE and info.is_file() else None


def _fitted(names: list[str], width: int) -> list[str]:
    return (names + [""] * width)[:width]


def _openbci(layout: Layout) -> list[str]:
    """A counter, the EEG, three axes and perhaps a time. Early titles do not count the EEG."""
    stated = re.search(r"Number of channels = (\d+)", layout.preamble)
    room = len(layout.filled) - 1 - len(_ACCELEROMETER) * ("Accel" in layout.preamble)
    fitting = max((size for size in _OPENBCI_CHANNELS if size <= room), default=room)
    eeg = [f"Ch{i + 2}" for i in range(int(stated[1]) if stated else fitting)]
    names = _fitted(["Sample Index", *eeg, *_ACCELEROMETER], len(layout.names))
    return [name or f"Other {column + 1}" for column, name in enumerate(names)]


def _neuroelectrics(layout: Layout) -> Layout:
    """The EEG in nV, perhaps other sensors, then a marker and the time."""
    info = info_file(layout.grid.path)
    text = info.read_text("latin-1") if info else ""
    room = max(layout.filled) - 1
    eeg = re.findall(r"^\s*Channel \d+: *(\S+)", text, re.MULTILINE)
    if not 0 < len(eeg) <= room:
        count = next((n for n in _ENOBIO_CHANNELS if 0 <= room - n <= _ENOBIO_SENSORS), room)
        eeg = [f"Ch{i + 1}" for i in range(count)]
    sensors = _ACCELEROMETER * (room - len(eeg) >= len(_ACCELEROMETER))
    sensors += [f"Aux {i + 1}" for i in range(room - len(eeg) - len(sensors))]
    names = _fitted([*eeg, *sensors, "Marker", "Timestamp"], len(layout.names))
    rate = "".join(re.findall(r"EEG sampling rate.*", text, re.IGNORECASE))
    return replace(layout, names=names, preamble=f"{rate}\n{layout.preamble}", unit="nV")
