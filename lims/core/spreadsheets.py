"""Frames as CSV and XLSX files in which users' text never becomes a formula."""

import csv
import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xlsxwriter
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from xlsxwriter.worksheet import Worksheet

from lims.sdk import Refusal

XLSX_MAX_ROWS = 1_048_575
CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_FORMULA_START = r"'*[=+\-@\t\r]"


def guard_formulas(text: pd.Series) -> pd.Series:
    """Put an apostrophe before what a spreadsheet would compute. `unguard_formulas` takes it off again."""
    return text.mask(text.str.match(_FORMULA_START, na=False), "'" + text)


def unguard_formulas(text: pd.Series) -> pd.Series:
    return text.mask(text.str.match("'" + _FORMULA_START, na=False), text.str[1:])


def _plain(column: pd.Series) -> pd.Series:
    """Switches as yes and no, times in ISO form, and objects as text."""
    if pd.api.types.is_bool_dtype(column):
        return column.map({True: "yes", False: "no"}).astype("str")
    if pd.api.types.is_datetime64_any_dtype(column):
        return column.map(lambda time: time.isoformat(sep=" "), na_action="ignore").astype("str")
    return column if pd.api.types.is_numeric_dtype(column) else column.astype("str")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel misreads it."""
    columns = {name: _plain(frame[name]) for name in frame}
    safe = pd.DataFrame({name: guard_formulas(c) if c.dtype == "str" else c for name, c in columns.items()})
    header = guard_formulas(pd.Series(frame.columns, dtype="str")).tolist()
    text = safe.to_csv(index=False, header=header, lineterminator="\n")
    if "\r" in text:  # The writer does not quote a cell for a carriage return alone.
        text = safe.to_csv(index=False, header=header, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    return text.encode("utf-8-sig")


class _Sheet(Worksheet):
    @staticmethod
    def _escape_control_characters(data: str) -> str:
        """xlsxwriter's own misses look-alikes of an escape that overlap, as in _x005F_x000B_."""
        return _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", data)


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    if long := [name for name, frame in sheets.items() if len(frame) > XLSX_MAX_ROWS]:
        details = {"table": long[0], "most": f"{XLSX_MAX_ROWS:,}"}
        raise Refusal(_("%(table)s has more than the %(most)s rows that a sheet holds. Use CSV.") % details)
    file = io.BytesIO()
    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as book:
        bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, frame in sheets.items():
            sheet = book.add_worksheet(re.sub(r"[\[\]:*?/\\']", "_", name)[:31], _Sheet)
            sheet.add_write_handler(str, _write_text)
            sheet.freeze_panes(1, 0)
            columns = [_plain(frame[heading]) for heading in frame]
            for position, column in enumerate(columns):
                # In a column formatted as text, a code typed later as 007 stays 007.
                style = as_text if column.dtype == "str" else None
                sheet.set_column(position, position, max(len(str(column.name)) + 2, 12), style)
            sheet.write_row(0, 0, list(frame.columns), bold)
            values = [column.to_numpy(dtype=object, na_value=None) for column in columns]
            for line, row in enumerate(zip(*values, strict=True), start=1):
                if sheet.write_row(line, 0, row):  # It has stopped at a cell that does not fit.
                    raise _too_large(name, line + 1, dict(zip(frame.columns, row, strict=True)))
    return file.getvalue()


def _too_large(table: str, line: int, row: Mapping[str, Any]) -> Refusal:
    details = {"table": table, "line": line, "column": max(row, key=lambda column: len(str(row[column])))}
    return Refusal(
        _("%(table)s, row %(line)s: %(column)s is longer than the 32,767 characters that a cell holds. Use CSV.")
        % details
    )


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> int:
    """xlsxwriter's own `write` makes an array formula of {=…} whatever its options say."""
    return sheet.write_string(row, column, text, *style) if text else 0


def download(content: bytes, filename: str, content_type: str = "") -> HttpResponse:
    response = HttpResponse(content, content_type=content_type or CONTENT_TYPES[filename.rpartition(".")[2]])
    response["Content-Disposition"] = content_disposition_header(True, re.sub(r"[\x00-\x1f/\\]", "_", filename)) or ""
    return response
