"""The runs that pipelines gave, and then the published ones, count as adopted. A successor stands in for its run."""

from django.db import migrations
from django.utils import timezone

from lims.analysis.scopes import Scopes
from lims.analysis.slots import fill, slots_of, slots_of_steps
from lims.pipelines.digests import digest_of_steps

UPGRADE = "upgrade"


def latest(run):
    while run.superseded_by_id:
        run = run.superseded_by
    return run


def adopt(apps, _editor):  # In English, like the names of users.
    adoptions = apps.get_model("analysis", "Adoption").objects
    executions = apps.get_model("pipelines", "Execution").objects
    executions.filter(pipeline=None).update(why_trial="It is not a pipeline on a cruise.")
    executions.filter(status="cancelled").update(why_trial="It was cancelled.")
    ended = executions.filter(why_trial="").exclude(status="running").order_by("pk")
    for execution in ended.select_related("pipeline", "cruise"):
        runs = [latest(step.run) for step in execution.steps.filter(run__status="succeeded").order_by("pk")]
        signed = {"user": execution.user, "time": execution.finished_at or execution.created_at}
        reason = f"Execution {execution.pk} of {execution.title}"
        for slot in slots_of_steps(runs, execution.cruise):
            fill(adoptions, slot, reason=reason, pipeline=execution.pipeline.name, **signed)
    scopes, published = Scopes(), apps.get_model("analysis", "Run").objects.exclude(published_at=None)
    for run in published.filter(status="succeeded").order_by("published_at", "pk").defer("log"):
        reason = f"Run {run.pk} was published: {'; '.join(run.published_in.splitlines())}"
        for slot in slots_of(current := latest(run), scopes.of(current)):
            fill(adoptions, slot, user=run.published_by, reason=reason, time=run.published_at)
    approve(apps, ended.exclude(cruise=None))


def approve(apps, executions):  # In English, like the names of users.
    """A survey's pipelines are the last one run on its cruises, and those that a schedule has run there."""
    last = dict(executions.values_list("cruise__survey", "pipeline"))
    scheduled = executions.exclude(schedule=None).values_list("cruise__survey", "pipeline")
    for survey, pipeline in sorted({*last.items(), *scheduled}):
        steps = apps.get_model("pipelines", "Step").objects.filter(pipeline=pipeline).order_by("position")
        apps.get_model("pipelines", "Approval").objects.create(
            survey_id=survey,
            pipeline_id=pipeline,
            steps_digest=digest_of_steps(steps),
            user=UPGRADE,
            time=timezone.now(),
            reason="It gave the survey's results before the upgrade.",
        )


def forget(apps, _editor):
    apps.get_model("analysis", "Adoption").objects.all().delete()
    apps.get_model("pipelines", "Approval").objects.all().delete()


class Migration(migrations.Migration):
    dependencies = [("analysis", "0003_adoptions"), ("pipelines", "0003_approvals")]

    operations = [migrations.RunPython(adopt, forget)]
