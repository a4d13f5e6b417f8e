import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import curve_fit

from lims.sdk import Refusal
from lims.sdk.resampling import bootstrap_weights
from lims_growth.length_weight import AllometryResampler, LengthWeight, fit_allometry
from tests.plugins.lims_growth.simulated_fish import A, B, simulate
from tests.support.results import message, rendered

pytestmark = pytest.mark.filterwarnings("error")


def run(fish, **given):
    return LengthWeight().compute({"specimens": fish}, **given)


def test_the_regression_of_logs_and_the_test_of_isometry():
    fish = simulate(30)
    x, y = np.log(fish["length_mm"] / 10), np.log(fish["weight_g"])
    row, line = run(fish)["estimates"].iloc[0], stats.linregress(x, y)
    assert [row["a"], row["b"], row["b_se"]] == pytest.approx([np.exp(line.intercept), line.slope, line.stderr])
    assert row["isometry_p"] == pytest.approx(stats.linregress(x, y - 3 * x).pvalue)
    assert row["b_high"] == pytest.approx(line.slope + stats.t.ppf(0.975, 28) * line.stderr)


def test_nonlinear_least_squares_is_that_of_scipy():
    fish = simulate()
    row = run(fish, regression="nonlinear")["estimates"].iloc[0]
    best, covariance = curve_fit(lambda cm, a, b: a * cm**b, fish["length_mm"] / 10, fish["weight_g"], (A, B))
    assert [row["a"], row["b"], row["b_se"]] == pytest.approx([*best, np.sqrt(covariance[1, 1])], rel=1e-4)


@pytest.mark.parametrize("regression", ["log", "nonlinear"])
def test_a_resample_is_fitted_like_its_fish(regression):
    length_mm, weight_g = simulate()[["length_mm", "weight_g"]].to_numpy().T
    weights = next(bootstrap_weights(np.random.default_rng(0), np.zeros(300), 3))
    found = AllometryResampler(fit_allometry(length_mm, weight_g, regression), length_mm, weight_g)(weights)
    for row, counts in zip(found, weights.astype(int), strict=True):
        fit = fit_allometry(np.repeat(length_mm, counts), np.repeat(weight_g, counts), regression)
        assert row == pytest.approx([np.log(fit.a), fit.b], rel=1e-6)


def test_several_hauls_get_the_haul_bootstrap():
    row = run(simulate(900, hauls=15, haul_sd=0.1))["estimates"].iloc[0]
    assert row["b_low"] < B < row["b_high"]
    assert row["b_high"] - row["b_low"] > 2 * (4 * row["b_se"])
    assert (row["interval"], row["isometry_df"]) == ("haul bootstrap", 14)


def test_condition():
    fish = simulate(4, length_mm=[100, 100, 200, 200], weight_g=[8, 12.5, 64, 100], sex=["M", "F", "M", "F"])
    result = run(fish)
    assert result["fish"]["fulton"].tolist() == pytest.approx([0.8, 1.25, 0.8, 1.25])
    assert result["condition"].set_index("sex")["relative_condition"].to_dict() == pytest.approx({"F": 1.25, "M": 0.8})


def test_doubtful_and_incomplete_fish_are_named():
    fish = simulate(50)
    fish.loc[7, "weight_g"] *= 10
    fish.loc[9, "weight_g"] = np.nan
    result = run(fish)
    assert result["estimates"]["n"][0] == 49
    assert message(result, "outliers").endswith(": C1 specimen 0-7.")
    assert "specimen 0-9" in message(result, "no-weight")


@pytest.mark.parametrize(
    ("fish", "reason"),
    [
        (simulate(2), "at least 3"),
        (simulate(9, length_mm=90), "lengths are the same"),
        (simulate(9, weight_g=5), "follow"),
    ],
)
def test_thin_data_are_refused(fish, reason):
    with pytest.raises(Refusal, match=reason):
        run(fish)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 999), st.integers(3, 9), st.integers(1, 3), st.sampled_from(["log", "nonlinear"]))
def test_a_few_rounded_fish_give_numbers_or_reasons(seed, n, hauls, regression):
    fish = simulate(n, seed=seed, hauls=hauls).round({"length_mm": -1, "weight_g": 0})
    with contextlib.suppress(Refusal):
        result = run(fish, regression=regression, replicates=50)
        assert result["estimates"].notna().all(axis=None) or result.warning_codes & {"no-interval", "no-scatter"}


def test_the_figure_renders():
    assert rendered(run(simulate(30))) == {"length_weight"}
