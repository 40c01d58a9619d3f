"""The file behind a Raw or Epochs that the user has read with MNE."""

import contextlib
from pathlib import Path

from jaxeeg.io import provenance
from jaxeeg.io.format_table import BDF, BRAINVISION, EDF, format_for
from jaxeeg.io.formats.edf.layout import EdfFile, Field
from jaxeeg.signals.inputs import Signal


def file_of(signal: Signal) -> Path | None:
    """The file that MNE read."""
    first = next(iter(getattr(signal, "filenames", ())), getattr(signal, "filename", None))
    return Path(first) if first else None


def earlier_cleaning(signal: Signal) -> str | None:
    """The line that `jaxeeg clean` left in its file. MNE keeps only that of a FIF file."""
    path, texts = file_of(signal) or Path(), [signal.info["description"]]
    with contextlib.suppress(OSError, ValueError):  # the file may have gone since
        if format_for(path.suffix) in (EDF, BDF):
            edf = EdfFile(path)
            texts += [
                edf.text(f, i) for f in (Field.PREFILTER, Field.TRANSDUCER) for i in edf.signals
            ]
        elif path.suffix.lower() in BRAINVISION.companions:
            texts.append(path.with_suffix(BRAINVISION.suffix).read_text("latin-1"))
    return provenance.find(*texts)
