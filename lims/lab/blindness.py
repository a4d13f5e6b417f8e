"""Who may see and change age readings, with their marks and radii. Every page and route of the laboratory asks here."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Value

from lims.core.models import Change
from lims.lab.models import AgeReading, Otolith, RingRadius

RESOLVE = "lab.resolve_otolith"
READ = "lab.add_agereading"
DECISIONS = ("age", "unreadable")
"""The fields of an otolith that only a resolver sets."""
WITHHELD = (*DECISIONS, "age_agreed", "disputed")
"""The fields of an otolith that say something of its readings."""
_OF_A_READER = ("lab.agereading", "lab.ringradius")


def is_blind(user: Any) -> bool:
    """Whoever can enter readings, and does not resolve them."""
    return bool(user.has_perm(READ) and not user.has_perm(RESOLVE))


def hidden_from(user: Any, otolith_path: str = "pk") -> Any:
    """An expression: the otolith at this path has readings or an age, and the user has yet to read it."""
    if not is_blind(user):
        return Value(False)
    readings = AgeReading.objects.filter(otolith=OuterRef(otolith_path))
    return (Exists(readings) | Exists(_decided().filter(pk=OuterRef(otolith_path)))) & ~Exists(
        readings.filter(reader=user.get_username())
    )


def asks_the_withheld(filters: Iterable[str]) -> bool:
    """A list with such a filter leaves out the hidden otoliths, whichever way they would fall."""
    return any(set(lookup.split("__")) & set(WITHHELD) for lookup in filters)


def is_hidden(user: Any, otolith: Otolith) -> bool:
    return is_blind(user) and Otolith.objects.filter(hidden_from(user), pk=otolith.pk).exists()


def visible_readings(user: Any, readings: QuerySet) -> QuerySet:
    return readings.filter(otolith__in=_read_by(user)) if is_blind(user) else readings


def visible_radii(user: Any, radii: QuerySet) -> QuerySet:
    return radii.filter(reading__otolith__in=_read_by(user)) if is_blind(user) else radii


def may_change(user: Any, reading: AgeReading) -> bool:
    """A reader's own, until it meets another or a given age: one mended after that would not be independent."""
    if user.has_perm(RESOLVE):
        return True
    others = AgeReading.objects.filter(otolith=reading.otolith_id).exclude(pk=reading.pk)
    return reading.reader == user.get_username() and not (
        others.exists() or _decided().filter(pk=reading.otolith_id).exists()
    )


def visible_changes(user: Any, changes: QuerySet) -> QuerySet:
    if not is_blind(user):
        return changes
    readings = visible_readings(user, AgeReading.objects.all())
    return changes.filter(
        ~Q(record_type__in=(*_OF_A_READER, "lab.otolith"))
        | Q(record_type="lab.ringradius", record_id__in=visible_radii(user, RingRadius.objects.all()).values("pk"))
        | Q(record_type="lab.agereading", record_id__in=readings.values("pk"))
        | Q(record_type="lab.otolith", record_id__in=_read_by(user))
    )


def may_revert(user: Any, change: Change) -> bool:
    decides = change.record_type == "lab.otolith" and {*DECISIONS, "disputed"} & set(change.changed_fields)
    return bool(user.has_perm(RESOLVE) or not (decides or change.record_type in _OF_A_READER))


def _decided() -> QuerySet:
    return Otolith.objects.filter(Q(age__isnull=False) | Q(unreadable=True))


def _read_by(user: Any) -> QuerySet:
    return AgeReading.objects.filter(reader=user.get_username()).values("otolith")
