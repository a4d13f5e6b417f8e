"""Time elefan, and count the intervals that hold a simulated truth.

Usage: python -m tests.benchmarks.elefan [SEEDS [REPLICATES]]
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from lims_assessment.elefan import Elefan
from tests.plugins.lims_assessment.simulated_lengths import Stock, market

ABRA = Path(__file__).parents[3] / "shared/acceptance/cases/advice/elefan-abra/tables"
TWICE_A_YEAR = np.add.outer(np.arange(2018, 2024), [0.35, 0.85]).ravel()
CASES = {
    "Monthly, k = 0.6": (Stock(), {}, {}),
    "Monthly, k = 1.5": (Stock(120, 1.5, 2.5), {}, {}),
    "Monthly, k = 0.2": (Stock(600, 0.2, 0.5, 20), {}, {}),
    "Monthly, k = 0.6, heavily fished": (Stock(z=2.4), {}, {}),
    "Twice a year for six years, k = 0.6": (Stock(), {"times": TWICE_A_YEAR}, {}),
}


def abra():
    hauls = pd.read_csv(ABRA / "hauls.csv", parse_dates=["start_time"])
    day = hauls["start_time"].dt
    hauls["decimal_year"] = day.year + (day.day_of_year - 1) / (365 + day.is_leap_year)
    return {"hauls": hauls, "lengths": pd.read_csv(ABRA / "lengths.csv")}


def timed(data, **parameters):
    start = time.process_time()
    return Elefan().compute(data, **parameters)["estimates"].iloc[0], time.process_time() - start


def recovery(stock, sampling, parameters, seeds):
    rows, seconds = zip(*(timed(market(seed, stock, **sampling), **parameters) for seed in range(seeds)), strict=True)
    found, said = pd.DataFrame(rows), [f"{np.median(seconds):.1f} s a run"]
    for name, unit, truth in (("linf", "_mm", stock.linf_mm), ("k", "", stock.k)):
        error, low, high = (
            100 * (found[name + unit] / truth - 1),
            found[f"{name}_low{unit}"],
            found[f"{name}_high{unit}"],
        )
        held = ((low <= truth) & (truth <= high)).sum()
        said.append(f"{name} {error.mean():+.0f}% (SD {error.std():.0f}), held {held} of {seeds}")
        said.append(f"high/low {(high / low).median():.2f}")
    return "; ".join(said)


if __name__ == "__main__":
    for parameters in ({}, {"seasonal": True}) if ABRA.exists() else ():
        row, seconds = timed(abra(), **parameters)
        print(f"Abra alba {parameters}: {seconds:.1f} s, score {row.score:.3f}, L∞ {row.linf_mm:.1f}, k {row.k:.2f}")
    seeds, replicates = map(int, [*sys.argv[1:], *("20", "200")[len(sys.argv) - 1 :]])
    for title, (stock, sampling, parameters) in CASES.items():
        print(f"{title}: {recovery(stock, sampling, parameters | {'replicates': replicates}, seeds)}", flush=True)
