from types import SimpleNamespace

import pytest

from lims.analysis.models import Run
from lims.analysis.parameter_values import resolve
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
    assert Estimate(**run.resolved_parameters["m"]) == Estimate(value=0.8, se=0.1, source="stock:SPRAT")
    assert len(run.resolved_parameters["biomass_t"]["replicates"]) == 100
    assert f"run:{run.sources.get().pk}" == biomass


@pytest.mark.parametrize("supplied_without_interval", [False, True])
def test_a_linked_value_brings_its_interval(biomass, supplied_without_interval):
    source = Run.objects.get(pk=biomass.removeprefix("run:"))
    if supplied_without_interval:
        kept = ("value", "se", "replicates", "source")
        outputs = [o | {"estimate": {name: o["estimate"][name] for name in kept}} for o in source.outputs]
        Run.objects.filter(pk=source.pk).update(outputs=outputs)
    total = source.table("totals").query("cruise == 'SPRING' and species == 'Sprattus sprattus'").iloc[0]
    run = run_now("gulland-msy", {"biomass_t": f"{biomass}:cruise=SPRING:species=Sprattus sprattus", "m": 2})
    msy = run.table("estimates").iloc[0]
    assert (msy.msy_low_t, msy.msy_high_t) == pytest.approx((total.biomass_low_t, total.biomass_high_t))


def test_lc_comes_from_a_stock_and_is_doubted_from_a_catch_curve(biomass):
    import_tables(stocks="stock,species,lc_mm,lc_se_mm\nFISHED,SPR,62,2")
    given = {"linf_mm": 120, "k": 0.4, "m": 0.8, "replicates": 0}
    run = run_now("yield-per-recruit", given | {"lc_mm": "stock:FISHED"})
    assert (run.resolved_parameters["lc_mm"]["value"], run.resolved_parameters["lc_mm"]["se"]) == (62, 2)
    assert "lc-from-catch-curve" not in {warning["code"] for warning in run.warnings}
    outputs = [{"name": "lc_mm", "group": {}, "estimate": {"value": 62.0}}]
    Run.objects.filter(pk=run.pk).update(method="catch-curve", outputs=outputs)
    run = run_now("yield-per-recruit", given | {"lc_mm": f"run:{run.pk}"})
    assert "lc-from-catch-curve" in {warning["code"] for warning in run.warnings}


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
