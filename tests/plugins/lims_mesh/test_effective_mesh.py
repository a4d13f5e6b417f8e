import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from lims.sdk import Refusal, Result
from lims_mesh.effective_mesh import EffectiveMesh, EffectiveMeshParameters
from lims_mesh.inputs import read_inputs
from lims_mesh.landings import make_classes
from lims_mesh.mesh_fit import Problem, fit_meshes
from tests.plugins.lims_mesh.simulated import APPENDIX, COD, WITH_LIMBS, fleet, length_at, mortality, records
from tests.support.results import rendered

TRUE = [100, 150, 200, 150]
DATA = records()


def run(data=DATA, **given):
    return EffectiveMesh().compute(data, **{"stock": "COD", "replicates": 0} | given)


def meshes(result):
    return result["fleets"]["effective_mesh_mm"].tolist()


def edited(table, **columns):
    return DATA | {table: DATA[table].assign(**columns)}


def noisy(cv, seed):
    return edited("landings", number=lambda rows: rows.number * np.random.default_rng(seed).normal(1, cv, len(rows)))


@pytest.mark.parametrize("nominal", [[10] * 4, [300, 10, 300, 10], np.nan])
def test_finds_the_appendix_meshes_whatever_the_nominal_ones(nominal):
    result = run(edited("fleets", mesh_mm=nominal))
    assert meshes(result) == pytest.approx(TRUE, rel=2e-4)
    assert result.warning_codes == {"no-interval"}


@pytest.mark.parametrize("weighting", ["catch", "equal"])
@pytest.mark.parametrize("by", ["length", "age"])
def test_recovers_meshes_with_discards_and_derecruitment(by, weighting):
    result = run(records(WITH_LIMBS, by, COD | {"t0": -0.4}, mesh_mm=10), weighting=weighting)
    assert meshes(result) == pytest.approx([110, 140, 190], rel=1e-3)
    landings = result["landings"]
    assert landings["fitted_number"].tolist() == pytest.approx(landings["observed_number"].tolist(), rel=2e-3, abs=5)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=10)
@given(
    st.lists(st.tuples(st.floats(50, 280), st.floats(0.05, 0.6), st.floats(1.03, 1.3)), min_size=1, max_size=4),
    st.sampled_from(["length", "age"]),
)
def test_recovers_any_fishery(gears, by):
    fleets = [fleet(str(position), *gear) for position, gear in enumerate(gears)]
    assert meshes(run(records(fleets, by, mesh_mm=10))) == pytest.approx([gear[0] for gear in gears], rel=3e-3)


def test_shares_a_total_f_as_the_landings_are_shared():
    result = run(records(WITH_LIMBS, f_max=1.0), total_f=0.75)
    assert result["fleets"]["f_max"].tolist() == pytest.approx([0.3, 0.2, 0.25], rel=2e-3)
    assert meshes(result) == pytest.approx([110, 140, 190], rel=1e-3)
    table = run(noisy(0.2, 1), total_f=3)["fleets"]
    assert table["f_max"].sum() == pytest.approx(3)
    assert table["fitted_share_pct"].tolist() == pytest.approx(table["observed_share_pct"].tolist(), rel=1e-5)


def test_a_second_solution_is_reported():
    wide = [fleet("A", 230, 0.7, 1.24, discard=(410, 470)), fleet("B", 250, 0.75, 1.2)]
    data = records([*wide, fleet("C", 145, 0.6, 1.2, recruitment=(420, 465))])
    data["landings"]["number"] *= np.random.default_rng(0).lognormal(0, 0.3, len(data["landings"]))
    assert "other-solution" in run(data, total_f=2.05).warning_codes


def test_wrong_f_is_reported():
    assert "shares-differ" in run(edited("fleets", f_max=[0.1, 0.4, 0.1, 0.3])).warning_codes
    assert "poor-fit" in run(m=2).warning_codes


def test_estimates_recruitment_limbs_where_the_mesh_is_known():
    unknown = {f"{limb}_{level}_mm": np.nan for limb in ("recruitment", "derecruitment") for level in ("l50", "l75")}
    table = run(records(WITH_LIMBS, **unknown), estimate_recruitment="B", estimate_derecruitment="A")["fleets"]
    assert table.loc[1, ["recruitment_l50_mm", "recruitment_l75_mm"]].tolist() == pytest.approx([380, 450], rel=3e-3)
    assert table.loc[0, ["derecruitment_l50_mm", "derecruitment_l75_mm"]].tolist() == pytest.approx(
        [800, 700], rel=3e-3
    )
    assert table["effective_mesh_mm"].tolist() == pytest.approx([110, 140, 190], rel=1e-3)


