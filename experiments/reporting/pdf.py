"""Figures as PDF files, for a paper."""

import re
from collections.abc import Iterable
from html import unescape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from jaxeeg.reports.html import FigureMarkup
from jaxeeg.system.files import atomic_path

_NAME_WORDS = 4


def save(figure: Figure, path: Path) -> None:
    # TrueType, since publishers refuse Matplotlib's default of Type 3 fonts.
    with atomic_path(path) as scratch, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(scratch, format="pdf", dpi=300, metadata={"CreationDate": None})


def save_all(parts: Iterable[str], folder: Path) -> None:
    """The figures among a report's parts, named by their order and their captions' first words."""
    figures = [part for part in parts if isinstance(part, FigureMarkup)]
    for number, markup in enumerate(figures, 1):
        caption = unescape(markup.partition("<figcaption>")[2].partition("<")[0])
        words = re.findall(r"[a-z0-9]+", caption.lower())[:_NAME_WORDS]
        markup.drawing.set_layout_engine("none")  # the report has laid it out, which is slow
        save(markup.drawing, folder / f"{'-'.join([f'{number:02}', *words])}.pdf")
