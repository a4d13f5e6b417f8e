from argparse import ArgumentParser
from typing import Any

from lims.analysis.descriptions import settings_text
from lims.analysis.management.commands.run import given_pairs
from lims.analysis.names import stored_names
from lims.analysis.registry import get_method
from lims.analysis.standards import Standards, set_settings
from lims.core.commands import LimsCommand, aligned
from lims.sdk import Refusal
from lims.surveys.models import Survey


class Command(LimsCommand):
    help = "Shows a survey's standard settings, or changes those of one method."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("survey", metavar="SURVEY")
        parser.add_argument("method", nargs="?", metavar="METHOD")
        parser.add_argument("pairs", nargs="*", metavar="name=value", help="name= goes back to the default")
        parser.add_argument("--reason", default="", metavar="TEXT", help="needed for a change")

    def handle(
        self, *args: Any, survey: str, method: str | None, pairs: list[str], reason: str, **options: Any
    ) -> None:
        chosen = Survey.objects.get(code=stored_names("survey", [survey])[0])
        if method:
            known, given = get_method(method).parameters.model_fields, given_pairs(pairs)
            if given and not reason:
                raise Refusal("Say why, with --reason.")
            if given:
                settings = Standards().own(chosen.pk, method) | given
                set_settings(chosen, method, {n: v for n, v in settings.items() if v != "" or n not in known}, reason)
        rows = [
            [name, settings_text(row.parameters), row.user, row.reason]
            for name, row in Standards().rows[chosen.pk].items()
            if row.parameters and method in (None, name)
        ]
        self.stdout.write("\n".join(aligned(rows)) or "The defaults hold.")
