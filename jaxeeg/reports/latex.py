"""Tables for a paper. They need the packages booktabs and graphicx."""

import re
import textwrap
from collections.abc import Sequence

_ROWS_A_PAGE, _HEADING_WIDTH = 36, 12
_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        **{character: f"${character}$" for character in "<>|"},
        **{character: f"{{{character}}}" for character in "[*"},  # or they join the \\ before
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "±": r"$\pm$",
        "×": r"$\times$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "µ": r"$\mu$",
        "η": r"$\eta$",
        "γ": r"$\gamma$",
        "−": "$-$",
        "–": "--",
    }
)


def escape(text: str) -> str:
    """With minus signs for negative numbers, and `code` in a typewriter face."""
    escaped = re.sub(r"(?<![\w.-])-(?=\d)", "−", text).translate(_ESCAPES)
    return re.sub(r"`([^`]*)`", r"\\texttt{\1}", escaped)


def _heading(text: str) -> str:
    """On several lines if it is long, or the table would shrink until it cannot be read."""
    lines = textwrap.wrap(text.replace(".", ". "), _HEADING_WIDTH, break_long_words=False)
    joined = r"\\".join(escape(line.replace(". ", ".")) for line in lines)
    return rf"\begin{{tabular}}[b]{{@{{}}c@{{}}}}{joined}\end{{tabular}}" if lines[1:] else joined


def table(
    caption: str, columns: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[bool]
) -> str:
    """A float that shrinks to the width of the text if it must. Numbers are aligned right."""
    if len(rows) > _ROWS_A_PAGE:  # a float cannot break, and what leaves the page is lost
        first = table(caption, columns, rows[:_ROWS_A_PAGE], numeric)
        return first + table("Continued.", columns, rows[_ROWS_A_PAGE:], numeric)
    texts = (map(_heading, columns), *(map(escape, row) for row in rows))
    header, *body = (" & ".join(cells) + r" \\" for cells in texts)
    alignment = "".join("r" if is_numeric else "l" for is_numeric in numeric)
    lines = (
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape(caption)}}}",
        r"\smallskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    )
    return "\n".join(lines) + "\n"
