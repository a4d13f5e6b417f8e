"""Two linked runs on the `survey` fixture: 5000 t of sprat, and the 2000 t of MSY that follow from it."""

import pytest

from lims.analysis import pictures, running
from lims.surveys.models import Catch
from tests.support.records import import_tables

SPRAT = {"cruise": "SPRING", "species": "SPR", "replicates": 0}


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small run's time."""
    monkeypatch.setattr(pictures, "render_png", lambda plot: b"")


@pytest.fixture
def biomass_run(survey):
    return running.run_now("swept-area", SPRAT)


@pytest.fixture
def msy_run(biomass_run):
    import_tables(stocks="stock,species,m,m_se\nSPRAT,SPR,0.8,0.1")
    return running.run_now("gulland-msy", {"biomass_t": f"run:{biomass_run.pk}", "m": "stock:SPRAT"})


def weigh(weight_kg):
    """Correct the first haul's 100 kg of sprat. Each 3 kg add 40 t to the biomass."""
    Catch.objects.filter(haul__cruise__code="SPRING", haul__code="1").update(weight_kg=weight_kg)
