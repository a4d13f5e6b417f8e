"""Every change of an execution's state.

Each is made under the lock of the execution's row and from what the database says, so any message may be repeated,
and `resume` makes up for any that is lost.
"""

import logging
import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import IntegrityError, models, transaction
from django.dispatch import Signal
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.analysis.models import Run
from lims.analysis.running import create_run, perform
from lims.analysis.standards import Standards
from lims.core import jobs
from lims.core.actor import acting, current_actor
from lims.core.errors import Conflict
from lims.core.text import error_text, storable
from lims.pipelines import outcomes
from lims.pipelines.approvals import adopt_results, on_adopted, why_trial
from lims.pipelines.chains import side_by_side
from lims.pipelines.models import Execution, ExecutionStep, Pipeline, Step
from lims.pipelines.references import needed_steps, needs_cruise, stock_species, with_cruise, with_runs, with_stocks
from lims.pipelines.reuse import reusable_run, supersede_earlier
from lims.sdk import Refusal
from lims.sdk.text import listing
from lims.surveys.models import Cruise

_RESEND_AFTER = timedelta(minutes=1)
_POLL_S = 0.5

Status = ExecutionStep.Status
logger = logging.getLogger(__name__)
execution_finished = Signal()
"""Sent once with `execution`, inside the transaction that finished it."""


class AlreadyRunning(Conflict):
    """The pipeline is running on that cruise, or the schedule is running."""


def start(pipeline: Pipeline, cruise: Cruise | None = None, *, trial: bool = False) -> Execution:
    """Store an execution in the current actor's name, and hand it to the workers. A `trial` adopts nothing."""
    execution = create_execution(pipeline.title, list(pipeline.steps.all()), cruise, trial=trial, pipeline=pipeline)
    advance(execution.pk)
    execution.refresh_from_db()
    return execution


def run_pipeline(pipeline: Pipeline | str, cruise: Cruise | None = None, *, trial: bool = False) -> Execution:
    """Store an execution of a pipeline, or of the one with that name, and do its steps in this process."""
    pipeline = get_pipeline(pipeline) if isinstance(pipeline, str) else pipeline
    steps = list(pipeline.steps.all())
    execution = create_execution(pipeline.title, steps, cruise, here=True, trial=trial, pipeline=pipeline)
    try:
        for step in execution.steps.all():
            while not step.finished:
                begin_step(step.pk)
                perform_step(step.pk)
                advance(execution.pk, send=False)
                step.refresh_from_db()
                time.sleep(0 if step.finished else _POLL_S)  # A worker has taken it over.
    except KeyboardInterrupt:
        cancel(execution, current_actor().username)
        raise
    execution.refresh_from_db()
    return execution


def get_pipeline(name: str) -> Pipeline:
    pipelines = {pipeline.name: pipeline for pipeline in Pipeline.objects.all()}
    if name not in pipelines:
        hint = _("There are: %s.") % listing(pipelines) if pipelines else _("There are none.")
        raise Refusal(_("There is no pipeline '%s'.") % name + " " + hint)
    return pipelines[name]


def create_execution(
    title: str, steps: Sequence[Step], cruise: Cruise | None, *, here: bool = False, trial: bool = False, **origin: Any
) -> Execution:
    """`here` keeps the workers off its steps for a while. `origin` is its pipeline, its schedule, or both."""
    if not steps:
        raise Refusal(_("%s has no steps yet.") % title)
    check_cruise(title, steps, has_cruise=cruise is not None)
    if trial or not (cruise and origin.get("pipeline")):
        origin["why_trial"] = _("It was started as a trial.") if trial else _("This pipeline does not use a cruise.")
    else:
        origin["why_trial"] = why_trial(origin["pipeline"], steps, cruise.survey)
    standards = Standards()
    try:
        with transaction.atomic():
            execution = Execution.objects.create(title=title, cruise=cruise, user=current_actor().username, **origin)
            ExecutionStep.objects.bulk_create(
                ExecutionStep(
                    execution=execution,
                    step_id=step.pk,
                    name=step.name,
                    method=step.method,
                    parameters=_on_cruise(step, cruise, standards) if cruise else step.parameters,
                    sent_at=timezone.now() if here else None,
                )
                for step in steps
            )
    except IntegrityError:
        if cruise:
            reason = _("%(title)s is running on %(cruise)s already. Wait for it, or cancel it on its page.")
            raise AlreadyRunning(reason % {"title": title, "cruise": cruise.code}) from None
        raise AlreadyRunning(_("%s is running already. Wait for it, or cancel it on its page.") % title) from None
    return execution


def _on_cruise(step: Step, cruise: Cruise, standards: Standards) -> dict[str, Any]:
    """The survey's settings fill in what the step leaves open, and come before the search for a stock."""
    given = with_cruise(step.parameters, cruise)
    searched = {name: given.pop(name) for name, value in list(given.items()) if stock_species(value)}
    return standards.of(cruise.survey_id, step.method, given, usual=searched)


def check_cruise(title: str, steps: Sequence[Step], has_cruise: bool) -> None:
    """A cruise that no step refers to would label results that are not of it."""
    needing = [step.name for step in steps if needs_cruise(step.parameters)]
    if needing and not has_cruise:
        raise Refusal(_("%(title)s needs a cruise, for %(steps)s.") % {"title": title, "steps": listing(needing, 3)})
    if has_cruise and not needing:
        raise Refusal(
            _(
                "No step of %s uses the cruise that you choose. Run it without a cruise, or choose “This cruise” in "
                "one of its steps."
            )
            % title
        )