def test_m_can_vary_with_age():
    data = records(by="age", stock=COD | {"m": np.nan}, m_at=lambda age: 0.9 if age < 3 else 0.4 if age < 5 else 0.1)
    assert meshes(run(data, m_at_age="5:0.1,0:0.9,3:0.4")) == pytest.approx(TRUE, rel=5e-4)


def test_f_at_age_is_the_mean_over_the_year():
    row = run(records(WITH_LIMBS))["f_at_age"].set_index(["fleet", "age"]).loc["A", 2]
    assert row["f"] == pytest.approx(quad(lambda age: mortality(WITH_LIMBS[0], length_at(COD, age)), 2, 3)[0], rel=2e-3)
    assert 0 < row["f_landed"] == pytest.approx(row["f"] - row["f_discarded"])


@pytest.mark.parametrize(("by", "sign"), [("length", -1), ("age", 1)])
def test_sensitivity_has_the_signs_of_table_1_and_equals_a_new_run(by, sign):
    data = records(WITH_LIMBS, by)
    result = run(data)
    change = result["sensitivity"].set_index("input")["change_pct"]
    assert np.sign(change[["L∞", "k", "Total F", "M", "Recruitment", "Discarding"]]).tolist() == [
        sign,
        sign,
        1,
        1,
        -1,
        -1,
    ]
    assert change["k"] == pytest.approx(100 * (sum(meshes(run(data, k=0.143))) / sum(meshes(result)) - 1), abs=0.02)


def test_largest_mesh_is_the_fit_without_recruitment_or_discards():
    data = records(WITH_LIMBS)
    largest = run(data)["fleets"]["largest_mesh_mm"]
    bare = data["fleets"].drop(columns=data["fleets"].filter(regex="recruitment|discard").columns)
    assert largest[:2].tolist() == pytest.approx(meshes(run(data | {"fleets": bare}))[:2])
    assert (largest[:2] > [115, 145]).all()


def test_monte_carlo_matches_the_spread_of_repeated_samples():
    frames = {dataset.name: dataset.conform(DATA[dataset.name]) for dataset in EffectiveMesh.datasets}
    stock, fleets = read_inputs(frames, EffectiveMeshParameters(stock="COD"), Result()).model()
    free = {own.name: "selection" for own in fleets}
    samples = [
        make_classes(noisy(0.2, seed)["landings"].assign(year=np.nan), "length", fleets, Result()) for seed in range(20)
    ]
    fits = [fit_meshes(Problem(stock, fleets, landings, free), extra_starts=0) for landings in samples]
    spread = np.std([[own.mesh_mm for own in fit.fleets] for fit in fits], axis=0, ddof=1) / TRUE
    assert np.mean([fit.landings_cv**2 for fit in fits]) ** 0.5 == pytest.approx(0.2, rel=0.2)
    table = run(landings_cv=0.2, replicates=100)["fleets"]
    assert (table["effective_mesh_se_mm"] / TRUE).mean() == pytest.approx(spread.mean(), rel=0.25)
    assert (table["effective_mesh_se_mm"] / TRUE).mean() == pytest.approx(0.13 * 0.2, rel=0.2)
    assert ((table["effective_mesh_low_mm"] < TRUE) & (table["effective_mesh_high_mm"] > TRUE)).all()


def test_supplied_selection_goes_to_the_named_fleets_with_its_error():
    result = run(
        edited("fleets", l75_l50_ratio=[1.3, 1.1, 1.1, 1.1]),
        selection_fleets="A",
        selection_factor="2.5+-0.1",
        selection_range_mm=40,
        reference_mesh_mm=80,
        replicates=60,
    )
    assert meshes(result) == pytest.approx([120, 150, 200, 150], rel=2e-4)
    assert result["fleets"]["effective_mesh_se_mm"][0] == pytest.approx(120 * 0.04, rel=0.3)
    assert "Gadus morhua" in next(w.message for w in result.warnings if w.code == "selection-replaced")


