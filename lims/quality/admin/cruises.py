"""Starting the checks from a page."""

from collections.abc import Sequence

from django.contrib import messages
from django.http import HttpRequest
from django.utils.translation import gettext as _

from lims.core import jobs
from lims.quality import checking
from lims.surveys.models import Cruise

MOST_CHECKED_AT_ONCE = 3


def start_checks(request: HttpRequest, cruises: Sequence[Cruise]) -> None:
    """A few cruises are checked while the user waits, and more by a worker."""
    if len(cruises) > MOST_CHECKED_AT_ONCE:
        checking.queue_checks(cruises)
        if not jobs.worker_alive():
            messages.warning(request, _("The checks are waiting: background tasks are not running."))
        return
    for cruise in cruises:
        checking.check_cruise(cruise)
        counts = checking.open_counts(cruise)
        said = _("Checked %(cruise)s. Open errors: %(error)s, warnings: %(warning)s.") % {"cruise": cruise, **counts}
        messages.add_message(request, messages.WARNING if counts["error"] else messages.SUCCESS, said)
