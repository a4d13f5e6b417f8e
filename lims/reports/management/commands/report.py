from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from lims.analysis.names import stored_names
from lims.core.commands import LimsCommand
from lims.core.files import write_whole
from lims.reports.contents import build_report
from lims.reports.document import printable
from lims.reports.missing_runs import complete
from lims.sdk import Refusal
from lims.surveys.models import Cruise


class Command(LimsCommand):
    help = "Writes a cruise's survey report. What is not adopted is first computed with the survey's settings."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("cruise", metavar="CRUISE")
        parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="ending in .html or .docx")
        parser.add_argument("--no-run", action="store_true", help="compute nothing first")

    def handle(self, *args: Any, cruise: str, out: Path, no_run: bool, **options: Any) -> None:
        from lims.reports.writers import WRITERS  # Slow to import, and `lims --help` loads every command.

        if not (write := WRITERS.get(out.suffix.lower().removeprefix("."))):
            raise Refusal(f"The name {out} must end in .html or .docx.")
        if not out.parent.is_dir():
            raise Refusal(f"{out} cannot be written: there is no folder {out.parent}.")
        chosen = Cruise.objects.get(code=stored_names("cruise", [cruise])[0])
        for run in [] if no_run else complete(chosen):
            self.stdout.write(f"{run}, {run.method}: {run.status}")
        document = build_report(chosen)
        try:
            write_whole({out: write(document)})
        except OSError as error:
            raise Refusal(f"{out} cannot be written: {error.strerror}.") from None
        for remark in document.remarks:
            self.stdout.write(printable(remark))
        if document.remarks:
            self.stdout.write(
                "A pipeline computes what needs other results, and redoes what is stale: `lims pipeline`."
            )
        self.stdout.write(f"Wrote {out}.")
