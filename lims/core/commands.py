"""The base of the `lims` commands."""

from collections.abc import Iterator
from importlib.util import find_spec
from pkgutil import iter_modules
from typing import Any

from django.apps import apps
from django.core.management import BaseCommand, CommandError, CommandParser, call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.utils.translation import gettext as _

from lims.core.actor import acting, shell_user
from lims.core.busy import plainly
from lims.core.disk import disk_full
from lims.sdk import Refusal


class LimsCommand(BaseCommand):
    """Turns a refusal into a plain message and a non-zero exit, and names the shell's user in history."""

    requires_system_checks: Any = []
    needs_database = True
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }

    def create_parser(self, *args: Any, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(*args, **kwargs)
        parser.parse_args = parser.parse_intermixed_args  # type: ignore[method-assign]  # Flags may stand anywhere.
        return parser

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            with acting(user=shell_user()):
                if self.needs_database:
                    require_current_database()
                return super().execute(*args, **options)
        except Exception as error:
            if isinstance(refusal := plainly(error), Refusal):
                raise Refused(str(refusal)) from None
            raise


class Refused(CommandError):
    """Django prints this class's name before the message."""


def is_current_database() -> bool:
    """By the names of the migrations' files, since loading them would take longer than a small command does."""
    applied = MigrationRecorder(connection).applied_migrations()
    if all(key in applied for key in _migration_names()):
        return True
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def _migration_names() -> Iterator[tuple[str, str]]:
    for app in apps.get_app_configs():
        package, _explicit = MigrationLoader.migrations_module(app.label)
        if package and (found := find_spec(package)):
            modules = iter_modules(found.submodule_search_locations or [])
            yield from ((app.label, module.name) for module in modules if module.name[0] not in "_~")


def require_current_database() -> None:
    """Make the embedded database on first use. Upgrading one is left to `lims migrate`, which the user must mean."""
    try:
        if is_current_database():
            return
    except OperationalError as error:
        raise disk_full(error) or Refusal(_("The database cannot be reached: %s") % error) from None
    if MigrationRecorder(connection).applied_migrations() or connection.vendor != "sqlite":
        raise Refusal(_("The database is not up to date. Run `lims migrate` first."))
    call_command("migrate", verbosity=0)


def aligned(rows: list[list[str]]) -> list[str]:
    """Rows of text as lines, in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
