"""How well an index at age follows its year classes."""

import numpy as np
import pandas as pd

from lims.sdk.statistics import Z_95

FEWEST_PAIRS = 3


def cohort_pairs(index: pd.DataFrame) -> pd.DataFrame:
    """Of one series: each `number` above zero with that of its year class a year later, if that is above zero too."""
    found = index.loc[index["number"] > 0, ["year", "age", "number"]]
    later = found.assign(year=found["year"] - 1, age=found["age"] - 1).rename(columns={"number": "number_next_year"})
    return found.merge(later, on=["year", "age"]).sort_values(["age", "year"], ignore_index=True)


def consistency(index: pd.DataFrame) -> pd.DataFrame:
    """For each age of one series but the oldest: Pearson's r of the pairs' logarithms, with Fisher's interval."""
    pairs, plus_ages = cohort_pairs(index), set(index.loc[index["plus_group"], "age"])
    rows = []
    for age in np.unique(index["age"])[:-1]:
        logs = np.log(pairs.loc[pairs["age"] == age, ["number", "number_next_year"]].to_numpy(dtype=float))
        n = len(logs)
        r = np.corrcoef(logs.T)[0, 1] if n >= FEWEST_PAIRS and np.ptp(logs, axis=0).min() > 1e-9 else np.nan
        reach = Z_95 / np.sqrt(n - 3) if n > 3 else np.nan
        low, high = np.tanh(np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15)) + np.array([-reach, reach]))
        rows.append((age, r, low, high, n, age + 1 in plus_ages))
    table = pd.DataFrame(rows, columns=["age", "r", "r_low", "r_high", "n", "into_plus_group"])
    return table.astype({"age": int, "r": float, "r_low": float, "r_high": float, "n": int, "into_plus_group": bool})
