import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from lims.analysis.descriptions import result_sheets, run_details, shown_headlines, shown_table
from lims.analysis.models import Run
from lims.analysis.running import run_now, submit
from lims.core.commands import LimsCommand, aligned
from lims.core.files import write_whole
from lims.sdk import Refusal

_MOST_ROWS_PRINTED = 40


class Command(LimsCommand):
    help = "Runs a method on the stored records, and stores the result."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("method", metavar="METHOD")
        parser.add_argument("settings_given", nargs="*", metavar="name=value", help="see `lims methods METHOD`")
        parser.add_argument("--json", action="store_true", help="print the whole result as JSON, and nothing else")
        parser.add_argument("--out", type=Path, metavar="DIR", help="also write the tables and figures there")
        parser.add_argument("--queue", action="store_true", help="hand it to a worker, and do not wait")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["queue"] and options["out"]:
            raise Refusal("--out needs the result, which --queue does not wait for.")
        method, given = options["method"], given_pairs(options["settings_given"])
        run = submit(method, given) if options["queue"] else run_now(method, given, with_figures=bool(options["out"]))
        if options["json"]:
            self.stdout.write(json.dumps(run_details(run), allow_nan=False))
        if run.finished and run.status != Run.Status.SUCCEEDED:
            raise Refusal(f"{run} {run.status}. {run.message}")
        if options["out"]:
            _write_files(run, options["out"])
        if not options["json"]:
            self.stdout.write("\n".join(_lines(run)))


def given_pairs(settings: list[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise Refusal(f"'{setting}' is not name=value. Put quotes round a value that has spaces.")
        if name in given:
            raise Refusal(f"{name} is given twice. Write a list as {name}=A,B.")
        given[name] = value
    return given


def _lines(run: Run) -> list[str]:
    lines = [f"{run} ({run.method}) {run.status}.", *map(str, shown_headlines(run))]
    if tables := list(run.tables.all()):
        shown = shown_table(tables[0], _MOST_ROWS_PRINTED, main_only=True)
        lines += ["", tables[0].title, *aligned([[text for text, _ in row] for row in (shown.headings, *shown.rows)])]
        sizes = ", ".join(f"{table.name} ({table.rows:,})" for table in tables)
        lines += ["", f"Tables and their rows: {sizes}. --out or --json gives them whole."]
    return lines + [f"Warning {warning['code']}: {warning['message']}" for warning in run.warnings]


def _write_files(run: Run, folder: Path) -> None:
    from lims.core.spreadsheets import csv_bytes  # Slow to import, and a plain run writes no file.

    try:
        folder.mkdir(parents=True, exist_ok=True)
        files = {f"{name.replace(' ', '_')}.csv": csv_bytes(frame) for name, frame in result_sheets(run).items()}
        files |= {f"{figure.name}.png": bytes(figure.png or b"") for figure in run.figures.filter(problem="")}
        write_whole({folder / name: content for name, content in files.items()})
    except OSError as error:
        raise Refusal(f"{run} is stored, but its files could not be written to {folder}: {error.strerror}.") from None
