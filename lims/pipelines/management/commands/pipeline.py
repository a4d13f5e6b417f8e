from argparse import ArgumentParser
from typing import Any

from lims.analysis.descriptions import shown_headlines
from lims.analysis.names import named_cruise, stored_names
from lims.core.commands import LimsCommand, aligned
from lims.pipelines.approvals import approve, revoke
from lims.pipelines.executions import get_pipeline, run_pipeline, start
from lims.pipelines.models import Execution, ExecutionStep, Pipeline
from lims.sdk import Refusal
from lims.surveys.models import Cruise, Survey

_MOST_HEADLINES = 6


class Command(LimsCommand):
    help = "Runs a pipeline, on a cruise or on none. Without a name, lists the pipelines."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", nargs="?", metavar="NAME")
        parser.add_argument("cruise", nargs="?", metavar="cruise=CODE")
        parser.add_argument("--queue", action="store_true", help="hand it to the workers, and do not wait")
        parser.add_argument("--trial", action="store_true", help="adopt none of its results")
        parser.add_argument("--approve", metavar="SURVEY", help="do not run it, but make it that survey's pipeline")
        parser.add_argument("--revoke", metavar="SURVEY", help="take that approval back")
        parser.add_argument("--reason", default="", metavar="TEXT", help="for --approve and --revoke")

    def handle(self, *args: Any, name: str | None, cruise: str | None, queue: bool, **options: Any) -> None:
        if name is None:
            rows = [[pipeline.name, pipeline.title] for pipeline in Pipeline.objects.all()]
            self.stdout.write("\n".join(aligned(rows)) or "There are no pipelines.")
            return
        if code := options["approve"] or options["revoke"]:
            if cruise or (options["approve"] and options["revoke"]):
                raise Refusal("Give one of a cruise, --approve and --revoke.")
            survey = Survey.objects.get(code=stored_names("survey", [code])[0])
            (approve if options["approve"] else revoke)(get_pipeline(name), survey, options["reason"])
            self.stdout.write(f"{name} is {'now' if options['approve'] else 'no longer'} a pipeline of {code}.")
            return
        execution = (start if queue else run_pipeline)(get_pipeline(name), _cruise(cruise), trial=options["trial"])
        if not execution.finished:
            self.stdout.write(f"Execution {execution.pk} ({execution}) is queued.")
            return
        for step in execution.steps.select_related("run"):
            self.stdout.write("\n".join(_lines(step)))
        if execution.why_trial:
            self.stdout.write(f"A trial: nothing was adopted. {execution.why_trial}")
        ending = f"Execution {execution.pk} ({execution}): {execution.status}. {execution.message}".strip()
        if execution.status != Execution.Status.SUCCEEDED:
            raise Refusal(ending)
        self.stdout.write(ending)


def _cruise(setting: str | None) -> Cruise | None:
    if setting is None:
        return None
    if not setting.startswith("cruise="):
        raise Refusal(f"'{setting}' is not cruise=CODE. Other parameters belong to the pipeline's steps.")
    return named_cruise(setting.removeprefix("cruise="))


def _lines(step: ExecutionStep) -> list[str]:
    run = f" (run {step.run_id}{', unchanged' if step.reused else ''})" if step.run_id else ""
    details = shown_headlines(step.run)[:_MOST_HEADLINES] if step.run else []
    return [f"{step.name}: {step.status}{run}", *(f"  {line}" for line in (*details, *step.message.splitlines()))]
