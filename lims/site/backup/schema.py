"""The tables that a set of migrations makes. Backups go by these, not by today's models, so old ones stay readable."""

from collections.abc import Collection
from importlib.metadata import packages_distributions, version
from typing import Any

from django.apps import apps
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.db.migrations.state import ProjectState

from lims.sdk.text import listing

Migrations = Collection[tuple[str, str]]


def applied_migrations() -> list[tuple[str, str]]:
    return sorted(MigrationRecorder(connection).applied_migrations())


def missing_software(migrations: Migrations) -> str:
    """What must be installed before a database with these migrations can be read, or nothing."""
    ours = MigrationLoader(None).disk_migrations
    known = {*ours, *(replaced for migration in ours.values() for replaced in migration.replaces)}
    unknown: dict[str, list[str]] = {}
    for label, name in migrations:
        if (label, name) not in known:
            unknown.setdefault(_maker(label), []).append(f"{label}.{name}")
    return " and ".join(f"{maker} ({listing(names, most=3)})" for maker, names in unknown.items())


def _maker(app_label: str) -> str:
    if app_label not in apps.app_configs:
        return "a plugin or a later release of Fisheries LIMS"
    module = apps.get_app_config(app_label).name.partition(".")[0]
    if module == "lims":
        return "a later release of Fisheries LIMS"
    package = packages_distributions().get(module, [None])[0]
    return f"a newer version of the package {package} than {version(package)}" if package else f"a newer {module}"


def _plan(migrations: Migrations) -> list[Any]:
    executor = MigrationExecutor(connection)
    whole = executor.migration_plan(executor.loader.graph.leaf_nodes(), clean_start=True)
    return [step for step in whole if (step[0].app_label, step[0].name) in migrations]


def tables_at(migrations: Migrations) -> dict[str, Any]:
    """Each table's model as it was then, many-to-many tables included."""
    state = ProjectState()
    for migration, _ in _plan(migrations):
        migration.mutate_state(state, preserve=False)
    models = state.apps.get_models(include_auto_created=True)
    return {model._meta.db_table: model for model in models if model._meta.managed and not model._meta.proxy}


def create_tables(migrations: Migrations) -> None:
    """In a database that has none."""
    MigrationExecutor(connection, settle).migrate([], plan=_plan(migrations))


def settle(action: str, *_: Any) -> None:
    """Between migrations that share a transaction: PostgreSQL alters no table whose deferred checks are pending."""
    if action == "apply_success" and connection.vendor == "postgresql" and connection.in_atomic_block:
        connection.check_constraints()


def columns_of(model: Any) -> dict[str, Any]:
    return {field.column: field for field in model._meta.local_concrete_fields if not field.generated}
