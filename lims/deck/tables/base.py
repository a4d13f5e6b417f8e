"""What the tables of a sheet share: an edit changes one cell, and is checked against what its user saw there.

A cell that nobody touched is never written, so two people can work on one haul, and even on one fish.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from pydantic import AwareDatetime, BaseModel, Field, StringConstraints

from lims.core import locks
from lims.core.admin.numbers import typed_number
from lims.core.conflicts import deletion_version
from lims.core.models import Record
from lims.core.text import as_id
from lims.reference.models import Species
from lims.surveys.models import Haul

MOST_CHARACTERS = 10_000
Token = Annotated[str, StringConstraints(pattern=r"^[a-z0-9]{8,40}$")]
_Text = Annotated[str, StringConstraints(max_length=MOST_CHARACTERS, pattern=r"^[^\x00]*$")]
Cells = dict[str, str]
Row = dict[str, Any]
"""Its `key` and `cells`. Also `derived`, which empty cells show in grey, and the `version` that a removal names."""


class Edit(BaseModel):
    id: Token
    table: str
    key: list[_Text] = Field([], max_length=8)
    action: Literal["set", "add", "remove"] = "set"
    column: _Text = ""
    text: _Text = ""
    seen: list[_Text] = Field([], max_length=50)
    """What the cell showed, and what the same user has typed there since. For a removal, the row's version."""
    note: _Text = Field("", max_length=500)
    at: AwareDatetime = Field(default_factory=timezone.now)
    """When it was typed, which can be long before it arrives."""


@dataclass
class Fault(Exception):
    reason: str
    now: str | None = None
    """What is stored, after a conflict. The user has then seen it, and may save over it."""
    waits: bool = False
    """Nothing is wrong with the edit, but it needs another cell first."""


@dataclass(frozen=True)
class Column:
    label: Any
    kind: str = "number"


def columns_of(model: type[Record], *names: str, kind: str = "number") -> dict[str, Column]:
    fields: dict[str, Any] = {field.name: field for field in model._meta.fields}
    return {name: Column(capfirst(fields[name].verbose_name), kind) for name in names}


def as_text(value: Any) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def number_in(text: str) -> float | None:
    """For a cell that has been tidied."""
    return float(text) if text else None


def one_of(text: str, words: dict[str, str], otherwise: str) -> str:
    if text.casefold() not in words:
        raise ValueError(otherwise)
    return words[text.casefold()]


class Table(ABC):
    model: ClassVar[type[Record]]
    columns: ClassVar[dict[str, Column]]
    key_size: ClassVar[int]

    def __init__(self, haul: Haul, user: Any) -> None:
        self.haul, self.user, self.survey = haul, user, haul.cruise.survey

    @abstractmethod
    def rows(self) -> list[Row]: ...

    @abstractmethod
    def find(self, key: list[str]) -> Any:
        """The stored record, or else a new one."""

    @abstractmethod
    def write(self, record: Any, edit: Edit, text: str) -> None:
        """Store a tidied cell."""

    def cells(self, record: Any) -> Cells:
        """Only a typed value is in its cell."""
        derived = {name for name, flag in record.derived.items() if getattr(record, flag)}
        return {name: "" if name in derived else as_text(getattr(record, name)) for name in self.columns}

    @property
    def editable(self) -> bool:
        return self._may("change", self.model) and not locks.is_locked(self.haul, locks.part_of(self.model))

    def apply(self, edit: Edit) -> None:
        """Raises a `Fault` or a `Refusal`."""
        locks.require_open([self.haul.cruise_id], locks.part_of(self.model))
        if len(edit.key) != self.key_size or (edit.action != "remove" and edit.column not in self.columns):
            raise Fault(_("The sheet has no such cell."))
        try:
            getattr(self, f"on_{edit.action}")(self.find(edit.key), edit)
        except ValueError as error:
            raise Fault(str(error)) from None

    def on_set(self, record: Any, edit: Edit) -> None:
        text, now = self.tidy(record, edit, edit.text.strip()), self.cells(record)[edit.column]
        if text == now:
            return
        if now not in self.seen(record, edit):
            raise Fault(_("Someone else has changed this to “%s”.") % now, now)
        self.write(record, edit, text)

    def on_add(self, record: Any, edit: Edit) -> None:
        raise Fault(_("The sheet has no such cell."))

    def on_remove(self, record: Any, edit: Edit) -> None:
        if not record.pk:
            return
        if (version := deletion_version(self.model.objects.filter(pk=record.pk))) not in edit.seen:
            raise Fault(_("This row was not removed, because someone else has just changed it."), version)
        self.remove(record)

    def seen(self, record: Any, edit: Edit) -> set[str]:
        seen = set(edit.seen)
        for text in edit.seen:
            with suppress(ValueError):
                seen.add(self.tidy(record, edit, text.strip()))
        return seen

    def tidy(self, record: Any, edit: Edit, text: str) -> str:
        """A text as `cells` would give it. Raises ValueError with the reason."""
        return as_text(typed_number(text, edit.column)) if self.columns[edit.column].kind == "number" else text

    def put(self, record: Record, name: str, value: Any) -> None:
        """Store one value, as typed."""
        setattr(record, name, value)
        if flag := record.derived.get(name):
            setattr(record, flag, False)
        self.store(record)

    def store(self, record: Record) -> None:
        self.require("change" if record.pk else "add", record)
        try:
            record.full_clean()
        except ValidationError as error:
            name, reasons = next(iter(error.message_dict.items()))
            raise Fault(": ".join(filter(None, (capfirst(record.field_labels([name])), " ".join(reasons))))) from None
        record.save()

    def remove(self, record: Record) -> None:
        self.require("delete", record)
        record.delete()

    def require(self, action: str, record: Record) -> None:
        if not self._may(action, type(record)):
            refusals = {
                "add": _("You may not add %s."),
                "change": _("You may not change %s."),
                "delete": _("You may not delete %s."),
            }
            raise Fault(refusals[action] % record._meta.verbose_name_plural)

    def species(self, pk: str) -> Species:
        if not (species := Species.objects.filter(pk=as_id(pk) or 0).first()):
            raise Fault(_("This species is no longer in the list. Enter the value under its new name."))
        return species

    def _may(self, action: str, model: type[Record]) -> bool:
        return bool(self.user.has_perm(f"{model._meta.app_label}.{action}_{model._meta.model_name}"))
