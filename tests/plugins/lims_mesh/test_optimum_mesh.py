import math
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.sdk import Refusal
from lims_mesh.optimum_mesh import OptimumMesh
from tests.plugins.lims_mesh.simulated import fleet, life
from tests.support.results import rendered

SAMAR = pd.read_csv(str(files("lims_fixtures") / "papers/silvestre-soriano/stocks.csv"))
TWO = SAMAR.iloc[[0, 3]]
GRID = {"mesh_mm": tuple(range(15, 61, 5)), "f": (0.5, 1, 2, 4)}


def run(stocks=SAMAR, **given):
    return OptimumMesh().compute({"stocks": stocks}, **{"fishery": SAMAR["fishery"][0]} | GRID | given)


def surface(stocks=SAMAR, **given):
    return run(stocks, **given)["surface"]["yield_index"].to_numpy()


def integrated(stock, mesh_mm, f):
    ratio = 1 + stock["selection_range_mm"] / (2 * stock["selection_factor"] * stock["reference_mesh_mm"])
    gear = fleet("A", mesh_mm, f, ratio) | {"selection_factor": stock["selection_factor"]}
    return 1000 * life(lambda age: [gear], stock | {"t0": 0}, end=20)(20)[1] * stock["recruitment_index"]


def test_knife_edge_meets_table_2():
    printed = [[250, 255, 257, 253, 241, 221, 194, 161], [343, 387, 424, 448, 454, 438, 400, 342]]
    found = surface(selection="knife-edge", f="0.5,2", mesh_mm=GRID["mesh_mm"][:8])
    assert found / 10 == pytest.approx(np.ravel(printed), abs=3)


def test_sigmoid_finds_the_optimum_and_shares_of_an_independent_integration():
    truth = np.array([[integrated(stock, mesh, 2) for mesh in GRID["mesh_mm"]] for stock in TWO.to_dict("records")])
    result, best = run(TWO, f=2), truth.sum(axis=0).argmax()
    assert result["surface"]["yield_index"].tolist() == pytest.approx(truth.sum(axis=0), rel=1e-4)
    assert result["best_mesh"]["mesh_mm"].tolist() == [GRID["mesh_mm"][best]]
    assert result["shares"]["share_pct"].tolist() == pytest.approx(
        (100 * truth / truth.sum(axis=0)).T.ravel(), rel=1e-4
    )
    assert result["stocks"]["share_pct"].tolist() == pytest.approx(
        100 * truth[:, best] / truth[:, best].sum(), rel=1e-4
    )


def test_sigmoid_tends_to_the_knife_edge():
    assert surface(SAMAR.assign(selection_range_mm=0.01)) == pytest.approx(surface(selection="knife-edge"), rel=1e-4)


def test_pauly_soriano_runs_low_but_is_exact_for_a_knife_edge():
    assert (surface(selection="pauly-soriano") < surface()).all()
    assert run(selection="pauly-soriano")["best_mesh"]["mesh_mm"].iloc[-1] == 30
    assert run()["best_mesh"]["mesh_mm"].iloc[-1] == 40
    sharp = TWO.assign(selection_range_mm=0.001, selection_factor=2)  # Each L50 is then a class limit.
    assert surface(sharp, selection="pauly-soriano") == pytest.approx(surface(sharp, selection="knife-edge"))


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.floats(0.1, 5), st.floats(0.1, 3))
def test_prices_scale_yield_and_catchability_scales_f(price, catchability):
    weighted = TWO.assign(price_per_kg=[price, 1], relative_catchability=[catchability, 1])
    expected = price * surface(TWO[:1], f=catchability) + surface(TWO[1:], f=1)
    assert surface(weighted, f=1, use_prices=True, use_catchability=True) == pytest.approx(expected)


def test_unused_weights_are_reported():
    assert "weights-not-used" in run(TWO.assign(price_per_kg=[1, 2])).warning_codes


def test_best_f_and_edges():
    result = run(f="0,0.5,1,2,4")
    cells = result["surface"]
    best = cells.loc[cells.groupby("mesh_mm")["yield_index"].idxmax(), "f"]
    assert result["best_f"]["f"].tolist() == best.tolist()
    assert result["best_f"]["at_edge"].tolist() == (best == 4).tolist()
    assert np.isnan(result["best_mesh"]["mesh_mm"][0])
    assert "best-mesh-at-edge" in run(mesh_mm="15,20").warning_codes


def test_the_default_grid_holds_the_optimum():
    result = run(mesh_mm=(), f=(), reference_f=3.9)
    assert (result.headlines[0].value, result.headlines[0].group) == (40, "F = 3.9")


