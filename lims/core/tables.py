"""How an app describes its tables. Import, export, blank templates and the reference all work from this."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
from django.apps import apps

from lims.core.models import ImportBatch, Record
from lims.core.paths import field_at

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

NO_RECORD = "(none)"
"""Fills a required cell whose relation can be absent, such as the haul of a fish that has none."""


@dataclass(frozen=True)
class TableColumn:
    name: str
    path: str
    field: Any
    required: bool


class Screened(NamedTuple):
    """Both are indexed as the rows of the sheet."""

    refused: pd.Series
    """The reason for each row that does not fit the stored records."""
    stored_as: pd.Series | None = None
    """For each row that is stored already under another key, the id of such a record."""


@dataclass(frozen=True, eq=False)
class Table:
    """A flat view of one kind of record, as people keep it in a sheet.

    Its columns are the record's natural key, then its other fields by their names, a relation by its record's code.
    """

    name: str
    model: type[Record]
    about: "StrOrPromise"
    extra: dict[str, str] = field(default_factory=dict)
    """Further columns by lookup path: the rest of a relation's key, or a field of a one-to-one dependant."""
    omit: tuple[str, ...] = ()
    renamed: dict[str, str] = field(default_factory=dict)
    also_required: tuple[str, ...] = ()
    implied: tuple[str, ...] = ()
    """Relations, by path, whose record is made on first mention."""
    own_words: tuple[str, ...] = ()
    """Columns of choices for which each lab has its own codes. One that is not known goes into the row's notes."""
    screen: Callable[[pd.DataFrame], Screened] | None = None
    """Compares the sheet's records, with relations as ids, with those around them before they are written."""
    after_import: Callable[[ImportBatch], None] | None = None
    """Derives what follows from the rows, in the import's transaction."""
    derives_from: tuple[str, ...] = ()
    """Other tables whose import calls for this one's `after_import`."""
    adds_up: tuple[str, ...] = ()
    """Amounts that are summed where several rows of a sheet have one key. Without any, such rows are refused."""

    @cached_property
    def columns(self) -> dict[str, TableColumn]:
        paths = dict(self.model.key_paths())
        required = {name for name, path in paths.items() if _needs_value(field_at(self.model, path))}
        required -= {name for name, path in paths.items() if field_at(self.model, path.partition("__")[0]).null}
        for own in self.model.value_fields():
            related: Any = own.related_model
            if own.name not in (*self.model.key_fields, *self.omit):
                paths[own.name] = f"{own.name}__{related.key_fields[-1]}" if related else own.name
                required |= {own.name} if _needs_value(own) else set()
        required |= set(self.also_required)
        trailing = {name: paths.pop(name) for name in ("notes", "source_fields") if name in paths}
        columns = [
            TableColumn(self.renamed.get(name, name), path, field_at(self.model, path), name in required)
            for name, path in (paths | self.extra | trailing).items()
        ]
        return {column.name: column for column in columns}

    @property
    def required(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.required]


def _needs_value(field: Any) -> bool:
    return not (field.blank or field.null or field.has_default())


@cache
def all_tables() -> dict[str, Table]:
    """The `TABLES` of each app's `tables` module, in an order in which they can be imported."""
    modules = [f"{app.name}.tables" for app in apps.get_app_configs() if app.name.startswith("lims.")]
    listed = [getattr(import_module(module), "TABLES", ()) for module in modules if find_spec(module)]
    return {table.name: table for tables in listed for table in tables}
