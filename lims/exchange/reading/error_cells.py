"""Cells such as #DIV/0!, and formulas without a result. The workbook reader gives them as empty, which hides them."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from xml.etree import ElementTree

import xlrd
from django.utils.translation import gettext as _
from xlrd.biffh import error_text_from_code

from lims.exchange.reading.extents import Extent, check_extents, xlsx_cells, xlsx_extent
from lims.exchange.sheets import File
from lims.exchange.unpacking import is_zip, opened_zip
from lims.sdk import Refusal

Errors = dict[int, dict[int, str]]
"""By row and column, from zero."""
Found = Iterator[tuple[str, int, int, str]]

NO_RESULT = "#FORMULA!"
_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
_ODS_VALUES = {"value-type", "formula", "value", "string-value", "date-value", "time-value", "boolean-value"}
_MOST_REPEATED_ROWS, _MOST_REPEATED_COLUMNS = 10_000, 100


def error_cells(file: File, hidden_is_read: Callable[[str], bool] = lambda sheet: True) -> dict[str, Errors]:
    """By the name of the sheet. This first look also refuses a workbook that the reader has no room for."""
    if not is_zip(file):
        found = list(_in_xls(file))
    else:
        with opened_zip(file) as archive:
            is_ods = "content.xml" in archive.namelist() and "xl/workbook.xml" not in archive.namelist()
            found = list(_in_ods(file.name, archive) if is_ods else _in_xlsx(file.name, archive, hidden_is_read))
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
    filled = ((s, sum(len(row := s.row_types(n)) - row.count(0) for n in range(s.nrows))) for s in book.sheets())
    check_extents(file.name, *(Extent(sheet.name, sheet.nrows, sheet.ncols, values) for sheet, values in filled))
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    yield sheet.name, row, column, error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")


def _in_xlsx(name: str, archive: zipfile.ZipFile, hidden_is_read: Callable[[str], bool]) -> Found:
    if "xl/workbook.bin" in archive.namelist():
        raise Refusal(_("%s is a binary workbook (XLSB), which cannot be read. Save it as XLSX.") % name)
    if "xl/workbook.xml" not in archive.namelist():
        raise Refusal(_("%s is not a workbook that can be read. Save it as XLSX.") % name)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        title, target = sheet.get("name", ""), targets[_attributes(sheet)["id"]]
        if sheet.get("state", "visible") != "visible" and not hidden_is_read(title):
            continue
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        check_extents(name, xlsx_extent(title, xml))
        if _SUSPECT.search(xml):
            yield from _in_worksheet(title, xml)


def _in_worksheet(title: str, xml: bytes) -> Found:
    for line, column, cell in xlsx_cells(xml):
        parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
        if cell.get("t") == "e":
            yield title, line - 1, column - 1, parts.get("v") or "#VALUE!"
        elif "f" in parts and not parts.get("v") and cell.get("t") not in ("str", "inlineStr"):
            yield title, line - 1, column - 1, NO_RESULT


def _in_ods(name: str, archive: zipfile.ZipFile) -> Found:
    extents, errors, line = list[Extent](), [], 0
    with archive.open("content.xml") as xml:
        for event, element in ElementTree.iterparse(xml, ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                extents.append(Extent(_attributes(element).get("name", "")))
                line = 0
            elif event == "end" and element.tag.endswith("}table-row"):
                rows, column = int(_attributes(element).get("number-rows-repeated", 1)), 0
                for cell in element:
                    about = _attributes(cell)
                    columns = int(about.get("number-columns-repeated", 1))
                    if not _ODS_VALUES.isdisjoint(about):
                        extents[-1].reach(line + rows, column + columns)
                        if rows * columns > 1 and ("value" not in about or "formula" in about):
                            text = "".join([*cell.itertext(), about.get("string-value", ""), about.get("formula", "")])
                            extents[-1].repeat(text, rows * columns)
                    if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
                        down = range(line, line + min(rows, _MOST_REPEATED_ROWS))
                        across = range(column, column + min(columns, _MOST_REPEATED_COLUMNS))
                        errors.append((extents[-1].sheet, down, across, "".join(cell.itertext()).strip() or "#VALUE!"))
                    column += columns
                line += rows
                element.clear()
    check_extents(name, *extents)
    for sheet, down, across, text in errors:
        yield from ((sheet, row, column, text) for row, column in product(down, across))


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}
