from argparse import ArgumentParser
from typing import Any

from lims.analysis.links import find_run
from lims.analysis.replay import changed_versions, replay
from lims.core.commands import LimsCommand
from lims.sdk import Refusal


class Command(LimsCommand):
    help = "Computes a run again from its stored input, storing nothing. Exits 0 only if the result is the same."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run_id", metavar="ID", help="see `lims runs`")

    def handle(self, *args: Any, **options: Any) -> None:
        run = find_run(options["run_id"])
        reworded: list[str] = []
        faults, versions = replay(run, reworded), [f"Version of {line}." for line in changed_versions(run)]
        if faults:
            versions = versions or ["The versions of the method and the libraries are the same."]
            raise Refusal("\n".join([f"{run} ({run.method}) is not reproduced.", *faults, *versions]))
        same = "it is refused for the same reason" if run.message else "tables, headlines and warnings are the same"
        if reworded:
            same = "it is refused again" if run.message else "its numbers are the same, but some words differ"
        self.stdout.write("\n".join([f"{run} ({run.method}) is reproduced: {same}.", *reworded, *versions]))
