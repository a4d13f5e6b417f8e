"""What the outcomes of an execution's steps add up to, and the words for it. Nothing is stored here."""

from collections.abc import Iterable
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.pipelines.models import Execution, ExecutionStep
from lims.sdk.text import listing

Status = ExecutionStep.Status

_NEEDS: dict[str, Any] = {
    Status.REFUSED: gettext_lazy("It needs step %s, which was refused."),
    Status.FAILED: gettext_lazy("It needs step %s, which failed."),
    Status.CANCELLED: gettext_lazy("It needs step %s, which was cancelled."),
    Status.SKIPPED: gettext_lazy("It needs step %s, which was skipped."),
    Status.SUCCEEDED: gettext_lazy("It needs step %s, which has lost its run."),
}
_WITHOUT_RESULT = {
    Status.REFUSED: gettext_lazy("Refused: %s."),
    Status.FAILED: gettext_lazy("Failed: %s."),
    Status.CANCELLED: gettext_lazy("Cancelled: %s."),
    Status.SKIPPED: gettext_lazy("Skipped: %s."),
}


def why_skipped(lacking: Iterable[ExecutionStep]) -> str:
    """`lacking` are the steps that it needs, and that have ended without a result."""
    return " ".join(_NEEDS[source.status] % source.name for source in lacking)


def overall_status(steps: list[ExecutionStep]) -> str:
    found = {step.status for step in steps}
    if Status.FAILED in found:
        return Execution.Status.FAILED
    if Status.CANCELLED in found:
        return Execution.Status.CANCELLED
    # With no refusal before it, a step is skipped for want of a stock's value, which is no fault of the execution.
    whole = Status.SUCCEEDED in found and Status.REFUSED not in found
    return Execution.Status.SUCCEEDED if whole else Execution.Status.INCOMPLETE


def is_unchanged(execution: Execution, steps: list[ExecutionStep]) -> bool:
    """Whether it computed nothing, and its steps without a run ended as they did the last time."""
    if execution.status in (Execution.Status.FAILED, Execution.Status.CANCELLED):
        return False
    if any(step.run_id and not step.reused for step in steps):
        return False
    origin = {"pipeline": execution.pipeline_id} if execution.pipeline_id else {"schedule": execution.schedule_id}
    last = Execution.objects.filter(cruise=execution.cruise_id, pk__lt=execution.pk, **origin).order_by("pk").last()
    return _without_run(steps) == _without_run(last.steps.all() if last else [])


def _without_run(steps: Iterable[ExecutionStep]) -> set[tuple[str, str]]:
    return {(step.name, step.message) for step in steps if not step.run_id}


def summary(execution: Execution, steps: list[ExecutionStep]) -> str:
    sentences = [_("The input is unchanged, so nothing was computed.")] if execution.unchanged else []
    for status, sentence in _WITHOUT_RESULT.items():
        if names := listing(step for step in steps if step.status == status):
            sentences.append(sentence % names)
    return " ".join(sentences)


def for_schedule(execution: Execution) -> str:
    """What its schedule shows as the last outcome."""
    skipped = execution.unchanged and execution.status == Execution.Status.SUCCEEDED
    outcome = capfirst(_("skipped") if skipped else execution.get_status_display())
    if execution.cruise:
        outcome = _("%(outcome)s on %(cruise)s") % {"outcome": outcome, "cruise": execution.cruise.code}
    return f"{outcome}. {execution.message}".strip()
