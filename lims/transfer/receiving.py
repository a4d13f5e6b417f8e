"""Receiving a cruise file, in one transaction."""

from django.core.exceptions import ValidationError
from django.db import DataError, IntegrityError, transaction
from django.utils.translation import gettext as _

from lims.core.actor import acting, current_actor
from lims.core.models import ImportBatch
from lims.exchange.sheets import File, Report
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from lims.transfer import container, lineage
from lims.transfer.merging import Merge
from lims.transfer.models import CruiseFile
from lims.transfer.terms import in_our_terms


def receive(file: File, *, dry_run: bool = False) -> Report:
    """All of it but its conflicts, or none of it."""
    content, report = container.unpack(file.content), Report()
    try:
        with transaction.atomic():
            # One merge of a cruise at a time, and no edit of it in between.
            list(Cruise.objects.filter(code=content.cruise).select_for_update())
            if str(content.id) in lineage.known_ids(content.cruise):
                report.notes.append(_("%s holds nothing new: it, or a later file, has been here before.") % file.name)
                return report
            if not Cruise.objects.filter(code=content.cruise).exists():
                CruiseFile.objects.filter(cruise=content.cruise).delete()  # Of a cruise that was deleted since.
            batch = ImportBatch.objects.create(user=current_actor().username, source=file.name)
            reason = _("Cruise file %(file)s, written by %(user)s") % {"file": file.name, "user": content.written_by}
            with acting(import_batch_id=batch.pk, reason=reason):
                Merge(in_our_terms(content), batch, report).run()
            batch.counts = {kind: dict(+counts) for kind, counts in report.counts.items()}
            batch.save()
            report.batch_id = None if dry_run else batch.pk
            transaction.set_rollback(dry_run)
    except (IntegrityError, DataError, ValidationError, ValueError, TypeError, LookupError) as error:
        refusal = _("Nothing was stored: %(file)s holds an impossible record: %(error)s")
        raise Refusal(refusal % {"file": file.name, "error": error}) from None
    return report
