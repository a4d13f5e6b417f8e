"""A door that reads, and then writes, never puts an old value over an edit that was saved in between."""

import threading
import time

import pytest
from django.db import connection, transaction

from lims.core.models import ImportBatch
from lims.exchange.importing.record_changes import Writer
from lims.exchange.sheets import ImportOptions, ImportRefused
from lims.exchange.undoing import undo
from lims.sdk import Refusal
from lims.surveys.models import Catch, Haul
from tests.support.records import import_tables
from tests.support.sheet import Sheet

FILLS_IN_SPEED = "cruise,haul,depth_m,speed_kn\nSPRING,1,20,3"


def hauls():
    return Haul.objects.filter(cruise__code="SPRING", code="1")


@pytest.mark.parametrize("update", [False, True])
@pytest.mark.parametrize("meanwhile", ["edited", "deleted"])
def test_an_import_names_the_row_that_was_overtaken(survey, monkeypatch, update, meanwhile):
    compare, catches = Writer._compare, Catch.objects.filter(haul__cruise__code="SPRING", haul__code="3")

    def compare_and_be_overtaken(*arguments):
        changed = compare(*arguments)
        catches.update(weight_kg=3) if meanwhile == "edited" else catches.delete()
        return changed

    monkeypatch.setattr(Writer, "_compare", compare_and_be_overtaken)
    with pytest.raises(ImportRefused, match="line 2: someone changed or deleted this record during the import"):
        import_tables(ImportOptions(update=update), catches="cruise,haul,species,length_type\nSPRING,3,WHG,total")


def _until_someone_waits(thread):
    with connection.cursor() as cursor:
        while thread.is_alive():
            cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))")
            if cursor.fetchone():
                return
            time.sleep(0.01)


def overtaken_by(edit, write):
    """Start `write` while `edit` is not yet committed, and commit once it waits. Gives what it raised, if anything."""
    raised = []

    def run():
        try:
            write()
        except Exception as error:
            raised.append(error)
        finally:
            connection.close()

    with transaction.atomic():
        edit()
        (thread := threading.Thread(target=run)).start()
        _until_someone_waits(thread)
    thread.join()
    return raised[0] if raised else None


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one writer at a time")
@pytest.mark.django_db(transaction=True)
def test_an_edit_survives_each_write_that_began_before_it_was_committed(survey, admin_client):
    def deepen(depth_m):
        return lambda: hauls().update(depth_m=depth_m)

    assert isinstance(overtaken_by(deepen(21), lambda: import_tables(hauls=FILLS_IN_SPEED)), ImportRefused)
    assert hauls().values_list("depth_m", "speed_kn").get() == (21, None)

    assert overtaken_by(deepen(22), lambda: hauls().update(speed_kn=3)) is None
    assert hauls().values_list("depth_m", "speed_kn").get() == (22, 3)

    changed = import_tables(ImportOptions(update=True), hauls="cruise,haul,depth_m\nSPRING,1,23").batch_id
    assert isinstance(overtaken_by(deepen(24), lambda: undo(ImportBatch.objects.get(pk=changed))), Refusal)
    assert hauls().get().depth_m == 24

    added, new = import_tables(hauls="cruise,haul\nSPRING,9").batch_id, Haul.objects.filter(code="9")
    assert isinstance(overtaken_by(lambda: new.update(depth_m=5), lambda: undo(ImportBatch(pk=added))), Refusal)
    assert new.get().depth_m == 5

    catch = Catch.objects.filter(haul=hauls().get())
    sheet = Sheet(admin_client, hauls().get())
    overtaken_by(lambda: catch.update(number=9), lambda: sheet.send(sheet.cell("catches", 0, weight_kg="7")))
    assert catch.values_list("weight_kg", "number").get() == (7, 9)
