from argparse import ArgumentParser
from typing import Any

from lims.analysis import adoptions, pictures
from lims.analysis.links import find_run
from lims.analysis.names import named_cruise
from lims.core.commands import LimsCommand
from lims.sdk.text import listing


class Command(LimsCommand):
    help = "Adopts a run as the result of its cruises, or withdraws it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run_id", metavar="ID", help="see `lims runs`")
        parser.add_argument("--reason", required=True, metavar="TEXT", help="kept in the history")
        parser.add_argument("--cruise", metavar="CODE", help="for this cruise only")
        parser.add_argument("--withdraw", action="store_true", help="it is no longer the result")

    def handle(self, *args: Any, run_id: str, reason: str, cruise: str | None, withdraw: bool, **options: Any) -> None:
        run, chosen = find_run(run_id), named_cruise(cruise) if cruise else None
        if withdraw:
            adoptions.withdraw(run, reason, chosen)
            self.stdout.write(f"{run} is withdrawn.")
            return
        replaced = listing(old.run_number for old in adoptions.adopt(run, reason, chosen) if old.run_number != run.pk)
        pictures.draw_missing(run)
        cruises = listing(adoptions.standing().filter(run=run).order_by("pk").values_list("cruise__code", flat=True))
        self.stdout.write(f"{run} is adopted for {cruises}." + (f" It replaces run {replaced}." if replaced else ""))
