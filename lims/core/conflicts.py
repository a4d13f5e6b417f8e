"""When two people edit one record, the second is told."""

from django.utils.translation import gettext as _

from lims.core.errors import Conflict
from lims.core.models import Change, Record


def require_version(record: Record, version_seen: str) -> None:
    """Refuse unless the stored record is still as the user saw it. It then stays so until the transaction ends."""
    stored = record.stored(for_update=True)
    if stored is None:
        raise Conflict(_("Someone deleted this record after you opened it. Your change was not saved."))
    if stored.version == version_seen:
        return
    last = Change.objects.filter(record_type=record._meta.label_lower, record_id=record.pk).order_by("pk").last()
    if last:
        details = {"user": last.user, "fields": stored.field_labels(last.changed_fields), "record": stored}
        cause = _("%(user)s changed %(fields)s of %(record)s after you opened it.") % details
    else:
        cause = _("Someone changed %s after you opened it.") % stored
    raise Conflict(f"{cause} " + _("Your change was not saved: open it again, and redo it there."))
