from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.db import DatabaseError

from lims.analysis.pictures import draw_all_missing
from lims.core.commands import LimsCommand, is_current_database
from lims.site.backup.saving import save_backup


class Command(LimsCommand):
    help = "Saves the whole database in one file. The system can stay in use."
    needs_database = False  # One that awaits an upgrade is worth saving most.

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="write over an earlier backup of that name")

    def handle(self, *args: Any, file: Path, replace: bool, **options: Any) -> None:
        with suppress(DatabaseError):  # The backup says what is wrong with the database.
            if is_current_database():
                draw_all_missing()
        manifest = save_backup(file, replace=replace)
        self.stdout.write(f"Saved {manifest.rows:,} rows in {file} ({file.stat().st_size / 1e6:,.2f} MB).")
