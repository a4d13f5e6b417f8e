"""Records without their ids, which mean nothing in another database.

A record's name is its kind and its natural key. Its values hold each related record by that record's name.
"""

import base64
import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from graphlib import TopologicalSorter
from typing import Any

from django.apps import apps
from django.db import models

from lims.core.bulk import json_text
from lims.core.models import Record, record_models
from lims.core.models.history import describe_key

Values = dict[str, Any]

_IDS_AT_ONCE = 5000


@cache
def kinds() -> list[type[Record]]:
    """Every kind of record, each after those that it refers to."""
    needs = {model: [f.related_model for f in model.value_fields() if f.is_relation] for model in record_models()}
    return list(TopologicalSorter(needs).static_order())  # type: ignore[arg-type]


def travelling_fields(model: type[Record]) -> list[models.Field]:
    """A cruise's state stays behind: each side signs off for itself."""
    fields = [field for field in model._meta.fields if field.name not in ("id", "import_batch")]
    return [field for field in fields if field.name not in model.sign_off_fields]


def name_of(model: type[Record], key: Values) -> str:
    return json_text([model._meta.label_lower, key])


def parse_name(name: str) -> tuple[Any, Values]:
    label, key = json.loads(name)
    return apps.get_model(label), key


def label_of(name: str) -> str:
    model, key = parse_name(name)
    return describe_key({column: key.get(column) for column in model.key_paths()})


def digest_of(values: Values | None) -> str | None:
    """Unknown values do not count, so a field that a later release adds changes no digest."""
    if values is None:
        return None
    known = {field: value for field, value in values.items() if value not in (None, "")}
    return hashlib.sha256(json_text(known).encode()).hexdigest()[:20]


class Directory:
    """The names of this database's records, and their ids."""

    def __init__(self) -> None:
        self.ids: dict[str, int] = {}
        self._names: dict[type[Record], dict[int, str]] = defaultdict(dict)

    def learn(self, rows: models.QuerySet) -> None:
        model: Any = rows.model
        paths = model.key_paths()
        for pk, *key in rows.values_list("pk", *paths.values()):
            self._names[model][pk] = name = name_of(model, dict(zip(paths, key, strict=True)))
            self.ids[name] = pk

    def name(self, model: Any, pk: int | None) -> str | None:
        if pk is not None and pk not in self._names[model]:
            self.learn(model.objects.filter(pk=pk))
        return self._names[model].get(pk or 0)

    def id(self, name: str) -> int | None:
        if name not in self.ids:
            model, key = parse_name(name)
            self.learn(model.objects.filter(**{path: key[column] for column, path in model.key_paths().items()}))
        return self.ids.get(name)

    def values(self, record: Record) -> Values:
        return self.portable(type(record), record.snapshot() | _attachments(record))

    def portable(self, model: type[Record], snapshot: Values) -> Values:
        fields = [field for field in travelling_fields(model) if field.attname in snapshot]
        return {
            f.name: self.name(f.related_model, snapshot[f.attname]) if f.is_relation else snapshot[f.attname]
            for f in fields
        }

    def local(self, model: type[Record], values: Values) -> Values:
        """The inverse of `portable`. A related record that is not here is None."""
        fields = [field for field in travelling_fields(model) if field.name in values]
        return {
            f.attname: self.id(values[f.name]) if f.is_relation and values[f.name] else values[f.name] for f in fields
        }

    def read(self, rows: models.QuerySet) -> dict[str, Values]:
        self.learn(rows)
        model: Any = rows.model
        return {self._names[model][record.pk]: self.values(record) for record in rows.order_by("pk")}

    def read_named(self, names: Iterable[str]) -> dict[str, Values]:
        """Those of the named records that are here."""
        wanted = defaultdict(list)
        for name in names:
            if pk := self.id(name):
                wanted[parse_name(name)[0]].append(pk)
        found: dict[str, Values] = {}
        for model, ids in wanted.items():
            for start in range(0, len(ids), _IDS_AT_ONCE):
                found |= self.read(model.objects.filter(pk__in=ids[start : start + _IDS_AT_ONCE]))
        return found


def _attachments(record: Record) -> Values:
    fields = [field for field in record._meta.fields if isinstance(field, models.BinaryField)]
    return {field.name: base64.b64encode(getattr(record, field.name)).decode() for field in fields}


def under_cruise(model: type[Record], code: str) -> models.QuerySet:
    return model.objects.filter(**{f"{model.cruise_path}__code".removeprefix("__"): code})


def read_cruise(directory: Directory, code: str) -> dict[str, Values]:
    """The cruise and every record under it."""
    found: dict[str, Values] = {}
    for model in kinds():
        if model.cruise_path is not None:
            found |= directory.read(under_cruise(model, code))
    return found


def related_names(name: str, values: Values) -> list[str]:
    fields = travelling_fields(parse_name(name)[0])
    return [values[field.name] for field in fields if field.is_relation and values.get(field.name)]