def test_years_are_averaged_by_fleet():
    rows = DATA["landings"]
    years = pd.concat([rows.assign(year=2020), rows[rows.fleet == "A"].assign(year=2021)])
    result = run(DATA | {"landings": years})
    assert meshes(result) == pytest.approx(TRUE, rel=2e-4)
    assert "years-differ" in result.warning_codes
    assert "years-differ" not in run(DATA | {"landings": years}, year=2020).warning_codes


def test_absent_classes_have_no_fish():
    result = run(DATA | {"landings": DATA["landings"].query("number > 20")})
    assert meshes(result) == pytest.approx(TRUE, rel=5e-4)
    assert "absent-classes" in result.warning_codes
    assert result["landings"].groupby("fleet").size().nunique() == 1


def test_a_plus_group_takes_fish_above_the_asymptotic_length():
    data = edited("landings", length_mm=lambda rows: rows.length_mm.mask(rows.length_mm >= 1000, rows.length_mm + 400))
    with pytest.raises(Refusal, match="1,550 mm, at or above the asymptotic length of 1,310 mm"):
        run(data)
    assert meshes(run(data, plus_group=700)) == pytest.approx(TRUE, rel=2e-4)


def test_a_fleet_of_known_mesh_needs_no_landings():
    data = DATA | {"landings": DATA["landings"].query("fleet != 'B'")}
    with pytest.raises(Refusal, match="no landings of fleet B"):
        run(data)
    assert meshes(run(data, known_mesh="B")) == pytest.approx(TRUE, rel=2e-4)


def test_a_mesh_hidden_by_discarding_is_unknown_and_the_others_stand():
    hidden = fleet("A", 30, 0.2, discard=(450, 470))
    result = run(records([hidden, APPENDIX[2]]), weighting="equal", replicates=20)
    assert meshes(result) == pytest.approx([np.nan, 200], rel=2e-3, nan_ok=True)
    assert "not-determined" in result.warning_codes
    assert result["fleets"]["largest_mesh_mm"][0] > 140
    assert result["f_at_age"].query("fleet == 'A'")[["f", "f_all_fleets"]].isna().all(axis=None)
    with pytest.raises(Refusal, match="do not determine the mesh of fleet A"):
        run(records([hidden]))


@pytest.mark.parametrize(
    ("data", "given", "reason"),
    [
        (edited("stocks", linf_mm=np.nan, k=np.nan), {}, "has no linf_mm, k"),
        (edited("stocks", m=0), {}, "m must be above 0"),
        (records(by="age") | {"stocks": [COD | {"t0": None}]}, {}, "has no t0"),
        (records(by="age"), {"t0": 2}, "younger than t0"),
        (records(by="age"), {"age_class_years": 2}, "Set age_class_years"),
        (DATA | {"landings": None}, {}, "has no landings"),
        (DATA | {"fleets": None}, {}, "has no fleets"),
        (DATA | {"landings": DATA["landings"].query("length_mm == 500")}, {}, "fish in 1 class"),
        (edited("landings", number=0), {}, "all zero"),
        (edited("landings", class_width_mm=80), {}, "overlap"),
        (edited("landings", class_width_mm=0.001), {}, "more than 3,000 classes"),
        (edited("fleets", f_max=[0, 1, 1, 1]), {}, "f_max is 0"),
        (edited("fleets", l75_l50_ratio=1), {}, "l75_l50_ratio must be above 1"),
        (edited("fleets", discard_l50_mm=300), {}, "needs both"),
        (edited("fleets", derecruitment_l50_mm=700, derecruitment_l75_mm=800), {}, "must be below"),
        (edited("fleets", mesh_mm=np.nan), {"estimate_recruitment": "A"}, "no mesh_mm is stored"),
        (DATA, {"by": "age"}, "no landings by age"),
        (DATA, {"year": 1999}, "no landings in 1999"),
        (DATA, {"plus_group": 725}, "lower limit of a class"),
        (DATA, {"known_mesh": "A,B,C,D"}, "nothing to estimate"),
        (DATA, {"selection_factor": 3}, "Use selection_fleets"),
        (DATA, {"selection_factor": 3, "selection_fleets": "E"}, "no fleet E"),
        (DATA, {"selection_range_mm": 30, "selection_fleets": "A"}, "given together"),
        (DATA, {"m_at_age": "young:1"}, "ages must be"),
    ],
)
def test_gives_the_reason(data, given, reason):
    with pytest.raises(Refusal, match=reason):
        run(data, **given)


def test_figures_render():
    assert rendered(run(records(WITH_LIMBS, "age"), plus_group=10)) == {"landings", "mortality"}
