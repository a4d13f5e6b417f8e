"""A file's rows of one kind, and their way into a sheet of an import table."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.core.models import Record
from lims.core.paths import field_at
from lims.core.spreadsheets import guard_formulas, unguard_formulas
from lims.exchange.formats.trawl.numbers import each, numbers
from lims.exchange.reading import decode
from lims.exchange.sheets import File, ImportOptions, Problem, Report, Sheet
from lims.sdk.text import listing

Line = tuple[int, list[str]]
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x19\x1b-\x1f]")


@dataclass(frozen=True)
class Dialect:
    """How a format spells its columns and what it does not know."""

    name: str
    spellings: Mapping[str, str]
    """Our name of a column, by each of its names in lower case."""
    missing: re.Pattern[str]
    blank: str
    blanks: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """By kind of row and column, where an unknown is not written as `blank`."""

    def column(self, header: str) -> str:
        return self.spellings.get(header.casefold(), header.lstrip("_"))

    def blank_in(self, kind: str, column: str) -> str:
        return self.blanks.get((kind, column), self.blank)

    def known(self, cells: pd.Series) -> pd.Series:
        """Empty where the value is missing."""
        return each(cells, lambda text: "" if self.missing.fullmatch(text) else text).fillna("")

    def numbers(self, cells: pd.Series) -> pd.Series:
        return numbers(self.known(cells))


@dataclass
class Block:
    """Text cells under our column names. The index is the line in the file."""

    dialect: Dialect
    kind: str
    file: str
    cells: pd.DataFrame
    headers: dict[str, str]
    """The file's own name of each column."""
    rejected: dict[int, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    """By line, the impossible values."""

    def only(self, rows: Any) -> "Block":
        return replace(self, cells=self.cells.loc[rows])

    def raw(self, column: str) -> pd.Series:
        return self.cells[column] if column in self.cells else pd.Series("", index=self.cells.index, dtype="str")

    def text(self, column: str) -> pd.Series:
        return self.dialect.known(self.raw(column))

    def number(self, column: str) -> pd.Series:
        values = numbers(self.text(column))
        self.reject(values.isna(), column)
        return values

    def measure(self, column: str, model: type[Record], name: str, factor: Any = 1.0) -> pd.Series:
        """A column for the field `name`, which `factor` brings to that field's unit."""
        return self.possible(self.number(column) * factor, model, name, column)

    def possible(self, values: pd.Series, model: type[Record], name: str, column: str) -> pd.Series:
        broken = field_at(model, name).rule.broken(values.to_frame(name))
        self.reject(broken, column)
        return values.mask(broken)

    def reject(self, where: pd.Series, *columns: str) -> None:
        """A missing value is not an impossible one, and is passed over."""
        for column in columns if where.any() else ():
            for line, text in self.text(column)[where].items():
                if text:
                    self.rejected[line][self.headers[column]] = text

    def note(self, report: Report, where: pd.Series, what: str) -> None:
        if len(lines := where.index[where]):
            # Translators: `kind` is a code such as TB. `what` says what became of the rows, whether one or several.
            note = ngettext(
                "%(file)s: %(count)s %(kind)s row %(what)s (line %(lines)s).",
                "%(file)s: %(count)s %(kind)s rows %(what)s (line %(lines)s).",
                len(lines),
            )
            details = {"file": self.file, "count": f"{len(lines):,}", "kind": self.kind, "lines": listing(lines)}
            report.notes.append(note % (details | {"what": what}))

    def note_rejected(self, report: Report) -> None:
        columns = listing(column for values in self.rejected.values() for column in values)
        where = pd.Series(True, index=sorted(self.rejected), dtype=bool)
        self.note(report, where, _("with an impossible value in %s, left unknown and kept for export") % columns)

    def refuse(self, report: Report, where: pd.Series, column: str, reason: str) -> None:
        header = self.headers.get(column, column)
        report.problems += [Problem(self.file, n, header, text, reason) for n, text in self.raw(column)[where].items()]

    def sheet(self, table: str, values: pd.DataFrame, **columns: str) -> Sheet:
        """`values` are indexed by line. `columns` says which of the file's columns each comes from."""
        named = {name: self.headers.get(column, column) for name, column in columns.items()}
        return as_sheet(self.file, table, values, named)


def as_sheet(file: str, table: str, values: pd.DataFrame, source_columns: dict[str, str] | None = None) -> Sheet:
    rows = values.reset_index(drop=True)
    cells = pd.DataFrame({name: _cells(rows[name]).fillna("") for name in rows})
    return Sheet(file, cells, values.index.to_numpy(dtype=np.int64), table, source_columns or {})


def _cells(values: pd.Series) -> pd.Series:
    if pd.api.types.is_bool_dtype(values):
        return each(values, lambda value: "yes" if value else "no")
    return each(values, str) if pd.api.types.is_numeric_dtype(values) else guard_formulas(values.astype("str"))


def first_row(file: File) -> list[str]:
    """The file's first cells, in lower case. They are ASCII in both formats, so any encoding will do."""
    start = file.content[:8000].replace(b"\x00", b"").decode("ascii", "ignore").strip()
    return [cell.strip(' "').casefold() for cell in re.split(r"[;,\t]", re.split(r"[\r\n]", start)[0])]


def read_lines(file: File, options: ImportOptions, report: Report) -> Iterator[Line]:
    """The rows that are not blank."""
    text = decode(file, options).replace("\x1a", "")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        report.problems.append(Problem(file.name, line, "", "", _("holds a control character")))
        return
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(";,\t", key=text.lstrip()[:200].count))
    try:
        yield from ((reader.line_num, row) for row in reader if "".join(row).strip())
    except csv.Error as error:
        report.problems.append(Problem(file.name, reader.line_num, "", "", _("cannot be read: %s") % error))