def test_equation_8_recovers_the_recruits_behind_a_catch_rate():
    stock = TWO.iloc[0]
    fleet_age, survey_age = (
        -math.log(1 - stock.selection_factor * mesh / stock.linf_mm) / stock.k for mesh in (20, 40)
    )
    ages = np.linspace(survey_age, 15, 20_000)
    standing = np.trapezoid(500 * np.exp(-stock.m * ages - 1.5 * (ages - fleet_age)), ages)
    stocks = TWO[:1].assign(recruitment_index=np.nan, catch_rate_per_h=standing, f=1.5)
    result = run(stocks, recruitment="catch-rate", survey_mesh_mm=40, commercial_mesh_mm=20)
    assert result["stocks"]["recruitment_index"][0] == pytest.approx(500, rel=1e-5)


@pytest.mark.parametrize("steepness", [{"l75_l50_ratio": 1.2}, {"selection_range_mm": 20, "reference_mesh_mm": 25}])
def test_supplied_selection_goes_to_one_stock(steepness):
    stored = TWO.copy()
    stored.loc[0, ["selection_factor", "selection_range_mm"]] = 2, 32
    assert surface(TWO, selection_stock=TWO["stock"][0], selection_factor=2, **steepness) == pytest.approx(
        surface(stored)
    )


def test_errors_of_the_inputs_give_intervals():
    row = run(TWO.assign(m_se=[0.1, np.nan]), mesh_mm=40, f=2, replicates=300)["surface"].iloc[0]
    ends = [surface(TWO.assign(m=TWO["m"] + [shift, 0]), mesh_mm=40, f=2)[0] for shift in (0.196, -0.196)]
    assert [row["yield_index_low"], row["yield_index_high"]] == pytest.approx(ends, rel=0.03)
    assert "failed-replicates" in run(TWO.assign(m_se=2), replicates=40).warning_codes


@pytest.mark.parametrize(
    ("stocks", "given", "reason"),
    [
        (SAMAR, {"fishery": "Elsewhere"}, "has no stocks"),
        (TWO.assign(k=[np.nan, 1]), {}, "SILVESTRE-01 has no k"),
        (TWO.assign(selection_range_mm=np.nan), {}, "has no selection_range_mm"),
        (TWO.assign(m=0), {}, "m cannot be 0"),
        (TWO, {"use_prices": True}, "has no price_per_kg"),
        (TWO, {"selection_factor": 2}, "Use selection_stock"),
        (TWO, {"selection_factor": 2, "selection_stock": "COD"}, "has no COD"),
        (TWO, {"selection": "knife-edge", "mesh_mm": 500}, "0 everywhere"),
        (TWO, {"recruitment": "catch-rate"}, "go together"),
        (TWO, {"reference_f": 3}, "one of the values"),
    ],
)
def test_gives_the_reason(stocks, given, reason):
    with pytest.raises(Refusal, match=reason):
        run(stocks, **given)


@pytest.mark.parametrize(("given", "figures"), [({}, 3), ({"mesh_mm": 40, "f": 1}, 1)])
def test_figures_render(given, figures):
    assert len(rendered(run(**given))) == figures


def test_fine_classes_on_a_fine_grid_are_refused():
    grid = {"mesh_mm": tuple(range(1, 201)), "f": tuple(np.arange(1, 201) / 50), "selection": "pauly-soriano"}
    with pytest.raises(Refusal, match="too large to compute"):
        run(TWO.assign(m_se=0.1), class_width_mm=0.5, **grid)


@pytest.mark.parametrize("selection", ["sigmoid", "knife-edge"])
def test_one_run_compares_the_two_forms_of_selection(selection):
    stocks = SAMAR.assign(selection_range_mm=3 * SAMAR["selection_range_mm"])
    result = run(stocks, selection=selection, compare_selection=True)
    table, alone = result["selection_forms"], {form: run(stocks, selection=form) for form in ("knife-edge", "sigmoid")}
    for form, other in alone.items():
        for column in ("mesh_mm", "yield_index"):
            assert list(table[f"{form.replace('-', '_')}_{column}"]) == pytest.approx(list(other["best_mesh"][column]))
    assert result["surface"].equals(alone[selection]["surface"])
    true = alone["sigmoid"]["surface"].set_index(["f", "mesh_mm"])["yield_index"]
    lost = [100 - 100 * true[row.f, row.knife_edge_mesh_mm] / true[row.f].max() for row in table.itertuples()]
    assert list(table["loss_pct"]) == pytest.approx(lost)
    assert max(lost) > 0
    assert "selection_forms" in result.figures
