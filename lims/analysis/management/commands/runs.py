import json
from argparse import ArgumentParser
from typing import Any

from lims.analysis.adoptions import with_adopted
from lims.analysis.declarations import as_text
from lims.analysis.descriptions import parameters_text, run_summary
from lims.analysis.models import Run
from lims.analysis.staleness import refresh
from lims.core.commands import LimsCommand, aligned


class Command(LimsCommand):
    help = "Lists the runs, each checked against the records as they are now."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        runs = list(with_adopted(Run.objects).defer("outputs", "resolved_parameters", "log").order_by("pk"))
        refresh(runs)
        if options["json"]:
            self.stdout.write(json.dumps([run_summary(run) for run in runs]))
        else:
            rows = [
                [str(run.pk), run.method, run.status, as_text(run.stale), _notes(run), parameters_text(run)]
                for run in runs
            ]
            self.stdout.write("\n".join(aligned([["id", "method", "status", "stale", "notes", "parameters"], *rows])))


def _notes(run: Run) -> str:
    notes = {
        "adopted": run.adopted,
        "published": run.published_at,
        f"superseded by {run.superseded_by_id}": run.superseded_by_id,
        "a newer version would differ": run.older,
    }
    return ", ".join(note for note, holds in notes.items() if holds)
