"""A small simulated archive with what real ones have: invalid records, covers, unknowns, and mixed kinds of length."""

import numpy as np
import pandas as pd

from lims.lab.models import Specimen
from lims.surveys.models import Survey
from tests.support.records import import_tables

SPRAT, WHITING = "Sprattus sprattus", "Merlangius merlangus"
ZONES = {"EAST": "EET", "WEST": "America/Adak"}


def _hauls(rng):
    """Two in each cruise start near midnight, so that their date in UTC is another."""
    starts = ["01-01 00:30", "06-01 00:20", "06-30 23:40", "07-04 12:00", "07-05 09:10", None]
    rows = [
        {"cruise": cruise, "haul": str(n), "start_time": start and f"{year}-{start}"}
        for cruise, year in (("E23", 2023), ("E24", 2024), ("W24", 2024))
        for n, start in zip((1, 2, 3, 4, 10, 11), starts, strict=True)
    ]
    hauls = pd.DataFrame(rows)
    return hauls.assign(
        end_time=(pd.to_datetime(hauls["start_time"]) + pd.Timedelta(minutes=30)).dt.strftime("%Y-%m-%d %H:%M"),
        duration_min=[28, None, None] * 6,
        stratum=["B", None, None, None, None, None] * 3,
        depth_m=[20, 15, 30, 30.5, 80, None] * 3,
        start_lat=[*rng.uniform(42.5, 43.3, 17).round(3), None],
        start_lon=[*rng.uniform(28.2, 29, 12).round(3), 179.5, -179.5, -170, 170, 179, None],
        valid=["yes", "yes", "yes", "no", "no", "yes"] * 3,
        validity_code=["V", "V", "V", "I", "a", "V"] * 3,
    )


def _catches(hauls, rng):
    kinds = pd.DataFrame({"species": [SPRAT, SPRAT, WHITING], "compartment": ["codend", "cover", "codend"]})
    catches = hauls[["cruise", "haul"]].merge(kinds, how="cross")
    whiting = catches["species"] == WHITING
    return catches.assign(
        weight_kg=rng.uniform(1, 90, len(catches)).round(3),
        valid=np.where((catches["haul"] == "2") & (catches["cruise"] == "E24") & ~whiting, "no", "yes"),
        length_type=np.where(whiting & (catches["haul"] == "3"), "fork", "total"),
    ).assign(weight_kg=lambda rows: rows["weight_kg"].mask(whiting & (rows["cruise"] == "W24") & (rows["haul"] == "1")))


def _lengths(catches, rng):
    classes = pd.DataFrame({"sex": list("FFFMMU"), "length_mm": [80, 90, 100, 80, 90, 70]})
    rows = catches[["cruise", "haul", "species", "compartment"]].merge(classes, how="cross")
    return rows.assign(
        class_width_mm=np.where(rows["cruise"] == "W24", 10, 5),
        number=rng.integers(1, 40, len(rows)),
        raising_factor=rng.uniform(1, 50, len(rows)).round(2),
    )


