"""A record's declarations, checked on one record. The admin and the API come here; imports check whole columns."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from typing import Any

import pandas as pd
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.core import locks
from lims.core.dependants import Values, stranded, watched_fields
from lims.core.errors import Locked
from lims.core.fields import Notes, Text
from lims.core.paths import value_at
from lims.core.text import entered_text

Record = Any
"""`lims.core.models.Record`, which is built on this module."""
Fault = tuple[str, str]
UNCLEAR_TIME = gettext_lazy(
    "the clocks changed to or from summer time at that hour, so add the offset from UTC, as in 03:30+03:00"
)


def inherit(record: Record) -> None:
    for name, path in record.inherited.items():
        if not getattr(record, name):
            setattr(record, name, value_at(record, path) or "")


def validate(record: Record, exclude: set[str]) -> None:
    """Raise every fault. One in an excluded field is reported on the whole record, since a form lacks that field."""
    inherit(record)
    errors: dict[str, Any] = {}
    faults = list(_tidy(record))
    try:
        record.clean_fields(exclude | {name for name, _reason in faults})
    except ValidationError as error:
        error.update_error_dict(errors)
    if not errors and not faults:
        faults = [*_broken_rules(record), *_wrong_relations(record), *_moved(record), *_taken(record), *_locked(record)]
        try:
            record.clean()
        except ValidationError as error:
            error.update_error_dict(errors)
    for name, reason in faults:
        place, text = (
            (NON_FIELD_ERRORS, f"{record.field_labels([name])}: {reason}") if name in exclude else (name, reason)
        )
        errors.setdefault(place, []).append(ValidationError(text[0].upper() + text[1:].rstrip(".") + "."))
    if errors:
        raise ValidationError(errors)


def _tidy(record: Record) -> Iterator[Fault]:
    for field in record.value_fields():
        value = getattr(record, field.attname)
        try:
            if isinstance(value, float) and not math.isfinite(value):
                raise ValueError(_("must be a finite number"))
            if isinstance(field, Text | Notes) and value:
                setattr(record, field.name, _text(record, field, str(value)))
            elif isinstance(value, datetime):
                setattr(record, field.name, _in_utc(value, record.local_zone))
        except ValueError as error:
            yield field.name, str(error)


def _text(record: "Record", field: Text | Notes, text: str) -> str:
    """What an earlier release has stored stays as it is, and keeps nobody from changing the record's other fields."""
    with suppress(ValueError):
        if entered_text(field, text) == text:
            return text
    if record.pk and getattr(record.stored(), field.name, None) == text:
        return text
    return entered_text(field, text)


def _in_utc(time: datetime, zone: tzinfo) -> datetime:
    if not 1800 <= time.year <= 2200:
        raise ValueError(_("must be between the years 1800 and 2200"))
    if time.tzinfo is None:
        time = time.replace(tzinfo=zone)
        if time.utcoffset() != time.replace(fold=1).utcoffset():
            raise ValueError(UNCLEAR_TIME)
    return time.astimezone(UTC)


def _broken_rules(record: Record) -> Iterator[Fault]:
    row = pd.DataFrame([{field.attname: getattr(record, field.attname) for field in record.value_fields()}])
    for rule in record.all_rules():
        if rule.broken(row).any():
            yield rule.field, rule.reason(lambda name: record.field_labels([name]))


def _wrong_relations(record: Record) -> Iterator[Fault]:
    for relation, shared in record.scopes.items():
        related = value_at(record, relation)
        for name, path in shared.items() if related else ():
            if (ours := value_at(record, path)) is not None and (theirs := getattr(related, name)) != ours:
                details = {"kind": related.field_labels([name]), "theirs": theirs, "ours": ours}
                yield relation, _("belongs to %(kind)s %(theirs)s, and not to %(ours)s") % details
                break


def _moved(record: Record) -> Iterator[Fault]:
    if (record.fixed or watched_fields(record._meta.concrete_model)) and (stored := record.stored()):
        moved = [name for name in record.fixed if getattr(stored, f"{name}_id") != getattr(record, f"{name}_id")]
        yield from ((name, _("cannot be changed once the record is stored")) for name in moved)
        yield from () if moved else stranded(record, stored.snapshot())


def broken_links(model: Any, befores: Mapping[int, Values]) -> Iterator[tuple[Record, str, str]]:
    """For a door that writes in bulk, once all is written: each changed record that does not fit those around it."""
    for record in model.objects.with_keys().in_bulk(list(befores)).values():
        for name, reason in (*_wrong_relations(record), *stranded(record, befores[record.pk])):
            yield record, name, reason


def _taken(record: Record) -> Iterator[Fault]:
    others = type(record)._base_manager.exclude(pk=record.pk)
    key = {f.attname: getattr(record, f.attname) for f in record.value_fields() if f.name in record.key_fields}
    if twin := others.filter(**key).first():
        yield (
            NON_FIELD_ERRORS,
            _("There is already a %(kind)s %(twin)s") % {"kind": record._meta.verbose_name, "twin": twin},
        )
    for name in record.unique_fields:
        if (value := getattr(record, name)) not in ("", None) and (twin := others.filter(**{name: value}).first()):
            yield name, _("already belongs to %s") % twin


def _locked(record: Record) -> Iterator[Fault]:
    try:
        locks.require_unlocked(*filter(None, (record, record.stored())))
    except Locked as refusal:
        yield NON_FIELD_ERRORS, str(refusal)
