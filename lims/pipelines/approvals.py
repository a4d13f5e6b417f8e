"""Which pipelines are a survey's own, and adopting what such a one gave."""

from collections.abc import Sequence

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.analysis import adoptions, slots
from lims.analysis.models import Adoption, Run
from lims.core.actor import acting, current_actor
from lims.core.errors import Conflict
from lims.pipelines.digests import digest_of_steps
from lims.pipelines.models import Approval, Execution, ExecutionStep, Pipeline, ShippedPipeline, Step
from lims.pipelines.references import needs_cruise
from lims.sdk import Refusal
from lims.surveys.models import Survey


def approve(pipeline: Pipeline, survey: Survey, reason: str) -> Approval:
    """Make it one of the survey's own, with the steps that it has now."""
    steps = list(pipeline.steps.all())
    if not any(needs_cruise(step.parameters) for step in steps):
        raise Refusal(_("%s does not run on a cruise, so it cannot be a survey's pipeline.") % pipeline)
    return _record(pipeline, survey, digest_of_steps(steps), reason)


def revoke(pipeline: Pipeline, survey: Survey, reason: str) -> Approval:
    """What it has adopted so far stays adopted."""
    if not _accepted(pipeline, survey):
        raise Conflict(_("%(pipeline)s is not a pipeline of %(survey)s.") % {"pipeline": pipeline, "survey": survey})
    return _record(pipeline, survey, "", reason)


def _record(pipeline: Pipeline, survey: Survey, digest: str, reason: str) -> Approval:
    signed = {"user": current_actor().username, "reason": adoptions.checked_reason(reason)}
    return Approval.objects.create(pipeline=pipeline, survey=survey, steps_digest=digest, **signed)


def _accepted(pipeline: Pipeline, survey: Survey) -> set[str]:
    """The digests of the steps with which it is the survey's. A shipped one serves until the survey has another."""
    approved = dict(Approval.objects.filter(survey=survey).order_by("pk").values_list("pipeline", "steps_digest"))
    shipped = set(ShippedPipeline.objects.filter(pipeline=pipeline).values_list("steps_digest", flat=True))
    if digest := approved.get(pipeline.pk):
        return {digest, *shipped}
    return set() if pipeline.pk in approved or any(approved.values()) else shipped


def why_trial(pipeline: Pipeline, steps: Sequence[Step], survey: Survey) -> str:
    """Empty if what these steps give is adopted."""
    if not (accepted := _accepted(pipeline, survey)):
        return _("It is not a pipeline of survey %s.") % survey.code
    if digest_of_steps(steps) not in accepted:
        return _("The pipeline has been edited, and no scientist has approved that for survey %s.") % survey.code
    return ""


def standings(pipeline: Pipeline) -> list[tuple[Survey, str]]:
    """The surveys whose pipeline it is or, but for an edit, would be. Each has why it gives trials, if it does."""
    steps = list(pipeline.steps.all())
    own = (survey for survey in Survey.objects.order_by("code") if _accepted(pipeline, survey))
    return [(survey, why_trial(pipeline, steps, survey)) for survey in own]


def adopt_results(execution: Execution, steps: list[ExecutionStep]) -> list[tuple[Run, Run]]:
    """All at once, when it has ended. Returns each of the pipeline's earlier runs with the one that replaced it."""
    if not (execution.pipeline and execution.cruise):
        return []
    name, replaced = execution.pipeline.name, []
    runs = [step.run.latest() for step in steps if step.run and step.status == ExecutionStep.Status.SUCCEEDED]
    reason = _("Execution %(id)s of %(title)s") % {"id": execution.pk, "title": execution.title}
    for slot in slots.slots_of_steps(runs, execution.cruise):
        ended = slots.fill(
            Adoption.objects, slot, user=execution.user, reason=reason, time=timezone.now(), pipeline=name
        )
        replaced += [(old.run, slot.run) for old in ended if old.run and old.pipeline == name and old.run not in runs]
    # A step without a result keeps its earlier one, which is marked if it is out of date.
    unanswered = [step.method for step in steps if step.status != ExecutionStep.Status.SUCCEEDED]
    left = adoptions.standing().filter(cruise=execution.cruise, pipeline=name).exclude(run__in=runs)
    with acting(user=execution.user):
        adoptions.end(left.exclude(method__in=unanswered), _("The pipeline no longer gives it."))
    return replaced
