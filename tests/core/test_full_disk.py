import errno
import sqlite3
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.files.uploadhandler import MemoryFileUploadHandler
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.test import Client

from lims.core.busy import plainly
from lims.core.errors import DiskFull
from lims.core.files import write_whole
from lims.core.text import error_text
from lims.surveys.models import Cruise, Survey
from tests.support.doors import api, page

SAID = "The disk is full"


def no_room(*args, **kwargs):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_sqlites_own_error_is_known_through_its_wrappers(tmp_path):
    database = sqlite3.connect(tmp_path / "small")
    database.execute("PRAGMA max_page_count = 2")
    with pytest.raises(sqlite3.OperationalError) as raised:
        database.execute("CREATE TABLE t AS SELECT zeroblob(100000)")
    database.close()
    wrapped = OperationalError("no such savepoint")
    wrapped.__context__ = raised.value
    assert isinstance(plainly(wrapped), DiskFull)
    assert error_text(wrapped).startswith(SAID)
    assert plainly(other := OSError(errno.EACCES, "Denied")) is other


@pytest.mark.skipif(connection.vendor != "sqlite", reason="It limits an SQLite file.")
@pytest.mark.django_db(transaction=True)
def test_an_import_that_finds_no_room_stores_nothing(tmp_path):
    rows = "".join(f"C{number},T,2024,{'x' * 5000}\n" for number in range(400))
    (path := tmp_path / "cruises.csv").write_text(f"cruise,survey,year,notes\n{rows}")
    with connection.cursor() as cursor:
        (pages,), (free,) = (cursor.execute(f"PRAGMA {name}_count").fetchone() for name in ("page", "freelist"))
        if free > 300:
            cursor.execute("VACUUM")
            pages -= free
        cursor.execute(f"PRAGMA max_page_count = {pages + 20}")
        try:
            with pytest.raises(CommandError, match=SAID):
                call_command("import", path)
        finally:
            cursor.execute("PRAGMA max_page_count = 1073741823")
    assert not Cruise.objects.exists()
    assert not Survey.objects.exists()


def test_pages_and_the_api_say_so(admin_client, admin_user, monkeypatch):
    monkeypatch.setattr(Survey, "save", no_room)
    monkeypatch.setattr(Survey, "clean", no_room)
    monkeypatch.setattr(MemoryFileUploadHandler, "receive_data_chunk", no_room)
    uploader = Client(enforce_csrf_checks=True, raise_request_exception=False)
    uploader.force_login(admin_user)
    uploader.get(page(Survey, "add"))
    for response in (
        admin_client.post(page(Survey, "add"), {"code": "T"}),
        admin_client.post(api(Survey), {"survey": "T"}, "application/json"),
        uploader.post("/admin/logout/", {"file": SimpleUploadedFile("a.csv", b"a")}),
    ):
        assert SAID in response.text
        assert response.status_code == 507


def test_files_are_written_all_or_not_at_all(tmp_path, monkeypatch):
    first, second = tmp_path / "a", tmp_path / "b"
    write_whole({first: b"old"})
    write = Path.write_bytes
    monkeypatch.setattr(
        Path, "write_bytes", lambda path, content: write(path, content[:1]) and content == b"2" and no_room()
    )
    with pytest.raises(OSError, match="No space"):
        write_whole({first: b"1", second: b"2"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old"}
