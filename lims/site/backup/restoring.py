"""Restoring a backup: make the tables as they were, load them, and migrate forward. All of it happens, or none."""

import sqlite3
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import DatabaseError, connection, transaction
from django.db.models import QuerySet

from lims.sdk import Refusal
from lims.sdk.text import listing
from lims.site.backup import embedded, rows, schema
from lims.site.backup.archive import Manifest, open_verified, read_table
from lims.site.backup.contents import held_data

_REPLACE = "Give --replace to put the backup in its place."


class Restored(NamedTuple):
    manifest: Manifest
    copy: Path | None
    """Where the embedded database that was replaced is kept."""


def restore_backup(file: Path, *, replace: bool = False) -> Restored:
    with open_verified(file) as (archive, manifest):
        if missing := schema.missing_software(manifest.migrations):
            raise Refusal(f"{file} needs {missing}. Install that first. Release {manifest.release} made the file.")
        restore = _restore_embedded if connection.vendor == "sqlite" else _restore_postgresql
        try:
            return Restored(manifest, restore(archive, manifest, replace))
        except (DatabaseError, sqlite3.Error, OSError) as error:
            raise Refusal(f"Nothing was restored, and the database is as it was: {error}") from None
        finally:
            ContentType.objects.clear_cache()


def _require_empty() -> None:
    if held := held_data():
        raise Refusal(f"Nothing was restored: the database holds {listing(held, most=5)}. {_REPLACE}")


def _restore_embedded(archive: ZipFile, manifest: Manifest, replace: bool) -> Path | None:
    """Builds a whole new database beside the old one, which is touched only at the end."""
    file, sound = embedded.database_file(), embedded.is_sound()
    if not (sound or replace):
        raise Refusal(f"Nothing was restored: {file} is damaged. {_REPLACE} The damaged file is then kept.")
    if not replace:
        _require_empty()
    with embedded.draft_of(file) as draft:
        with embedded.working_on(draft):
            _build(archive, manifest)
        copy = None
        if not replace:
            _require_empty()  # Again, since building takes a while.
        elif not sound:
            copy = embedded.set_aside("restore")
        elif connection.introspection.table_names():
            copy = embedded.save_copy("restore")
        connection.close()
        embedded.copy_database(draft, file)
    return copy


@transaction.atomic
def _restore_postgresql(archive: ZipFile, manifest: Manifest, replace: bool) -> None:
    """PostgreSQL rolls back dropped and created tables too."""
    migrations = schema.applied_migrations()
    known, prefixes = {*schema.tables_at(migrations), "django_migrations"}, tuple(f"{app}_" for app, _ in migrations)
    ours = [name for name in connection.introspection.table_names() if name in known or name.startswith(prefixes)]
    tables = ", ".join(map(connection.ops.quote_name, ours))
    with connection.cursor() as cursor:
        if ours:
            cursor.execute("SET LOCAL lock_timeout = '60s'")
            cursor.execute(f"LOCK TABLE {tables}")
        if not replace:
            _require_empty()
        if ours:
            cursor.execute(f"DROP TABLE {tables}")
        _build(archive, manifest)
        cursor.execute("ANALYZE")


def _build(archive: ZipFile, manifest: Manifest) -> None:
    models = schema.tables_at(manifest.migrations)
    expected = {name: set(schema.columns_of(model)) for name, model in models.items()}
    found = {name: set(table.columns) for name, table in manifest.tables.items()}
    if unlike := [name for name in expected | found if expected.get(name) != found.get(name)]:
        raise Refusal(f"Nothing was restored: the backup's tables do not fit its migrations ({listing(unlike)}).")
    schema.create_tables(manifest.migrations)
    with connection.constraint_checks_disabled(), transaction.atomic(), connection.cursor() as cursor:
        for name in models:  # A migration may have put rows in, which the backup has too.
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(name)}")
        for name, model in models.items():
            _load(archive, manifest, name, model)
        connection.check_constraints()
    ContentType.objects.clear_cache()
    call_command("migrate", verbosity=0, no_copy=True)


def _load(archive: ZipFile, manifest: Manifest, name: str, model: type) -> None:
    table = manifest.tables[name]
    try:
        rows.insert_blocks(model, table.columns, read_table(archive, name))
    except (DatabaseError, ValidationError, ValueError, TypeError, LookupError, OverflowError) as error:
        raise Refusal(f"Nothing was restored: the backup's table {name} cannot be loaded: {error}") from None
    if (loaded := QuerySet(model).count()) != table.rows:
        raise Refusal(f"Nothing was restored: the backup's table {name} has {loaded:,} of its {table.rows:,} rows.")
    if table.last_id:
        rows.set_last_id(model, table.last_id)
