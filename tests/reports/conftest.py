import pytest

from lims.analysis import pictures
from lims.analysis.adoptions import adopt
from lims.reports import figures
from lims.sdk.figures import render_png
from lims.sdk.result import Plot


@pytest.fixture(scope="session")
def dot():
    return render_png(Plot("", lambda figure: None, (0.1, 0.1), ""))


@pytest.fixture(autouse=True)
def quick_figures(monkeypatch, dot):
    monkeypatch.setattr(pictures, "render_png", lambda plot: dot)
    monkeypatch.setattr(figures, "render_png", lambda plot: dot)


@pytest.fixture
def biomass_run(biomass_run):
    adopt(biomass_run, "Checked")
    return biomass_run


@pytest.fixture
def msy_run(msy_run):
    adopt(msy_run, "Checked")
    return msy_run
