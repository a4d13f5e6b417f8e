"""Filling a database with one of everything awkward, and reading every table without the backup's own code."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID
from zipfile import ZipFile

import psycopg


def fill():
    from axes.models import AccessAttempt
    from django_celery_beat.models import CrontabSchedule, PeriodicTask

    from lims.accounts.models import issue_token
    from lims.analysis.models import Run, RunFigure, StoredFrame
    from lims.surveys.models import Cruise, Haul, Length
    from tests.support.people import person
    from tests.support.records import SURVEY, import_tables, lock

    import_tables(**SURVEY)
    issue_token(person("curator"), "R")
    Haul.objects.filter(code="2").update(notes='Цаца \\N\t"quoted"\r\n\\. 🐟 %s', depth_m=0.1 + 0.2)
    Cruise.objects.update(start_date=date(2024, 2, 29))
    Length.objects.order_by("pk").last().delete()
    lock("SPRING")
    first, second = (Run.objects.create(method="m", parameters={"z": [1e-300, None], "a": "ü"}) for _ in range(2))
    first.sources.add(second)
    first.cruises.set(Cruise.objects.all())
    RunFigure.objects.create(run=first, name="map", width_in=6, png=bytes(range(256)) * 40)
    StoredFrame.objects.create(digest="0" * 64, parquet=b"")
    nightly = CrontabSchedule.objects.create(hour="2", timezone="Europe/Sofia")
    PeriodicTask.objects.create(name="nightly", task="t", crontab=nightly)
    AccessAttempt.objects.create(username="x", ip_address="2001:db8::1", failures_since_start=1)


def rewrite(source, target, member, change):
    """A copy of a backup with one member altered, and with sound checksums."""
    with ZipFile(source) as old, ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == member else old.read(name))
    return target


def _plain(value):
    """As SQLite stores it, with JSON in one spelling."""
    if isinstance(value, str) and value[:1] in ("{", "["):
        return json.loads(value)
    if isinstance(value, datetime):
        return str(value.astimezone(UTC).replace(tzinfo=None))
    if isinstance(value, timedelta):
        return value // timedelta(microseconds=1)
    if isinstance(value, UUID):
        return value.hex
    if isinstance(value, Decimal):
        return float(value)
    return str(value) if isinstance(value, date | time) or hasattr(value, "packed") else value


def _tables(database, listing):
    found = {}
    for (table,) in database.execute(listing).fetchall():
        cursor = database.execute(f'SELECT * FROM "{table}"')
        columns = [column[0] for column in cursor.description]
        rows = [dict(sorted(zip(columns, map(_plain, row), strict=True))) for row in cursor]
        found[table] = sorted(rows, key=lambda row: str(row.get("id", row)))
    found["django_migrations"] = {(row["app"], row["name"]) for row in found["django_migrations"]}
    return found


def sqlite_tables(file):
    with closing(sqlite3.connect(file)) as database:
        return _tables(database, "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'")


def postgresql_tables(url):
    with psycopg.connect(url) as database:
        return _tables(database, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
