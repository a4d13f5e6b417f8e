"""A sheet's cells as typed columns, and the place where its problems are noted."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from django.db import models
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from lims.core.fields import RuledField
from lims.core.paths import field_at
from lims.core.tables import NO_RECORD, Table, TableColumn
from lims.exchange.importing import times
from lims.exchange.importing.cells import Cells, parse_column
from lims.exchange.importing.derived import copy_headers, without_copies
from lims.exchange.importing.habits import Habit, habits
from lims.exchange.importing.headers import DAY, meanings, needed, unknown_header_hint
from lims.exchange.sheets import ImportOptions, Problem, Report, Sheet
from lims.sdk import Refusal
from lims.sdk.text import listing

Mask = NDArray[np.bool_]
"""Masks are plain arrays: on a small sheet, making a series costs far more than the work."""


def known(values: pd.Series) -> Mask:
    cells: Any = values.array
    return ~cells.isna() & (cells != "") if values.dtype == "str" else ~cells.isna()


class Rows:
    """`values` has a column, by lookup path, for each that the sheet has. Nothing here needs the database."""

    def __init__(self, sheet: Sheet, table: Table, options: ImportOptions, report: Report) -> None:
        self.sheet, self.table, self.report = sheet, table, report
        self.cells = sheet.cells.reset_index(drop=True)
        self.index = self.cells.index
        self.values: dict[str, pd.Series] = {}
        self.local_times: dict[str, Mask] = {}
        self.bad: Mask = np.zeros(len(self.index), dtype=bool)
        self._headers: dict[str, str] = {}
        self._own_words: dict[str, pd.Series] = {}
        copies = {name: self.cells.pop(copy) for copy, name in copy_headers(table, self.cells.columns).items()}
        factors = self._match_headers(options)
        for name, copy in copies.items():
            if header := self._headers.get(name):
                self.cells[header] = without_copies(self.cells[header], copy)
        if DAY in self._headers and DAY not in table.columns:
            self._date_times(self.cells[self._headers.pop(DAY)])
        columns = {header: table.columns[name] for name, header in self._headers.items()}
        cells = {header: Cells.of(self.cells[header], guarded=not sheet.workbook) for header in columns}
        self.habits = habits(sheet, {h: (column.field, cells[h].texts) for h, column in columns.items()}, options)
        for header, column in columns.items():
            self._parse(column, cells[header], self.habits[header], factors.get(column.name, 1.0))
        for name in sorted(self._own_words):
            notes = self.values.get("notes", pd.Series("", index=self.index, dtype="str"))
            words = self._own_words[name].reindex(self.index, fill_value="")
            self.values["notes"] = notes.mask((notes != "") & (words != ""), notes + "; ") + words

    def _match_headers(self, options: ImportOptions) -> dict[str, float]:
        found = meanings(self.table, self.sheet, options)
        for header in self.cells.columns:
            if header not in found:
                note = _("%(file)s: column '%(header)s' is unknown, and was not read.") % {
                    "file": self.sheet.file,
                    "header": header,
                }
                self.report.notes.append(note + unknown_header_hint(header, self.table))
            elif (meaning := found[header]) and (first := self._headers.setdefault(meaning.column, header)) != header:
                raise Refusal(
                    _("'%(first)s' and '%(second)s' both give %(column)s. Keep one of them.")
                    % {"first": first, "second": header, "column": meaning.column}
                )
        for name in ("survey", "cruise"):
            if (value := getattr(options, name)) and name in self.table.columns:
                header = self._headers.setdefault(name, name)
                given = self.cells[header] if found.get(header) else pd.Series("", index=self.index, dtype="str")
                self.cells[header] = given.mask(given.str.strip() == "", value)
        if absent := [name for name in self.table.required if name not in self._headers]:
            named = {"table": self.table.name, "columns": needed(absent)}
            raise Refusal(_("The table %(table)s needs the column %(columns)s.") % named)
        return {meaning.column: meaning.factor for meaning in found.values() if meaning}

    def _date_times(self, days: pd.Series) -> None:
        """Put the row's date before each time that has none."""
        headers = [h for name, h in self._headers.items() if self._is_time(name)]
        for header in headers:
            bare = self.cells[header].map(times.is_clock).astype(bool) & (days != "")
            dated = days.str.removesuffix(" 00:00:00") + " " + self.cells[header]
            self.cells[header] = self.cells[header].mask(bare, dated)
        if not headers:
            note = _("%(file)s: column '%(header)s' has no time beside it, and was not read.")
            self.report.notes.append(note % {"file": self.sheet.file, "header": days.name})

    def _is_time(self, name: str) -> bool:
        return isinstance(self.table.columns[name].field, models.DateTimeField)

    def _note(self, column: TableColumn, note: str) -> None:
        named = {"file": self.sheet.file, "column": self._headers[column.name], "note": note}
        self.report.notes.append(_("%(file)s, column %(column)s: %(note)s.") % named)

    def _note_reading(self, column: TableColumn, habit: Habit, unknown: list[str]) -> None:
        header, notes = self._headers[column.name], list(habit.notes)
        if unknown and not column.required:
            notes.append(_("%s was read as unknown") % listing(map(repr, unknown)))
        if isinstance(column.field, models.CharField) and any(text[4:5] == "-" == text[7:8] for text in habit.native):
            notes.append(_("it holds dates; see that the spreadsheet has not made them of codes such as 1-2"))
        for note in notes:
            self._note(column, note)
        if isinstance(column.field, models.FloatField) and header in self.sheet.merged:
            merged = np.isin(self.sheet.lines, self.sheet.merged[header]) & (self.cells[header] != "")
            reason = _("is merged with the cell above, so it could be each row's or their total; unmerge the cells")
            self.refuse(self.index[merged], column.path, reason)

    def _as_codes(self, column: TableColumn, cells: Cells) -> Cells:
        """Software that takes codes for numbers writes all of them as 7.0, or groups their digits."""
        given = list(filter(None, cells.texts))
        if given and all(re.fullmatch(r"\d+[.,]0", text) for text in given):
            self._note(
                column, _("codes such as %(given)s were read as %(code)s") % {"given": given[0], "code": given[0][:-2]}
            )
            return cells._replace(texts=[text[:-2] for text in cells.texts])
        if given and all(re.fullmatch(r"[1-9]\d{0,2}([., ]\d{3})+", text) for text in given):
            self._note(column, _("codes such as %s look like numbers, and were kept as they are") % given[0])
        return cells

    def _parse(self, column: TableColumn, cells: Cells, habit: Habit, factor: float) -> None:
        if self.sheet.separator and isinstance(column.field, models.CharField):
            cells = self._as_codes(column, cells)
        parsed = parse_column(cells, column.field, habit, factor, is_key=column.required)
        values, faults, self.local_times[column.path], unknown = parsed
        self._note_reading(column, habit, unknown)
        if column.name in self.table.own_words and len(faults):
            faults = self._keep_own_words(column, faults)
        self.refuse(faults.index, column.path, faults)
        if column.required:
            if (empty := ~known(values)).any():
                self.refuse(self.index[empty].difference(faults.index), column.path, _("a value is required"))
            if values.dtype == "str" and field_at(self.table.model, column.path.partition("__")[0]).null:
                values = values.mask(values == NO_RECORD, "")
        self.values[column.path] = self._within_bounds(column, values, converted=factor != 1)

    def _within_bounds(self, column: TableColumn, values: pd.Series, *, converted: bool) -> pd.Series:
        rule = column.field.rule if isinstance(column.field, RuledField) and values.dtype != "str" else None
        if not rule or not (broken := rule.broken(values.to_frame(rule.field)).to_numpy(dtype=bool)).any():
            return values
        reason = rule.reason()
        if converted:
            reason = _("%(bounds)s as %(column)s") % {"bounds": reason, "column": column.name}
        self.refuse(self.index[broken], column.path, reason)
        return values.mask(broken)

    def _keep_own_words(self, column: TableColumn, faults: pd.Series) -> pd.Series:
        """Such as a quality of 1, which is the best in one lab and the worst in another. Returns the other faults."""
        header = self._headers[column.name]
        words = self.cells.loc[faults.index, header].str.strip()
        words = words[words.str.match(r"[^#]") & (words.str.len() <= 100) & words.map(str.isprintable).astype(bool)]
        if len(words):
            self._own_words[column.name] = f"{column.name}: " + words
            choices = listing(value for value, _label in column.field.flatchoices)
            wording = _("%(words)s is none of %(choices)s. It was kept in the notes, and the %(column)s is unknown")
            named = {"words": listing(map(repr, words.unique())), "choices": choices, "column": column.name}
            self._note(column, wording % named)
        return faults.drop(words.index)

    def sound(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Those of these rows that have no problem so far."""
        bad = self.bad[frame.index]
        return frame[~bad] if bad.any() else frame

    def has(self, path: str) -> bool:
        """Whether the sheet has a column at or under `path`."""
        return any(own == path or own.startswith(f"{path}__") for own in self.values)

    def column_at(self, path: str) -> str:
        """The column that stands for a field, or for a relation its last one."""
        under = [c.name for c in self.table.columns.values() if c.path == path or c.path.startswith(f"{path}__")]
        return ([name for name in under if name in self._headers] or under or [""])[-1]

    def refuse(self, where: pd.Index, path: str, reason: str | Iterable[str]) -> None:
        """Note a problem on each of these rows, with one reason or with one each. An empty path is the whole row."""
        if where.empty:
            return
        column = self.column_at(path) if path else ""
        header = self._headers.get(column)
        texts = self.cells.loc[where, header].str.strip() if header else [""] * len(where)
        reasons = [reason] * len(where) if isinstance(reason, str) else reason
        named = self.sheet.source_columns.get(header or column, header or column)
        self.report.problems += [
            Problem(self.sheet.file, int(line), named, text, why)
            for line, text, why in zip(self.sheet.lines[where], texts, reasons, strict=True)
        ]
        self.bad[where] = True
