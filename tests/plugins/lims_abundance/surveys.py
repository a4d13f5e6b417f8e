"""Small made-up surveys, and simulated ones with a known truth."""

import numpy as np
import pandas as pd

SPRAT, WHITING = "Sprattus sprattus", "Merlangius merlangus"
CRUISE = {"survey": "S", "cruise": "C", "year": 2024}


def frame(columns, *rows, **constants):
    return pd.DataFrame(list(rows), columns=columns.split()).assign(**(CRUISE | constants))


def small_survey():
    """Stratum A (100 km²) has sprat at 100, 200 and 0 kg/km², and B (300 km²) at 400 and 800."""
    hauls = frame("haul stratum", *zip("12345", "AAABB", strict=True), swept_area_km2=0.1, duration_min=30.0)
    catches = frame(
        "haul species weight_kg number",
        *(("1", SPRAT, 10, 100), ("2", SPRAT, 20, 200), ("4", SPRAT, 40, 400), ("5", SPRAT, 80, 800)),
        *(("3", WHITING, 3, 6), ("5", WHITING, 7, 14)),
    )
    lengths = frame(
        "haul sex length_mm number raising_factor",
        *(("1", "F", 80, 10, 10), ("2", "M", 80, 10, 10), ("2", "F", 90, 10, 10)),
        *(("4", "M", 90, 20, 20), ("5", "F", 90, 20, 20), ("5", "F", 100, 20, 20)),
        species=SPRAT,
        class_width_mm=10,
    )
    return {
        "hauls": hauls.assign(start_lat=[43.0, 42.8, 42.6, 42.9, 42.5], start_lon=[28.1, 28.05, 27.95, 28.3, 28.2]),
        "strata": frame("stratum area_km2", ("A", 100), ("B", 300)),
        "catches": catches,
        "lengths": lengths,
    }


def patchy_surveys(surveys, empty_share, log_sd, seed=1, hauls=(9, 8, 19)):
    """Hauls in three strata, with each simulated survey as a species of one cruise, and the true biomass in t.

    A haul is empty, or else its density is lognormal.
    """
    rng = np.random.default_rng(seed)
    stratum, n = np.repeat([0, 1, 2], hauls), sum(hauls)
    area_km2, kg_km2 = np.array([2000, 1800, 4200]), np.array([3000, 2000, 800])
    swept_km2 = rng.uniform(0.04, 0.056, n)
    patches = rng.lognormal(-(log_sd**2) / 2, log_sd, (surveys, n)) / (1 - empty_share)
    species, haul = np.nonzero(rng.random((surveys, n)) >= empty_share)
    weight_kg = (patches * kg_km2[stratum] * swept_km2)[species, haul]
    data = {
        "hauls": pd.DataFrame(CRUISE | {"haul": range(n), "stratum": stratum, "swept_area_km2": swept_km2}),
        "strata": pd.DataFrame(CRUISE | {"stratum": range(3), "area_km2": area_km2}),
        "catches": pd.DataFrame(CRUISE | {"haul": haul, "species": species, "weight_kg": weight_kg}),
    }
    return data, area_km2 @ kg_km2 / 1000


def coverage(totals, truth_t, kind=""):
    """The share of the intervals that hold the truth; `kind` is "" or "bootstrap_"."""
    return ((totals[f"biomass_{kind}low_t"] <= truth_t) & (truth_t <= totals[f"biomass_{kind}high_t"])).mean()


def add_rows(data, name, *more):
    data[name] = pd.concat([data[name], *more], ignore_index=True)
