from contextlib import suppress

from celery import shared_task

from lims.analysis import pictures
from lims.analysis.models import Run
from lims.core import jobs

_DRAWING_LIMIT_S = 600
_DRAWING_EXPIRES_S = 30


@shared_task
def execute_run(run_id: int) -> None:
    with pictures.drawing_afterwards():
        store_numbers(run_id)


def store_numbers(run_id: int) -> None:
    """A run that draws on an unfinished one stays queued, and is sent again when that one ends."""
    if not Run.objects.filter(dependants=run_id, status__in=Run.UNFINISHED).exists():
        jobs.execute(Run, run_id)
        wake_dependants(run_id)


def wake_dependants(run_id: int) -> None:
    ended = Run.objects.filter(pk=run_id).exclude(status__in=Run.UNFINISHED)
    for waiting in Run.objects.filter(sources__in=ended, status=Run.Status.QUEUED):
        jobs.enqueue(waiting)


@shared_task(time_limit=_DRAWING_LIMIT_S)
def draw_figures() -> None:
    """One run's at a time, so that other jobs have their turn."""
    if pictures.draw_next_untried():
        ask_for_figures()


def ask_for_figures() -> None:
    """Those of runs that were computed outside a worker, or whose worker died after it had stored the numbers."""
    if pictures.untried_figures().exists():
        with suppress(Exception):  # Each broker has errors of its own, and the scheduler asks again.
            draw_figures.apply_async(expires=_DRAWING_EXPIRES_S)
