import time
from collections.abc import Callable
from typing import Any

from celery import shared_task
from django.core.cache import cache

from lims.core import jobs
from lims.quality import freshness
from lims.quality.checking import check_cruise
from lims.quality.models import CheckJob, Finding, LastCheck
from lims.sdk import report_progress
from lims.surveys.models import Cruise

_TURN_S = 10
_SETTLED = "quality-settled-state"


@shared_task
def execute_check_job(job_id: int) -> None:
    jobs.execute(CheckJob, job_id, _check_cruises)


def _check_cruises(job: CheckJob) -> Callable[[], dict[str, Any]]:
    """Stores each cruise's findings as it goes: checking twice does no harm, and the queue fills meanwhile."""
    for done, pk in enumerate(job.cruise_ids):
        if cruise := Cruise.objects.filter(pk=pk).first():
            report_progress(done / len(job.cruise_ids), cruise.code)
            check_cruise(cruise)
    return dict


def check_changed_cruises() -> None:
    """Starts no further cruise after a few seconds, so that a large import leaves the processor to runs."""
    if (state := freshness.database_state()) == cache.get(_SETTLED):
        return
    for model in (Finding, LastCheck):  # Left by an undo in bulk, which sends no signal.
        model.objects.exclude(cruise_id__in=Cruise.objects.values("pk")).delete()
    deadline = time.monotonic() + _TURN_S
    if not (changed := freshness.changed_cruises()):
        cache.set(_SETTLED, state, timeout=3600)
    for pk in changed:
        check_cruise(Cruise(pk=pk))
        if time.monotonic() > deadline:
            return
