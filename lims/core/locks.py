"""Nothing under a locked cruise changes. Every write asks here, inside its transaction.

A cruise has two parts. The laboratory's sign-off rests on the deck's, and is never ahead of it. So to ask about the
deck, which is the default here, is to ask about any part.
"""

from collections.abc import Iterable
from typing import Any

from django.apps import apps
from django.db import connection
from django.utils.translation import gettext as _

from lims.core.errors import Locked
from lims.sdk.text import listing

Record = Any
"""`lims.core.models.Record`, which is built on this module."""
LOCKED = "locked"
VALIDATED = "validated"
DECK = "deck"
LAB = "lab"
_TAKEN_TO_THE_LAB = ("lab.specimen", "surveys.planktonsample")


def part_of(model: Any) -> str:
    """The laboratory has the fish and the plankton samples, and all that lies under them. The deck has the rest."""
    while getattr(model, "cruise_path", None):
        if model._meta.concrete_model._meta.label_lower in _TAKEN_TO_THE_LAB:
            return LAB
        model = model._meta.get_field(model.cruise_path.partition("__")[0]).related_model
    return DECK


def locked_cruises(cruise_ids: Iterable[int], part: str = DECK) -> dict[int, str]:
    """The codes of those with `part` locked, by id. The others cannot be locked until this transaction ends."""
    return {pk: code for pk, (code, _whole) in _locks(cruise_ids, part).items()}


def refusals(cruise_ids: Iterable[int], part: str = DECK) -> dict[int, str]:
    """As `locked_cruises`, with the reason to give for each."""
    return {pk: locked_reason([code], whole=whole) for pk, (code, whole) in _locks(cruise_ids, part).items()}


def _locks(cruise_ids: Iterable[int], part: str) -> dict[int, tuple[str, bool]]:
    if not (ids := {int(pk) for pk in cruise_ids}):
        return {}
    rows = _cruises().filter(pk__in=ids).values_list("pk", "code", "state", f"{part}_state")
    sql, parameters = rows.order_by("pk").query.sql_with_params()
    with connection.cursor() as cursor:
        # SQLite has one writer at a time. This lock holds off sign-off, which asks FOR UPDATE, but no other editor.
        cursor.execute(sql + (" FOR KEY SHARE" if connection.vendor == "postgresql" else ""), parameters)
        return {pk: (code, whole == LOCKED) for pk, code, whole, own in cursor.fetchall() if LOCKED in (whole, own)}


def locked_reason(codes: Iterable[str], *, whole: bool = True) -> str:
    if whole:
        return _("Cruise %s is locked. A curator can reopen it, giving a reason.") % listing(codes)
    return _("The deck records of cruise %s are locked. A curator can reopen the cruise, giving a reason.") % listing(
        codes
    )


def require_unlocked(*records: Record) -> None:
    for part, ids in _cruises_by_part(records).items():
        require_open(ids, part)


def require_open(cruise_ids: Iterable[int], part: str = DECK) -> None:
    if locked := _locks(cruise_ids, part).values():
        raise Locked(locked_reason((code for code, _whole in locked), whole=all(whole for _code, whole in locked)))


def validated_cruises() -> Any:
    return _cruises().filter(state=VALIDATED)


def withdraw_validation(cruise_ids: Iterable[int], cause: str, part: str = DECK) -> None:
    """Records of this part have changed. It goes back from validated to submitted, with what rests on it."""
    if ids := {int(pk) for pk in cruise_ids}:
        cruises = validated_cruises().filter(pk__in=ids, **{f"{part}_state": ""})
        for cruise in cruises.select_for_update(no_key=True).order_by("pk"):
            cruise.withdraw_validation(part, cause)


def note_edit(cause: str, *records: Record) -> None:
    for part, ids in _cruises_by_part(records).items():
        withdraw_validation(ids, cause, part)


def is_locked(record: Record | None, part: str | None = None) -> bool:
    """For drawing a page. Writes use `require_unlocked`, which does not trust a loaded record."""
    cruise = getattr(record, "owning_cruise", None)
    return bool(cruise and cruise.state_of(part or part_of(record)) == LOCKED)


def why_locked(record: Record | None, part: str | None = None) -> str:
    """For drawing a page: empty unless the record, or this part of its cruise, is locked."""
    if record is None or not is_locked(record, part):
        return ""
    return locked_reason([record.owning_cruise.code], whole=record.owning_cruise.state == LOCKED)


def _cruises() -> Any:
    return apps.get_model("surveys", "Cruise")._base_manager.all()


def _cruises_by_part(records: Iterable[Record]) -> dict[str, set[int]]:
    found: dict[str, set[int]] = {}
    for record in records:
        if (cruise := record.owning_cruise) and cruise.pk:
            found.setdefault(part_of(record), set()).add(cruise.pk)
    return found
