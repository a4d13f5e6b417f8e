import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from lims.sdk import Refusal
from lims_growth.growth import Growth
from tests.plugins.lims_growth.simulated_fish import LINF_MM, T0, A, B, K, length_at, simulate
from tests.support.results import message, rendered
from tests.support.simulated_stock import PART_OF_YEAR, surveys

pytestmark = pytest.mark.filterwarnings("error")


def run(fish, **given):
    return Growth().compute({"specimens": fish}, **{"replicates": 200} | given)


@pytest.mark.parametrize("replicates", [0, 300])
def test_the_truth_lies_in_the_intervals(replicates):
    result = run(simulate(600, hauls=20), error="lognormal", replicates=replicates)
    row, weight, winf_g = result["estimates"].iloc[0], result["weight"].iloc[0], A * (LINF_MM / 10) ** B
    truths = {"linf{}_mm": LINF_MM, "k{}": K, "t0{}": T0, "winf{}_g": winf_g, "phi_prime{}": np.log10(K * 13**2)}
    for column, truth in truths.items():
        low, high = row[column.format("_low")], row[column.format("_high")]
        assert low < truth < high
        assert high - low < 0.2 * abs(truth)
    assert weight["winf_low_g"] < winf_g < weight["winf_high_g"]
    assert ("hauls-not-resampled" in result.warning_codes) == (replicates == 0)


def test_hauls_widen_the_interval_but_not_the_least_squares_error():
    fish = simulate(600, hauls=10, haul_sd=0.06)
    clustered, plain = (run(rows)["estimates"].iloc[0] for rows in (fish, fish.assign(haul="1")))
    assert clustered["linf_se_mm"] == plain["linf_se_mm"]
    assert clustered["linf_high_mm"] - clustered["linf_low_mm"] > 2 * (plain["linf_high_mm"] - plain["linf_low_mm"])


def test_supplied_replicates_are_paired():
    fish = simulate()
    fish.loc[::3, "weight_g"] = np.nan
    supplied = {output.name: output.estimate.replicates for output in run(fish).outputs}
    assert {name: len(draws) for name, draws in supplied.items()} == dict.fromkeys(
        ["linf_mm", "k", "t0", "winf_g"], 200
    )
    assert np.corrcoef(supplied["linf_mm"], supplied["k"])[0, 1] < -0.7
    assert np.corrcoef(supplied["linf_mm"], supplied["winf_g"])[0, 1] > 0.8


def test_without_weights_or_replicates_the_rest_is_supplied_with_its_error():
    result = run(simulate(weight_g=np.nan), replicates=0)
    assert [output.name for output in result.outputs] == ["linf_mm", "k", "t0"]
    assert result.outputs[1].estimate.se == result["estimates"]["k_se"][0]


def test_the_comparison_finds_the_parameter_that_differs():
    fish = pd.concat([simulate(seed=1, sex="F", linf=140), simulate(seed=2, sex="M")])
    tests = run(fish, group_by="sex", replicates=0)["comparison"].set_index("hypothesis")
    assert (tests["p"] < 0.01).to_dict() == {"same-curve": True, "same-linf": True, "same-k": False, "same-t0": False}
    assert tests["df"].tolist() == [3, 1, 1, 1]

    age, length_mm, male = fish["age"].to_numpy(), fish["length_mm"].to_numpy(), (fish["sex"] == "M").to_numpy()

    def rss(free):
        def model(t, *p):
            return length_at(t, *(p[i] + (male * p[3 + free.index(i)] if i in free else 0) for i in range(3)))

        best, _ = curve_fit(model, age, length_mm, [130, 0.5, -0.8] + [0.01] * len(free))
        return np.sum((length_mm - model(age, *best)) ** 2)

    expected = [600 * np.log(rss(free) / rss([0, 1, 2])) for free in ([], [1, 2], [0, 2], [0, 1])]
    assert tests["chi2"].tolist() == pytest.approx(expected, abs=1e-3)


def test_the_part_of_the_year_is_added_to_whole_ages_only():
    fish = simulate()
    split = fish.assign(age=np.floor(fish["age"]), years_since_birthday=fish["age"] % 1)
    split.loc[0, "age"] = fish.loc[0, "age"]
    split.loc[1, "years_since_birthday"] = np.nan
    result = run(split, add_part_of_year=True, replicates=0)
    pd.testing.assert_frame_equal(result["estimates"], run(fish.drop(1), replicates=0)["estimates"])
    assert "specimen 0-0" in message(result, "fractional-ages")
    assert "specimen 0-1" in message(result, "no-date")


def test_no_aged_fish_is_refused_with_the_records():
    with pytest.raises(Refusal, match="5 records without an accepted age: C1 specimen 0-0"):
        run(simulate(5, age=np.nan))


def test_a_thin_species_does_not_lose_the_others():
    result = run(pd.concat([simulate(), simulate(2, seed=1, species="Alosa immaculata")]))
    assert result["estimates"]["species"].tolist() == ["Sprattus sprattus"]
    assert "Alosa immaculata" in message(result, "group-not-fitted")


