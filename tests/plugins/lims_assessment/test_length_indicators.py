import numpy as np
import pandas as pd
import pytest

from lims.sdk import Refusal
from lims_assessment.length_indicators import LengthIndicators
from tests.support.results import message, rendered

INPUTS = {"linf_mm": 125, "l50_mm": 72, "lc_mm": 65}


def lengths(counts, year=2024, first_mm=50, **more):
    rows = {"length_mm": first_mm + 5 * np.arange(len(counts)), "class_width_mm": 5, "number": counts}
    keys = {"survey": "S", "cruise": str(year), "year": year, "haul": "1", "species": "Sprattus sprattus"}
    return pd.DataFrame(rows | keys | {"raising_factor": 1.0} | more)


def compute(*parts, hauls=None, **given):
    return LengthIndicators().compute({"lengths": pd.concat(parts), "hauls": hauls}, **INPUTS | given)


@pytest.mark.parametrize("seed", range(5))
def test_the_indicators_are_those_of_the_raised_fish_one_by_one(seed):
    small, large = np.random.default_rng(seed).multinomial(200, [0.1] * 10, 2)
    result = compute(lengths(small, raising_factor=3), lengths(large, first_mm=70, haul="2"), replicates=0)
    middles = 52.5 + 5 * np.arange(10)
    fish = np.sort([*np.repeat(middles, 3 * small), *np.repeat(middles + 20, large)])
    expected = {
        "l25_mm": fish[199],
        "l95_mm": fish[759],
        "largest_5pct_mm": fish[-40:].mean(),
        "mean_above_lc_mm": fish[fish >= 65].mean(),
        "lfem_mm": 80,
        "mega_spawners_pct": 100 * np.mean(fish >= 1.1 * 125 * 2 / 3),
        "above_l50_pct": 100 * np.mean(fish >= 72),
    }
    assert result["estimates"].iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    ratio = result["ratios"].set_index("indicator").loc["Lmean / LF=M"]
    assert (ratio["ratio"], ratio["met"]) == (pytest.approx(expected["mean_above_lc_mm"] / 80), True)


def test_without_inputs_lc_comes_from_the_mode_and_maturity_is_unknown():
    result = compute(lengths([10, 49, 50, 100, 20]), lc_mm=None, l50_mm=None)
    assert result["estimates"]["lc_mm"].item() == 62.5
    assert result["estimates"]["above_l50_pct"].isna().all()
    assert "immature fish" not in set(result["ratios"]["concerns"])
    assert {"no-l50", "short-series"} <= result.warning_codes
    assert result["trends"]["slope"].isna().all()
    assert rendered(result) == {"ratios", "lengths"}


def test_a_trend_keeps_seasons_apart_and_skips_a_missing_year():
    spring = [lengths([40, 90, 40], year, 70 + 5 * (year - 2020), season="spring") for year in (2020, 2021, 2024)]
    result = compute(*spring, lengths([40, 90, 40], season="autumn", cruise="A"))
    slopes = result["trends"].query("indicator == 'L95% (mm)'").set_index("season")["slope"]
    assert slopes["spring"] == pytest.approx(5)
    assert np.isnan(slopes["autumn"])


def test_the_intervals_hold_the_truth_although_hauls_differ():
    rng, rows = np.random.default_rng(1), []
    for year in range(1960, 2020):
        for haul in range(15):
            counts = np.histogram(rng.normal(rng.normal(85, 5), 6, 60), np.arange(40, 135, 5))[0]
            rows.append((year, haul, counts))
    parts = [lengths(counts, year, 40, haul=str(haul)) for year, haul, counts in rows]
    found = compute(*parts, lc_mm=40, replicates=200)["estimates"]
    assert ((found["mean_above_lc_low_mm"] < 85) & (found["mean_above_lc_high_mm"] > 85)).mean() > 0.85


def test_the_error_of_linf_widens_the_ratios():
    exact, unsure = (compute(lengths([400, 900, 400]), linf_mm=linf)["ratios"].iloc[0] for linf in (125, "125+-10"))
    assert exact["ratio_high"] == pytest.approx(exact["ratio_low"])
    assert unsure["ratio_high"] / unsure["ratio_low"] == pytest.approx((125 + 19.6) / (125 - 19.6), rel=0.05)


def test_only_a_surveys_lengths_get_the_caution():
    sample = lengths([40, 90, 40])
    assert "fishery's catch" in message(compute(sample), "survey-lengths")
    assert "survey-lengths" not in compute(sample, hauls=sample.head(1).assign(gear_kind="other")).warning_codes
    assert "survey-lengths" not in compute(sample, lengths_from="fishery").warning_codes


def test_what_cannot_be_told_has_a_reason():
    result = compute(lengths([40, 90, 40]), lengths([3, 2], 2023))
    assert "Only 5 fish" in message(result, "group-not-fitted")
    assert result["estimates"]["mean_above_lc_mm"].isna().all()
    assert "no-fish-above-lc" in result.warning_codes
    assert "fish-above-linf" in compute(lengths([40, 90]), linf_mm=12.5, l50_mm=7, lc_mm=6).warning_codes
    with pytest.raises(Refusal, match="describes one species"):
        compute(lengths([40]), lengths([40], species="Mullus barbatus"))
    with pytest.raises(Refusal, match="must be less than linf_mm"):
        compute(lengths([40]), linf_mm=12.5)
