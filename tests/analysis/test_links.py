from types import SimpleNamespace

import pytest

from lims.analysis.resolving import resolve
from lims.analysis.running import create_run, run_now
from lims.sdk import Estimate, Parameters, Refusal, parameter
from tests.support.records import import_tables


@pytest.fixture
def biomass(survey, no_figures):
    import_tables(stocks="stock,species,m,m_se,linf_mm,linf_se_mm,k\nSPRAT,SPR,0.8,0.1,120,3,0.4\nWHITING,WHG,0.3,,,,")
    return f"run:{run_now('swept-area', {'replicates': 100}).pk}"


def test_a_value_comes_from_a_run_and_a_stock_with_its_error(biomass):
    run = run_now(
        "gulland-msy", {"biomass_t": f"{biomass}:cruise=SPRING:species=Sprattus sprattus", "m": "stock:SPRAT"}
    )
    assert run.table("estimates")["msy_t"].item() == pytest.approx(0.5 * 0.8 * 5000)
    assert run.resolved_parameters["m"] == {"value": 0.8, "se": 0.1, "replicates": [], "source": "stock:SPRAT"}
    assert len(run.resolved_parameters["biomass_t"]["replicates"]) == 100
    assert f"run:{run.sources.get().pk}" == biomass


def test_a_run_with_several_values_says_how_to_choose(biomass):
    with pytest.raises(Refusal, match=rf"has 4 values of biomass_t.*{biomass}:cruise=SPRING:species=Sprattus"):
        create_run("gulland-msy", {"biomass_t": biomass, "m": 1})


def test_one_species_values_are_never_applied_to_another(biomass):
    sprat = f"{biomass}:cruise=SPRING:species=Sprattus sprattus"
    with pytest.raises(Refusal, match="would mix Merlangius merlangus, Sprattus sprattus"):
        create_run("gulland-msy", {"biomass_t": sprat, "m": "stock:WHITING"})
    growth = {"linf_mm": "stock:SPRAT", "k": "stock:SPRAT"}
    with pytest.raises(Refusal, match="would mix"):
        create_run("catch-curve", growth | {"species": "WHG"})
    narrowed = run_now("catch-curve", growth).resolved_parameters
    assert (narrowed["species"], narrowed["linf_mm"]["se"]) == (["Sprattus sprattus"], 3)


@pytest.mark.parametrize(
    ("m", "said"), [("run:999999", "no run"), ("stock:COD", "no stock 'COD'"), ({"value": 1, "source": "x"}, "only")]
)
def test_a_link_to_nothing_is_refused(db, m, said):
    with pytest.raises(Refusal, match=said):
        create_run("gulland-msy", {"biomass_t": 1, "m": m})


def test_a_mapping_of_estimates_can_be_asked_for_again(db):
    class Prices(Parameters):
        price: dict[str, Estimate] = parameter({}, "By fleet")

    method = SimpleNamespace(parameters=Prices)
    first = resolve(method, {"price": "A:1.5+-0.1,B:2"})
    assert first.given == {"price": {"A": "1.5+-0.1", "B": 2}}
    assert resolve(method, first.given) == first
