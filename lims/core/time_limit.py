"""A limit on the time that the database spends on a reading, so that one request cannot occupy the server."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db import OperationalError, connection

from lims.core.bulk import consistent_read
from lims.sdk import Refusal

_SQLITE_INTERRUPTED = 9
_POSTGRESQL_CANCELLED = "57014"
_STEPS_BETWEEN_CHECKS = 100_000


@contextmanager
def limited_read(limit_s: float, refusal: str) -> Iterator[None]:
    """One view of the database, whose queries are stopped with `refusal` once `limit_s` has passed."""
    deadline = time.monotonic() + limit_s

    def execute_in_time(execute: Callable[..., Any], *arguments: Any) -> Any:
        if (left_s := deadline - time.monotonic()) <= 0:
            raise Refusal(refusal)
        if connection.vendor == "postgresql":
            connection.connection.execute(f"SET LOCAL statement_timeout = {int(1000 * left_s) + 1:d}")
        return execute(*arguments)

    try:
        with consistent_read(), _interrupted_at(deadline), connection.execute_wrapper(execute_in_time):
            yield
    except OperationalError as error:
        cause = error.__cause__
        codes = getattr(cause, "sqlite_errorcode", None), getattr(cause, "sqlstate", None)
        if _SQLITE_INTERRUPTED in codes or _POSTGRESQL_CANCELLED in codes:
            raise Refusal(refusal) from None
        raise


@contextmanager
def _interrupted_at(deadline: float) -> Iterator[None]:
    database = connection.connection
    if connection.vendor == "postgresql":
        with database.transaction(force_rollback=True):  # Takes the timeout back, inside a longer transaction too.
            database.execute(
                "SET LOCAL jit = off"
            )  # Compiling a query of many columns can take longer than running it.
            yield
        return
    database.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_BETWEEN_CHECKS)
    try:
        yield
    finally:
        database.set_progress_handler(None, 0)
