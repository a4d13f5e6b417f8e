import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import special

from lims.sdk import Refusal
from lims.sdk.datasets import LENGTHS
from lims.sdk.logistic import fit_logistic
from lims_selectivity.codend_selectivity import CodendSelectivity
from tests.benchmarks.bootstrap_codend import CASES, compare, simulated_model
from tests.plugins.lims_selectivity.samples import FISH, LENGTHS_MM, joined, length_rows, logistic, trawl
from tests.support.results import message, rendered


def run(data, **given):
    return CodendSelectivity().compute(data, **{"replicates": 0} | given)


def estimate(data, **given):
    return run(data, **given)["estimates"].iloc[0]


def covered(codend, cover):
    lengths_mm = LENGTHS_MM[: len(codend)]
    sides = {"codend": codend, "cover": cover}
    return {"lengths": pd.concat(length_rows(n, lengths_mm, haul="1", compartment=c) for c, n in sides.items())}


def richards_mm(share):
    return 220 + 25 * special.logit(share**0.4)


CURVES = {
    "logistic": (logistic(), 240, 50),
    "probit": (special.ndtr((LENGTHS_MM - 240) / 30), 240, 60 * special.ndtri(0.75)),
    "richards": (
        special.expit((LENGTHS_MM - 220) / 25) ** 2.5,
        richards_mm(0.5),
        richards_mm(0.75) - richards_mm(0.25),
    ),
}


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("split", [None, 0.6])
@pytest.mark.parametrize("subsampling", ["raise", "offset"])
def test_expected_catches_give_back_the_curve(curve, split, subsampling):
    retained, l50_mm, sr_mm = CURVES[curve]
    data = trawl([retained], split=split, fractions=(0.5, 0.1), seed=None)
    row = estimate(data, curve=curve, subsampling=subsampling)
    assert (row.l50_mm, row.sr_mm, row.selection_factor) == pytest.approx((l50_mm, sr_mm, l50_mm / 80), rel=1e-5)
    assert row.split == pytest.approx(split or np.nan, nan_ok=True)
    assert row.deviance == pytest.approx(0, abs=1e-6)


def in_wide_classes(retention, split, width_mm):
    """Expected catches of normal lengths, added up from steps of 0.1 mm."""
    fine_mm = np.arange(20.05, 140, 0.1)
    entering, retained = 1e4 * np.exp(-(((fine_mm - 75) / 12) ** 2) / 2), retention(fine_mm)
    sides = {"codend": retained, "cover": 1 - retained}
    if split:
        sides = {"test": split * retained, "control": 1 - split}
    midpoints_mm = np.arange(20 + width_mm / 2, 140, width_mm)
    rows = (
        length_rows(
            (entering * share).reshape(len(midpoints_mm), -1).sum(axis=1), midpoints_mm, width_mm, compartment=c
        )
        for c, share in sides.items()
    )
    return {"lengths": pd.concat(rows).assign(haul="1")}


@pytest.mark.parametrize(
    ("curve", "split", "subsampling"),
    [("logistic", None, "raise"), ("logistic", 0.6, "offset"), ("probit", None, "offset"), ("richards", 0.5, "raise")],
)
def test_spread_classes_give_back_a_curve_that_midpoints_flatten(curve, split, subsampling):
    link, reach = (special.ndtr, special.ndtri(0.75)) if curve == "probit" else (special.expit, np.log(3))
    data = in_wide_classes(lambda mm: link(2 * reach * (mm - 62) / 11), split, 10)
    midpoints, spread = (run(data, curve=curve, subsampling=subsampling, classes=c) for c in ("midpoint", "spread"))
    assert midpoints["estimates"]["sr_mm"].item() > 11.8
    assert tuple(spread["estimates"].iloc[0][["l50_mm", "sr_mm"]]) == pytest.approx((62, 11), abs=0.2)
    assert "coarse-classes" in midpoints.warning_codes - spread.warning_codes
    assert list(spread["curve"]["share_in_test"]) == pytest.approx(list(spread["curve"]["observed_share"]), abs=0.005)


def test_narrow_classes_need_no_spreading():
    data = in_wide_classes(lambda mm: special.expit(2 * np.log(3) * (mm - 62) / 11), None, 1)
    midpoints, spread = run(data), estimate(data, classes="spread", replicates=40)
    assert "coarse-classes" not in midpoints.warning_codes
    for name in ("l50_mm", "sr_mm", "l50_se_mm", "sr_se_mm"):
        assert spread[name] == pytest.approx(midpoints["estimates"][name].item(), rel=0.005)
    assert spread.sr_low_mm < 11 < spread.sr_high_mm


