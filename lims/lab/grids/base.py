"""Saving a grid: all of it or nothing, cell by cell against what its user saw.

A cell that nobody touched is never written, so two people can work on one fish. A cell that already holds what is
sent is no conflict, so a save whose answer was lost can be sent again.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from pydantic import BaseModel, Field, StringConstraints

from lims.core import locks
from lims.core.actor import acting
from lims.core.admin.numbers import typed_number
from lims.core.conflicts import deletion_version, family_versions, hold
from lims.core.models import Record
from lims.lab.models import Gonad
from lims.reference.choices import SEX_SYNONYMS, Sex
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.surveys.models import Haul

MOST_ROWS = 1000
HEAD = "head"
_Text = Annotated[str, StringConstraints(max_length=500, strip_whitespace=True, pattern=r"^[^\x00]*$")]
Cells = dict[str, str]


class Row(BaseModel):
    key: _Text
    id: int | None = Field(None, gt=0, lt=2**63)
    cells: dict[str, _Text]
    seen: dict[str, _Text] = {}
    removed: bool = False
    note: _Text = ""


class Submission(BaseModel):
    rows: list[Row] = Field(max_length=MOST_ROWS + 1)


@dataclass(frozen=True)
class Column:
    name: str
    label: Any
    kind: str = "number"
    """A number, text, sex, tick or stage."""


@dataclass
class Fault(Exception):
    column: str
    reason: str
    now: Cells = field(default_factory=dict)
    """What is stored, after a conflict. The user has then seen it, and may save over it."""
    key: str = ""


class NotSaved(Exception):
    def __init__(self, faults: list[Fault]) -> None:
        self.faults = faults


def as_text(value: Any) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def number_in(text: str) -> float | None:
    """For a cell that has been tidied."""
    return float(text) if text else None


class Grid(ABC):
    """The rows of one species in one haul."""

    columns: list[Column]
    head: list[Column] = []

    def __init__(self, haul: Haul, species: Species, user: Any) -> None:
        self.haul, self.species, self.user, self.survey = haul, species, user, haul.cruise.survey
        self._entered: set[int] = set()

    @property
    def part(self) -> str:
        """The part of the cruise whose lock closes this grid."""
        return locks.part_of(self.records().model)

    @abstractmethod
    def records(self) -> QuerySet: ...

    @abstractmethod
    def cells(self, record: Any) -> Cells: ...

    @abstractmethod
    def twin(self, cells: Cells) -> Record | None:
        """The stored row that a new one with these cells would be."""

    @abstractmethod
    def write(self, record: Any, changed: Cells) -> None:
        """Store these cells, in a new row if there is no record."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What the page's script needs beside the rows."""

    def head_cells(self) -> Cells:
        return {}

    def write_head(self, changed: Cells) -> None:  # noqa: B027  Not every grid has one.
        """Store the cells above the rows."""

    def remove(self, record: Record) -> None:
        self.require("delete", record)
        record.delete()

    def state(self) -> dict[str, Any]:
        records = list(self.records()[: MOST_ROWS + 1])
        if len(records) > MOST_ROWS:
            raise Refusal(_("A grid holds at most %d rows. Use the list, or an import, for this haul.") % MOST_ROWS)
        versions = family_versions(self.records())
        rows = [
            {"id": record.pk, "cells": self.cells(record), "version": versions.get(record.pk)} for record in records
        ]
        return {"rows": rows, "head": self.head_cells(), **self.settings()}

    @transaction.atomic
    def save(self, rows: list[Row]) -> dict[str, Any]:
        """The new state. Raises `NotSaved` with every fault, or a `Refusal`."""
        locks.require_open([self.haul.cruise_id], self.part)
        self.haul.stored(for_update=True)  # Two saves of one haul take turns.
        hold(self.haul.catches.all())  # These are saved whole too, and have pages of their own.
        hold(Gonad.objects.filter(specimen__haul=self.haul))
        self._entered.clear()
        faults = []
        for row in sorted(rows, key=lambda row: (row.key != HEAD, not row.removed, row.id is None)):
            try:
                with transaction.atomic(), acting(reason=row.note):
                    self._save_row(row)
            except Fault as fault:
                fault.key = row.key
                faults.append(fault)
        if faults:
            raise NotSaved(faults)
        return self.state()

    def _save_row(self, row: Row) -> None:
        if row.key == HEAD:
            self.write_head(self._changes(row, self.head, self.head_cells()))
        elif row.id is None:
            self._add(row)
        elif record := self.records().filter(pk=row.id).select_for_update(no_key=True, of=("self",)).first():
            self._edit(row, record)
        elif not row.removed:
            raise Fault("", _("Someone deleted or moved this row. Save again to enter it anew."), {"id": ""})

    def _add(self, row: Row) -> None:
        cells = {column.name: self._tidy(column, row.cells.get(column.name, "")) for column in self.columns}
        twin = self.twin(cells)
        stored = self.cells(twin) if twin and twin.pk not in self._entered else None
        if stored is None or any(stored[name] != text for name, text in cells.items() if text):
            self.write(None, cells)
        if entered := twin or self.twin(cells):  # A second row like this one is a slip, and no repeated save.
            self._entered.add(entered.pk)

    def _edit(self, row: Row, record: Record) -> None:
        now = self.cells(record)
        if row.removed and "version" in row.seen:  # The record has more than its cells show.
            now["version"] = deletion_version(self.records().filter(pk=record.pk))
        if not row.removed:
            if changed := self._changes(row, self.columns, now):
                self.write(record, changed)
        elif any(now.get(name, text) != text for name, text in row.seen.items()):
            raise Fault("", _("Someone changed this row meanwhile. Save again to remove it all the same."), now)
        else:
            self.remove(record)

    def _changes(self, row: Row, columns: list[Column], now: Cells) -> Cells:
        changed = {}
        for column in columns:
            name, seen = column.name, row.seen.get(column.name, "")
            if (typed := row.cells.get(name, seen)) == seen or (text := self._tidy(column, typed)) == now[name]:
                continue
            if now[name] != seen:
                reason = _("Someone changed this to “%s” meanwhile. Save again to replace it with yours.")
                raise Fault(name, reason % now[name], {name: now[name]})
            changed[name] = text
        return changed

    def _tidy(self, column: Column, text: str) -> str:
        try:
            return self.tidy(column, text) if text else ""
        except ValueError as error:
            raise Fault(column.name, str(error)) from None

    def tidy(self, column: Column, text: str) -> str:
        """A cell as `cells` would give it. Raises ValueError with the reason."""
        if column.kind == "number":
            return as_text(typed_number(text, column.name))
        if column.kind == "sex":
            words = {word.casefold(): code for code, label in Sex.choices for word in (code, str(label))}
            return _one_of(text, words | SEX_SYNONYMS, _("Enter F, M or U."))
        if column.kind == "tick":
            words = dict.fromkeys(("y", "yes", "x", "1", "+"), "y") | dict.fromkeys(("n", "no", "0", "-"), "")
            return _one_of(text, words, _("Enter y or 1 if it was taken, or else nothing."))
        return text

    def require(self, action: str, record: Record) -> None:
        meta = record._meta
        if not self.user.has_perm(f"{meta.app_label}.{action}_{meta.model_name}"):
            refusals = {
                "add": _("You may not add %s."),
                "change": _("You may not change %s."),
                "delete": _("You may not delete %s."),
            }
            raise Fault("", refusals[action] % meta.verbose_name_plural)

    def store(self, record: Record, **columns: str) -> None:
        """`columns` names the column of a field, where they differ."""
        self.require("change" if record.pk else "add", record)
        with _faults_at(columns):
            record.full_clean()
        record.save()


def _one_of(text: str, words: dict[str, str], otherwise: str) -> str:
    if text.casefold() not in words:
        raise ValueError(otherwise)
    return words[text.casefold()]


@contextmanager
def _faults_at(columns: dict[str, str]) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        name, reasons = next(iter(error.message_dict.items()))
        raise Fault(columns.get(name, name), " ".join(reasons)) from None
