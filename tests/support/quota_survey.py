"""Two simulated cruises whose fish were taken by a quota per length class. The young live in the shallow stratum."""

import numpy as np
import pandas as pd
from scipy import special

CRUISES = {"SPRING": ("2024-05-02", 0.33), "AUTUMN": ("2024-10-02", 0.75)}
AREAS_KM2 = {"S1": 2000, "S2": 1000}
QUOTA = 2


def tables():
    """CSV text by table name."""
    rng, hauls, catches, lengths, specimens = np.random.default_rng(1), [], [], [], []
    for cruise, (day, part) in CRUISES.items():
        for haul, stratum in enumerate([*AREAS_KM2] * 3, start=1):
            place = {"cruise": cruise, "haul": haul}
            hauls.append(place | {"stratum": stratum, "start_time": f"{day} 1{haul}:00", "swept_area_km2": 0.05})
            fish = _fish(rng, int(rng.integers(300, 900)), 0.6 if stratum == "S1" else 0.4, part)
            place["species"] = "SPR"
            catches.append(place | {"weight_kg": round(fish["weight_g"].sum() / 100, 2), "number": 10 * len(fish)})
            classes = fish.groupby(fish["length_mm"] // 5 * 5)
            counts = classes.size().reset_index(name="number")
            lengths.append(counts.assign(**place, class_width_mm=5, raising_factor=10))
            specimens.append(classes.head(QUOTA).assign(**place, maturity_scale="MEDITS"))
    frames = {
        "strata": pd.DataFrame({"survey": "PEL", "stratum": [*AREAS_KM2], "area_km2": [*AREAS_KM2.values()]}),
        "cruises": pd.DataFrame(
            {"cruise": code, "survey": "PEL", "year": 2024, "start_date": day} for code, (day, _) in CRUISES.items()
        ),
        "hauls": pd.DataFrame(hauls),
        "catches": pd.DataFrame(catches),
        "lengths": pd.concat(lengths),
        "specimens": pd.concat(specimens, ignore_index=True).rename_axis("specimen").reset_index(),
    }
    return {"surveys": "survey,country,area\nPEL,BGR,GSA 29"} | {n: f.to_csv(index=False) for n, f in frames.items()}


def _fish(rng, n, loss, part_of_year):
    age = np.minimum(rng.geometric(loss, n) - 1, 6)
    length = (130 * -np.expm1(-0.5 * (age + part_of_year + 0.8)) * rng.lognormal(0, 0.07, n)).round()
    return pd.DataFrame(
        {
            "length_mm": length,
            "weight_g": (0.006 * (length / 10) ** 3 * rng.lognormal(0, 0.05, n)).round(2),
            "age": age,
            "sex": np.where(rng.random(n) < special.expit((length - 90) / 25), "F", "M"),
            "maturity_stage": np.where(rng.random(n) < special.expit((length - 85) / 7), 3, 1),
        }
    )
