"""Delimited text as a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from lims.exchange import limits
from lims.exchange.doors import option
from lims.exchange.importing.headers import known_count
from lims.exchange.reading import layout
from lims.exchange.reading.decoding import decoded, require_delimited
from lims.exchange.sheets import SEPARATORS, File, ImportOptions, Problem, Report, Sheet
from lims.sdk import Refusal

_ROWS_AT_ONCE = 20_000
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([,;\t|])"?[,;\t]*(?=\n)', re.IGNORECASE)
_QUOTED_CELL = re.compile(rb'(?<![^,;\t|\n])("[^"]*+(?:""[^"]*+)*+")')

Body = tuple[list[pd.Series], NDArray[np.int64]]


class _Row(NamedTuple):
    line: int
    last_line: int
    cells: list[str]


def read_text(file: File, options: ImportOptions, report: Report) -> Sheet:
    options = options.for_file(file.name)
    require_delimited(file)
    data, encoding = _plain_lines(file, options)
    limits.check_rows(file.name, data.count(b"\n") - layout.TOP_ROWS)
    mark = SEPARATORS.get(options.separator, "")
    if declared := _DECLARED_SEPARATOR.match(data):
        mark, data = mark or declared[1].decode(), data[declared.end() :]
    mark = mark or max(SEPARATORS.values(), key=lambda mark: _fit(file.name, data, mark, options))
    top = list(islice(_rows(file.name, data, mark), layout.TOP_ROWS + options.header_line))
    if not any(layout.filled(row.cells) for row in top):
        if data.strip(b' \n\t,;|"'):
            raise Refusal(
                _("%(file)s has no header in its first %(lines)s lines. Use %(option)s.")
                % {"file": file.name, "lines": layout.TOP_ROWS, "option": option("header_line")}
            )
        return layout.empty_sheet(file.name)
    position = layout.header_position(file.name, [row.cells for row in top], [row.line for row in top], options)
    header = top[position]
    if not layout.filled(header.cells):
        raise Refusal(
            _("%(file)s: line %(line)s is empty, and cannot be the header.") % {"file": file.name, "line": header.line}
        )
    limits.check_columns(file.name, len(header.cells))
    layout.note_titles(file.name, [row.cells for row in top[:position]], header.line, report)
    body = _regular_body(data, mark, header) or _irregular_body(file.name, data, mark, header, report)
    sheet = layout.make_sheet(file.name, header.cells, *body, report)[0]
    sheet.encoding, sheet.separator = encoding, mark
    sheet.captions = layout.captions([row.cells for row in top[:position]])
    if encoding.startswith("windows") and not options.encoding:
        report.notes.append(
            _("%(file)s was read as %(encoding)s. If its letters look wrong, use %(option)s.")
            % {"file": file.name, "encoding": encoding, "option": option("encoding")}
        )
    return sheet


def _plain_lines(file: File, options: ImportOptions) -> tuple[bytes, str]:
    """As UTF-8, in which each line ends in a line feed. Where they did so already, a quoted return is a cell's own."""
    text, encoding = decoded(file, options)
    data = text.encode(errors="replace")
    if b"\r" in data:
        parts = [data] if b"\r" in data[: data.find(b"\n")] else _QUOTED_CELL.split(data)
        parts[::2] = [
            part.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") for part in parts[::2]
        ]
        data = b"".join(parts)
    return (data if data.endswith(b"\n") else data + b"\n"), encoding


def _rows(name: str, data: bytes, mark: str) -> Iterator[_Row]:
    reader = csv.reader(
        io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n"), delimiter=mark, skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            yield _Row(line, reader.line_num, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise Refusal(
            _("%(file)s, line %(line)s: a cell is far too long. Is a quotation mark left open?")
            % {"file": name, "line": line}
        ) from None


def _fit(name: str, data: bytes, mark: str, options: ImportOptions) -> tuple[int, int]:
    """How well a separator does: by the headers that it reveals, then by the rows that it splits alike."""
    try:
        rows = [row.cells for row in islice(_rows(name, data, mark), layout.TOP_ROWS)]
    except Refusal:
        return -1, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    known = max((known_count(row, options) for row in rows if len(row) > 1), default=0)
    return known if known > 1 else 0, max(widths.values(), default=0)


