"""A new text table from any recording."""

import csv
from pathlib import Path

from jaxeeg.io.formats.tables.copying import SEPARATOR_OF
from jaxeeg.io.marks import marks_of
from jaxeeg.io.recording import Recording, as_text
from jaxeeg.signals import units
from jaxeeg.signals.raw import samples_of


def write_table(recording: Recording, path: Path) -> list[str]:
    """A row per sample: seconds, the channels with voltages in microvolts, and annotations."""
    raw = recording.signal
    sfreq, data = raw.info["sfreq"], samples_of(raw)
    names, scale = units.for_export(raw.info, recording.units)
    remarks: dict[int, list[str]] = {}
    for mark in marks_of(raw):
        remarks.setdefault(min(round(mark.onset * sfreq), raw.n_times - 1), []).append(mark.text)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=SEPARATOR_OF.get(path.suffix.lower(), "\t"))
        writer.writerow(["time (s)", *map(as_text, raw.ch_names), *["annotation"] * bool(remarks)])
        for sample in range(raw.n_times):
            cells = [f"{value:.10g}" for value in (data[:, sample] * scale).tolist()]
            remark = [as_text("; ".join(remarks.get(sample, ())))] if remarks else []
            writer.writerow([f"{sample / sfreq:.8f}", *cells, *remark])
    return ["Voltages are in µV."] if "µV" in names else []
