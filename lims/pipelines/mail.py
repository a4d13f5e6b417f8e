"""Telling people that scheduled work went wrong."""

import logging

from django.conf import settings
from django.core.mail import send_mail
from django.utils.translation import gettext as _

from lims.core.text import error_text
from lims.pipelines.models import Execution, ExecutionStep, Schedule
from lims.sdk.parameters import split_list

logger = logging.getLogger(__name__)


def faults(execution: Execution) -> list[str]:
    if not (steps := list(execution.steps.all())):
        return [execution.message]
    return [
        _("Step %(name)s, %(status)s: %(reason)s")
        % {"name": s.name, "status": s.get_status_display(), "reason": s.message}
        for s in steps
        if s.status != ExecutionStep.Status.SUCCEEDED
    ]


def report_failure(schedule: Schedule, execution: Execution) -> None:
    recipients = split_list(schedule.notify) or settings.LIMS_EMAIL_TO
    if not (settings.LIMS_EMAIL_URL and recipients):
        return
    status = execution.get_status_display()
    subject = _("[Fisheries LIMS] Schedule %(name)s: %(status)s") % {"name": schedule.name, "status": status}
    page = settings.LIMS_SITE_URL.rstrip("/") + execution.get_absolute_url()
    body = "\n\n".join([f"{execution}: {status}.", *faults(execution), page])
    try:
        send_mail(" ".join(subject.split()), body, None, recipients)
    except Exception as error:  # Each backend has errors of its own.
        logger.warning("The failure of %s could not be mailed: %s", schedule, error)
        Execution.objects.filter(pk=execution.pk).update(mail_error=error_text(error))
