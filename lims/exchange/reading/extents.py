"""How much room a sheet takes. The reader fills the whole rectangle, so one far cell could take all the memory."""

import io
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

from django.utils.translation import gettext as _
from xlsxwriter.utility import xl_col_to_name

from lims.sdk import Refusal

_FREE_CELLS = 4_000_000
_CELLS_PER_VALUE = 4
_CELLS_PER_TEXT, _CHARACTERS_PER_CELL = 3, 8
_SMALL_XML_BYTES = 2_000_000
_NEAR_COLUMNS = 8
_FAR_COLUMN = re.compile(rb"""r=["']([I-Z]|[A-Z]{2,})\d""")
_ROW_NUMBER = re.compile(rb"""row\s[^>]*?\br=["'](\d+)""")


@dataclass
class Extent:
    """From A1 to the last row and the last column with a value. A repeated value counts once."""

    sheet: str
    rows: int = 0
    columns: int = 0
    values: int = 0
    copied: int = 0
    """The room, in cells, that the copies of repeated texts take."""

    @property
    def excess(self) -> int:
        return self.rows * self.columns + self.copied - _CELLS_PER_VALUE * self.values

    def repeat(self, text: str, times: int) -> None:
        self.copied += (times - 1) * (_CELLS_PER_TEXT + len(text) // _CHARACTERS_PER_CELL)

    def reach(self, row: int, column: int) -> None:
        self.rows, self.columns, self.values = max(self.rows, row), max(self.columns, column), self.values + 1


def fits(*extents: Extent) -> bool:
    return sum(extent.excess for extent in extents) <= _FREE_CELLS


def check_extents(file_name: str, *extents: Extent) -> None:
    """Of sheets that are in memory together."""
    if not fits(*extents):
        worst = max(extents, key=lambda extent: extent.excess)
        column = xl_col_to_name(worst.columns - 1) if worst.columns <= 16_384 else f"{worst.columns:,}"
        raise Refusal(
            _(
                "%(file)s: sheet '%(sheet)s' reaches to row %(row)s and column %(column)s, but is nearly empty, "
                "or only repeats itself. Delete the stray cells far from the table, or save the table as CSV."
            )
            % {"file": file_name, "sheet": worst.sheet, "row": worst.rows, "column": column}
        )


def xlsx_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Each cell of a worksheet with its row and column, from 1."""
    line = 0
    for _event, row in ElementTree.iterparse(io.BytesIO(xml)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        line, column = int(row.get("r", line + 1)), 0
        for cell in row:
            letters = (place := cell.get("r", "")).rstrip("0123456789")
            column = column_number(letters) or column + 1
            yield int(place[len(letters) :] or line), column, cell
        row.clear()


def xlsx_extent(sheet: str, xml: bytes) -> Extent:
    """For a large sheet, a quick bound will do if it fits."""
    if len(xml) > _SMALL_XML_BYTES and b'r="A' in xml:
        rows = max((int(found[1]) for found in _ROW_NUMBER.finditer(xml)), default=sys.maxsize)
        far = {found[1] for found in _FAR_COLUMN.finditer(xml)}
        columns = max((column_number(letters.decode()) for letters in far), default=_NEAR_COLUMNS)
        if fits(bound := Extent(sheet, rows, columns, xml.count(b"</v>") + xml.count(b"</is>"))):
            return bound
    extent = Extent(sheet)
    for row, column, cell in xlsx_cells(xml):
        if len(cell):
            extent.reach(row, column)
    return extent


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))
