"""Who changed the records behind some rows of a dataset, when and why."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.apps import apps
from django.urls import NoReverseMatch, reverse
from django.utils.translation import gettext as _

from lims.analysis.loaders.origins import OWN_RECORDS, fed_columns, feeding_types
from lims.core.models import Change, ImportBatch
from lims.core.models.history import describe_key

_MOST_CHANGES_READ = 20_000
_MOST_RECORDS_READ = 20_000
_PLACING_COLUMNS = {"survey", "cruise", "year", "haul", "species", "sex", "stratum", "gear", "fishery"}
_COLUMN_OF_KEY = {"scale": "maturity_scale", "stage": "maturity_stage"}

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Cause:
    time: datetime
    user: str
    reason: str
    what: str
    url: str


@dataclass(frozen=True)
class _Event:
    """A change of one record, or its arrival by import, which has no entry in the history."""

    cause: Cause
    keys: tuple[Row, ...]
    columns: frozenset[str]
    makes_rows: bool
    """Whether it can make rows of the dataset appear or disappear."""

    def concerns(self, row: Row) -> bool:
        return any(_agree(key, row) for key in self.keys)


class Causes:
    """For a few `rows` of a dataset, as they were or are."""

    def __init__(self, dataset: str, key: Iterable[str], rows: list[Row], since: datetime) -> None:
        self._dataset, self._rows, self._since = dataset, rows, since
        self._placing = _PLACING_COLUMNS | set(key)
        self._batches = ImportBatch.objects.in_bulk()
        self._own: list[tuple[int, int | None, Row]] = []
        self._events: list[_Event] = []
        if dataset in OWN_RECORDS and rows:
            kinds = feeding_types(dataset, rows[0])
            self._own = list(self._records(OWN_RECORDS[dataset]))
            self._events = [*self._changes(kinds), *self._arrivals(kinds)]

    def of_change(self, before: Row, after: Row, columns: Iterable[str]) -> list[Cause]:
        changed = set(columns)
        # Another haul or species brings all that comes with it.
        events = [event for event in self._events if event.columns & changed]
        events = events or [event for event in self._events if event.makes_rows]
        return _in_order(e.cause for e in events if e.concerns(before) or e.concerns(after)) or self._undoings()

    def of_addition(self, row: Row) -> list[Cause]:
        """An import that began before the run read, and ended after, is known only by the record itself."""
        return self._of_presence(row) or _in_order(
            _imported(self._batches[batch])
            for _pk, batch, key in self._own
            if batch in self._batches and _agree(key, row)
        )

    def of_removal(self, row: Row) -> list[Cause]:
        return self._of_presence(row) or self._undoings()

    def record_url(self, row: Row) -> str:
        found = [pk for pk, _batch, key in self._own if _agree(key, row)]
        return admin_url(OWN_RECORDS[self._dataset], found[0]) if len(found) == 1 else ""

    def _of_presence(self, row: Row) -> list[Cause]:
        return _in_order(event.cause for event in self._events if event.makes_rows and event.concerns(row))

    def _undoings(self) -> list[Cause]:
        """An undo leaves no trace of its rows, so any since the run may be the cause."""
        return _in_order(
            Cause(
                b.undone_at, b.undone_by, b.undo_reason, _("Possibly the undoing of import %d") % b.pk, _import_url(b)
            )
            for b in self._batches.values()
            if b.undone_at and b.undone_at >= self._since
        )

    def _changes(self, kinds: set[str]) -> Iterator[_Event]:
        rows = Change.objects.filter(record_type__in=kinds, time__gte=self._since).order_by("-pk")
        cruises = {row.get("cruise") for row in self._rows}
        for change in rows[:_MOST_CHANGES_READ].iterator():
            keys = (change.record_key, change.record_key | _former_key(change))
            if None in cruises or any(key.get("cruise") in {None, *cruises} for key in keys):
                columns = self._columns(change.record_type, change.changed_fields)
                moved = change.action == Change.Action.CHANGED and not columns.isdisjoint(self._placing)
                came_or_went = change.action != Change.Action.CHANGED and self._is_own(change.record_type)
                yield _Event(cause_of(change), keys, columns, moved or came_or_went)

    def _arrivals(self, kinds: set[str]) -> Iterator[_Event]:
        if recent := [pk for pk, batch in self._batches.items() if batch.time >= self._since]:
            for kind in kinds:
                fields = [field.attname for field in apps.get_model(kind).value_fields()]
                columns = self._columns(kind, fields)
                for _pk, batch, key in self._records(kind, import_batch__in=recent):
                    yield _Event(_imported(self._batches[batch]), (key,), columns, self._is_own(kind))

    def _is_own(self, kind: str) -> bool:
        return kind == OWN_RECORDS[self._dataset]

    def _columns(self, kind: str, fields: Iterable[str]) -> frozenset[str]:
        return frozenset(column for field in fields for column in fed_columns(kind, field, self._dataset))

    def _records(self, kind: str, **filters: Any) -> Iterator[tuple[int, Any, Row]]:
        """At least the stored records of that kind whose keys agree with one of the rows."""
        model = apps.get_model(kind)
        paths = model.key_paths()
        for name, path in paths.items():
            if None not in (values := {row.get(name) for row in self._rows}):
                filters[f"{path}__in"] = values
        found = model.objects.filter(**filters).values_list("pk", "import_batch", *paths.values())
        for pk, batch, *key in found[:_MOST_RECORDS_READ]:
            yield pk, batch, dict(zip(paths, key, strict=True))


def _agree(key: Row, row: Row) -> bool:
    return all(row.get(_COLUMN_OF_KEY.get(name, name), value) == value for name, value in key.items())


def _former_key(change: Change) -> dict[str, Any]:
    """The parts of the key that the change itself altered, as they were."""
    former, paths = dict[str, Any](), change.model.key_paths()
    if change.action == Change.Action.CHANGED and change.before:
        for name in change.model.key_fields:
            field = change.model._meta.get_field(name)
            if field.attname not in change.changed_fields:
                continue
            was = change.before.get(field.attname)
            if not field.is_relation:
                former |= {column: was for column, path in paths.items() if path == name}
            elif parent := field.related_model.objects.with_keys().filter(pk=was).first():
                former |= parent.key
    return former


def cause_of(change: Change) -> Cause:
    key = {name: change.record_key.get(name) for name in change.model.key_paths()}
    kind, action = str(change.model._meta.verbose_name).capitalize(), change.get_action_display()
    what = _("%(kind)s %(record)s %(action)s") % {"kind": kind, "record": describe_key(key), "action": action}
    if change.import_batch_id:
        what = _("%(change)s by import %(batch)d") % {"change": what, "batch": change.import_batch_id}
    return Cause(change.time, change.user, change.reason, what, admin_url("core.change", change.pk))


def _imported(batch: ImportBatch) -> Cause:
    return Cause(batch.time, batch.user, batch.file_names, _("Import %d") % batch.pk, _import_url(batch))


def _import_url(batch: ImportBatch) -> str:
    return admin_url("core.importbatch", batch.pk)


def admin_url(record_type: str, pk: int) -> str:
    """Empty for what has no page."""
    try:
        return reverse(f"admin:{record_type.replace('.', '_')}_change", args=[pk])
    except NoReverseMatch:
        return ""


def _in_order(causes: Iterable[Cause]) -> list[Cause]:
    return sorted(set(causes), key=lambda cause: cause.time)