def _wrong_width(found: int, expected: int) -> str:
    reason = ngettext(
        "has %(found)s field, where %(expected)s are expected",
        "has %(found)s fields, where %(expected)s are expected",
        found,
    )
    return reason % {"found": found, "expected": expected}


def make_block(
    dialect: Dialect, kind: str, file: str, lines: Sequence[Line], required: Sequence[str], report: Report
) -> Block | None:
    """From a header and its rows. The header may go on beyond all of the rows."""
    (header_line, header), *rows = lines
    header = [name.strip() for name in header]
    while header and not header[-1]:
        header.pop()
    if not rows:
        return None
    # In English, since a column's name is kept with its cells.
    names = [dialect.column(name) or f"column {position}" for position, name in enumerate(header, 1)]
    width = min(len(names), max(len(row) for _, row in rows))
    faults = [
        (line, _wrong_width(len(row), width)) for line, row in rows if len(row) < width or "".join(row[width:]).strip()
    ]
    if twice := [name for name in names if names.count(name) > 1]:
        faults.append((header_line, _("has the column %s twice") % listing(twice)))
    if absent := [name for name in required if name not in names[:width]]:
        reason = _("%(kind)s rows need the column %(columns)s") % {"kind": kind, "columns": listing(absent)}
        faults.append((header_line, reason))
    if faults:
        report.problems += [Problem(file, line, "", "", reason) for line, reason in faults]
        return None
    raw = pd.DataFrame([row[:width] for _, row in rows], [line for line, _ in rows], names[:width], dtype="str")
    cells = pd.DataFrame({name: unguard_formulas(raw[name].str.strip()) for name in raw})
    return Block(dialect, kind, file, cells, dict(zip(names, header, strict=True)))


def written(dialect: Dialect, kind: str, cells: pd.DataFrame, header: Sequence[str], separator: str) -> str:
    """Rows as a file has them. Users' text never becomes a formula, but a number or a lone sign stays as it is."""
    columns = {}
    for name in header:
        column = dialect.column(name)
        text = cells.get(column, pd.Series(None, index=cells.index)).astype("str")
        text = text.fillna(dialect.blank_in(kind, column))
        columns[name] = text.where(numbers(text).notna() | (text.str.len() < 2), guard_formulas(text))
    names = guard_formulas(pd.Series(header, dtype="str")).tolist()
    return str(pd.DataFrame(columns).to_csv(sep=separator, index=False, header=names, lineterminator="\r\n"))