def _regular_body(data: bytes, mark: str, header: _Row) -> Body | None:
    """The fast way, for a file in which every line is one row of the header's width."""
    start = 0
    for _line in range(header.last_line):
        start = data.index(b"\n", start) + 1
    if f'{mark} "'.encode() in data or b'\n "' in data or data.count(b'"', start) % 2:
        return None
    names = [str(position) for position in range(len(header.cells))]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(data)[start:],
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=mark, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != data.count(b"\n", start):
        return None
    lines = np.arange(table.num_rows, dtype=np.int64) + header.last_line + 1
    return [pd.Series(column, dtype="str") for column in table.columns], lines


def _irregular_body(name: str, data: bytes, mark: str, header: _Row, report: Report) -> Body:
    """For a file with ragged rows, or with line breaks in its cells."""
    width = len(header.cells)
    rows = (row for row in _rows(name, data, mark) if row.line > header.line and any(map(str.strip, row.cells)))
    shape = _Shape(name, mark, width)
    blocks, lines = [], []
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        if block := [row for row in block if shape.admits(row)]:
            cells = [row.cells[:width] + [""] * (width - len(row.cells)) for row in block]
            blocks.append([pd.Series(column, dtype="str") for column in zip(*cells, strict=True)])
            lines += [row.line for row in block]
    shape.judge(report)
    return layout.text_columns(blocks, width), np.array(lines, dtype=np.int64)


class _Shape:
    """A ragged row is harmless only where the whole file shows a habit. Otherwise its values may have shifted."""

    def __init__(self, name: str, mark: str, width: int) -> None:
        self._name, self._mark, self._width = name, mark, width
        self._problems: list[Problem] = []
        self._short: list[tuple[int, int]] = []
        self._long: list[tuple[int, int]] = []
        self._whole_rows = 0
        self._writes_empty_ends = False

    def admits(self, row: _Row) -> bool:
        cells = row.cells
        if "\n" in cells[-1][-1:] or row.last_line > row.line:
            inner = [line for cell in cells if "\n" in cell for line in cell.split("\n")[1:]]
            if any(line.count(self._mark) >= max(self._width - 1, 2) for line in inner):
                reason = _(
                    'a quotation mark (") opens here and is not closed, so the rows below are read as one cell; close '
                    "it or remove it"
                )
                self._problems.append(Problem(self._name, row.line, "", "", reason))
                return False
        if len(cells) == self._width:
            self._whole_rows += 1
            self._writes_empty_ends |= not cells[-1].strip()
        elif re.match(r"#(\s|$)", cells[0]):
            cells[1:] = []
        elif len(cells) < self._width:
            self._short.append((row.line, len(cells)))
        elif layout.filled(cells[self._width :]):
            self._refuse(row.line, len(cells))
            return False
        else:
            self._long.append((row.line, len(cells)))
        return True

    def judge(self, report: Report) -> None:
        long_alike = not self._whole_rows and len({cells for _line, cells in self._long}) == 1
        suspect = [] if long_alike or self._mark != "," else self._long
        if self._writes_empty_ends or self._long:
            suspect = suspect + self._short
        elif self._short:
            note = ngettext(
                "%(file)s: the missing last cells of %(rows)s row, from line %(line)s, were read as empty.",
                "%(file)s: the missing last cells of %(rows)s rows, from line %(line)s, were read as empty.",
                len(self._short),
            )
            report.notes.append(note % {"file": self._name, "rows": f"{len(self._short):,}", "line": self._short[0][0]})
        for line, cells in suspect:
            self._refuse(line, cells)
        report.problems += self._problems

    def _refuse(self, line: int, cells: int) -> None:
        reason = ngettext(
            "has %(cells)s cell where the header has %(width)s, so values may have shifted",
            "has %(cells)s cells where the header has %(width)s, so values may have shifted",
            cells,
        ) % {"cells": cells, "width": self._width}
        if self._mark == "," and cells > self._width:
            reason += "; " + _("a value with a comma in it needs quotation marks")
        self._problems.append(Problem(self._name, line, "", "", reason))
