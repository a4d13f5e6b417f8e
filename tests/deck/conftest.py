import pytest
from django.test import Client

from lims.surveys.models import Haul
from tests.support.people import person
from tests.support.sheet import Sheet


@pytest.fixture
def haul(survey):
    """With sprat, their lengths under a typed factor of 200, and two specimens."""
    return Haul.objects.get(cruise__code="SPRING", code="1")


@pytest.fixture
def technician(db):
    client = Client()
    client.force_login(person("technician"))
    return client


@pytest.fixture
def sheet(technician, haul):
    return Sheet(technician, haul)


@pytest.fixture
def empty(survey):
    return Haul.objects.create(cruise=Haul.objects.get(cruise__code="SPRING", code="1").cruise, code="7")
