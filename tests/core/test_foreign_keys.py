"""A bulk insert that checks its foreign keys together is as strict as the database's own checks."""

import numpy as np
import pandas as pd
import pytest
from django.db import DatabaseError, IntegrityError, OperationalError, connection, connections, transaction

from lims.core import bulk
from lims.core.foreign_keys import FEWEST_ROWS
from lims.surveys.models import Catch, Length

pytestmark = pytest.mark.usefixtures("survey")
on_postgresql = pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite always checks each row")


def insert(catch, rows=FEWEST_ROWS, **values):
    blank = dict.fromkeys(("sex", "capture", "fraction", "maturity"), "")
    given = {"catch": catch, "length_mm": np.arange(rows) / 7, "class_width_mm": 0.1, "number": 1.0} | values
    bulk.insert_rows(Length, pd.DataFrame(given | blank))


def ask(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchone()[0] if cursor.description else None


def test_one_row_without_its_parent_is_refused():
    catches = [Catch.objects.latest("pk").pk] * (FEWEST_ROWS - 1) + [10**6]
    with pytest.raises(IntegrityError), transaction.atomic():  # noqa: PT012
        insert(catches)
        connection.check_constraints()


@on_postgresql
def test_the_checks_are_skipped_for_that_insert_alone_even_if_it_fails():
    catch = Catch.objects.latest("pk").pk
    connection.check_constraints()
    insert(catch)
    ask("ALTER TABLE surveys_length ADD COLUMN spare integer")  # Refused if any check were pending.
    assert ask("SHOW session_replication_role") == "origin"
    with pytest.raises(IntegrityError), transaction.atomic():
        insert(catch)
    assert ask("SHOW session_replication_role") == "origin"


@on_postgresql
def test_an_institutes_own_trigger_still_fires():
    connection.check_constraints()
    ask("CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''audited''; END'")
    ask("CREATE TRIGGER audit AFTER INSERT ON surveys_length FOR EACH ROW EXECUTE FUNCTION refuse()")
    with pytest.raises(DatabaseError, match="audited"), transaction.atomic():
        insert(Catch.objects.latest("pk").pk)


@on_postgresql
def test_a_user_without_the_right_imports_with_the_servers_checks():
    ask("CREATE ROLE lims_plain_user IN ROLE pg_read_all_data, pg_write_all_data")
    ask("SET LOCAL ROLE lims_plain_user")
    insert(Catch.objects.latest("pk").pk)
    assert Length.objects.filter(class_width_mm=0.1).count() == FEWEST_ROWS


@on_postgresql
@pytest.mark.django_db(transaction=True)
def test_nobody_can_delete_a_parent_before_the_commit():
    catch, other = Catch.objects.latest("pk").pk, connections.create_connection("default")
    try:
        with transaction.atomic(), other.cursor() as cursor:
            insert(catch)
            with pytest.raises(OperationalError, match="could not obtain lock"):
                cursor.execute("SELECT FROM surveys_catch WHERE id = %s FOR UPDATE NOWAIT", [catch])
    finally:
        other.close()
