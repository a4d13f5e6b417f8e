from contextlib import suppress

from celery import shared_task

from lims.analysis import pictures
from lims.analysis.running import store_numbers

_DRAWING_LIMIT_S = 600
_DRAWING_EXPIRES_S = 30


@shared_task
def execute_run(run_id: int) -> None:
    with pictures.drawing_afterwards():
        store_numbers(run_id)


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
