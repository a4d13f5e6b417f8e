"""What the same step gave before, for the same cruise."""

import logging
from collections.abc import Mapping
from typing import Any

from django.db import models

from lims.analysis import adoptions
from lims.analysis.models import Run
from lims.analysis.parameter_values import resolve
from lims.analysis.registry import get_method
from lims.analysis.running import supersede
from lims.analysis.staleness import is_stale, with_sources
from lims.pipelines.models import Execution, ExecutionStep
from lims.sdk import Refusal

logger = logging.getLogger(__name__)


def reusable_run(step: ExecutionStep, given: Mapping[str, Any]) -> Run | None:
    """An earlier run that read what a new one would. A refusal is reused like a result; a crash is tried again."""
    try:
        method = get_method(step.method)
        wanted = (method.version, resolve(method, given).given)
        for status in (Run.Status.SUCCEEDED, Run.Status.REFUSED):
            run = _last_run(step, status)
            if run and run.read_at and (run.method_version, run.parameters) == wanted and not is_stale(run):
                return run
    except Refusal:
        pass
    except Exception:  # A new run meets the same fault, and keeps it in its log.
        logger.exception("The input of step %s could not be compared", step)
    return None


def supersede_earlier(execution: Execution, steps: list[ExecutionStep], replaced: list[tuple[Run, Run]]) -> None:
    """Each new run supersedes its step's last one, and any that it has `replaced` as the adopted result.

    A run that is still adopted stays as it is. A trial also spares what such a run drew on, and what is published.
    """
    pairs = list(replaced)
    for step in steps:
        if step.run and step.status == ExecutionStep.Status.SUCCEEDED and not step.reused:
            pairs += [(old, step.run)] if (old := _last_run(step, Run.Status.SUCCEEDED)) else []
    spared = set(adoptions.standing().values_list("run", flat=True))
    if execution.why_trial and pairs:
        spared = with_sources([*spared, *Run.objects.exclude(published_at=None).values_list("pk", flat=True)])
    for earlier, new in pairs:
        if (latest := Run.objects.get(pk=earlier.pk).latest().pk) < new.pk and latest not in spared:
            supersede(earlier, new)


def _last_run(step: ExecutionStep, status: str) -> Run | None:
    execution = step.execution
    if step.step_id:
        same = models.Q(step=step.step_id)
    elif execution.schedule_id and not execution.pipeline_id:
        same = models.Q(execution__schedule=execution.schedule_id)
    else:
        return None  # The step or the schedule has been deleted meanwhile.
    earlier = ExecutionStep.objects.filter(same, method=step.method, execution__cruise=execution.cruise_id)
    last = earlier.filter(run__status=status).exclude(pk=step.pk).select_related("run").last()
    return last.run.latest() if last and last.run else None
