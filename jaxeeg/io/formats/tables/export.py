"""A new text table from any recording."""

import csv
from pathlib import Path

from jaxeeg.io.formats.tables.copying import SEPARATOR_OF
from jaxeeg.io.formats.tables.table import ANNOTATION_COLUMN, BETWEEN_ANNOTATIONS
from jaxeeg.io.marks import marks_of
from jaxeeg.io.recording import Recording, as_text
from jaxeeg.signals import units
from jaxeeg.signals.raw import current_samples, spans


def write_table(recording: Recording, path: Path) -> list[str]:
    """A row per sample: seconds, the channels with voltages in microvolts, and annotations."""
    raw = recording.signal
    sfreq = raw.info["sfreq"]
    names, scale = units.for_export(raw.info, recording.units)
    remarks: dict[int, list[str]] = {}
    for mark in marks_of(raw):
        remarks.setdefault(min(round(mark.onset * sfreq), raw.n_times - 1), []).append(mark.text)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=SEPARATOR_OF.get(path.suffix.lower(), "\t"))
        writer.writerow(
            ["time (s)", *map(as_text, raw.ch_names), *[ANNOTATION_COLUMN] * bool(remarks)]
        )
        rows = (row for span in spans(raw) for row in current_samples(raw, *span).T)
        for sample, row in enumerate(rows):
            cells = [f"{value:.10g}" for value in (row * scale).tolist()]
            remark = [as_text(BETWEEN_ANNOTATIONS.join(remarks.get(sample, ())))] if remarks else []
            writer.writerow([f"{sample / sfreq:.8f}", *cells, *remark])
    return ["Voltages are in µV."] if "µV" in names else []
