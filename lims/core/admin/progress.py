"""What a page that follows a job asks for."""

from django.http import JsonResponse
from django.utils.translation import gettext as _

from lims.core import jobs
from lims.core.models import Job


def progress_response(job: Job, fraction: float | None = None, step: str = "") -> JsonResponse:
    """`fraction` and `step` are for a caller that knows better than the job's row."""
    if not step and job.status == Job.Status.QUEUED:
        step = _("Waiting for its turn") if jobs.worker_alive() else _("Waiting: background tasks are not running")
    progress = job.progress if fraction is None else fraction
    return JsonResponse({"finished": job.finished, "progress": progress, "step": step or job.step})
