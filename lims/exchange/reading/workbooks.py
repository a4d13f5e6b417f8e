"""XLSX, XLS and ODS workbooks as sheets of text."""

import io
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from lims.core.text import SPACES
from lims.exchange import limits
from lims.exchange.reading import layout
from lims.exchange.reading.error_cells import Errors, error_cells
from lims.exchange.sheets import SKIP, File, ImportOptions, Report, Sheet
from lims.exchange.unpacking import is_zip
from lims.sdk import Refusal

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ROWS_AT_ONCE = 20_000


def is_workbook(file: File) -> bool:
    return is_zip(file) or file.content.startswith(_OLD_OFFICE)


def read_workbook(file: File, options: ImportOptions, report: Report) -> list[Sheet]:
    options = options.for_file(file.name)

    def hidden_is_read(title: str) -> bool:
        return options.for_file(f"{file.name}[{title}]").table not in ("", SKIP, options.table)

    try:
        errors = error_cells(file, hidden_is_read)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        sheets = []
        for about in book.sheets_metadata:
            name = f"{file.name}[{about.name}]"
            own = options.for_file(name)
            if about.visible != SheetVisibleEnum.Visible and not hidden_is_read(about.name):
                report.notes.append(_("%s is hidden, and was not read.") % name)
            elif about.typ == SheetTypeEnum.WorkSheet:
                sheets.append(_read(name, book.get_sheet_by_name(about.name), errors.get(about.name, {}), own, report))
                sheets[-1].workbook, sheets[-1].title = file.name, about.name
    except (Refusal, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise Refusal(_("%s has a password. Save it without one.") % file.name) from None
    except BaseException as error:  # A panic in the Rust reader is no `Exception`.
        raise Refusal(
            _("%(file)s is damaged, or is not a workbook (%(error)s).") % {"file": file.name, "error": error}
        ) from None
    return [sheet for sheet in sheets if len(sheet.cells.columns)] or [layout.empty_sheet(file.name)]


def _read(name: str, source: CalamineSheet, errors: Errors, options: ImportOptions, report: Report) -> Sheet:
    if not source.start:
        return layout.empty_sheet(name)
    limits.check_rows(name, source.height - layout.TOP_ROWS)
    limits.check_columns(name, source.width)
    rows = _rows(source, errors)
    top = list(islice(rows, layout.TOP_ROWS + options.header_line))
    if not top:
        return layout.empty_sheet(name)
    texts = [[_text(value) for value in row] for _line, row in top]
    position = layout.header_position(name, texts, [line for line, _row in top], options)
    layout.note_titles(name, texts[:position], top[position][0], report)
    rows, blocks, lines = chain(top[position + 1 :], rows), [], []
    native: dict[int, set[str]] = defaultdict(set)
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        lines += [line for line, _row in block]
        columns = zip(*(row for _line, row in block), strict=True)
        blocks.append([_column(values, native[place]) for place, values in enumerate(columns)])
    whole = layout.text_columns(blocks, len(texts[position]))
    numbers = np.array(lines, dtype=np.int64)
    merged = _fill_merged(source, whole, numbers)
    sheet, titles = layout.make_sheet(name, texts[position], whole, numbers, report)
    sheet.captions = layout.captions(texts[:position])
    sheet.native = {title: native[place] for place, title in titles.items()}
    sheet.merged = {title: merged[place] for place, title in titles.items() if place in merged}
    return sheet


def _rows(source: CalamineSheet, errors: Errors) -> Iterator[tuple[int, list[Any]]]:
    """The rows that hold anything, with their lines. The reader starts at the top, but at the first used column."""
    first_column = source.start[1] if source.start else 0
    for position, row in enumerate(source.iter_rows()):
        for column, error in errors.get(position, {}).items():
            if 0 <= column - first_column < len(row):
                row[column - first_column] = error
        if any(not isinstance(value, str) or value.strip(SPACES) for value in row):
            yield position + 1, row


def _fill_merged(source: CalamineSheet, columns: list[pd.Series], lines: Any) -> dict[int, list[int]]:
    """Repeat a cell that is merged over rows in each of them, and tell those lines by column."""
    merged: dict[int, list[int]] = defaultdict(list)
    origins: dict[int, Any] = {}
    for (top, left), (bottom, _right) in source.merged_cell_ranges or ():
        start, end = np.searchsorted(lines, [top + 1, bottom + 2])
        place = left - (source.start[1] if source.start else 0)
        if end - start > 1 and lines[start] == top + 1 and 0 <= place < len(columns):
            if place not in origins:
                origins[place] = np.arange(len(lines))
            origins[place][start:end] = start
            merged[place] += lines[start + 1 : end].tolist()
    for place, rows in origins.items():
        columns[place] = columns[place].take(rows).reset_index(drop=True)
    return merged


def _column(values: tuple[Any, ...], native: set[str]) -> pd.Series:
    texts = {value: _text(value) for value in set(values) if not isinstance(value, str)}
    native.update(texts.values())
    return pd.Series([value if isinstance(value, str) else texts[value] for value in values], dtype="str")


def _text(value: Any) -> str:
    """A number as its digits, so that 7.0 is the code 7, and true as 1."""
    if isinstance(value, int | float):
        return f"{value:.15g}" if abs(value) < 1e15 else repr(value)
    if isinstance(value, datetime):  # Kept as a fraction of a day, so 08:30 can be 08:29:59.999.
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return _text(datetime.combine(date(2000, 1, 1), value))[11:]
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
