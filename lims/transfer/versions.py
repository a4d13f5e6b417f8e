"""A record's identity and version, both worked out from its history.

The identity comes from how the record was first stored. The version is a set of stamps, one for each edit that it has
had anywhere, so the side whose set holds the other's has the later values. Nothing names an installation. So a copied
home, a restored backup and two sides that exchanged files of format 1 all arrive at the same.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from functools import cache
from typing import Any
from uuid import uuid4

from django.db import migrations, models
from django.db.migrations.loader import MigrationLoader

from lims.core.models import Change
from lims.transfer.values import Values, digest_of, entered, is_edit, is_shared, key_part, relations, travelling_fields

CREATED, DELETED = Change.Action.CREATED, Change.Action.DELETED
_STAMP_DIGITS = 12

Entry = Any
"""A history entry: anything with a `time`, `user`, `action`, `before` and `after`."""


@dataclass
class Version:
    values: Values | None
    """None once the record is deleted."""
    stamps: set[str]
    """Of the edits that this side knows."""
    overruled: set[str] = field(default_factory=set, kw_only=True)
    """Those of them on which the values do not rest, because the other side's were taken."""

    def has_news_for(self, other: "Version") -> bool:
        return bool(self.stamps - self.overruled - other.stamps)

    def include(self, other: "Version", *, follow: bool) -> None:
        """With `follow` our values are now the other's, and rest on the same edits."""
        basis = other.stamps - other.overruled if follow else self.stamps - self.overruled
        self.stamps |= other.stamps
        self.overruled = self.stamps - basis


def stamp_of(entry: Entry) -> str:
    return digest_of([entry.time.astimezone(UTC).isoformat(), entry.user, entry.action], _STAMP_DIGITS)


def fixed_stamp(cause: Any) -> str:
    return digest_of(cause, _STAMP_DIGITS)


def new_stamp() -> str:
    return uuid4().hex[:_STAMP_DIGITS]


def edit_stamps(model: Any, entries: Sequence[Entry]) -> set[str]:
    """A shared record's history does not travel, so its version also names each state that it has been in."""
    if not is_shared(model):
        return {stamp_of(entry) for entry in entries if is_edit(model, entry.before, entry.after)}
    states = {state_stamp(model, state) for entry in entries for state in (entry.before, entry.after) if state}
    return states | {stamp_of(entry) for place, entry in enumerate(entries) if place or entry.action != CREATED}


def state_stamp(model: Any, values: Values) -> str:
    return fixed_stamp(_lasting(model, values))


def _lasting(model: Any, values: Values) -> Values:
    """The values that a later release reads alike: no field that a migration has added, and no relation."""
    own = {name: values.get(name) for name in _first_fields(model)}
    return {name: float(f"{value:.10g}") if type(value) in (int, float) else value for name, value in own.items()}


@cache
def _first_fields(model: Any) -> list[str]:
    made = first_migration(model).operations
    names = {name for step in made if _creates(step, model) for name, _kind in step.fields}
    plain = (f for f in travelling_fields(model) if not (f.is_relation or isinstance(f, models.JSONField)))
    return [f.name for f in plain if f.name in names and f.name not in _worked_out(model)]


def _worked_out(model: Any) -> set[str]:
    names = {f.name: None for f in travelling_fields(model)}
    return names.keys() - (entered(model, names) or {}).keys()


@cache
def first_migration(model: Any) -> Any:
    of_app = (own for own in _migrations() if own.app_label == model._meta.app_label)
    return next(own for own in of_app if any(_creates(step, model) for step in own.operations))


@cache
def _migrations() -> list[Any]:
    loader = MigrationLoader(None, load=False)
    loader.load_disk()
    return list(loader.disk_migrations.values())


def _creates(step: Any, model: Any) -> bool:
    return isinstance(step, migrations.CreateModel) and step.name_lower == model._meta.model_name


def own_entries(model: Any, entries: Sequence[Entry], values: Values | None) -> list[Entry]:
    """Those of the record that now has `values`. Format 1 mixes in those of a deleted one that had the same code."""
    codes = [name for name in model.key_fields if not model._meta.get_field(name).is_relation]
    own: list[Entry] = []
    for entry in reversed(entries):
        state = own[-1].before or own[-1].after if own else values
        if state and any(key_part(model, entry.after or entry.before, n) != key_part(model, state, n) for n in codes):
            continue
        was_absent = own[-1].action == CREATED if own else values is None
        if entry.action == DELETED and not (was_absent and (not own or _alike(model, entry.before, own[-1].after))):
            break
        if entry.action == DELETED or not was_absent or not own:
            own.append(entry)
    return own[::-1]


def _alike(model: Any, one: Values, other: Values) -> bool:
    return _lasting(model, entered(model, one) or {}) == _lasting(model, entered(model, other) or {})


def first_values(entries: Sequence[Entry], values: Values | None) -> Values:
    return (entries[0].before or entries[0].after) if entries else values or {}


def birth(model: Any, first: Values, entries: Sequence[Entry], shared_code: Callable[[str], Any]) -> tuple[str, str]:
    """The identity and first stamp of a record that began with the values `first`.

    Shared records can have another identity on each side, so `shared_code` gives the code that one began with.
    """
    lasting = _lasting(model, first)
    facts = {name: value for name, value in lasting.items() if name not in model.derived}
    later = (name for name in model.key_fields if name not in lasting and not model._meta.get_field(name).is_relation)
    facts |= {name: first[name] for name in later if first.get(name)}  # Parts that the key has gained.
    for link in relations(model):
        parent = first.get(link.name)
        if is_shared(link.related_model):
            lasting[link.name] = code = parent and shared_code(parent)
            facts |= {} if link.null or model.cruise_path == "" else {link.name: code}
        elif link.related_model.cruise_path:
            facts[link.name] = parent
    if is_shared(model):
        return f"{model._meta.label_lower}:{digest_of(facts)}", state_stamp(model, first)
    typed_at = stamp_of(entries[0]) if entries and entries[0].action == CREATED else None
    return f"{model._meta.label_lower}:{digest_of([facts, typed_at])}", fixed_stamp(lasting)
