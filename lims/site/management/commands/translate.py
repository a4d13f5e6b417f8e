from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from lims.core.commands import LimsCommand
from lims.sdk import Refusal
from lims.site.catalogue import update_catalogue


class Command(LimsCommand):
    help = "Writes the file in which the interface is translated, or brings it up to date, and compiles it."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("language", help="such as bg, it or pt-br")

    def handle(self, *args: Any, language: str, **options: Any) -> None:
        if language not in (known := dict(settings.LANGUAGES)):
            raise Refusal(f"There is no language '{language}'. Choose one of {', '.join(known)}.")
        file, progress = update_catalogue(language)
        self.stdout.write(f"{file}: {progress}")
        self.stdout.write(f"Fill it in, run this again, and restart. LIMS_LANGUAGE={language} makes it the default.")
