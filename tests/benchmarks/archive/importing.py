"""Importing the archive, against reading its files and inserting them as they are."""

from pathlib import Path

import pandas as pd
from django.core.management import call_command
from django.db import connection, transaction
from pyarrow import csv

from lims.core.models import ImportBatch
from lims.exchange.intake import import_files
from lims.exchange.sheets import ImportOptions
from lims.exchange.undoing import undo
from lims.exchange.unpacking import files_at
from lims.lab.models import Specimen
from lims.surveys.models import Length
from tests.benchmarks.archive.measuring import measured, seconds

KEYS = {
    "species": "scientific_name",
    "strata": "survey, stratum",
    "cruises": "cruise",
    "hauls": "cruise, haul",
    "catches": "cruise, haul, species",
    "lengths": "cruise, haul, species, sex, length_mm, class_width_mm",
    "specimens": "cruise, specimen",
}


def import_archive(folder):
    call_command("migrate", verbosity=0)
    paths = [Path(folder, f"{name}.csv") for name in KEYS]
    figures = measured(lambda: import_files(list(files_at(paths)), ImportOptions()))
    with connection.cursor() as cursor:
        for path in paths:
            _create_bare_table(cursor, path)
        figures["baseline_s"] = seconds(lambda: _insert_bare(cursor, paths))
        for name, model in (("lengths", Length), ("specimens", Specimen)):
            cursor.execute(f"SELECT count(*) FROM bare_{name}")
            assert cursor.fetchone()[0] == model.objects.count() > 0
        for name in KEYS:
            cursor.execute(f"DROP TABLE bare_{name}")
        if connection.vendor == "postgresql":
            cursor.execute("VACUUM")  # Which the server would else begin by itself, while a later part is timed.
    version = ".".join(map(str, connection.get_database_version()))
    return figures | {"database": f"{connection.display_name} {version}"}


def _create_bare_table(cursor, path):
    """The file's own columns, an id, and a unique index on the natural key."""
    sample = pd.read_csv(path, nrows=1000)
    columns = ", ".join(f"{name} {'float8' if sample[name].dtype.kind in 'if' else 'text'}" for name in sample)
    number = "integer" if connection.vendor == "sqlite" else "bigserial"
    cursor.execute(f"CREATE TABLE bare_{path.stem} (id {number} PRIMARY KEY, {columns}, UNIQUE ({KEYS[path.stem]}))")


@transaction.atomic
def _insert_bare(cursor, paths):
    for path in paths:
        table = csv.read_csv(path, convert_options=csv.ConvertOptions(column_types={"start_time": "string"}))
        target = f"bare_{path.stem} ({', '.join(table.column_names)})"
        if connection.vendor == "sqlite":
            rows = zip(*(column.to_numpy().tolist() for column in table.columns), strict=True)
            connection.connection.executemany(f"INSERT INTO {target} VALUES ({','.join('?' * table.shape[1])})", rows)
        else:
            with cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv, HEADER)") as copy:
                copy.write(path.read_bytes())


def undo_archive():
    return measured(lambda: undo(ImportBatch.objects.filter(shipped=False).get()))
