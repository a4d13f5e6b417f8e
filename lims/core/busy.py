"""A write that could not have its turn. SQLite has one writer at a time, and PostgreSQL ends one side of a deadlock."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from django.db import OperationalError, connection
from django.utils.translation import gettext as _

from lims.core.disk import disk_full
from lims.core.errors import Busy
from lims.sdk import Refusal

Failure = TypeVar("Failure", bound=BaseException)
_SQLITE_BUSY = 5
_POSTGRESQL_BUSY = ("40001", "40P01", "55P03")  # Serialization failure, deadlock, lock not available.
_BRIEF_WAIT_MS = 500
_PATIENT_WAIT_S = 24 * 3600


def is_busy(error: BaseException) -> bool:
    cause = error.__cause__
    return isinstance(error, OperationalError) and (
        getattr(cause, "sqlite_errorcode", 0) & 0xFF == _SQLITE_BUSY
        or getattr(cause, "sqlstate", None) in _POSTGRESQL_BUSY
    )


def plainly(error: Failure) -> Failure | Refusal:
    """The refusal that a busy database or a full disk stands for, or any other error as it is."""
    if is_busy(error):
        return Busy(_("The database is busy with other work, such as a large import. Try again in a moment."))
    return error if isinstance(error, Refusal) else disk_full(error) or error


@contextmanager
def unless_busy() -> Iterator[None]:
    """For a write that can be left out, and that must not keep a page waiting."""
    usual_ms = _wait_ms(_BRIEF_WAIT_MS)
    try:
        yield
    except OperationalError as error:
        if not is_busy(error) or connection.in_atomic_block:
            raise
    finally:
        _wait_ms(usual_ms)


def _wait_ms(wait_ms: int) -> int:
    """Set how long this connection waits for SQLite's lock, and return what it was."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        return wait_ms
    with connection.cursor() as cursor:
        (before,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute(f"PRAGMA busy_timeout = {wait_ms:d}")
    return before


def wait_patiently() -> None:
    """From now on, in a process that nobody sits waiting for: outwait any import."""
    connection.close()
    if connection.vendor == "sqlite":
        connection.settings_dict["OPTIONS"]["timeout"] = _PATIENT_WAIT_S