def test_a_covered_fit_is_a_logistic_regression():
    data = trawl([logistic()], fish=400)
    rows = data["lengths"]
    line = fit_logistic(rows.length_mm + 5, rows.number * (rows.compartment == "codend"), rows.number)
    row = estimate(data)
    assert (row.l50_mm, row.l50_se_mm, row.v1, row.v2) == pytest.approx(
        (line.x50, line.x50_se, line.intercept, line.slope), rel=1e-5
    )
    assert row.l50_high_mm - row.l50_low_mm == pytest.approx(2 * 1.96 * line.x50_se, rel=1e-3)


def test_raising_adds_no_precision():
    data = trawl([logistic()])
    raised = data | {"lengths": data["lengths"].assign(raising_factor=10.0)}
    assert estimate(raised).l50_se_mm == pytest.approx(estimate(data).l50_se_mm)


def test_a_fixed_split_is_used_and_needs_paired_hauls():
    data = trawl([logistic()], split=0.6, seed=None)
    assert estimate(data, split=0.6).l50_mm == pytest.approx(240)
    assert estimate(data, split=0.5).l50_mm < 230
    with pytest.raises(Refusal, match="these hauls have a cover"):
        run(trawl([logistic()]), split=0.5)


def test_the_double_bootstrap_shows_the_variation_between_hauls():
    l50s_mm = np.linspace(215, 265, 10)
    row = estimate(trawl([logistic(l50_mm) for l50_mm in l50s_mm]), replicates=400)
    assert row.interval == "double bootstrap"
    assert row.l50_high_mm - row.l50_low_mm == pytest.approx(3.92 * l50s_mm.std() / np.sqrt(10), rel=0.2)
    assert row.l50_high_mm - row.l50_low_mm > 5 * 3.92 * row.l50_se_mm


def test_the_bootstrap_of_one_haul_agrees_with_the_hessian():
    row = estimate(trawl([logistic()], split=0.5), replicates=1000)
    assert row.l50_high_mm - row.l50_low_mm == pytest.approx(3.92 * row.l50_se_mm, rel=0.15)


@pytest.mark.parametrize("case", CASES)
def test_bootstrap_fits_equal_a_loop_of_scipy_fits(case):
    assert compare(simulated_model(*CASES[case]), 40)[2] < 0.01


def test_the_undersized_share_splits_the_class_that_holds_the_limit():
    row = estimate(covered([10, 20, 30, 40], [40, 30, 20, 10]), minimum_landing_size_mm=114, replicates=200)
    assert row.undersized_pct == pytest.approx(10 + 0.4 * 20)
    assert row.undersized_low_pct < 18 < row.undersized_high_pct


def test_supplies_selection_at_the_measured_mesh():
    data = trawl([logistic()] * 3)
    data["hauls"]["measured_mesh_mm"] = [74.0, 76.0, np.nan]
    result = run(data, replicates=50)
    row, supplied = result["estimates"].iloc[0], {output.name: output.estimate for output in result.outputs}
    assert {name: estimate.value for name, estimate in supplied.items()} == pytest.approx(
        {
            "lc_mm": row.l50_mm,
            "selection_factor": row.l50_mm / 75,
            "selection_range_mm": row.sr_mm,
            "reference_mesh_mm": 75,
            "l75_l50_ratio": row.l75_mm / row.l50_mm,
        }
    )
    assert np.divide(supplied["lc_mm"].replicates, supplied["selection_factor"].replicates) == pytest.approx([75] * 50)
    assert "partly-gauged" in result.warning_codes


def test_an_unknown_mesh_leaves_the_factor_unknown():
    result = run(covered([1, 5, 9], [9, 5, 1]), replicates=100)
    assert np.isnan(result["estimates"].selection_factor[0])
    assert {"unknown-mesh", "failed-replicates"} <= result.warning_codes
    assert "selection_factor" not in {output.name for output in result.outputs}


def test_a_compartment_is_empty_only_where_it_was_recorded():
    data = trawl([logistic()] * 4)
    rows = data["lengths"]
    data["lengths"] = rows[(rows.haul == "T0") | (rows.compartment == "codend")]
    covers = {"haul": ["T1", "T2"], "species": ["Other fish", FISH], "compartment": "cover", "weight_kg": 5.0}
    result = run(data | {"catches": pd.DataFrame(covers).assign(cruise="C")}, species=FISH)
    messages = {warning.code: warning.message for warning in result.warnings}
    assert result["estimates"].hauls[0] == 2
    assert "haul T2" in messages["catch-without-lengths"]
    assert "haul T3" in messages["one-compartment"]


