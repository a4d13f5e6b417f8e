"""The archive's files. A cruise has 100 hauls, 2,500 catches, 50,000 length rows and 10,000 specimens."""

from pathlib import Path

import numpy as np
import pandas as pd

HAULS, SPECIES, SPECIES_PER_HAUL, CLASSES, FISH_PER_CATCH = 100, 100, 25, 20, 4
SURVEY, STRATA = "ARCHIVE", list("ABCDE")


def archive(cruise_count):
    """By table, in the order of importing."""
    rng, years = np.random.default_rng(1), np.arange(2025 - cruise_count, 2025)
    names = np.array([f"Piscis {chr(97 + n // 10)}{chr(97 + n % 10)}ensis" for n in range(SPECIES)])
    cruises = pd.DataFrame({"cruise": [f"{year}-S" for year in years], "survey": SURVEY, "year": years})
    hauls = _hauls(cruises, rng)
    caught = rng.random((len(hauls), SPECIES)).argsort()[:, :SPECIES_PER_HAUL].ravel()
    catches = _repeated(hauls[["cruise", "haul"]], SPECIES_PER_HAUL).assign(species=names[caught])
    smallest_mm = 50 + 5 * (caught % 20 + rng.integers(0, 6, len(catches)))
    lengths = _lengths(catches, smallest_mm, rng)
    raised = (lengths["number"] * lengths["raising_factor"]).to_numpy()
    weights_kg = raised * 7e-9 * lengths["length_mm"].to_numpy() ** 3
    return {
        "species": pd.DataFrame({"scientific_name": names}),
        "strata": pd.DataFrame({"survey": SURVEY, "stratum": STRATA, "area_km2": 1000}),
        "cruises": cruises,
        "hauls": hauls,
        "catches": catches.assign(
            weight_kg=weights_kg.reshape(-1, CLASSES).sum(axis=1).round(3),
            number=raised.reshape(-1, CLASSES).sum(axis=1).round(),
        ),
        "lengths": lengths,
        "specimens": _specimens(catches, smallest_mm, rng),
    }


def write_archive(folder, cruise_count):
    Path(folder).mkdir()
    for name, rows in archive(int(cruise_count)).items():
        rows.to_csv(Path(folder, f"{name}.csv"), index=False)
    return folder


def _repeated(rows, times):
    return rows.loc[rows.index.repeat(times)].reset_index(drop=True)


def _hauls(cruises, rng):
    hauls, place = _repeated(cruises, HAULS), np.tile(np.arange(HAULS), len(cruises))
    return pd.DataFrame(
        {
            "cruise": hauls["cruise"],
            "haul": (place + 1).astype(str),
            "stratum": np.take(STRATA, place % len(STRATA)),
            "start_time": pd.to_datetime(hauls["year"].astype(str) + "-05-01") + pd.to_timedelta(5 * place, "h"),
            "start_lat": rng.uniform(42.2, 43.3, len(hauls)).round(4),
            "start_lon": rng.uniform(28.5, 29.5, len(hauls)).round(4),
            "depth_m": rng.integers(20, 100, len(hauls)),
            "duration_min": 30,
            "speed_kn": rng.uniform(2.6, 3.2, len(hauls)).round(1),
            "wing_spread_m": 16,
        }
    )


def _lengths(catches, smallest_mm, rng):
    step = np.arange(CLASSES)
    expected = np.tile(12 * np.exp(-(((step - 9) / 5) ** 2)), len(catches))
    return _repeated(catches, CLASSES).assign(
        sex=rng.choice(["F", "M", "U"], len(catches)).repeat(CLASSES),
        length_mm=(smallest_mm[:, None] + 5 * step).ravel(),
        class_width_mm=5,
        number=1 + rng.poisson(expected),
        raising_factor=(1 + rng.lognormal(size=len(catches))).round(2).repeat(CLASSES),
    )


def _specimens(catches, smallest_mm, rng):
    fish = _repeated(catches, FISH_PER_CATCH)
    length_mm = smallest_mm.repeat(FISH_PER_CATCH) + rng.integers(0, 5 * CLASSES, len(fish))
    weight_g = 7e-6 * length_mm**3 * rng.lognormal(0, 0.08, len(fish))
    return fish.assign(
        specimen=(fish.groupby("cruise").cumcount() + 1).astype(str),
        length_mm=length_mm,
        weight_g=weight_g.round(2),
        sex=rng.choice(["F", "M"], len(fish)),
        age=length_mm // 40,
        maturity_scale="MEDITS",
        maturity_stage=rng.choice(["1", "2A", "2B", "3"], len(fish)),
        gonad_weight_g=(weight_g * rng.uniform(0.01, 0.08, len(fish))).round(3),
    )
