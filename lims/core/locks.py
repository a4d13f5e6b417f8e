"""Nothing under a locked cruise changes. Every write asks here, inside its transaction."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from django.apps import apps
from django.db import connection
from django.utils.translation import gettext as _

from lims.core.errors import Locked
from lims.sdk.text import listing

if TYPE_CHECKING:
    from lims.core.models import Record

LOCKED = "locked"
VALIDATED = "validated"


def locked_cruises(cruise_ids: Iterable[int]) -> dict[int, str]:
    """The codes of the locked ones, by id. The others cannot be locked until this transaction ends."""
    if not (ids := {int(pk) for pk in cruise_ids}):
        return {}
    rows = apps.get_model("surveys", "Cruise")._base_manager.filter(pk__in=ids).values_list("pk", "code", "state")
    sql, parameters = rows.order_by("pk").query.sql_with_params()
    with connection.cursor() as cursor:
        # SQLite has one writer at a time. This lock holds off sign-off, which asks FOR UPDATE, but no other editor.
        cursor.execute(sql + (" FOR KEY SHARE" if connection.vendor == "postgresql" else ""), parameters)
        return {pk: code for pk, code, state in cursor.fetchall() if state == LOCKED}


def locked_reason(codes: Iterable[str]) -> str:
    return _("Cruise %s is locked. A curator can reopen it, giving a reason.") % listing(codes)


def require_unlocked(*records: "Record") -> None:
    cruises = (record.owning_cruise for record in records)
    if locked := locked_cruises(cruise.pk for cruise in cruises if cruise and cruise.pk):
        raise Locked(locked_reason(locked.values()))


def validated_cruises() -> Any:
    return apps.get_model("surveys", "Cruise")._base_manager.filter(state=VALIDATED)


def withdraw_validation(cruise_ids: Iterable[int], cause: str) -> None:
    """Records under these cruises have changed, so a validated one goes back to submitted."""
    if ids := {int(pk) for pk in cruise_ids}:
        for cruise in validated_cruises().filter(pk__in=ids).select_for_update(no_key=True).order_by("pk"):
            cruise.enter_state(cruise.State.SUBMITTED, _("Validation withdrawn: %s") % cause)


def note_edit(cause: str, *records: "Record") -> None:
    withdraw_validation((cruise.pk for record in records if (cruise := record.owning_cruise)), cause)


def is_locked(record: "Record | None") -> bool:
    """For drawing a page. Writes use `require_unlocked`, which does not trust a loaded record."""
    cruise = getattr(record, "owning_cruise", None)
    return bool(cruise and cruise.state == LOCKED)
