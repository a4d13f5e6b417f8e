"""The Celery messages for steps that are ready. Tasks are named here, since they import the code that sends these."""

from collections.abc import Sequence
from typing import Any

from celery import chain, group, signature

from lims.analysis.registry import get_method
from lims.core import jobs
from lims.pipelines.models import ExecutionStep
from lims.sdk import Method, Refusal


def side_by_side(steps: Sequence[ExecutionStep]) -> Any:
    """A group with a chain for each step. A chain ends by sending the group of the steps that were waiting for it."""
    return group([_chain(step) for step in steps])


def _chain(step: ExecutionStep) -> Any:
    try:
        limit_s = jobs.hard_limit_s(get_method(step.method).time_limit_s)
    except Refusal:  # Beginning the step records why.
        limit_s = Method.time_limit_s
    return chain(
        _message("begin_step", step.pk, time_limit=limit_s),
        _message("perform_step", step.pk, time_limit=limit_s),
        _message("advance", step.execution_id),
    )


def _message(task: str, pk: int, **options: Any) -> Any:
    return signature(f"lims.pipelines.tasks.{task}", (pk,), immutable=True, options=options)
