"""What a curator does with a finding."""

from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from lims.core import locks
from lims.core.actor import acting, current_actor
from lims.core.errors import Conflict
from lims.core.language import stored_text
from lims.core.paths import field_at, value_at
from lims.core.text import storable
from lims.lab.blindness import DECISIONS, RESOLVE
from lims.lab.models import AgeReading, Otolith, RingRadius
from lims.quality import registry
from lims.quality.check_runner import plain
from lims.quality.checking import check_cruise
from lims.quality.data import path_of
from lims.quality.models import Finding
from lims.sdk import Refusal

MOST_REASON_CHARACTERS = 1000
Status = Finding.Status


def accept(findings: Iterable[Finding], reason: str) -> None:
    """All or none. Each must still be open, and rest on the values that the user saw."""
    if not (reason := _tidy(reason)):
        raise Refusal(_("Give the reason why the record is right as it is."))
    explaining = {name for check in registry.all_checks() for name in check.gives_way_to}
    to_check = set()
    with transaction.atomic():
        for seen in findings:
            finding = _current(seen, Status.OPEN)
            finding.set_status(Status.ACCEPTED, current_actor().username, reason)
            finding.save()
            if finding.check_name in explaining:
                to_check.add(finding.cruise)
    for cruise in to_check:  # For the findings that gave way to these.
        check_cruise(cruise)


def reopen(finding: Finding, reason: str = "") -> None:
    with transaction.atomic():
        finding = _current(finding, Status.ACCEPTED)
        finding.set_status(Status.OPEN, current_actor().username, _tidy(reason))
        finding.save()


def suggested_field(finding: Finding) -> Any:
    """It may be of a record below the finding's own, as a gonad's weight is."""
    return field_at(finding.record_model, path_of(finding.record_model, finding.suggested_field))


def suggests(finding: Finding) -> bool:
    return finding.status == Status.OPEN and finding.suggested_value is not None


def may_apply(user: Any, finding: Finding) -> bool:
    """It is an edit of the record, so it takes the record's permission."""
    if not suggests(finding):
        return False
    field = suggested_field(finding)
    decides_an_age = field.model in (AgeReading, RingRadius) or (field.model is Otolith and field.name in DECISIONS)
    if decides_an_age and not user.has_perm(RESOLVE):
        return False
    meta = field.model._meta
    return bool(user.has_perm(f"{meta.app_label}.change_{meta.model_name}"))


def apply_suggestion(finding: Finding) -> None:
    """Store the suggested value as any edit would be, and check the cruise again."""
    with transaction.atomic():
        finding = _current(finding, Status.OPEN)
        if finding.suggested_value is None:
            raise Refusal(_("This finding suggests no value."))
        way, _separator, name = path_of(finding.record_model, finding.suggested_field).rpartition("__")
        holder = value_at(finding.record, way)
        record = holder and holder.stored(for_update=True)
        if not record or plain(getattr(record, name)) != finding.values.get(finding.suggested_field):
            raise Conflict(_("The record has changed since it was checked. Check the cruise again."))
        locks.require_unlocked(record)
        setattr(record, name, finding.suggested_value)
        try:
            record.full_clean()
        except ValidationError as error:
            raise Refusal(_("The suggested value was not stored. %s") % " ".join(error.messages)) from None
        reason = stored_text(gettext_noop("Suggested by the check %s"), finding.check_name)
        # Blind readers can open a fish's history.
        with acting(reason=reason if "age" in finding.values else f"{reason}: {finding.message}"):
            record.save()
    check_cruise(finding.cruise)


def _current(seen: Finding, status: Finding.Status) -> Finding:
    finding = Finding.objects.select_for_update().filter(pk=seen.pk).first()
    if finding is None or finding.status != status:
        raise Conflict(
            _("The finding on %(record)s is not %(status)s.") % {"record": seen.record_label, "status": status.label}
        )
    require_version(finding, seen.version)
    return finding


def require_version(finding: Finding, version_seen: str | None) -> None:
    """A check may have run between showing a finding and the user's decision."""
    if version_seen and version_seen != finding.version:
        raise Conflict(_("The finding on %s has changed. Look at it again.") % finding.record_label)


def _tidy(reason: str) -> str:
    if len(reason := storable(reason).strip()) > MOST_REASON_CHARACTERS:
        raise Refusal(_("A reason can have at most %s characters.") % MOST_REASON_CHARACTERS)
    return reason
