"""A simulated stock whose young keep to the shallows, surveyed with a quota per length class. Frames, for `compute`."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special

LINF_MM, K, T0, Z, L50_MM, PART_OF_YEAR = 320.0, 0.35, -0.6, 0.8, 190.0, 0.4
AGES, AREAS_KM2, HAULS = np.arange(14), np.array([600.0, 1500.0]), (8, 10)
MEAN_MM = LINF_MM * (1 - np.exp(-K * (AGES + PART_OF_YEAR - T0)))
_SITES, _MEASURED, _CLASS_MM, _QUOTA, _CV = 4000, 150, 20, 3, 0.08


def mature(mm):
    return special.expit((mm - L50_MM) / 14)


def female(mm):
    return 0.4 + 0.4 * special.expit((mm - 220) / 20)


def weight_g(mm):
    return 0.008 * (mm / 10) ** 3.1


def gsi_pct(mm):
    return 1 + 9 * mature(mm) * mm / LINF_MM


def fullness_pct(mm):
    return 300 / mm


def eats_fish(mm):
    return special.expit((mm - 200) / 40)


@cache
def _density():
    """Fish per km², by stratum, site and age."""
    rng = np.random.default_rng(0)
    youth = np.array([0.35, -0.2])[:, None, None] + 0.2 * rng.standard_normal((2, _SITES, 1))
    density = rng.lognormal(0, 0.7, (2, _SITES, 1)) * np.exp(-np.minimum(AGES, 4) * youth)
    return density * 5e7 * np.exp(-Z * AGES) / (AREAS_KM2 @ density.mean(axis=1))


def true_mean(of, among=lambda mm: 1.0):
    """Over the fish in the sea, or the share `among` of each length."""
    mm = np.arange(20, 500, 0.5)
    spread = np.exp(-0.5 * ((mm[:, None] / MEAN_MM - 1) / _CV) ** 2)
    return np.average(of(mm), weights=among(mm) * (spread / spread.sum(axis=0) @ np.exp(-Z * AGES)))


@cache
def surveys(cruises, seed=1):
    rng, stratum = np.random.default_rng(seed), np.tile(np.repeat([0, 1], HAULS), cruises)
    year = 2000 + np.arange(cruises).repeat(sum(HAULS))
    hauls = pd.DataFrame({"survey": "SIM", "cruise": year.astype(str), "year": year, "month": 5})
    hauls = hauls.assign(haul=hauls.index.astype(str), stratum=stratum.astype(str))
    swept_km2 = rng.uniform(0.03, 0.09, len(hauls))
    caught = _density()[stratum, rng.integers(_SITES, size=len(hauls))] * swept_km2[:, None]
    age = np.concatenate([rng.choice(AGES, _MEASURED, p=row / row.sum()) for row in caught])
    fish = hauls.loc[hauls.index.repeat(_MEASURED)].assign(
        species="Piscis simulatus",
        age=age,
        length_mm=MEAN_MM[age] * (1 + _CV * rng.standard_normal(len(age))),
        raising_factor=caught.sum(axis=1).repeat(_MEASURED) / _MEASURED,
    )
    fish = fish.reset_index(drop=True).assign(lower_mm=lambda rows: rows["length_mm"] // _CLASS_MM * _CLASS_MM)
    classes = fish.groupby([*hauls, "species", "lower_mm", "raising_factor"])
    lengths = classes.size().reset_index(name="number").rename(columns={"lower_mm": "length_mm"})
    fish["weight_kg"] = weight_g(fish["length_mm"]) * fish["raising_factor"] / 1000
    return {
        "hauls": hauls.assign(swept_area_km2=swept_km2),
        "strata": hauls.drop_duplicates(["cruise", "stratum"]).assign(area_km2=np.tile(AREAS_KM2, cruises)),
        "catches": fish.groupby([*hauls, "species"], as_index=False)["weight_kg"].sum(),
        "lengths": lengths.assign(class_width_mm=_CLASS_MM),
    } | _laboratory(classes.head(_QUOTA), rng)


def _laboratory(fish, rng):
    mm, n = fish["length_mm"], len(fish)
    ripe, gsi = rng.random(n) < mature(mm), gsi_pct(mm) * rng.gamma(20, 1 / 20, n) / 100
    fish = fish.assign(specimen=fish.index.astype(str), selection="quota", years_since_birthday=PART_OF_YEAR)
    fish["sex"], fish["weight_g"] = (
        np.where(rng.random(n) < female(mm), "F", "M"),
        weight_g(mm) * rng.gamma(200, 1 / 200, n),
    )
    fish = fish.assign(maturity_stage=np.where(ripe, "3", "1"), mature=ripe, actively_spawning=ripe)
    fish["gonad_weight_g"] = fish["weight_g"] * gsi / (1 + gsi)
    counted = fish[ripe & (fish["sex"] == "F")].groupby(["haul", "lower_mm"]).head(1)
    fed = fish.groupby(["haul", "lower_mm"]).head(1)
    food_g = fed["weight_g"] * fullness_pct(fed["length_mm"]) / 100 * rng.gamma(5, 1 / 5, len(fed))
    eaten = rng.binomial(10, eats_fish(fed["length_mm"]))
    prey = pd.concat([fed.assign(taxon="Fish", number=eaten), fed.assign(taxon="Shrimp", number=10 - eaten)])
    return {
        "specimens": fish,
        "oocyte_counts": counted.assign(
            tissue_weight_g=counted["gonad_weight_g"] / 10, hydrated_oocytes=rng.poisson(30 * counted["weight_g"])
        ),
        "stomachs": fed.assign(full_weight_g=1 + food_g, empty_weight_g=1, sorted=True),
        "prey": prey.assign(weight_g=prey["number"] / 10),
    }
