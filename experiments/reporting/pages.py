"""The tables in the docs. Each stands between `<!-- table RESULT/NAME -->` and `<!-- end -->`."""

import re
from pathlib import Path

from experiments.reporting.results import read_result
from jaxeeg.errors import unknown

_BLOCK = re.compile(r"(<!-- table ([\w-]+)/([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def with_tables(page: str, results: Path) -> str:
    """`page` with its tables from the folder `results`.

    A protocol or the hardware is stated only where it differs from that of the table before.
    """
    protocol = hardware = ""

    def render(block: re.Match[str]) -> str:
        nonlocal protocol, hardware
        opening, source, name, closing = block.groups()
        result = read_result(results / f"{source}.json")
        if name not in result.tables:
            raise unknown(f"table of {source}", name, result.tables)
        table = result.tables[name]
        sentences = [table.caption]
        if table.protocol:
            sentences.append("Protocol as above." if table.protocol == protocol else table.protocol)
        if table.ours:
            if result.provenance.hardware != hardware:
                sentences.append(f"Hardware: {result.provenance.hardware}.")
            protocol, hardware = table.protocol, result.provenance.hardware
        return f"{opening}{' '.join(sentences)}\n\n{table.markdown()}\n{closing}"

    return _BLOCK.sub(render, page)
