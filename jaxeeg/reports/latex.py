"""Tables for a paper. They need the packages booktabs and graphicx."""

import re
from collections.abc import Sequence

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


def table(
    caption: str, columns: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[bool]
) -> str:
    """A float that shrinks to the width of the text if it must. Numbers are aligned right."""
    header, *body = (" & ".join(map(escape, cells)) + r" \\" for cells in (columns, *rows))
    alignment = "".join("r" if is_numeric else "l" for is_numeric in numeric)
    lines = (
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape(caption)}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    )
    return "\n".join(lines) + "\n"
