"""Adopting a run as a result, and withdrawing it."""

from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.analysis import slots
from lims.analysis.models import Adoption, Run
from lims.analysis.scopes import Scopes
from lims.core.actor import current_actor
from lims.core.errors import Conflict
from lims.core.text import MOST_REASON_CHARACTERS, storable
from lims.sdk import Refusal
from lims.sdk.text import listing
from lims.surveys.models import Cruise


def standing() -> Any:
    return Adoption.objects.filter(ended_at=None)


def with_adopted(runs: Any) -> Any:
    return runs.annotate(adopted=Exists(standing().filter(run=OuterRef("pk"))))


def precedence(adoption: Any) -> tuple[Any, ...]:
    """Of two that share a species, the greater holds: a scientist's over a pipeline's, and then the later choice."""
    return not adoption.pipeline, adoption.chosen_at, adoption.pk


def checked_reason(reason: str) -> str:
    reason = " ".join(storable(reason).split())
    if not 0 < len(reason) <= MOST_REASON_CHARACTERS:
        raise Refusal(_("Give the reason, in at most %d characters.") % MOST_REASON_CHARACTERS)
    return reason


@transaction.atomic
def adopt(run: Run, reason: str, cruise: Cruise | None = None, *, series: bool | None = None) -> list[Adoption]:
    """For one cruise, or else for all of its own, in the current actor's name. Returns the adoptions that it ends.

    A biomass of several cruises is adopted both as their series and as each one's own, unless `series` says which.
    """
    reason, run = checked_reason(reason), _locked(run)
    if run.status != Run.Status.SUCCEEDED:
        raise Conflict(_("%s has no result to adopt.") % run)
    if run.superseded_by_id:
        raise Conflict(
            _("%(run)s is superseded. Adopt %(latest)s, or run it again.") % {"run": run, "latest": run.latest()}
        )
    scope = Scopes().of(run)
    if not (places := slots.slots_of(run, scope, cruise)):
        if not cruise:
            raise Refusal(_("%s does not use any cruise's records. Choose the cruise to adopt it for.") % run)
        details = {"run": run, "cruise": cruise.code, "own": listing(sorted(scope.cruises))}
        raise Refusal(_("%(run)s is a result for %(own)s, not for %(cruise)s.") % details)
    if not (places := [slot for slot in places if series in (None, slot.part.startswith(slots.SERIES))]):
        raise Refusal(_("%s is not a series of several cruises.") % run)
    signed: dict[str, Any] = {"user": current_actor().username, "reason": reason, "time": timezone.now()}
    return [ended for slot in places for ended in slots.fill(Adoption.objects, slot, **signed)]


@transaction.atomic
def withdraw(run: Run, reason: str, cruise: Cruise | None = None) -> None:
    """What it replaced does not come back. No pipeline adopts it again."""
    own = standing().filter(run=run, **({"cruise": cruise} if cruise else {}))
    if not end(own, checked_reason(reason), withdrawn=True):
        text = _("%(run)s is not adopted for %(cruise)s.") if cruise else _("%(run)s is not adopted.")
        raise Conflict(text % {"run": run, "cruise": cruise})


def end(adoptions: Any, reason: str, **more: Any) -> int:
    return adoptions.update(ended_at=timezone.now(), ended_by=current_actor().username, end_reason=reason, **more)


def hand_on(old_id: int, new: Run) -> None:
    """A recomputation has the settings that were adopted, and so takes over: for the same cruises, and no new ones."""
    scope, now = Scopes().of(new), timezone.now()
    for adoption in standing().filter(run=old_id).select_related("cruise").select_for_update(of=("self",)):
        reason = _("Recomputed as run %s.") % new.pk
        standing().filter(pk=adoption.pk).update(ended_at=now, ended_by=new.user, end_reason=reason)
        if slots.slots_of(new, scope, adoption.cruise):
            adoption.pk, adoption.run, adoption.run_number = None, new, new.pk
            adoption.species, adoption.time = sorted(scope.species), now
            adoption.save()


def _locked(run: Run) -> Run:
    """So that it is not deleted or superseded meanwhile."""
    if not (stored := Run.objects.select_for_update(no_key=True).filter(pk=run.pk).first()):
        raise Conflict(_("%s has been deleted.") % run)
    return stored
