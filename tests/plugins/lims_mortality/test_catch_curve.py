import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lims.sdk import Refusal
from lims_mortality.catch_curve import CatchCurve
from tests.plugins.lims_mortality.simulated_catch import LC_MM, LINF_MM, RANGE_MM, K, Z, catch, growth, supplied
from tests.support.results import rendered

pytestmark = pytest.mark.filterwarnings("error")


def run(lengths, **given):
    return CatchCurve().compute({"lengths": lengths}, **{"linf_mm": LINF_MM, "k": K} | given)


def test_a_steady_stock_gives_back_its_rates_and_its_selection():
    result = run(catch(), from_mm=110, to_mm=180, m=0.6)
    row = result["estimates"].iloc[0]
    assert result["methods"]["z"].tolist() == pytest.approx([Z] * 3, rel=0.005)
    assert [row["f"], row["e"], row["lc_mm"], row["selection_range_mm"]] == pytest.approx(
        [1, 1 / Z, LC_MM, RANGE_MM], rel=0.01
    )
    assert [output.name for output in result.outputs] == ["z", "lc_mm", "selection_range_mm"]


def test_the_regression_is_that_of_scipy():
    lengths = catch(2000, seed=1)
    limb = lengths.query("100 <= length_mm < 160")
    age = [-np.log(1 - (limb["length_mm"] + step) / LINF_MM) / K for step in (0, 2.5, 5)]
    line = stats.linregress(age[1], np.log(limb["number"] / (age[2] - age[0])))
    plain, drawn = (run(lengths, from_mm=100, to_mm=160, replicates=n)["estimates"].iloc[0] for n in (0, 10_000))
    assert [plain["z"], plain["z_se"], plain["classes"]] == pytest.approx([-line.slope, line.stderr, 12])
    assert plain["z_high"] - plain["z"] == pytest.approx(stats.t.ppf(0.975, 10) * line.stderr)
    assert drawn["z_high"] - drawn["z"] == pytest.approx(plain["z_high"] - plain["z"], rel=0.05)


def test_the_default_limb_follows_its_rule():
    result = run(catch(2000, seed=2))
    classes, row = result["classes"], result["estimates"].iloc[0]
    assert row["from_mm"] == classes["length_mm"][classes["log_number_per_year"].idxmax()] + 5
    assert row["to_mm"] == classes.query("measured >= 5")["length_mm"].max() + 5
    assert row["z_low"] < Z < row["z_high"]
    assert run(catch(1e7))["estimates"]["to_mm"][0] == 0.95 * LINF_MM


def test_raising_factors_count():
    lengths = catch()
    large = lengths["length_mm"] > 120
    subsampled = lengths.assign(
        number=lengths["number"].mask(large, lengths["number"] / 4), raising_factor=1 + 3 * large
    )
    assert run(subsampled, to_mm=170)["estimates"]["z"][0] == pytest.approx(
        run(lengths, to_mm=170)["estimates"]["z"][0]
    )


def test_hauls_that_differ_widen_the_interval():
    row = run(catch(hauls=12, haul_sd=0.4, seed=3), from_mm=100, to_mm=170)["estimates"].iloc[0]
    assert row["z_low"] < Z < row["z_high"]
    assert row["z_high"] - row["z_low"] > 2 * (4 * row["z_se"])


def test_z_is_paired_with_the_replicates_of_growth():
    inputs = growth()
    z = supplied(run(catch(), from_mm=110, to_mm=160, **inputs), "z").replicates
    for i in (0, 300, 486):
        exact = {name: estimate.replicates[i] for name, estimate in inputs.items()}
        alone = run(catch(), from_mm=110, to_mm=160, replicates=0, **exact)
        assert z[i] == pytest.approx(alone["estimates"]["z"][0], abs=0.002)


def test_what_is_left_out_is_reported():
    lengths = pd.concat([catch().query("length_mm != 130"), catch(compartment="cover")])
    result = run(lengths, linf_mm=190, from_mm=102, to_mm=200, m=9)
    assert {
        "above-linf",
        "empty-classes",
        "limits-moved",
        "compartments-left-out",
        "m-exceeds-z",
    } <= result.warning_codes
    assert result["estimates"][["from_mm", "to_mm", "classes"]].iloc[0].tolist() == [105, 185, 15]
    assert np.isnan(result["estimates"]["e"][0])


def test_without_small_fish_there_is_no_lc():
    result = run(catch().query("length_mm >= 100"))
    assert "no-ascending-limb" in result.warning_codes
    assert [output.name for output in result.outputs] == ["z"]


@pytest.mark.parametrize(
    ("lengths", "given", "reason"),
    [
        (catch().head(1), {}, "fill 1 class from 40 to 45 mm"),
        (catch(), {"linf_mm": 20}, "L∞ is 20 mm"),
        (catch(), {"from_mm": 40, "to_mm": 65}, "do not fall with age"),
        (catch(), {"from_mm": 90, "to_mm": 80}, "must be less than"),
        (pd.concat([catch(), catch(species="Alosa immaculata")]), {}, "one species, and 2 are selected"),
        (None, {}, "No usable records"),
    ],
)
def test_refusals(lengths, given, reason):
    with pytest.raises(Refusal, match=reason):
        run(lengths, **given)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(1, 999), st.integers(20, 300), st.integers(1, 4), st.floats(0.3, 6))
def test_thin_catches_give_numbers_or_reasons(seed, fish, hauls, z):
    with contextlib.suppress(Refusal):
        lengths = catch(fish, hauls=hauls, seed=seed, z=z)
        result = run(lengths, linf_mm="200+-40", k="0.5+-0.3", m="0.5+-0.4", replicates=60)
        assert result["estimates"]["z"][0] > 0
        if result["estimates"].isna().any(axis=None):
            assert result.warning_codes & {"no-interval", "no-ascending-limb", "m-exceeds-z"}


def test_figures_render():
    assert rendered(run(catch(2000, seed=1), replicates=0)) == {"catch_curve", "jones", "first_capture"}


def test_a_twin_trawl_counts_by_its_control_net():
    lengths = pd.concat([catch(compartment="control"), catch(z=3.0, compartment="test")])
    given = {"linf_mm": LINF_MM, "k": K, "from_mm": 100, "replicates": 0}
    result = CatchCurve().compute({"lengths": lengths}, **given)
    assert result["estimates"]["z"].item() == pytest.approx(Z, rel=0.01)
    assert "compartments-left-out" in result.warning_codes
    both = CatchCurve().compute({"lengths": lengths}, compartments="all", **given)
    assert both["classes"]["number"].sum() == pytest.approx(lengths["number"].sum())


@pytest.mark.parametrize(
    ("column", "values", "warned"),
    [("month", [11, 1], True), ("month", [5, 10], False), ("season", ["", ""], True), ("season", ["a", "b"], False)],
)
def test_lengths_of_one_time_of_year_are_said_to_run_low(column, values, warned):
    lengths = catch(hauls=2)
    lengths[column] = lengths["haul"].map(dict(zip("01", values, strict=True)))
    result = CatchCurve().compute({"lengths": lengths}, linf_mm=LINF_MM, k=K, replicates=0)
    assert ("one-season" in result.warning_codes) == warned
