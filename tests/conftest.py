import gc
from pathlib import Path

import pytest
from celery import current_app
from django.core.management import call_command
from django.db import connection, transaction

from tests.support.records import store_survey

pytest_plugins = ["tests.support.browser", "tests.support.processes", "tests.support.runs"]

gc.set_threshold(100_000)  # The default walks the loaded libraries' objects far too often.


@pytest.fixture(scope="session")
def shared():
    """The folder of outside reference data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the outside reference data is absent")
    return folder


_BLOCKER = pytest.StashKey()


@pytest.fixture(autouse=True)
def _note_real_transactions(request, django_db_blocker):
    marker = request.node.get_closest_marker("django_db")
    if {"transactional_db", "live_server"} & set(request.fixturenames) or (marker and marker.kwargs.get("transaction")):
        request.node.stash[_BLOCKER] = django_db_blocker


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    """A test with real transactions ends by emptying the database. Put back the lists and roles for the next."""
    try:
        return (yield)
    finally:
        if nextitem and _BLOCKER in item.stash:
            with item.stash[_BLOCKER].unblock():
                call_command("migrate", verbosity=0)


@pytest.fixture
def survey(db):
    """Two small cruises, whose results can be worked out by hand. Gives the import's report."""
    return store_survey()


@pytest.fixture(scope="module")
def module_survey(django_db_setup, django_db_blocker):
    """The same, imported once for a module whose tests each roll back. None of them may use real transactions."""
    with django_db_blocker.unblock(), transaction.atomic():
        store_survey()
        yield
        transaction.set_rollback(True)


@pytest.fixture
def instant_worker(monkeypatch, settings):
    """Executes a job as soon as it is committed. In a test that never commits, that is at once."""
    current_app.loader.import_default_modules()
    settings.CELERY_TASK_ALWAYS_EAGER = settings.CELERY_TASK_EAGER_PROPAGATES = True  # For chains and groups.
    monkeypatch.setattr(current_app, "send_task", lambda name, args, **_: current_app.tasks[name](*args))
    if connection.in_atomic_block:
        monkeypatch.setattr(transaction, "on_commit", lambda callback, **_: callback())