def test_young_fish_set_no_upper_limit():
    age = np.repeat([0.0, 0.5, 1, 1.5], 4)
    result = run(simulate(16, age=age, length_mm=length_at(age) + np.tile([-14, -5, 5, 14], 4), weight_g=np.nan))
    assert np.isnan(result["estimates"]["linf_high_mm"][0])
    assert {"unbounded-replicates", "no-upper-limit", "weak-asymptote"} <= result.warning_codes


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 999), st.integers(5, 24), st.integers(1, 3), st.floats(0, 0.4), st.booleans(), st.booleans())
def test_thin_data_give_numbers_or_reasons(seed, n, hauls, sd, whole_ages, lognormal):
    fish = simulate(n, seed=seed, hauls=hauls, sd=sd, whole_ages=whole_ages)
    fish["sex"] = np.where(np.arange(n) < 10, "F", "M")
    with contextlib.suppress(Refusal):
        result = run(fish, replicates=40, group_by="sex", error="lognormal" if lognormal else "additive")
        assert (result["estimates"][["linf_mm", "k"]] > 0).all(axis=None)
        if result["estimates"][["linf_low_mm", "linf_high_mm"]].isna().any(axis=None):
            assert result.warning_codes & {"no-interval", "no-upper-limit"}


def test_figures_render():
    assert rendered(run(simulate(60))) == {"length_at_age", "weight_at_age"}


def test_by_default_the_part_of_the_year_is_added_to_dated_fish_of_whole_ages():
    fish = simulate()
    split = fish.assign(age=np.floor(fish["age"]), years_since_birthday=fish["age"] % 1)
    decimal = run(fish.assign(years_since_birthday=0.5), replicates=0)
    pd.testing.assert_frame_equal(run(split, replicates=0)["estimates"], decimal["estimates"])
    as_stored, undated = run(split, add_part_of_year=False), run(split.assign(years_since_birthday=np.nan))
    assert as_stored["estimates"]["t0"].item() == undated["estimates"]["t0"].item() < T0 - 0.3
    assert ["whole-ages" in result.warning_codes for result in (decimal, as_stored, undated)] == [False, False, True]


def test_a_plus_group_is_left_out():
    fish = simulate(whole_ages=True)
    result = run(fish.assign(age=fish["age"].clip(upper=4), age_plus=fish["age"] >= 4), replicates=0)
    pd.testing.assert_frame_equal(result["estimates"], run(fish[fish["age"] < 4], replicates=0)["estimates"])
    assert "plus-group" in result.warning_codes


def test_the_weighted_fit_and_its_errors_are_scipys_with_each_haul_left_out_in_turn():
    data = surveys(1)
    fish = data["specimens"].assign(age=data["specimens"]["age"] + PART_OF_YEAR)
    classes = data["lengths"].rename(columns={"length_mm": "lower_mm"})[["haul", "lower_mm", "number"]]
    fish = fish.merge(classes).merge(data["hauls"]).merge(data["strata"][["stratum", "area_km2"]])
    hauls = fish.groupby("stratum")["haul"].transform("nunique")
    weights = fish["area_km2"] / hauls / fish["swept_area_km2"] * fish["number"] * fish["raising_factor"]
    weights /= fish.groupby(["haul", "lower_mm"])["age"].transform("size")

    def fit(w):
        rows = fish[w > 0]
        return curve_fit(length_at, rows["age"], rows["length_mm"], [300, 0.3, -0.5], sigma=w[w > 0] ** -0.5)[0]

    variance, whole = 0, fit(weights)
    for haul, stratum, n in fish.assign(n=hauls)[["haul", "stratum", "n"]].drop_duplicates().itertuples(index=False):
        rest = weights * (fish["haul"] != haul) * np.where(fish["stratum"] == stratum, n / (n - 1), 1)
        variance += (n - 1) / n * (fit(rest) - whole) ** 2
    result = Growth().compute(data)
    row = result["estimates"].iloc[0]
    assert row[["linf_mm", "k", "t0"]].tolist() == pytest.approx(whole, rel=1e-5)
    assert row[["linf_se_mm", "k_se", "t0_se"]].tolist() == pytest.approx(np.sqrt(variance), rel=0.05)
    supplied = {output.name: output.estimate.replicates for output in result.outputs}
    assert np.corrcoef(supplied["linf_mm"], supplied["k"])[0, 1] < -0.7
    assert np.corrcoef(supplied["linf_mm"], supplied["winf_g"])[0, 1] > 0.8


def test_weighted_groups_are_compared_with_their_haul_errors():
    data = surveys(2)
    alike = Growth().compute(data, group_by="cruise", replicates=0)
    assert alike["comparison"]["p"].min() > 0.05
    assert "comparison-ignores-hauls" not in alike.warning_codes
    fish = data["specimens"]
    older = data | {"specimens": fish.assign(age=fish["age"] + (fish["cruise"] == "2001"))}
    tests = Growth().compute(older, group_by="cruise", replicates=0)["comparison"].set_index("hypothesis")["p"]
    assert (tests < 0.01).to_dict() == {"same-curve": True, "same-linf": False, "same-k": False, "same-t0": True}
