"""Why a run is stale, record by record."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.analysis.declarations import as_text
from lims.analysis.differences import differences
from lims.analysis.frames import json_rows
from lims.analysis.models import Run
from lims.analysis.staleness.causes import Cause, Causes, admin_url, cause_of
from lims.analysis.staleness.changed_inputs import ChangedInput, ChangedLookup, changed_inputs, changed_lookups
from lims.core.bulk import consistent_read
from lims.core.models import Change
from lims.core.models.history import describe_key
from lims.sdk.text import label
from lims.stocks.models import Stock

MOST_RECORDS_SHOWN = 50


@dataclass(frozen=True)
class ChangedValue:
    label: str
    before: str
    after: str


@dataclass(frozen=True)
class ChangedRecord:
    action: str
    label: str
    url: str
    values: list[ChangedValue]
    causes: list[Cause]


@dataclass(frozen=True)
class ChangedDataset:
    title: str
    records: list[ChangedRecord] = field(default_factory=list)
    """The first few."""
    changed: int = 0
    added: int = 0
    removed: int = 0
    error: str = ""

    @property
    def counts(self) -> list[str]:
        counted = [
            (ngettext("%s changed", "%s changed", self.changed), self.changed),
            (ngettext("%s added", "%s added", self.added), self.added),
            (ngettext("%s removed", "%s removed", self.removed), self.removed),
        ]
        return [words % f"{rows:,}" for words, rows in counted if rows]

    @property
    def not_shown(self) -> int:
        return self.changed + self.added + self.removed - len(self.records)


def explain(run: Run) -> list[ChangedDataset]:
    """What differs in its own input. The runs that it drew on explain themselves."""
    if run.read_at is None:
        return []
    with consistent_read():
        found = [_dataset(changed, run.read_at) for changed in changed_inputs(run.inputs.all())]
        if linked := [_lookup(changed, run.read_at) for changed in changed_lookups([run])]:
            found.append(ChangedDataset(_("Values of parameters"), linked, changed=len(linked)))
    return found


def _dataset(changed: ChangedInput, since: datetime) -> ChangedDataset:
    part, title = changed.part, label(changed.part.name)
    if isinstance(changed.now, str):
        return ChangedDataset(title, error=changed.now)
    found = differences(part.as_dataset().conform(part.frame.load()), changed.now, part.key)
    before, after, added, removed = (
        json_rows(frame.head(MOST_RECORDS_SHOWN)) for frame in (found.before, found.after, found.added, found.removed)
    )
    causes = Causes(part.name, part.key, [*before, *after, *added, *removed], since)

    def record(action: str, row: dict[str, Any], values: list[ChangedValue], why: list[Cause]) -> ChangedRecord:
        name = describe_key({column: row[column] for column in part.key})
        return ChangedRecord(action, name, causes.record_url(row), values, why)

    def records() -> Iterator[ChangedRecord]:
        for old, new in zip(before, after, strict=True):
            columns = [name for name in new if old[name] != new[name]]
            yield record(_("changed"), new, _values(old, new, columns), causes.of_change(old, new, columns))
        measures = _measures(changed.now, part.key)
        for row in added:
            yield record(_("added"), row, _values({}, row, measures), causes.of_addition(row))
        for row in removed:
            yield record(_("removed"), row, _values(row, {}, measures), causes.of_removal(row))

    return ChangedDataset(title, list(records()), len(found.after), len(found.added), len(found.removed))


def _measures(frame: pd.DataFrame, key: list[str]) -> list[str]:
    return [name for name in frame.select_dtypes("floating") if name not in (*key, "month")]


def _values(old: dict[str, Any], new: dict[str, Any], columns: list[str]) -> list[ChangedValue]:
    return [
        ChangedValue(label(name), _text(old.get(name)), _text(new.get(name)))
        for name in columns
        if old.get(name) != new.get(name)
    ]


def _text(value: Any) -> str:
    """With enough digits that a small correction shows."""
    return f"{value:.12g}" if isinstance(value, float) else as_text(value)


def _lookup(changed: ChangedLookup, since: datetime) -> ChangedRecord:
    name, given, was = (changed.lookup[part] for part in ("parameter", "given", "found"))
    values = _values(was, changed.now, list(was))
    history = Change.objects.filter(time__gte=since).order_by("pk")
    if changed.lookup["kind"] == "species":
        names = (was["species"], changed.now["species"])
        edits = history.filter(record_type__in=("reference.species", "reference.speciescode"))
        causes = [cause_of(c) for c in edits if given in _texts(c) or not _texts(c).isdisjoint(names)]
        return ChangedRecord(_("changed"), f"{name}={given}", "", values, causes)
    code = given.removeprefix("stock:")
    fields = {name, f"{name}_se", name.replace("_mm", "_se_mm"), "code", "species_id"}
    causes = [
        cause_of(change)
        for change in history.filter(record_type=Stock._meta.label_lower)
        if code in (change.record_key["stock"], (change.before or {}).get("code")) and fields & {*change.changed_fields}
    ]
    stock = Stock.objects.filter(code=code).first()
    url = admin_url(Stock._meta.label_lower, stock.pk) if stock else ""
    return ChangedRecord(_("changed") if changed.now else _("removed"), f"{name}={given}", url, values, causes)


def _texts(change: Change) -> set[str]:
    """The values that it altered, before and after."""
    return {str((side or {}).get(name)) for side in (change.before, change.after) for name in change.changed_fields}
