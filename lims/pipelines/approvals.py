"""Which pipelines are a survey's own, and adopting what such a one gave."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.analysis import adoptions, slots
from lims.analysis.cruise_results import CruiseResults
from lims.analysis.declarations import describe_parameters
from lims.analysis.models import Adoption, Run
from lims.analysis.registry import find_method
from lims.core.actor import acting, current_actor
from lims.core.errors import Conflict
from lims.pipelines.digests import digest_of_steps
from lims.pipelines.models import Approval, Execution, ExecutionStep, Pipeline, ShippedPipeline, Step
from lims.pipelines.references import linked_step, needs_cruise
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


def on_adopted(step: ExecutionStep, given: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, with each link to a step moved to the run that a scientist has adopted in place of that step's."""
    found, cruise, method = dict(given), step.execution.cruise, find_method(step.method)
    if step.execution.why_trial or not (cruise and method):
        return found
    results, infos = CruiseResults(cruise), describe_parameters(method.parameters)
    for name in (name for name, value in step.parameters.items() if name in infos and linked_step(value)):
        number, *selectors = given[name].removeprefix("run:").split(":")
        if not (own := Run.objects.filter(pk=number).first()):
            continue
        scope = results.scopes.of(own)
        parts = [slot.part for slot in slots.slots_of(own, scope, cruise)]
        for pick in results.adopted(own.method) if len(parts) == 1 else ():  # A series is wanted for its other cruises.
            adoption = pick.adoption
            if adoption and not adoption.pipeline and [adoption.part] == parts and pick.has_species(scope.species):
                if pick.run != own and slots.covers(pick.scope.species, scope.species):
                    selectors += [] if infos[name].kind == "run" else _choosing(pick.run, cruise.code, scope.species)
                    found[name] = ":".join(["run", str(pick.run.pk), *selectors])
                break
    return found


def _choosing(run: Run, cruise: str, species: frozenset[str]) -> list[str]:
    """The selectors of one cruise and species, where the run has several."""
    wanted = {"cruise": cruise} | ({"species": min(species)} if len(species) == 1 else {})
    groups = [output["group"] for output in run.outputs]
    return [f"{name}={value}" for name, value in wanted.items() if len({group.get(name) for group in groups}) > 1]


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
        adoptions.end(left.exclude(method__in=unanswered), _("The pipeline no longer computes this result."))
    return replaced