def test_filters_apply_although_whole_catches_are_read():
    females, males = (trawl([logistic(l50_mm)], seed=None) for l50_mm in (220, 260))
    data = females | {"lengths": pd.concat([females["lengths"].assign(sex="F"), males["lengths"].assign(sex="M")])}
    method = CodendSelectivity()
    assert method.select(LENGTHS, method.parameters(sex=("M",), species=(FISH,))).sex == ()
    assert estimate(data, sex="M").l50_mm == pytest.approx(260)
    assert list(run(data, group_by="sex")["estimates"].l50_mm) == pytest.approx([220, 260])


def test_one_gear_that_fails_keeps_the_others_and_figures_render():
    data = joined(trawl([logistic()] * 2), trawl([logistic()], split=0.5, gear="P"), trawl([1 - logistic()], gear="X"))
    result = run(data, replicates=30)
    assert list(result["estimates"].gear) == ["P", "T"]
    assert "group-not-fitted" in result.warning_codes
    assert rendered(result)


@pytest.mark.parametrize(
    ("codend", "cover", "reason"),
    [
        ([1, 2, 3], [0, 0, 0], "only one compartment"),
        ([0, 0, 5, 5], [5, 5, 0, 0], "Complete separation"),
        ([9, 5, 1], [1, 5, 9], "does not rise"),
        ([1, 5], [5, 1], "at least 3 length classes"),
    ],
)
def test_data_without_a_curve_get_the_reason(codend, cover, reason):
    with pytest.raises(Refusal, match=reason):
        run(covered(codend, cover))


def test_mixed_designs_are_refused():
    paired = trawl([logistic()], split=0.5)
    with pytest.raises(Refusal, match="Covered and paired"):
        run(joined(trawl([logistic()]), {name: rows.assign(cruise="D") for name, rows in paired.items()}))


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.integers(0, 999), st.sampled_from([8, 30, 200]), st.sampled_from(list(CURVES)), st.sampled_from([None, 0.5]))
def test_thin_data_give_an_ordered_curve_or_a_reason(seed, fish, curve, split):
    try:
        row = estimate(trawl([logistic()] * 2, split=split, fish=fish, seed=seed), curve=curve, replicates=20)
    except Refusal:
        return
    assert row.l25_mm < row.l50_mm < row.l75_mm
    assert row.l50_low_mm < row.l50_high_mm


@pytest.mark.parametrize("given", [{"sex": "F"}, {"group_by": "sex"}])
def test_a_cover_that_was_not_sexed_is_unknown_for_a_sex_and_not_empty(given):
    data = trawl([logistic()] * 2, seed=None)
    lengths = data["lengths"]
    unsexed = (lengths["haul"] == "T1") & (lengths["compartment"] == "cover")
    result = CodendSelectivity().compute(
        data | {"lengths": lengths.assign(sex=np.where(unsexed, "", "F"))}, replicates=0, **given
    )
    assert result["estimates"]["l50_mm"].item() == pytest.approx(240)
    assert "was not sexed: C haul T1" in message(result, "unsexed-lengths")

    partly = lengths.assign(sex=np.where(unsexed & (lengths["length_mm"] < 150), "", "F"))
    result = CodendSelectivity().compute(data | {"lengths": partly}, replicates=0, **given)
    assert "Only some fish were sexed in 1 catch" in message(result, "unsexed-lengths")


def test_a_poorly_known_range_stays_above_zero():
    row = estimate(covered([1, 2, 2, 4, 4], [3, 3, 2, 2, 1]))
    assert row.sr_mm < 1.96 * row.sr_se_mm
    assert 0 < row.sr_low_mm < row.sr_mm < row.sr_high_mm
    assert row.l75_l50_ratio_low > 1


def test_the_range_is_drawn_against_l50_only_where_gears_can_be_compared():
    gears = [trawl([logistic(l50_mm, l50_mm / 5)], gear=str(l50_mm), seed=None) for l50_mm in (200, 240, 280)]
    assert "range_against_l50" not in run(gears[0]).figures
    run(joined(*gears)).figures["range_against_l50"].draw(figure := Figure())
    *points, line = figure.axes[0].lines
    assert np.vstack([point.get_xydata() for point in points]) == pytest.approx(
        np.array([[200, 40], [240, 48], [280, 56]]), rel=1e-3
    )
    assert line.get_label() == "r = 1.00"
