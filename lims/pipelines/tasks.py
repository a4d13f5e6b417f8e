"""The messages hold only ids, and no task needs another's result, so there is no result backend."""

from celery import shared_task

from lims.pipelines import executions, schedules
from lims.pipelines.models import Schedule


@shared_task
def begin_step(step_id: int) -> None:
    executions.begin_step(step_id)


@shared_task
def perform_step(step_id: int) -> None:
    executions.perform_step(step_id)


@shared_task
def advance(execution_id: int) -> None:
    executions.advance(execution_id)


@shared_task
def fire_schedule(schedule_id: int) -> None:
    if schedule := Schedule.objects.filter(pk=schedule_id, paused=False).first():
        schedules.fire(schedule)


def resume_executions() -> None:
    executions.resume()
    for schedule_id in set(Schedule.objects.filter(pending__isnull=False).values_list("pk", flat=True)):
        schedules.start_pending(schedule_id)
