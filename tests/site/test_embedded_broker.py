"""The broker of a set-up without Redis."""

import sqlite3
from contextlib import closing

from kombu import Connection

from lims.site.celery import app
from lims.site.embedded_broker import Transport


def test_the_worker_gets_our_transport_and_with_it_a_pipe_per_process():
    """kombu's own gives a pool whose processes share locks, so that one killed process can stop the rest."""
    with app.connection_for_read() as connection:
        assert isinstance(connection.transport, Transport)
        assert connection.transport.implements.asynchronous


def test_each_message_is_delivered_once_and_none_is_kept(tmp_path):
    file = tmp_path / "broker.sqlite3"
    with Connection(f"sqla+sqlite:///{file}") as stock, closing(stock.SimpleQueue("work")) as queue:
        for number in (1, 2, 3):
            queue.put(number)
        (first := queue.get_nowait()).ack()
    with Connection(f"sqlite:///{file}", transport=Transport) as ours, closing(ours.SimpleQueue("work")) as queue:
        rest = [queue.get(timeout=60) for _ in range(2)]
        for message in rest:
            message.ack()
    assert [message.payload for message in (first, *rest)] == [1, 2, 3]
    with closing(sqlite3.connect(file)) as database:
        assert database.execute("SELECT count(*) FROM kombu_message").fetchone() == (0,)
