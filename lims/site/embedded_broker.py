"""The broker of a set-up without Redis: kombu's SQLAlchemy transport, on a SQLite file of its own."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from kombu.transport import sqlalchemy as kombu_sqlalchemy
from kombu.transport.virtual import Empty
from kombu.utils.json import loads
from sqlalchemy import NullPool, create_engine, delete, make_url, select
from sqlalchemy.exc import IntegrityError, OperationalError

_LOOK_ANYWAY_S = 2  # A file's time is coarse, so it can miss a change.


class Channel(kombu_sqlalchemy.Channel):
    _found_empty: tuple[object, ...] = ()

    def _engine_from_config(self) -> Any:
        # No pool: a SQLite connection must not pass to a forked worker.
        return create_engine(self.connection.client.hostname, connect_args={"timeout": 30}, poolclass=NullPool)

    def _open(self) -> Any:
        try:
            return super()._open()
        except OperationalError:  # Another process made the tables at the same moment.
            return super()._open()

    def _get_or_create(self, queue: str) -> Any:
        try:
            return super()._get_or_create(queue)
        except IntegrityError:  # Likewise the queue.
            self.session.rollback()
            return super()._get_or_create(queue)

    def basic_consume(self, queue: str, *args: Any, **kwargs: Any) -> Any:
        """kombu's own transport may have used this file. The messages that it hid were delivered."""
        self.session.execute(delete(self.message_cls).where(self.message_cls.visible.is_(False)))
        self.session.commit()
        return super().basic_consume(queue, *args, **kwargs)

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        """An idle worker asks ten times a second, so the file is opened only if it has changed."""
        state = (queue, self._changed_at_ns(), time.monotonic() // _LOOK_ANYWAY_S)
        if state == self._found_empty:
            raise Empty
        try:
            return self._take(queue)
        except Empty:
            self._found_empty = state
            raise

    def _changed_at_ns(self) -> int:
        with suppress(OSError):
            return Path(make_url(self.connection.client.hostname).database or "").stat().st_mtime_ns
        return 0

    def _take(self, queue: str) -> Any:
        """Delete a message as it is taken. kombu only hides it, so its file grows, and locks the file at every poll."""
        message, session = self.message_cls, self.session
        oldest = select(message.id).where(message.queue_id == self._get_or_create(queue).id).order_by(message.id)
        try:
            if (found := session.scalar(oldest.limit(1))) is not None:
                taken = delete(message).where(message.id == found).returning(message.payload)
                if (payload := session.scalar(taken)) is not None:
                    return loads(payload)
            raise Empty
        finally:
            session.commit()


class Transport(kombu_sqlalchemy.Transport):
    Channel = Channel
    # As a transport option this would be passed on to SQLAlchemy, which refuses it.
    polling_interval = 0.1
    cycle: Any
    # This makes Celery use the pool that it uses with Redis, which has a pipe per process. In its other pool the
    # processes share locks, and one that is killed holding a lock stops all the rest for good.
    implements = kombu_sqlalchemy.Transport.implements.extend(asynchronous=True)

    def register_with_event_loop(self, connection: Any, loop: Any) -> None:
        loop.call_repeatedly(self.polling_interval, self._deliver_waiting)

    def _deliver_waiting(self) -> None:
        with suppress(Empty):
            while True:
                self.cycle.get(self._deliver)
