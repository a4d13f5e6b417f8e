"""Making a backup."""

import os
from importlib.metadata import version
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from django.db import DatabaseError
from django.utils import timezone

from lims.core.bulk import consistent_read
from lims.sdk import Refusal
from lims.site.backup import rows, schema
from lims.site.backup.archive import FORMAT, FORMAT_VERSION, MANIFEST, Manifest, Table, is_backup, write_table
from lims.site.backup.embedded import draft_of


def save_backup(file: Path, *, replace: bool = False) -> Manifest:
    """Write the database as it is at one moment. `file` gets its name only once it is whole and on the disk."""
    try:
        _require_free(file, replace)
        with draft_of(file) as draft:
            with draft.open("wb") as stream:
                with ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=1) as archive, consistent_read():
                    manifest = _write(archive)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(file)
    except OSError as error:
        raise Refusal(f"No backup was made: {file} cannot be written: {error.strerror}.") from None
    except DatabaseError as error:
        raise Refusal(f"No backup was made: the database cannot be read: {error}") from None
    return manifest


def _require_free(file: Path, replace: bool) -> None:
    if not file.exists() or (file.is_file() and not file.stat().st_size):
        return
    if not (file.is_file() and is_backup(file)):
        raise Refusal(f"{file} exists, and is not a backup. Name a new file.")
    if not replace:
        raise Refusal(f"{file} holds an earlier backup. Name a new file, or give --replace.")


def _write(archive: ZipFile) -> Manifest:
    if not (migrations := schema.applied_migrations()):
        raise Refusal("There is no database to back up. Check LIMS_HOME and LIMS_DATABASE_URL.")
    if missing := schema.missing_software(migrations):
        raise Refusal(f"No backup was made, since it could not be whole. The database needs {missing}.")
    made_at, tables = timezone.now(), {}
    for name, model in schema.tables_at(migrations).items():
        written = write_table(archive, name, rows.read_blocks(model))
        tables[name] = Table(columns=list(schema.columns_of(model)), rows=written, last_id=rows.last_id(model))
    manifest = Manifest(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        release=version("fisheries-lims"),
        made_at=made_at,
        migrations=migrations,
        tables=tables,
    )
    archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    return manifest
