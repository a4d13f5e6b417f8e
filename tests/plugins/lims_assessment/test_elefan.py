import math
from collections import Counter
from itertools import groupby

import numpy as np
import pytest

from lims.sdk import Refusal
from lims_assessment.elefan import Elefan
from lims_assessment.samples import Classes
from lims_assessment.scoring import Peaks, restructure
from lims_mortality.natural_mortality import NaturalMortality
from tests.benchmarks.elefan import abra
from tests.plugins.lims_assessment.simulated_lengths import Stock, market
from tests.support.results import message, rendered

HELD = {"linf_mm": 200, "k": 0.6, "t_anchor": 0.45}


def plain_scores(counts, window):
    """One sample, class by class."""
    first, last = np.flatnonzero(counts)[[0, -1]]
    kept, half = list(counts[first : last + 1]), window // 2
    windows = [([0] * half + kept + [0] * half)[i : i + window] for i in range(len(kept))]
    relative = [n / np.mean(near) if n else 0 for n, near in zip(kept, windows, strict=True)]
    scores = [round(value / np.mean(relative) - 1, 13) for value in relative]
    scores = [s / 2 ** near.count(0) if s > 0 else s for s, near in zip(scores, windows, strict=True)]
    scores[-1] = max(scores[-1], 0)
    if len(scores) > 1 and scores[-2] < 0:
        scores[-2] /= 2
    ratio = sum(s for s in scores if s > 0) / (-sum(s for s in scores if s < 0) or 1)
    return [0] * first + [0 if s == -1 else s * ratio if s < 0 else s for s in scores] + [0] * (len(counts) - last - 1)


def plain_score(scores, times, curve):
    """One curve, cohort by cohort, on classes of 5 mm from 20 mm."""
    linf, k, anchor, c, ts = curve
    explained = available = 0
    for row, t in zip(scores, times, strict=True):
        born = [b for b in np.arange(1980, 2030) + anchor if 0 < t - b <= math.ceil(-math.log(0.05) / k)]
        season = [c * k / 2 / math.pi * (math.sin(math.tau * (t - ts)) - math.sin(math.tau * (b - ts))) for b in born]
        hits = Counter((linf * (1 - math.exp(-k * (t - b) - s)) - 20) // 5 for b, s in zip(born, season, strict=True))
        for is_peak, run in groupby(range(len(row)), lambda i, row=row: row[i] > 0):
            run = list(run)
            available += max(row[i] for i in run) * is_peak
            several = is_peak and sum(hits[i] for i in run) > 1
            explained += max(row[i] for i in run) if several else sum(hits[i] * row[i] for i in run)
    return 10 ** (explained / available) / 10


@pytest.mark.parametrize("seed", range(6))
def test_scoring_many_curves_at_once_equals_scoring_each_by_the_rules(seed):
    rng, window = np.random.default_rng(seed), 3 + 2 * (seed % 3)
    counts, times = (
        rng.poisson(rng.lognormal(0.5, 1.5, (5, 20))) * rng.lognormal(0, 1, (5, 1)),
        rng.uniform(2020, 2022, 5),
    )
    counts[0, :6] = counts[1, -7:] = 0
    scores = [plain_scores(row, window) for row in counts]
    np.testing.assert_allclose(restructure(counts, window), scores, atol=1e-11)
    curves = rng.uniform([60, 0.1, 0, 0, 0], [160, 3, 1, seed % 2, 1], (40, 5))
    expected = [plain_score(scores, times, curve) for curve in curves]
    np.testing.assert_allclose(Peaks.of(counts, times, Classes(20, 5, 20), window).score(curves), expected)


def test_the_search_does_as_well_as_tropfishrs_on_abra_alba(shared):
    held = Elefan().compute(abra(), moving_average=7, linf_mm=10, k=2, t_anchor=0.3)
    assert held["estimates"]["score"].item() == pytest.approx(0.649319729)
    searched = Elefan().compute(abra(), moving_average=7, replicates=0)
    assert searched["estimates"]["score"].item() > 0.6935
    assert "biased-growth" in searched.warning_codes


@pytest.mark.slow
def test_a_simulated_stocks_growth_lies_in_the_intervals_and_passes_to_later_runs():
    result = Elefan().compute(market(0), replicates=40)
    row = result["estimates"].iloc[0]
    assert row["linf_low_mm"] < 200 < row["linf_high_mm"]
    assert row["k_low"] < 0.6 < row["k_high"]
    assert row["phi_prime"] == pytest.approx(np.log10(0.6 * 20**2), abs=0.1)
    assert not {"few-dates", "biased-growth"} & result.warning_codes
    assert rendered(result) == {"cohorts", "surface"}
    growth = {output.name: output.estimate.model_copy(update={"source": "run:1"}) for output in result.outputs}
    assert np.corrcoef(growth["linf_mm"].replicates, growth["k"].replicates)[0, 1] < -0.5
    m = NaturalMortality().compute(**growth)["estimates"].set_index("formula").loc["then-growth"]
    assert m["m_low"] < 4.118 * 0.6**0.73 * 20**-0.33 < m["m_high"]


def test_given_values_are_held_and_seasonal_growth_is_found():
    result = Elefan().compute(market(1, Stock(c=0.8)), linf_mm=200, k=0.6, seasonal=True, replicates=20)
    row = result["estimates"].iloc[0]
    assert (row["linf_mm"], row["k"]) == (200, 0.6)
    assert np.isnan(row["k_low"])
    assert row["c_low"] < 0.8 < row["c_high"]
    assert row["ts"] == pytest.approx(0.3, abs=0.1)


def test_a_year_of_market_samples_is_split_by_month_and_undated_hauls_are_left_out():
    data = market(2, hauls=2)
    by_cruise = Elefan().compute(data, **HELD)
    data = {name: rows.assign(haul=rows["cruise"] + rows["haul"], cruise="2023") for name, rows in data.items()}
    by_month = Elefan().compute(data, **HELD)
    assert by_month["samples"]["sample"].tolist() == [f"2023-{month:02d}" for month in range(1, 13)]
    assert by_month["estimates"]["score"].item() == by_cruise["estimates"]["score"].item()
    data["hauls"].iloc[0, -1] = np.nan
    assert "2023 haul M000" in message(Elefan().compute(data, **HELD), "no-date")


def test_few_dates_and_a_limit_of_the_search_are_warned_of():
    twice = market(3, times=[2020.3, 2020.8, 2021.3, 2021.8, 2022.31], hauls=1)
    result = Elefan().compute(twice, linf_mm=200, t_anchor=0.45, k_range="0.59,0.6", replicates=0)
    assert "more than 2 dates" in message(result, "few-dates")
    assert "k_range" in message(result, "at-bound")
    assert rendered(result) == {"cohorts", "surface"}


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({}, "one date"),
        (HELD | {"class_width_mm": 100}, "at least 5 are needed"),
        ({"moving_average": 4}, "odd number"),
        ({"k_range": "2,1"}, "a lower and a higher"),
    ],
)
def test_what_cannot_be_searched_is_refused(given, reason):
    with pytest.raises(Refusal, match=reason):
        Elefan().compute(market(4, times=[2020.3, 2020.31], hauls=1), **given)
