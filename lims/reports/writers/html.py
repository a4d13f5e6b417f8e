"""One HTML file that needs no other."""

from base64 import b64encode
from typing import Any

from django.template.loader import render_to_string

from lims.reports.document import Block, Bullets, Document, Figure, Table, printable

_SHORT_TABLE_ROWS = 14
_LONGEST_UNBROKEN_CELL = 24


def write_html(document: Document) -> bytes:
    context = {
        "document": document,
        "logo": b64encode(document.logo_png).decode(),
        "names": document.latin_names,
        "opening": [_view(block) for block in document.opening],
        "sections": [(section.title, [_view(block) for block in section.blocks]) for section in document.sections],
    }
    lines = render_to_string("reports/document.html", context).split("\n")
    return "\n".join(printable(line) for line in lines if line.strip()).encode()


def _view(block: Block) -> dict[str, Any]:
    view = vars(block) | {"kind": block.kind}
    if isinstance(block, Bullets):
        view["lines"] = block.lines
    if isinstance(block, Figure):
        width_pct = round(100 * block.share_of_width)
        view |= {"data": b64encode(block.png).decode(), "width_pct": width_pct}
    if isinstance(block, Table):
        view["short"] = len(block.rows) <= _SHORT_TABLE_ROWS
        view["headings"] = list(zip(block.headings, block.numeric, strict=True))
        view["rows"] = [list(map(_cell, row, block.numeric)) for row in block.rows]
    return view


def _cell(text: str, numeric: bool) -> tuple[str, str]:
    return text, "number" if numeric else "long" if len(text) > _LONGEST_UNBROKEN_CELL else ""
