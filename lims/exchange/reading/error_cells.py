"""Cells such as #DIV/0!, and formulas without a result. The workbook reader gives them as empty, which hides them."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree

import xlrd
from django.utils.translation import gettext as _
from xlrd.biffh import error_text_from_code

from lims.exchange.sheets import File
from lims.exchange.unpacking import is_zip, opened_zip
from lims.sdk import Refusal

Errors = dict[int, dict[int, str]]
"""By row and column, from zero."""
Found = Iterator[tuple[str, int, int, str]]

NO_RESULT = "#FORMULA!"
_MOST_CELLS = 50_000_000
_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
_FAR_COLUMN = re.compile(rb'r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW_NUMBER = re.compile(rb'r="[A-Z]+(\d+)"')


def error_cells(file: File) -> dict[str, Errors]:
    """By the name of the sheet."""
    if is_zip(file):
        with opened_zip(file) as archive:
            found = list(_in_ods(archive) if "content.xml" in archive.namelist() else _in_xlsx(file.name, archive))
    else:
        found = list(_in_xls(file))
    errors: dict[str, Errors] = defaultdict(lambda: defaultdict(dict))
    for sheet, row, column, text in found:
        errors[sheet][row][column] = text
    return errors


def _in_xls(file: File) -> Found:
    try:
        book = xlrd.open_workbook(file_contents=file.content, logfile=io.StringIO(), ragged_rows=True)
    except xlrd.XLRDError as error:
        raise Refusal(
            _("%(file)s has a password, is damaged, or is not a workbook (%(error)s).")
            % {"file": file.name, "error": error}
        ) from None
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    yield sheet.name, row, column, error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")


def _in_xlsx(name: str, archive: zipfile.ZipFile) -> Found:
    if "xl/workbook.xml" not in archive.namelist():
        raise Refusal(_("%s is not a workbook that can be read. Save it as XLSX.") % name)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[_attributes(sheet)["id"]]
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        _check_extent(f"{name}[{sheet.get('name')}]", xml)
        if _SUSPECT.search(xml):
            yield from _in_worksheet(sheet.get("name", ""), xml)


def _check_extent(name: str, xml: bytes) -> None:
    """The reader makes room for the whole rectangle, so one stray cell far away could take all the memory."""
    end = max(xml.rfind(b"v>"), xml.rfind(b"is>"))
    rows = int((_ROW_NUMBER.findall(xml[max(end - 50_000, 0) : max(end, 0)]) or [0])[-1])
    columns = max((_column_number(letters.decode()) for letters in set(_FAR_COLUMN.findall(xml))), default=0)
    if rows * columns > _MOST_CELLS:
        raise Refusal(
            _("%(file)s spans more than %(most)s cells. Delete stray cells far from the table.")
            % {"file": name, "most": f"{_MOST_CELLS:,}"}
        )


def _in_worksheet(title: str, xml: bytes) -> Found:
    line = 0
    for _event, row in ElementTree.iterparse(io.BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        line, column = int(row.get("r", line + 1)), 0
        for cell in row:
            column = _column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
            if cell.get("t") == "e":
                yield title, line - 1, column - 1, parts.get("v") or "#VALUE!"
            elif "f" in parts and not parts.get("v") and cell.get("t") not in ("str", "inlineStr"):
                yield title, line - 1, column - 1, NO_RESULT
        row.clear()


def _in_ods(archive: zipfile.ZipFile) -> Found:
    xml = archive.read("content.xml")
    if b'value-type="error"' not in xml:
        return
    for table in ElementTree.fromstring(xml).iterfind(".//{*}spreadsheet/{*}table"):
        line = 0
        for row in table.iterfind(".//{*}table-row"):
            rows, column = int(_attributes(row).get("number-rows-repeated", 1)), 0
            for cell in row:
                columns = int(_attributes(cell).get("number-columns-repeated", 1))
                if any(name.endswith("}value-type") and value == "error" for name, value in cell.items()):
                    text = "".join(cell.itertext()).strip()
                    for down, across in product(range(min(rows, 10_000)), range(min(columns, 100))):
                        yield _attributes(table)["name"], line + down, column + across, text or "#VALUE!"
                column += columns
            line += rows


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))
