import pytest

from lims.transfer.receiving import receive
from tests.support.records import store_survey
from tests.support.sides import Sides


@pytest.fixture
def sides(db):
    """On the ship, which has the cruise. The shore is empty."""
    both = Sides()
    store_survey()
    return both


@pytest.fixture
def shared_cruise(sides):
    """On the ship again, after the shore has received the cruise."""
    receive(sides.send())
    sides.swap()
    return sides
