"""Publishing a run, which keeps it for good, and deleting those that nobody needs."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import ProtectedError
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.analysis import pictures, staleness
from lims.analysis.frame_store import prune_frames
from lims.analysis.models import Run
from lims.core.actor import current_actor
from lims.core.errors import Conflict
from lims.core.text import storable
from lims.sdk import Refusal
from lims.sdk.text import listing

MOST_NOTE_CHARACTERS = 500


def publish(run: Run, where: str) -> None:
    """Mark a run as published. Doing so again adds another place."""
    where = " ".join(storable(where).split())
    if not 0 < len(where) <= MOST_NOTE_CHARACTERS:
        raise Refusal(_("Say where it was published, in at most %d characters.") % MOST_NOTE_CHARACTERS)
    with transaction.atomic():
        row = Run.objects.filter(pk=run.pk, status=Run.Status.SUCCEEDED)
        if not (stored := row.select_for_update(no_key=True).first()):
            raise Conflict(_("%s has no result to publish.") % run)
        row.update(
            published_at=stored.published_at or timezone.now(),
            published_by=stored.published_by or current_actor().username,
            published_in="\n".join(dict.fromkeys([*stored.published_in.splitlines(), where])),
        )
    run.refresh_from_db()
    pictures.draw_missing(run)


def why_kept(run: Run) -> str:
    """Why it cannot be deleted, or nothing if it can."""
    if run.published_at:
        return _("%s is published, so it cannot be deleted.") % run
    if run.adopted:
        return _("%s is adopted. Withdraw it first.") % run
    if not run.finished:
        return _("%s has not finished. Cancel it first.") % run
    if dependants := listing(run.dependants.order_by("pk").values_list("pk", flat=True)):
        return _("%(run)s cannot be deleted, because these runs use its result: %(ids)s.") % {
            "run": run,
            "ids": dependants,
        }
    return ""


def delete_runs(run_ids: Iterable[int]) -> None:
    """All or none. A run may go together with those that draw on it."""
    with transaction.atomic():
        for run in Run.objects.filter(pk__in=list(run_ids)).order_by("-pk").select_for_update():
            if reason := why_kept(run):
                raise Conflict(reason)
            run.refresh_from_db(fields=["superseded_by"])
            run.supersedes.update(superseded_by=run.superseded_by)
            try:
                run.delete()
            except ProtectedError as error:
                kinds = listing(row._meta.verbose_name_plural for row in error.protected_objects)
                reason = _("%(run)s cannot be deleted while %(kinds)s refer to it.") % {"run": run, "kinds": kinds}
                raise Conflict(reason) from None
        staleness.pass_on()
    prune_frames()