def begin_step(step_id: int) -> None:
    """Give a step whose sources have succeeded its one run: an earlier one that is still fresh, or a new one."""
    waiting = ExecutionStep.objects.filter(pk=step_id, status=Status.WAITING)
    if (step := waiting.select_related("execution").first()) is None:
        return
    sources = step.execution.steps.filter(status=Status.SUCCEEDED, run__isnull=False)
    run_ids = dict(sources.values_list("name", "run_id"))
    if not set(needed_steps(step.parameters)) <= set(run_ids):
        return
    try:
        given = with_stocks(on_adopted(step, with_runs(step.parameters, run_ids)))
    except Refusal as refusal:  # Nothing is wrong with the cruise: the step waits for a value.
        with transaction.atomic():
            if _lock_running(step.execution_id):
                waiting.update(status=Status.SKIPPED, message=storable(str(refusal)))
        return
    waiting.update(attempts=models.F("attempts") + 1, sent_at=timezone.now())
    # Comparing reads the records. If that keeps killing workers, a run of its own ends with a proper failure.
    run = reusable_run(step, given) if step.attempts < jobs.MAX_ATTEMPTS else None
    with transaction.atomic(), acting(user=step.execution.user):
        if _lock_running(step.execution_id) and waiting.exists():
            waiting.update(**({"status": Status.RUNNING, "run": run, "reused": True} if run else _new_run(step, given)))


def _new_run(step: ExecutionStep, given: dict[str, Any]) -> dict[str, Any]:
    try:
        with transaction.atomic():
            return {"status": Status.RUNNING, "run": create_run(step.method, given, sent_at=timezone.now())}
    except Refusal as refusal:
        return {"status": Status.REFUSED, "message": storable(str(refusal))}
    except Exception as error:  # A plugin's own check of its parameters can crash.
        logger.exception("Step %s could not begin", step)
        return {"status": Status.FAILED, "message": error_text(error)}


def perform_step(step_id: int) -> None:
    if run_id := ExecutionStep.objects.filter(pk=step_id).values_list("run_id", flat=True).first():
        jobs.execute(Run, run_id, perform)


@transaction.atomic
def advance(execution_id: int, *, send: bool = True) -> None:
    """Note the outcomes of runs, skip what they rule out, send what is ready, and finish when nothing is left."""
    if (execution := _lock_running(execution_id)) is None:
        return
    steps = {step.name: step for step in execution.steps.prefetch_related("run")}
    overdue = timezone.now() - _RESEND_AFTER
    ready = []
    for step in steps.values():
        sources = [steps[name] for name in needed_steps(step.parameters)]
        _settle(step, sources)
        unsent = step.status == Status.WAITING and (step.sent_at is None or step.sent_at < overdue)
        if unsent and all(source.finished for source in sources):
            ready.append(step)
    if all(step.finished for step in steps.values()):
        _finish(execution, list(steps.values()))
    elif ready and send:
        _mark_sent(ready, timezone.now())
        transaction.on_commit(lambda: _send(ready))


def _settle(step: ExecutionStep, sources: list[ExecutionStep]) -> None:
    lacking = [
        source for source in sources if source.finished and (source.status != Status.SUCCEEDED or not source.run)
    ]
    if step.status == Status.WAITING and lacking:
        step.status, step.message = Status.SKIPPED, outcomes.why_skipped(lacking)
    elif step.status == Status.RUNNING and step.run is None:
        step.status, step.message = Status.FAILED, _("Its run was deleted.")
    elif step.status == Status.RUNNING and step.run and step.run.finished:
        step.status, step.message = step.run.status, step.run.message
    else:
        return
    step.save(update_fields=["status", "message"])


def _send(steps: list[ExecutionStep]) -> None:
    try:
        side_by_side(steps).apply_async()
    except Exception as error:  # Each broker has errors of its own.
        logger.warning("Steps %s wait, because the broker cannot be reached: %s", listing(steps), error)
        _mark_sent(steps, None)


def _mark_sent(steps: list[ExecutionStep], when: datetime | None) -> None:
    ExecutionStep.objects.filter(pk__in=[step.pk for step in steps]).update(sent_at=when)


def _finish(execution: Execution, steps: list[ExecutionStep]) -> None:
    execution.status, execution.finished_at = outcomes.overall_status(steps), timezone.now()
    if execution.status == Execution.Status.CANCELLED:
        execution.why_trial = execution.why_trial or _("It was cancelled.")
    supersede_earlier(execution, steps, [] if execution.why_trial else adopt_results(execution, steps))
    execution.unchanged = outcomes.is_unchanged(execution, steps)
    execution.message = outcomes.summary(execution, steps)
    execution.save()
    execution_finished.send(Execution, execution=execution)


@transaction.atomic
def cancel(execution: Execution, username: str) -> bool:
    """False if it had finished. Steps that are done keep their results."""
    if not _lock_running(execution.pk):
        return False
    waiting = execution.steps.filter(status=Status.WAITING)
    waiting.update(status=Status.CANCELLED, message=_("Cancelled by %s.") % username)
    for run in Run.objects.filter(execution_steps__execution=execution, status__in=Run.UNFINISHED):
        jobs.cancel(run, username)
    advance(execution.pk)
    return True


def resume() -> None:
    """Go on after lost messages, and after runs that ended outside their chain: recovered, timed out or cancelled."""
    for pk in list(Execution.objects.filter(status=Execution.Status.RUNNING).values_list("pk", flat=True)):
        try:
            advance(pk)
        except Exception:  # One execution's fault must not hold up the others.
            logger.exception("Execution %s could not go on", pk)


def _lock_running(execution_id: int) -> Execution | None:
    running = Execution.objects.filter(pk=execution_id, status=Execution.Status.RUNNING)
    return running.select_for_update(no_key=True).first()
