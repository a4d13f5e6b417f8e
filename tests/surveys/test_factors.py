import numpy as np
import pandas as pd
import pytest

from lims.surveys.factors import Weighings, factors


@pytest.mark.parametrize("seed", range(5))
def test_simulated_hauls_are_raised_back_to_what_they_held(seed):
    """Twelve hauls of five species in two fractions. The first species of each is picked from the whole haul."""
    rng = np.random.default_rng(seed)
    true_kg, measured_share = rng.uniform(1, 500, (12, 5, 2)), rng.uniform(0.01, 1, (12, 5, 2))
    sorted_share = rng.uniform(0.05, 1, 12)
    weighed_kg = true_kg * np.where(np.arange(5) == 0, 1, sorted_share[:, None])[:, :, None]
    by_baskets, is_whole, catch_kg = np.arange(12) % 2 == 0, np.arange(60) % 5 == 0, weighed_kg.sum(axis=2).ravel()
    hauls = pd.DataFrame({"total_catch_kg": true_kg.sum(axis=(1, 2)), "baskets": 40.0})
    hauls["baskets_sorted"] = np.where(by_baskets, 40 * sorted_share, np.nan)
    catches = pd.DataFrame({"haul": np.arange(60) // 5, "compartment": "codend", "number": np.nan})
    catches["weight_kg"], catches["sorted_number"] = np.where(is_whole, catch_kg, np.nan), np.nan
    catches["sorted_weight_kg"] = np.where(is_whole, np.nan, catch_kg)
    samples = pd.DataFrame({"catch": np.arange(120) // 2, "fraction": ["large", "small"] * 60})
    samples["fraction_weight_kg"] = weighed_kg.ravel()
    samples["sample_weight_kg"] = (weighed_kg * measured_share).ravel()

    shuffled = (frame.sample(frac=1, random_state=seed) for frame in (hauls, catches, samples))
    found = factors(Weighings(*shuffled, samples))
    raised_kg = found.catches["raised_kg"].fillna(catches["weight_kg"]).sort_index()
    assert raised_kg.tolist() == pytest.approx(true_kg.sum(axis=2).ravel())
    assert (found.fractions["factor"] * samples["sample_weight_kg"]).tolist() == pytest.approx(true_kg.ravel())
