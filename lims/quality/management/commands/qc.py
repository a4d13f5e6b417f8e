import json
from argparse import ArgumentParser
from typing import Any

from lims.core.commands import LimsCommand, aligned
from lims.quality import checking, registry
from lims.quality.models import Finding
from lims.quality.serializers import FindingSerializer
from lims.sdk import Refusal
from lims.sdk.text import count, number, suggestion
from lims.surveys.models import Cruise


class Command(LimsCommand):
    help = "Runs the quality checks and lists the open findings: errors first, then by effect on biomass."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("cruise", nargs="?", metavar="CRUISE", help="Without it, every cruise is checked.")
        parser.add_argument("--json", action="store_true")
        parser.add_argument("--all", action="store_true", help="List accepted and fixed findings too.")
        parser.add_argument("--checks", action="store_true", help="Only list the checks and their thresholds.")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["checks"]:
            self.stdout.write(json.dumps(registry.described()) if options["json"] else "\n".join(_checks()))
            return
        cruises = _cruises(options["cruise"])
        for cruise in cruises:
            checking.check_cruise(cruise)
        rows = checking.findings().filter(cruise__in=cruises)
        found = list(rows if options["all"] else rows.filter(status=Finding.Status.OPEN))
        if options["json"]:
            self.stdout.write(json.dumps(FindingSerializer(found, many=True).data))
            return
        if found:
            self.stdout.write("\n".join(aligned([["effect", "severity", "check", "finding"], *map(_row, found)])))
        counts = checking.open_counts(cruises[0] if options["cruise"] else None)
        said = f"{count(counts['error'], 'error')} and {count(counts['warning'], 'warning')}"
        self.stdout.write(f"Checked {count(len(cruises), 'cruise')}. Open: {said}.")


def _cruises(code: str | None) -> list[Cruise]:
    cruises = {cruise.code: cruise for cruise in Cruise.objects.order_by("year", "code")}
    if code is None:
        return list(cruises.values())
    if code not in cruises:
        raise Refusal(f"There is no cruise '{code}'.{suggestion(code, cruises)}")
    return [cruises[code]]


def _row(finding: Finding) -> list[str]:
    effect = "" if finding.effect_pct is None else f"{finding.effect_pct:+.1f}%"
    state = finding.severity if finding.status == Finding.Status.OPEN else finding.status
    value = f" Suggested {finding.suggested_field}: {number(finding.suggested_value, 6)}."
    return [effect, state, finding.check_name, f"{finding}{value if finding.suggested_field else ''}"]


def _checks() -> list[str]:
    lines = []
    for check in registry.described():
        lines.append(f"{check['name']}: {'Failed to load: ' + check['error'] if check['error'] else check['about']}")
        lines += [f"  {t['name']} = {number(t['default'])}: {t['about']}" for t in check["thresholds"]]
    return lines
