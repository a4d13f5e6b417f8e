import json
from argparse import ArgumentParser
from typing import Any

from lims.analysis.adoptions_api import AdoptionSerializer
from lims.analysis.descriptions import outdated_as, part_text
from lims.analysis.models import Adoption
from lims.analysis.names import named_cruise
from lims.analysis.staleness import refresh
from lims.core.commands import LimsCommand, aligned


class Command(LimsCommand):
    help = "Lists the adopted results, of one cruise or of all."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("cruise", nargs="?", metavar="CRUISE")
        parser.add_argument("--history", action="store_true", help="also those that were replaced or withdrawn")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, cruise: str | None, history: bool, **options: Any) -> None:
        rows = Adoption.objects.select_related("cruise", "run").order_by("cruise__code", "method", "pk")
        rows = rows.defer("run__resolved_parameters", "run__outputs", "run__log")
        rows = rows.filter(cruise=named_cruise(cruise)) if cruise else rows
        listed = list(rows if history else rows.filter(ended_at=None))
        if options["json"]:
            self.stdout.write(json.dumps(AdoptionSerializer(listed, many=True).data))
            return
        refresh(adoption.run for adoption in listed if adoption.run and not adoption.ended_at)
        lines = [
            [a.cruise.code, a.method, part_text(a), str(a.run_number), a.user, a.reason, _notes(a)] for a in listed
        ]
        self.stdout.write("\n".join(aligned([["cruise", "method", "of", "run", "by", "reason", "notes"], *lines])))


def _notes(adoption: Adoption) -> str:
    if adoption.ended_at:
        return f"{'withdrawn' if adoption.withdrawn else 'ended'} by {adoption.ended_by}: {adoption.end_reason}"
    return outdated_as(adoption.run) if adoption.run else ""
