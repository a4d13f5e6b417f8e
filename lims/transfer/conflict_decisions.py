"""Deciding conflicts."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core import errors
from lims.core.actor import acting, current_actor
from lims.core.models import ImportBatch
from lims.exchange.sheets import Report
from lims.surveys.models import Cruise
from lims.transfer import lineage, old_files
from lims.transfer.conflicts import version_shown
from lims.transfer.merging import Merge, read_content
from lims.transfer.models import Conflict, CruiseFile, LaterMerge

OPEN = Conflict.Outcome.OPEN


@transaction.atomic
def settle(conflict: Conflict, take_theirs: bool, version_seen: str | None = None) -> None:
    """`version_seen` is that of the page that the user saw, so that nothing is overwritten or taken unseen."""
    Cruise._base_manager.filter(code=conflict.file.cruise).select_for_update().first()
    if not (current := Conflict.objects.filter(pk=conflict.pk, outcome=OPEN).first()):
        raise errors.Conflict(_("This conflict is no longer open."))
    if take_theirs and version_seen not in (None, version_shown(current)):
        raise errors.Conflict(_("The record changed after you opened the conflict. Open it again."))
    settle_all([current], take_theirs)


@transaction.atomic
def settle_all(conflicts: Iterable[Conflict], take_theirs: bool) -> int:
    """All of them or none. Returns how many were still open."""
    chosen, count = Conflict.objects.filter(pk__in=[conflict.pk for conflict in conflicts]), 0
    cruises = Cruise._base_manager.filter(code__in=chosen.values("file__cruise")).select_for_update().order_by("pk")
    for code in [cruise.code for cruise in cruises]:
        if lineage.open_conflicts(code).filter(identity="").exists():
            merge_waiting_files(code)  # Gives those from before the upgrade their identities.
    while first := chosen.filter(outcome=OPEN).order_by("file").first():
        file, own = first.file, list(chosen.filter(outcome=OPEN, file=first.file))
        outcome = Conflict.Outcome.TAKEN if take_theirs else Conflict.Outcome.KEPT
        settled = Conflict.objects.filter(pk__in=[conflict.pk for conflict in own])
        count += settled.update(outcome=outcome, settled_by=current_actor().username, settled_at=timezone.now())
        if first.identity and lineage.files_of(file.cruise).exists():
            _merge_again(file, dict.fromkeys(own, take_theirs))
            file.refresh_from_db(fields=["cruise"])
            merge_waiting_files(file.cruise, but=file)
        elif take_theirs:
            raise errors.Conflict(
                _("The file of this conflict, or its cruise, is no longer here. Import a newer file.")
            )
    return count


def merge_waiting_files(code: str, but: CruiseFile | None = None) -> None:
    """What one file has changed may end a conflict of another."""
    waiting = {str(uuid) for uuid in lineage.open_conflicts(code).values_list("file__uuid", flat=True)}
    for file in lineage.files_of(code).filter(received=True).reverse() if waiting else ():
        if waiting & (included := {str(file.uuid), *file.earlier}) and file != but and old_files.packed_content(file):
            with suppress(errors.Locked), transaction.atomic():
                _merge_again(file, {})
        waiting -= included
    CruiseFile.objects.filter(cruise=code, waiting__isnull=False).exclude(conflicts__outcome=OPEN).update(waiting=None)


def _merge_again(file: CruiseFile, decided: Mapping[Conflict, bool]) -> None:
    """In a batch of its own, so that only what it changes is derived again."""
    report, user = Report(), current_actor().username
    batch = ImportBatch.objects.create(user=user, source=_("Conflicts of the cruise file %s") % file)
    with acting(import_batch_id=batch.pk, reason=_("Taken from the cruise file %s") % file):
        Merge(read_content(old_files.packed_content(file) or b""), decided).run(file, batch, report)
    if not report.counts:
        batch.delete()
        return
    batch.counts = {kind: dict(+counts) for kind, counts in report.counts.items()}
    batch.save()
    LaterMerge.objects.create(file=file, import_batch=batch)
