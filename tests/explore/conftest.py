import pytest
from django.db import transaction

from tests.explore.archive import store_archive


@pytest.fixture(scope="module")
def module_archive(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        yield store_archive()
        transaction.set_rollback(True)


@pytest.fixture
def tables(module_archive, db):
    """The frames that were imported, for a test that rolls back."""
    return module_archive


@pytest.fixture
def ask(tables, admin_client):
    def answer(address, client=admin_client):
        response = client.get(f"/api/explore/{address.replace('?', '/?', 1)}")
        assert response.status_code == 200, response.text
        return response.json()

    return answer
