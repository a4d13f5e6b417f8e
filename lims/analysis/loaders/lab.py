"""Loaders of what is recorded on single fish."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from lims.analysis.loaders import context
from lims.analysis.loaders.context import same, selected, wanted
from lims.core.bulk import read_frame
from lims.core.paths import join
from lims.lab import models
from lims.lab.prey import by_taxon
from lims.reference.models import Species
from lims.sdk import Selection
from lims.surveys.models import Survey

_SPECIMEN_PATHS = {
    **same("length_mm", "length_type", "weight_g", "girth_mm", "jaw_length_mm", "thickness_mm", "capture"),
    "preservation": "preservation",
    "age_plus": "age_plus",
    **{name: f"gonad__stage__{name}" for name in ("mature", "spawning", "actively_spawning")},
    "age": "otolith__age",
    "maturity_scale": "gonad__stage__scale__code",
    "maturity_stage": "gonad__stage__code",
    "gonad_weight_g": "gonad__weight_g",
    "histology": "gonad__histology",
}


def _way_to_fish(model: Any) -> str:
    return model.cruise_path.removesuffix("cruise").removesuffix("__")


def _of_fish(model: Any, selection: Selection, paths: Mapping[str, str]) -> pd.DataFrame:
    """Records of `model` with their fish and its context."""
    fish = _way_to_fish(model)
    own = {"cruise_id": "cruise", "haul_id": "haul", "specimen": "code", "species_id": "species", "sex": "sex"}
    rows = selected(model, selection, species=join(fish, "species__scientific_name"), sex=join(fish, "sex"))
    frame = read_frame(rows, {name: join(fish, path) for name, path in own.items()} | dict(paths))
    return context.placed(context.with_species(frame), selection)


def _as_sampled(model: Any, selection: Selection, paths: Mapping[str, str], columns: Collection[str]) -> pd.DataFrame:
    """`_of_fish`, with lengths at the midpoints of their classes, and the way that each fish was taken."""
    prefix = _way_to_fish(model)
    fish = _of_fish(model, selection, {**paths, **{n: join(prefix, n) for n in ("length_class_mm", "selection")}})
    if "length_mm" in fish:
        fish["length_mm"] += fish["length_class_mm"].fillna(0) / 2
    if "selection" in columns or "quota_class_mm" in columns:
        usual = read_frame(Survey.objects.all(), ["code", "selection", "class_width_mm"]).set_index("code")
        fish["selection"] = fish["selection"].mask(fish["selection"] == "", fish["survey"].map(usual["selection"]))
        fish["quota_class_mm"] = fish["survey"].map(usual["class_width_mm"])
    return fish


def species_with_specimens(selection: Selection) -> tuple[str, ...]:
    ids = selected(models.Specimen, selection).values("species").distinct()
    return tuple(Species.objects.filter(pk__in=ids).values_list("scientific_name", flat=True))


def specimens(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = wanted(_SPECIMEN_PATHS, columns)
    if "years_since_birthday" not in columns:
        return _as_sampled(models.Specimen, selection, paths, columns)
    birthday = {name: f"species__{name}" for name in ("birthday_month", "birthday_day")}
    fish = _as_sampled(models.Specimen, selection, paths | birthday, columns)
    return fish.assign(years_since_birthday=_years_since_birthday(fish[fish["local_time"].notna()]))


def _years_since_birthday(fish: pd.DataFrame) -> pd.Series:
    def birthday(year: pd.Series) -> pd.Series:
        return pd.to_datetime({"year": year, "month": fish["birthday_month"], "day": fish["birthday_day"]})

    caught = fish["local_time"].dt.normalize()
    year = caught.dt.year - (caught < birthday(caught.dt.year))
    return (caught - birthday(year)) / (birthday(year + 1) - birthday(year))


def age_readings(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    return _of_fish(models.AgeReading, selection, same("reader", "age", "quality"))


def ring_radii(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = same("ring", "radius_mm", "otolith_radius_mm") | {n: f"reading__{n}" for n in ("reader", "age", "quality")}
    paths |= {"accepted_age": "reading__otolith__age", "length_mm": "reading__otolith__specimen__length_mm"}
    return _as_sampled(models.RingRadius, selection, paths, columns)


def oocyte_counts(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    return _of_fish(models.OocyteCount, selection, same("subsample", "tissue_weight_g", "hydrated_oocytes"))


def stomachs(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = {name: f"specimen__{name}" for name in ("length_mm", "weight_g", "preservation")}
    paths |= same("id", "full_weight_g", "empty_weight_g", "state", "sorted")
    rows = _as_sampled(models.Stomach, selection, paths, columns)
    with_prey = read_frame(selected(models.Prey, selection), ["stomach"])["stomach"]
    return rows.assign(sorted=rows["sorted"] | rows["id"].isin(with_prey))


def prey_items(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = {"taxon": "taxon__code", "group": "taxon__group", "unit_weight_g": "taxon__unit_weight_g"}
    return _of_fish(models.Prey, selection, paths | same("digestion_stage", "prey_length_mm", "number", "weight_g"))


def prey(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    return by_taxon(prey_items(selection, columns), ["cruise", "specimen", "taxon"])


LOADERS = {
    loader.__name__: loader
    for loader in (specimens, age_readings, ring_radii, oocyte_counts, stomachs, prey, prey_items)
}
