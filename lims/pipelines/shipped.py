"""The pipelines that come with the system. One that nobody has edited follows each release."""

import tomllib
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from lims.exchange.shipped import fixture_path
from lims.pipelines.digests import digest_of_steps, digest_of_texts
from lims.pipelines.models import Pipeline, ShippedPipeline, Step
from lims.sdk.text import listing


def definitions() -> dict[str, dict[str, Any]]:
    files = sorted(fixture_path("pipelines").glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text(encoding="utf-8")) for file in files}


def _steps(definition: dict[str, Any]) -> list[Step]:
    return [Step(position=position, **step) for position, step in enumerate(definition["steps"])]


@transaction.atomic
def install_pipelines() -> list[str]:
    """Install or upgrade each, and say what was upgraded or left. One that was deleted is not put back."""
    said = []
    for name, definition in definitions().items():
        shipped, new = ShippedPipeline.objects.get_or_create(name=name)
        if new and not Pipeline.objects.filter(name=name).exists():
            shipped.pipeline = Pipeline.objects.create(name=name)
        if (pipeline := shipped.pipeline) is None:
            continue
        now, latest = digest_of_steps(pipeline.steps.all()), digest_of_steps(_steps(definition))
        if new or now in (shipped.steps_digest, latest):
            _take(shipped, pipeline, definition, texts=new)
            said += [] if new or now == latest else [_("The pipeline %s was upgraded.") % pipeline.name]
        elif notice := upgrade_notice(pipeline):
            said.append(notice)
    return said


def _take(shipped: ShippedPipeline, pipeline: Pipeline, definition: dict[str, Any], texts: bool = False) -> None:
    """A step keeps its runs by its name. None is checked: an upgrade must not fail on an edited species list."""
    steps, ids = _steps(definition), dict(pipeline.steps.values_list("name", "pk"))
    pipeline.steps.exclude(name__in=[step.name for step in steps]).delete()
    for step in steps:
        step.pk, step.pipeline = ids.get(step.name), pipeline
        step.save()
    if texts or digest_of_texts(pipeline) == shipped.texts_digest:
        pipeline.title, pipeline.description = definition["title"], definition["description"]
        pipeline.save()
        shipped.texts_digest = digest_of_texts(pipeline)
    shipped.steps_digest = digest_of_steps(steps)
    shipped.save()


def _origin(pipeline: Pipeline) -> tuple[ShippedPipeline, dict[str, Any]] | None:
    shipped = ShippedPipeline.objects.filter(pipeline=pipeline).first()
    definition = shipped and definitions().get(shipped.name)
    return (shipped, definition) if shipped and definition else None


@transaction.atomic
def take_shipped_steps(pipeline: Pipeline) -> None:
    """In place of the edited ones."""
    if origin := _origin(pipeline):
        _take(origin[0], pipeline, origin[1])


def upgrade_notice(pipeline: Pipeline) -> str:
    """Empty unless it was edited, and this release ships other steps than those it began with."""
    if not (origin := _origin(pipeline)):
        return ""
    shipped, theirs, ours = origin[0], _steps(origin[1]), list(pipeline.steps.all())
    old, new = ({step.name: digest_of_steps([step]) for step in steps} for steps in (ours, theirs))
    differing = [name for name in new | old if old.get(name) != new.get(name)]
    if not differing or shipped.steps_digest == digest_of_steps(theirs):
        return ""
    notice = _(
        "The pipeline %(name)s has been edited, so it was not upgraded. This release has a newer version, which "
        "differs from yours in these steps: %(steps)s."
    )
    return notice % {"name": pipeline.name, "steps": listing(differing, 20)}
