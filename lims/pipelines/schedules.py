"""Firing schedules, and what the dashboard shows of them."""

from datetime import timedelta
from typing import Any

from django.db import models, transaction
from django.db.models.functions import Coalesce
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.actor import acting
from lims.pipelines import executions, mail, outcomes
from lims.pipelines.cruises import VALIDATED_STATES, latest_validated
from lims.pipelines.models import Execution, ExecutionStep, PendingStart, Schedule
from lims.pipelines.schedule_rules import work_of
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from lims.surveys.signals import cruise_state_changed

_WENT_WRONG = (Execution.Status.FAILED, Execution.Status.INCOMPLETE)


def upcoming(limit: int = 5) -> list[Schedule]:
    """Those not paused, soonest first by `next_at`. Those that wait for a validation have none, and come last."""
    active = Schedule.objects.filter(paused=False).select_related("pipeline", "survey", "cruise")
    return sorted(active, key=lambda s: at.timestamp() if (at := s.next_at) else float("inf"))[:limit]


def recent_failures(days: int = 14, limit: int = 10) -> list[Execution]:
    """Scheduled executions that failed or were incomplete, newest first, unless the work has been done again since."""
    recent = Execution.objects.filter(finished_at__gte=timezone.now() - timedelta(days=days)).annotate(
        place=Coalesce("cruise", 0)
    )
    again = recent.exclude(status=Execution.Status.CANCELLED).filter(
        models.Q(schedule=models.OuterRef("schedule"))
        | models.Q(pipeline=models.OuterRef("pipeline"), status=Execution.Status.SUCCEEDED),
        place=models.OuterRef("place"),
        pk__gt=models.OuterRef("pk"),
    )
    standing = recent.filter(~models.Exists(again), status__in=_WENT_WRONG, schedule__isnull=False)
    return list(standing.select_related("schedule", "cruise").order_by("-pk")[:limit])


def fire(schedule: Schedule, user: str = "") -> Execution | None:
    """Start it now, or else as soon as it is free. Without an execution, its `last_outcome` says why."""
    _note_firing(schedule, None, user)
    execution = start_pending(schedule.pk)
    schedule.refresh_from_db()
    return execution


def _note_firing(schedule: Schedule, validated: Cruise | None, user: str = "") -> None:
    with transaction.atomic():  # The update takes the lock that `start_pending` holds.
        if Schedule.objects.filter(pk=schedule.pk).update(last_fired_at=timezone.now()):
            by = user or _as_user(schedule)
            PendingStart.objects.get_or_create(schedule=schedule, cruise=validated, defaults={"user": by})


def _as_user(schedule: Schedule) -> str:  # In English, like any user's name: runs are searched by it.
    return f"schedule {schedule.name}"


@transaction.atomic
def start_pending(schedule_id: int) -> Execution | None:
    """Turn the oldest firing that can start into an execution."""
    if (schedule := Schedule.objects.select_for_update(no_key=True).filter(pk=schedule_id).first()) is None:
        return None
    for pending in schedule.pending.select_related("cruise"):
        row = schedule.pending.filter(pk=pending.pk)
        try:
            with transaction.atomic(), acting(user=pending.user):
                row.delete()
                execution = _create(schedule, pending.cruise)
        except executions.AlreadyRunning:
            _note_outcome(schedule, _("Waiting for the previous execution to finish."))
            continue
        except Refusal as nothing_to_do:
            row.delete()
            _note_outcome(schedule, str(nothing_to_do))
            continue
        if not execution.finished:
            _note_outcome(schedule, _("Running."))
            executions.advance(execution.pk)
        return execution
    return None


def _create(schedule: Schedule, validated: Cruise | None) -> Execution:
    cruise = schedule.cruise
    if schedule.target == Schedule.Target.VALIDATED:
        if (cruise := validated or latest_validated(schedule.survey)) is None:
            raise Refusal(_("Skipped: there is no validated cruise yet."))
        if cruise.state not in VALIDATED_STATES:
            raise Refusal(_("Skipped: %s was reopened before its turn came.") % cruise.code)
    title, steps = work_of(schedule)
    origin: dict[str, Any] = {"schedule": schedule, "pipeline": schedule.pipeline}
    try:
        return executions.create_execution(title, steps, cruise, here=False, **origin)
    except executions.AlreadyRunning:
        raise
    except Refusal as refusal:  # Its pipeline has been edited since. That is a failure, to be seen like any other.
        ending = {"status": Execution.Status.FAILED, "message": str(refusal), "finished_at": timezone.now()}
        execution = Execution.objects.create(title=title, cruise=cruise, user=_as_user(schedule), **origin | ending)
        executions.execution_finished.send(Execution, execution=execution)
        return execution


def _note_outcome(schedule: Schedule, outcome: str) -> None:
    Schedule.objects.filter(pk=schedule.pk).update(last_outcome=outcome)


@receiver(cruise_state_changed)
def _on_validation(cruise: Cruise, reopened: bool = False, **_signal: Any) -> None:
    if cruise.state != Cruise.State.VALIDATED or reopened:
        return
    waiting = Schedule.objects.filter(trigger=Schedule.Trigger.VALIDATION, paused=False)
    for schedule in waiting.filter(models.Q(survey=None) | models.Q(survey=cruise.survey_id)):
        _note_firing(schedule, cruise if schedule.target == Schedule.Target.VALIDATED else None)
        _start_on_commit(schedule)


def _start_on_commit(schedule: Schedule) -> None:
    transaction.on_commit(lambda: start_pending(schedule.pk), robust=True)


@receiver(executions.execution_finished)
def _on_finish(execution: Execution, **_signal: Any) -> None:
    if (schedule := execution.schedule) is None:
        return
    earlier = schedule.executions.filter(cruise=execution.cruise_id, pk__lt=execution.pk).order_by("pk")
    last = earlier.last()
    if execution.status in _WENT_WRONG and not (last and mail.faults(last) == mail.faults(execution)):
        transaction.on_commit(lambda: mail.report_failure(schedule, execution), robust=True)
    if last and _repeats(last, execution):
        last.delete()
    # After the commit, since `start_pending` takes the two locks in the other order.
    transaction.on_commit(lambda: _note_outcome(schedule, outcomes.for_schedule(execution)), robust=True)
    _start_on_commit(schedule)


def _repeats(last: Execution, new: Execution) -> bool:
    """Whether the last one computed nothing and says no more than the new one, so that skips do not pile up."""
    made_runs = ExecutionStep.objects.filter(execution__in=[last, new], reused=False, run__isnull=False)
    return last.message == new.message and not last.mail_error and not made_runs.exists()
