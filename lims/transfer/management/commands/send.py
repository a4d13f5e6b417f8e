from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from lims.analysis.names import stored_names
from lims.core.commands import LimsCommand
from lims.core.files import write_whole
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from lims.transfer.sending import cruise_file


class Command(LimsCommand):
    help = "Writes a cruise as one file, which `lims import` takes in at another installation."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("cruise", metavar="CRUISE")
        parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="such as 2024-S.limscruise")

    def handle(self, *args: Any, cruise: str, out: Path, **options: Any) -> None:
        content = cruise_file(Cruise.objects.get(code=stored_names("cruise", [cruise])[0]))
        try:
            write_whole({out: content})
        except OSError as error:
            raise Refusal(f"{out} cannot be written: {error.strerror}.") from None
        self.stdout.write(f"Wrote {out} ({len(content) / 1e6:.1f} MB).")
