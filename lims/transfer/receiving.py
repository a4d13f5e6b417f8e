"""Receiving a cruise file, in one transaction."""

from django.core.exceptions import ValidationError
from django.db import DataError, IntegrityError, transaction
from django.utils.translation import gettext as _

from lims.core import impact
from lims.core.actor import acting, current_actor
from lims.core.models import ImportBatch
from lims.exchange.sheets import File, Report
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from lims.transfer import lineage
from lims.transfer.conflict_decisions import merge_waiting_files
from lims.transfer.merging import Merge, read_content
from lims.transfer.models import CruiseFile


def receive(file: File, *, dry_run: bool = False) -> Report:
    """All of it but its conflicts, or none of it."""
    report = Report()
    try:
        content = read_content(file.content)
        with transaction.atomic():
            merge = Merge(content)
            if str(content.id) in lineage.known_ids(code := merge.matching.code):
                report.notes.append(
                    _("%s holds nothing new: this file, or a later one, was already imported.") % file.name
                )
                return report
            if not Cruise.objects.filter(code=code).exists():
                CruiseFile.objects.filter(cruise=code).delete()  # Of a cruise that was deleted since.
            batch = ImportBatch.objects.create(user=current_actor().username, source=file.name)
            received = lineage.remember(content, code, received=True, import_batch=batch)
            reason = _("Cruise file %(file)s, written by %(user)s") % {"file": file.name, "user": content.written_by}
            with acting(import_batch_id=batch.pk, reason=reason), impact.noting() as edits:
                if merge.run(received, batch, report):
                    CruiseFile.objects.filter(pk=received.pk).update(waiting=file.content)
                merge_waiting_files(merge.matching.code, but=received)
            report.notes += impact.impact_of(edits).sentences()
            batch.counts = {kind: dict(+counts) for kind, counts in report.counts.items()}
            batch.save()
            report.batch_id = None if dry_run else batch.pk
            transaction.set_rollback(dry_run)
    except (IntegrityError, DataError, ValidationError, ValueError, TypeError, LookupError) as error:
        refusal = _("Nothing was stored: %(file)s holds an impossible record: %(error)s")
        raise Refusal(refusal % {"file": file.name, "error": error}) from None
    return report
