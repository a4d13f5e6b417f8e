"""Dated length frequencies of simulated stocks, whose growth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

SPECIES = "Mullus barbatus"


@dataclass(frozen=True)
class Stock:
    linf_mm: float = 200
    k: float = 0.6
    z: float = 1.2
    width_mm: float = 5
    c: float = 0
    ts: float = 0.3
    born: float = 0.45
    linf_cv: float = 0.06


def market(seed, stock=Stock(), times=2023 + (np.arange(12) + 0.5) / 12, hauls=4, fish=100):  # noqa: B008
    """A cruise for each time. Fish differ in L∞ and birthday, year classes in strength, and hauls in ages."""
    rng, rows, oldest = np.random.default_rng(seed), [], int(8 / stock.z) + 1
    strength = {year: rng.lognormal(0, 0.3) for year in range(int(min(times)) - oldest - 1, int(max(times)) + 1)}
    for place, time in enumerate(times):
        years = int(time) - np.arange(oldest + 1)
        alive = np.array([strength[year] for year in years]) * np.exp(-stock.z * np.arange(oldest + 1))
        for haul in range(hauls):
            mix = alive * rng.lognormal(0, 0.4, len(alive))
            born = rng.choice(years, 30 * fish, p=mix / mix.sum()) + stock.born + rng.normal(0, 0.04, 30 * fish)
            season = (
                stock.c / (2 * np.pi) * (np.sin(2 * np.pi * (time - stock.ts)) - np.sin(2 * np.pi * (born - stock.ts)))
            )
            length_mm = (
                stock.linf_mm
                * rng.normal(1, stock.linf_cv, len(born))
                * (1 - np.exp(-stock.k * (time - born + season)))
            )
            held = rng.random(len(born)) < 1 / (1 + np.exp(-(length_mm / stock.linf_mm - 0.25) / 0.025))
            classes, counts = np.unique(length_mm[held][:fish] // stock.width_mm, return_counts=True)
            keys = {"cruise": f"M{place:02d}", "year": int(time), "haul": str(haul), "decimal_year": time}
            sizes = {"length_mm": classes * stock.width_mm, "class_width_mm": stock.width_mm, "number": counts}
            rows.append(pd.DataFrame(keys | sizes | {"species": SPECIES, "raising_factor": rng.lognormal(2, 0.5)}))
    lengths = pd.concat(rows, ignore_index=True)
    return {"lengths": lengths, "hauls": lengths[["cruise", "year", "haul", "decimal_year"]].drop_duplicates()}
