"""A record's values as they travel. Ids mean nothing in another database, so a relation holds an identity."""

import hashlib
import json
from collections.abc import Callable, Iterable
from functools import cache
from graphlib import TopologicalSorter
from typing import Any

from django.apps import apps
from django.db import models

from lims.core.bulk import json_text
from lims.core.models import Record, record_models
from lims.core.models.history import describe_key
from lims.core.paths import field_at

Values = dict[str, Any]
Lookup = Callable[[str], Values | None]

_FOLLOWS_READINGS = "disputed"


@cache
def kinds() -> list[type[Record]]:
    """Every kind of record that a cruise file can hold, each after those that it refers to."""
    needs: dict[Any, list[Any]] = {}
    wanted = [model for model in record_models() if not is_shared(model)]
    while wanted:
        if (model := wanted.pop()) not in needs:
            needs[model] = [field.related_model for field in relations(model)]
            wanted += needs[model]
    return list(TopologicalSorter({model: needs[model] for model in record_models() if model in needs}).static_order())


def is_shared(model: Any) -> bool:
    return model.cruise_path is None


def kind_of(identity: str) -> Any:
    """An identity is its kind, a colon and a code that means nothing."""
    return _model(identity.partition(":")[0])


@cache
def _model(label: str) -> Any:
    return apps.get_model(label)


def parents_first(identities: Iterable[str]) -> list[str]:
    depths = {model: depth for depth, model in enumerate(kinds())}
    return sorted(identities, key=lambda identity: depths[kind_of(identity)])


@cache
def travelling_fields(model: Any) -> list[Any]:
    """A cruise's state stays behind, since each side signs off for itself. A file's bytes travel beside these."""
    return [field for field in model.value_fields() if field.name not in model.sign_off_fields]


@cache
def attachments(model: Any) -> list[str]:
    return [field.name for field in model._meta.fields if isinstance(field, models.BinaryField)]


@cache
def relations(model: Any) -> list[Any]:
    return [field for field in travelling_fields(model) if field.is_relation]


def parents_of(identity: str, values: Values) -> list[str]:
    return [parent for field in relations(kind_of(identity)) if (parent := values.get(field.name))]


def with_parents(model: Any, values: Values, rename: Callable[[str], str | None]) -> Values:
    for field in relations(model):
        if (parent := values.get(field.name)) and (renamed := rename(parent)) != parent:
            values = values | {field.name: renamed}
    return values


def entered(model: Any, values: Values | None) -> Values | None:
    """What people gave, without what the system works out from it. It serves for a history entry's values too."""
    if values is None:
        return None
    ignored = (*model.derived.values(), *model.sign_off_fields, *attachments(model), _FOLLOWS_READINGS)
    own = {name: value for name, value in values.items() if name not in ignored}
    return own | {name: None for name, flag in model.derived.items() if values.get(flag)}


def is_edit(model: Any, before: Values | None, after: Values | None) -> bool:
    """Whether a history entry is someone's work. To stand by a disputed age is work too."""
    given = entered(model, after)
    if not (before and after and given) or given != entered(model, before):
        return True
    return bool(before.get(_FOLLOWS_READINGS) and not after[_FOLLOWS_READINGS] and given["age"] is not None)


def digest_of(value: Any, digits: int = 20) -> str:
    return hashlib.sha256(json_text(value).encode()).hexdigest()[:digits]


def own_key(identity: str, values: Values) -> tuple[Any, ...]:
    """Two records with the same cannot both be stored."""
    model = kind_of(identity)
    return (model, *(key_part(model, values, name) for name in model.key_fields))


def key_part(model: Any, values: Values, name: str) -> Any:
    """A key can have grown since the values were written."""
    return values[name] if name in values else model._meta.get_field(name).get_default()


def key_of(model: Any, values: Values, lookup: Lookup) -> Values:
    """The natural key down to its codes, as `Record.key` has it."""
    key: Values = {}
    for name in model.key_fields:
        if related := model._meta.get_field(name).related_model:
            parent = values.get(name) and lookup(values[name])
            key |= key_of(related, parent, lookup) if parent else dict.fromkeys(related.key_paths())
        else:
            key[model.noun if name in ("code", "scientific_name") else name] = key_part(model, values, name)
    return key


def name_of(model: Any, key: Values) -> str:
    """What a record is called at one time. Conflicts show names, and files of format 1 have nothing else."""
    return json_text([model._meta.label_lower, key])


def name_in(identity: str, lookup: Lookup) -> str:
    model = kind_of(identity)
    return name_of(model, key_of(model, lookup(identity) or {}, lookup))


def parse_name(name: str) -> tuple[Any, Values]:
    label, key = json.loads(name)
    model = _model(label)
    return model, key | {
        name: field_at(model, path).get_default() for name, path in model.key_paths().items() if name not in key
    }


def label_of(name: str) -> str:
    model, key = parse_name(name)
    return describe_key({column: key.get(column) for column in model.key_paths()})


def full_label(name: str) -> str:
    return f"{str(parse_name(name)[0]._meta.verbose_name).capitalize()} {label_of(name)}"
