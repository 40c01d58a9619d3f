"""Self-contained HTML pages. Every helper escapes its text and returns markup."""

import base64
import io
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from jaxeeg.system.files import write_text

if TYPE_CHECKING:  # a page without figures need not wait for Matplotlib
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 1040px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h2 { margin-top: 1.6em; border-bottom: 1px solid #d9dee5 }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: 1em 0;
        font-size: 13px }
th, td { padding: .3em .6em; text-align: left; border-bottom: 1px solid #e6e9ee;
         font-variant-numeric: tabular-nums }
figure { margin: 1em 0 } img { max-width: 100% } figcaption { color: #55606e }
button { font: inherit; padding: .2em .9em; cursor: pointer }
blockquote { margin: 1em 0; padding: .1em 1em; background: #f4f6f9 }
.warning { background: #fff3d6; border-left: 4px solid #d98e04; padding: .6em 1em }
"""

_ASSETS = Path(__file__).with_name("assets")
_IMPORT_OR_EXPORT = re.compile(r"^import [^;]*;$|^export ", re.MULTILINE)


def asset(name: str) -> str:
    return (_ASSETS / name).read_text("utf-8")


def style(name: str) -> str:
    return f"<style>{asset(name)}</style>"


def script(*modules: str) -> str:
    """JavaScript modules as one, each after those it imports: a lone file can import nothing."""
    source = "".join(_IMPORT_OR_EXPORT.sub("", asset(name)) for name in modules)
    return f'<script type="module">{source}</script>'


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>' if style else f"<p>{escape(text)}</p>"


def warning(text: str) -> str:
    return paragraph(text, "warning")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    return "<table>" + row("th", header) + "".join(row("td", cells) for cells in rows) + "</table>"


class FigureMarkup(str):
    """A figure's markup, which keeps the drawing so that it can be saved in other formats too."""

    drawing: "Figure"


def figure(drawing: "Figure", caption: str) -> FigureMarkup:
    png = io.BytesIO()
    drawing.savefig(png, format="png", dpi=100)
    data = base64.b64encode(png.getvalue()).decode()
    markup = FigureMarkup(
        f'<figure><img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )
    markup.drawing = drawing
    return markup


def quotation(paragraphs: Iterable[str]) -> str:
    return f"<blockquote>{''.join(map(paragraph, paragraphs))}</blockquote>"


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """Write the markup in `parts` as one page, atomically."""
    page = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>"
        f"<body><h1>{escape(title)}</h1>{''.join(parts)}</body></html>\n"
    )
    write_text(path, page.encode(errors="replace").decode())  # a file's name need not be valid text
