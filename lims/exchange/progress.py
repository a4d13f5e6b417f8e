"""The progress of an upload while it writes. Nothing that it stores can be seen until it ends, and its job is locked.

On SQLite, where the worker shares the server's disk, progress goes through a file. On PostgreSQL it is the name of the
worker's connection, which the server sees at once.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import connection

from lims.exchange.models import Upload
from lims.sdk.progress import listening


def _file(upload: Upload) -> Path:
    return Path(settings.LIMS_HOME) / f"upload-{upload.pk}.progress"


def _prefix(upload: Upload) -> str:
    # In English: `progress_of` finds the connection by it.
    return f"lims upload {upload.pk}: "


@contextmanager
def published(upload: Upload) -> Iterator[None]:
    def publish(fraction: float, step: str) -> None:
        text = f"{fraction:.3f} {step}"
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                name = (_prefix(upload) + text).encode("ascii", "replace").decode()[:63]
                cursor.execute("SELECT set_config('application_name', %s, true)", [name])
        else:
            with suppress(OSError):
                _file(upload).write_text(text, encoding="utf-8")

    try:
        with listening(publish):
            yield
    finally:
        with suppress(OSError):
            _file(upload).unlink()


def progress_of(upload: Upload) -> tuple[float, str]:
    if upload.status == Upload.Status.RUNNING:
        with suppress(OSError, ValueError):  # Not writing yet, or caught between two reports.
            fraction, step = _published(upload).split(" ", 1)
            return float(fraction), step
    return upload.progress, upload.step


def _published(upload: Upload) -> str:
    if connection.vendor != "postgresql":
        return _file(upload).read_text(encoding="utf-8")
    with connection.cursor() as cursor:
        cursor.execute("SELECT application_name FROM pg_stat_activity WHERE datname = current_database()")
        names = [name or "" for (name,) in cursor.fetchall()]
    return next((name.removeprefix(_prefix(upload)) for name in names if name.startswith(_prefix(upload))), "")
