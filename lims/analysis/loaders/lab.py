"""Loaders of what is recorded on single fish."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from lims.analysis.loaders import context
from lims.analysis.loaders.context import same, selected, wanted
from lims.core.bulk import read_frame
from lims.core.paths import join
from lims.lab import models
from lims.sdk import Selection

_SPECIMEN_PATHS = {
    **same("length_mm", "length_type", "weight_g", "girth_mm", "jaw_length_mm", "thickness_mm", "capture"),
    **same("age_plus", "selection"),
    **{name: f"gonad__stage__{name}" for name in ("mature", "spawning", "actively_spawning")},
    "age": "otolith__age",
    "maturity_scale": "gonad__stage__scale__code",
    "maturity_stage": "gonad__stage__code",
    "gonad_weight_g": "gonad__weight_g",
    "histology": "gonad__histology",
    "quota_class_mm": "cruise__survey__class_width_mm",
}


def _of_fish(model: Any, selection: Selection, paths: Mapping[str, str]) -> pd.DataFrame:
    """Records of `model` with their fish and its context."""
    fish = model.cruise_path.removesuffix("cruise").removesuffix("__")
    own = {"cruise_id": "cruise", "haul_id": "haul", "specimen": "code", "species_id": "species", "sex": "sex"}
    rows = selected(model, selection, species=join(fish, "species__scientific_name"), sex=join(fish, "sex"))
    frame = read_frame(rows, {name: join(fish, path) for name, path in own.items()} | dict(paths))
    return context.placed(context.with_species(frame), selection)


def _at_midpoints(fish: pd.DataFrame) -> pd.DataFrame:
    if "length_mm" not in fish:
        return fish
    return fish.assign(length_mm=fish["length_mm"] + fish["length_class_mm"].fillna(0) / 2)


def specimens(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = wanted(_SPECIMEN_PATHS, columns) | same("length_class_mm")
    if "selection" in columns:
        paths["usual_selection"] = "cruise__survey__selection"
    if "years_since_birthday" in columns:
        paths |= {name: f"species__{name}" for name in ("birthday_month", "birthday_day")}
    fish = _at_midpoints(_of_fish(models.Specimen, selection, paths))
    if "selection" in columns:
        fish["selection"] = fish["selection"].where(fish["selection"] != "", fish["usual_selection"])
    if "years_since_birthday" in columns:
        fish["years_since_birthday"] = _years_since_birthday(fish[fish["local_time"].notna()])
    return fish


def _years_since_birthday(fish: pd.DataFrame) -> pd.Series:
    def birthday(year: pd.Series) -> pd.Series:
        return pd.to_datetime({"year": year, "month": fish["birthday_month"], "day": fish["birthday_day"]})

    caught = fish["local_time"].dt.normalize()
    year = caught.dt.year - (caught < birthday(caught.dt.year))
    return (caught - birthday(year)) / (birthday(year + 1) - birthday(year))


def age_readings(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    return _of_fish(models.AgeReading, selection, same("reader", "age", "quality"))


def oocyte_counts(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    return _of_fish(models.OocyteCount, selection, same("subsample", "tissue_weight_g", "hydrated_oocytes"))


def stomachs(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = {name: f"specimen__{name}" for name in ("length_mm", "length_class_mm", "weight_g")}
    rows = _of_fish(models.Stomach, selection, paths | same("id", "full_weight_g", "empty_weight_g", "state", "sorted"))
    with_prey = read_frame(selected(models.Prey, selection), ["stomach"])["stomach"]
    return _at_midpoints(rows).assign(sorted=rows["sorted"] | rows["id"].isin(with_prey))


def prey(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = {"taxon": "taxon__code", "group": "taxon__group", "unit_weight_g": "taxon__unit_weight_g"}
    return _of_fish(models.Prey, selection, paths | same("number", "weight_g"))


LOADERS = {loader.__name__: loader for loader in (specimens, age_readings, oocyte_counts, stomachs, prey)}