def _fish(hauls, rng):
    fish = hauls.loc[hauls.index.repeat(12), ["cruise", "haul"]].reset_index(drop=True)
    n = len(fish)

    def sometimes(values):
        return pd.Series(values).mask(rng.random(n) < 0.15)

    length_mm = 5 * rng.integers(14, 24, n)
    weight_g = (6e-6 * length_mm**3 * rng.lognormal(0, 0.1, n)).round(2)
    stage = sometimes(rng.choice(["1", "2A", "3"], n))
    return fish.assign(
        specimen=[f"{k:03d}" for k in range(n)],
        species=rng.choice([SPRAT, SPRAT, WHITING], n),
        sex=sometimes(rng.choice(["F", "M"], n)),
        length_mm=sometimes(length_mm),
        length_class_mm=np.where(fish["cruise"] == "W24", 5, np.nan),
        weight_g=sometimes(weight_g),
        age=sometimes(length_mm // 30),
        maturity_scale=stage.where(stage.isna(), "MEDITS"),
        maturity_stage=stage,
        gonad_weight_g=sometimes((weight_g * np.where(fish.index % 23, rng.uniform(0, 0.1, n), 1.5)).round(3)),
    )


def _stomachs(fish, rng):
    stomachs = fish.loc[::2, ["cruise", "specimen"]].reset_index(drop=True)
    n = len(stomachs)
    stomachs = stomachs.assign(
        full_weight_g=pd.Series(rng.uniform(0.08, 0.3, n).round(3)).mask(rng.random(n) < 0.6),
        empty_weight_g=0.1,
        state=rng.choice(["intact"] * 5 + ["everted"], n),
        sorted=rng.choice(["yes", "no"], n),
    )
    prey = stomachs.loc[::3, ["cruise", "specimen"]].merge(pd.DataFrame({"taxon": ["Acartia", "Mysis"]}), how="cross")
    weight_g = pd.Series(rng.uniform(0.01, 0.05, len(prey)).round(3)).mask(rng.random(len(prey)) < 0.5)
    return stomachs, prey.assign(number=np.where(weight_g.isna(), rng.integers(0, 3, len(prey)), 4), weight_g=weight_g)


def store_archive():
    rng = np.random.default_rng(16)
    for code, zone in ZONES.items():
        Survey.objects.create(code=code, time_zone=zone, also_valid_codes="A, N" if code == "EAST" else "")
    hauls = _hauls(rng)
    catches, fish = _catches(hauls, rng), _fish(hauls, rng)
    fish.loc[[73, 145], ["species", "sex", "length_mm"]] = SPRAT, "F", 90  # One exactly, and one by its class.
    stomachs, prey = _stomachs(fish, rng)
    strata = {"survey": ["EAST"] * 2 + ["WEST"] * 2, "stratum": list("ABAB"), "area_km2": 100}
    tables = {
        "prey_taxa": pd.DataFrame({"taxon": ["Acartia", "Mysis"], "unit_weight_g": [0.001, None]}),
        "strata": pd.DataFrame(strata | {"depth_min_m": [15, 30, 0, 16], "depth_max_m": [30, 50, 16, 90]}),
        "cruises": pd.DataFrame(
            {"cruise": ["E23", "E24", "W24"], "survey": ["EAST", "EAST", "WEST"], "year": [2023, 2024, 2024]}
        ),
        "hauls": hauls,
        "catches": catches,
        "lengths": _lengths(catches, rng),
        "specimens": fish,
        "stomachs": stomachs,
        "prey": prey,
    }
    import_tables(**{name: rows.to_csv(index=False) for name, rows in tables.items()})
    loose = fish.index % 31 == 0  # Old exchange files hold fish of no haul.
    Specimen._base_manager.filter(code__in=fish["specimen"][loose].tolist()).update(haul=None)
    return tables | {"specimens": fish.assign(haul=fish["haul"].mask(loose))}


def with_hauls(tables, name):
    """A table with its cruise and haul, and `kept` for the rows that methods keep. It never asks the database."""
    hauls = tables["hauls"].merge(tables["cruises"])
    hauls["kept"] = (hauls["valid"] == "yes") | ((hauls["validity_code"] == "a") & (hauls["survey"] == "EAST"))
    if name == "hauls":
        return hauls
    hauls = hauls.drop(columns=["valid", "survey", "year"])
    if name == "specimens":
        fish = tables[name].merge(tables["cruises"]).merge(hauls, how="left")
        return fish.assign(kept=fish["kept"].isna() | fish["kept"].eq(True))
    catches = tables["catches"].merge(tables["cruises"]).merge(hauls)
    catches["kept"] &= (catches["valid"] == "yes") & (catches["compartment"] == "codend")
    return catches if name == "catches" else tables[name].merge(catches)
