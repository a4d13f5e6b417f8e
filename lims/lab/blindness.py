"""Who may see and change age readings. Every page and route of the laboratory asks here."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Value

from lims.core.models import Change
from lims.lab.models import AgeReading, Otolith

RESOLVE = "lab.resolve_otolith"
READ = "lab.add_agereading"
DECISIONS = ("age", "unreadable")
"""The fields of an otolith that only a resolver sets."""
WITHHELD = (*DECISIONS, "age_agreed", "disputed")
"""The fields of an otolith that say something of its readings."""


def is_blind(user: Any) -> bool:
    """Whoever can enter readings, and does not resolve them."""
    return bool(user.has_perm(READ) and not user.has_perm(RESOLVE))


def hidden_from(user: Any, otolith_path: str = "pk") -> Any:
    """An expression: others have read the otolith at this path, and the user has yet to."""
    if not is_blind(user):
        return Value(False)
    readings = AgeReading.objects.filter(otolith=OuterRef(otolith_path))
    return Exists(readings) & ~Exists(readings.filter(reader=user.get_username()))


def asks_the_withheld(filters: Iterable[str]) -> bool:
    """A list with such a filter leaves out the hidden otoliths, whichever way they would fall."""
    return any(set(lookup.split("__")) & set(WITHHELD) for lookup in filters)


def is_hidden(user: Any, otolith: Otolith) -> bool:
    return is_blind(user) and Otolith.objects.filter(hidden_from(user), pk=otolith.pk).exists()


def visible_readings(user: Any, readings: QuerySet) -> QuerySet:
    return readings.filter(otolith__in=_read_by(user)) if is_blind(user) else readings


def may_change(user: Any, reading: AgeReading) -> bool:
    """A reader's own, until there is another: one that was mended after seeing the others would not be independent."""
    if user.has_perm(RESOLVE):
        return True
    others = AgeReading.objects.filter(otolith=reading.otolith_id).exclude(pk=reading.pk)
    return reading.reader == user.get_username() and not others.exists()


def visible_changes(user: Any, changes: QuerySet) -> QuerySet:
    if not is_blind(user):
        return changes
    readings = visible_readings(user, AgeReading.objects.all())
    return changes.filter(
        ~Q(record_type__in=("lab.agereading", "lab.otolith"))
        | Q(record_type="lab.agereading", record_id__in=readings.values("pk"))
        | Q(record_type="lab.otolith", record_id__in=_read_by(user))
    )


def may_revert(user: Any, change: Change) -> bool:
    decides = change.record_type == "lab.otolith" and {*DECISIONS, "disputed"} & set(change.changed_fields)
    return bool(user.has_perm(RESOLVE) or not (decides or change.record_type == "lab.agereading"))


def _read_by(user: Any) -> QuerySet:
    return AgeReading.objects.filter(reader=user.get_username()).values("otolith")
