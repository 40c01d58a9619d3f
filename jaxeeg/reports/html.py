"""Self-contained HTML pages. Every helper escapes its text and returns markup."""

import base64
import io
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

# Without scripts, every step shows and the buttons do not.
_STEPPER = """
(box => {
  const [bar, ...steps] = box.children, [back, place, next] = bar.children;
  let at = 0;
  const show = to => {
    at = (to + steps.length) % steps.length;
    steps.forEach((step, i) => step.hidden = i !== at);
    place.textContent = ` ${at + 1} of ${steps.length} `;
  };
  back.onclick = () => show(at - 1);
  next.onclick = () => show(at + 1);
  bar.hidden = false;
  show(0);
})(document.currentScript.previousElementSibling)
"""


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def warning(text: str) -> str:
    return f'<p class="warning">{escape(text)}</p>'


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    return "<table>" + row("th", header) + "".join(row("td", cells) for cells in rows) + "</table>"


def figure(drawing: "Figure", caption: str) -> str:
    png = io.BytesIO()
    drawing.savefig(png, format="png", dpi=100)
    data = base64.b64encode(png.getvalue()).decode()
    return (
        f'<figure><img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def stepper(steps: Iterable[str]) -> str:
    """The markup in `steps`, one at a time."""
    bar = '<p hidden><button>Previous</button><span aria-live="polite"></span><button>Next</button>'
    return f"<div>{bar}</p>{''.join(steps)}</div><script>{_STEPPER}</script>"


def quotation(paragraphs: Iterable[str]) -> str:
    return f"<blockquote>{''.join(map(paragraph, paragraphs))}</blockquote>"


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """Write the markup in `parts` as one page, atomically."""
    write_text(
        path,
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>"
        f"<body><h1>{escape(title)}</h1>{''.join(parts)}</body></html>\n",
    )
