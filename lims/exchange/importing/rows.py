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
from lims.exchange.doors import meaning_of
from lims.exchange.importing import times
from lims.exchange.importing.cells import Cells, parse_column
from lims.exchange.importing.derived import copy_headers, without_copies
from lims.exchange.importing.habits import Habit, habits
from lims.exchange.importing.headers import DAY, OF_FISH, SUPPLIED, fish_columns, meanings, needed, unknown_header_hint
from lims.exchange.importing.own_values import OwnValues, coded_columns
from lims.exchange.sheets import ImportOptions, Problem, Report, Sheet
from lims.sdk import Refusal
from lims.sdk.text import listing

Mask = NDArray[np.bool_]
"""Masks are plain arrays: on a small sheet, making a series costs far more than the work."""

_LONGEST_NIGHT = pd.Timedelta(hours=12)


def known(values: pd.Series) -> Mask:
    cells: Any = values.array
    return ~cells.isna() & (cells != "") if values.dtype == "str" else ~cells.isna()


class Rows:
    """`values` has a column, by lookup path, for each that the sheet has. Nothing here needs the database."""

    def __init__(self, sheet: Sheet, table: Table, options: ImportOptions, report: Report) -> None:
        self.sheet, self.table, self.report = sheet, table, report
        self.columns, self.own = table.columns | fish_columns(table), OwnValues(sheet, options, report)
        self.specimens_per = options.specimens_per.split(",") if options.specimens_per else []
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
        undated = self._date_times()
        columns = {header: self.columns[name] for name, header in self._headers.items()}
        cells = {
            header: self.own.applied(column.name, Cells.of(self.cells[header], guarded=not sheet.workbook))
            for header, column in columns.items()
        }
        self.habits = habits(sheet, {h: (column.field, cells[h].texts) for h, column in columns.items()}, options)
        for header, column in columns.items():
            self._parse(column, cells[header], self.habits[header], factors.get(column.name, 1.0))
        if undated.any() and "start_time" in self.values:
            self._pass_midnight(undated)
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
        for name in SUPPLIED:
            if (value := getattr(options, name)) and name in self.table.columns:
                header = self._headers.setdefault(name, name)
                given = self.cells[header] if found.get(header) else pd.Series("", index=self.index, dtype="str")
                if found.get(header) and (meaning := found[header]) and meaning.factor != 1:
                    value = f"{float(value) / meaning.factor:g}"
                self.cells[header] = given.mask(given.str.strip() == "", value)
        if absent := [name for name in self.table.required if name not in self._headers]:
            named = {"table": self.table.name, "columns": needed(absent)}
            raise Refusal(_("The table %(table)s needs the column %(columns)s.") % named)
        return {meaning.column: meaning.factor for meaning in found.values() if meaning}

    def _date_times(self) -> Mask:
        """Put the row's date before each time that has none. Returns the rows whose end had none."""
        days = pd.Series("", index=self.index, dtype="str")
        headers = {name: h for name, h in self._headers.items() if name in self.columns and self._is_time(name)}
        if DAY in self._headers and DAY not in self.columns:
            days = self.cells[self._headers.pop(DAY)].str.removesuffix(" 00:00:00")
            if not headers:
                note = _("%(file)s: column '%(header)s' has no time beside it, and was not read.")
                self.report.notes.append(note % {"file": self.sheet.file, "header": days.name})
        undated = np.zeros(len(self.index), dtype=bool)
        for name, header in headers.items():
            if self.sheet.typed_by_hand:
                self.cells[header] = self.cells[header].map(times.as_clock).astype("str")
            bare = self.cells[header].map(times.is_clock).astype(bool)
            if name == "end_time" and "start_time" in headers and bare.any():
                days = days.mask(days == "", self.cells[headers["start_time"]].map(times.day_of))
                undated = (bare & (days != "")).to_numpy()
            self.cells[header] = self.cells[header].mask(bare & (days != ""), days + " " + self.cells[header])
        return undated

    def _pass_midnight(self, undated: Mask) -> None:
        """An end before the start is on the next day, unless that makes it so long that it is more likely a slip."""
        start, end = self.values["start_time"], self.values["end_time"]
        early = undated & (end < start).to_numpy() & (self.local_times["start_time"] == self.local_times["end_time"])
        lasted = end + pd.Timedelta(days=1) - start
        stated = self.values.get("duration_min", np.nan)
        agrees = (lasted.dt.total_seconds() / 60 - stated).abs() <= 60
        overnight = early & ((lasted <= _LONGEST_NIGHT) | agrees).to_numpy()
        self.values["end_time"] = end.mask(overnight, end + pd.Timedelta(days=1))
        if overnight.any():
            note = _("on line %s it is before the start, and was read as on the next day")
            self._note(self.columns["end_time"], note % listing(self.sheet.lines[overnight][:1000]))
        doubtful = self.index[early & ~overnight]
        rule = _("A haul must end after it starts. If it lasted over 12 hours into the next day, write the end's date.")
        reasons = [_("is before the start, %s") % text for text in self.texts(doubtful, "start_time")]
        self.refuse(doubtful, "end_time", reasons, rule)

    def _is_time(self, name: str) -> bool:
        return isinstance(self.columns[name].field, models.DateTimeField)

    def _note(self, column: TableColumn, note: str) -> None:
        named = {"file": self.sheet.file, "column": self._headers[column.name], "note": note}
        self.report.notes.append(_("%(file)s, column %(column)s: %(note)s.") % named)

    def _note_reading(self, column: TableColumn, habit: Habit, unknown: list[str]) -> None:
        header, notes = self._headers[column.name], list(habit.notes)
        if unknown and not column.required:
            notes.append(_("%s was read as unknown") % listing(map(repr, unknown)))
        if isinstance(column.field, models.CharField) and any(text[4:5] == "-" == text[7:8] for text in habit.native):
            notes.append(_("it holds dates; check that the spreadsheet has not turned codes such as 1-2 into dates"))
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
        if len(faults):
            self.refuse(faults.index, column.path, faults, self.offer(faults.index, column.path))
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
            self.own.ask(column.name, words.unique())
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
        under = [c.name for c in self.columns.values() if c.path == path or c.path.startswith(f"{path}__")]
        return ([name for name in under if name in self._headers] or under or [""])[-1]

    def texts(self, where: pd.Index, path: str) -> list[str]:
        """What these rows have for a field, as the file writes it."""
        header = self._headers.get(self.column_at(path)) if path else None
        return self.cells.loc[where, header].str.strip().tolist() if header else [""] * len(where)

    def said_of_fish(self, where: pd.Index) -> list[list[str]]:
        paths = {name: f"{OF_FISH}__{name}" for name in ("haul", "species")}
        return [
            [f"{name} {text}" for text in self.texts(where, path)] for name, path in paths.items() if self.has(path)
        ]

    def places(self, where: pd.Index) -> list[str]:
        """Such as "line 4", for naming these rows in the problem of another."""
        lines = [_("line %s") % line for line in self.sheet.lines[where]]
        if (tops := self.sheet.origins.get("")) is None:
            return lines
        return [f"{line}, " + _("column %s") % top for line, top in zip(lines, tops[where], strict=True)]

    def offer(self, where: pd.Index, path: str) -> str:
        """For a column of codes: the rule that these rows break. Their values are offered for the user to explain."""
        column = self.column_at(path)
        if column not in coded_columns() or not self.sheet.typed_by_hand:
            return ""
        self.own.ask(column, dict.fromkeys(self.texts(where, path)))
        named = {"column": column, "option": meaning_of(column)}
        return _("The %(column)s must be a known one. To say what a value of your own means, use %(option)s.") % named

    def refuse(self, where: pd.Index, path: str, reason: str | Iterable[str], rule: str = "") -> None:
        """Note a problem on each of these rows, with one reason or with one each. An empty path is the whole row."""
        if where.empty:
            return
        column = self.column_at(path) if path else ""
        header = self._headers.get(column, column)
        reasons = [reason] * len(where) if isinstance(reason, str) else reason
        tops = self.sheet.origins.get(header)
        named = [self.sheet.source_columns.get(header, header)] * len(where) if tops is None else tops[where]
        self.report.problems += [
            Problem(self.sheet.file, int(line), name, text, why, rule)
            for line, name, text, why in zip(
                self.sheet.lines[where], named, self.texts(where, path), reasons, strict=True
            )
        ]
        self.bad[where] = True
