from typing import Any

from django.core.management import CommandError
from django.core.management.commands import migrate
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor

from lims.accounts.roles import install_roles
from lims.analysis.staleness import pass_on
from lims.core.commands import Refused
from lims.core.disk import disk_full
from lims.exchange.shipped import install_reference_lists
from lims.pipelines.shipped import install_pipelines
from lims.sdk import Refusal
from lims.site.backup import embedded, schema


class Command(migrate.Command):
    help = "Creates or upgrades the database, with its reference lists and roles."

    def add_arguments(self, parser: Any) -> None:
        super().add_arguments(parser)
        parser.add_argument("--no-copy", action="store_true", help="do not save a copy of an embedded database first")

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except (DatabaseError, OSError) as error:
            if refusal := disk_full(error):
                raise Refused(str(refusal)) from None
            raise

    def handle(self, *args: Any, **options: Any) -> None:
        only_looking = options["plan"] or options["check_unapplied"]
        whole, verbosity = not (options["app_label"] or only_looking), options["verbosity"]
        try:
            if self._will_change(whole) and not (only_looking or options["no_copy"]) and connection.vendor == "sqlite":
                self.stdout.write(f"A copy of the database as it was is kept in {embedded.save_copy('migrate')}")
        except DatabaseError as error:
            raise CommandError(f"The database cannot be reached: {error}") from None
        except Refusal as refusal:
            raise CommandError(refusal) from None
        super().handle(*args, **options | {"verbosity": max(verbosity - 1, 0) if whole else verbosity})
        if whole:
            install_reference_lists()
            install_roles()
            notices = install_pipelines()
            pass_on()  # Methods may have new versions.
            if verbosity:
                self.stdout.write("\n".join([*notices, "The database is up to date."]))

    def _will_change(self, whole: bool) -> bool:
        """Whether there are tables already, which may now be altered."""
        executor = MigrationExecutor(connection)
        loader = executor.loader
        installed = [key for key in loader.applied_migrations if key[0] in loader.migrated_apps]
        if missing := schema.missing_software(installed):
            raise Refusal(f"The database needs {missing}. Install that first, with `pip install --upgrade`.")
        return bool(installed) and (not whole or bool(executor.migration_plan(loader.graph.leaf_nodes())))

    def migration_progress_callback(self, action: str, *args: Any, **kwargs: Any) -> None:
        super().migration_progress_callback(action, *args, **kwargs)
        schema.settle(action)
