"""One cruise's records as the frames that checks read. Each is indexed by record id, and read on first use."""

import json
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd
from django.db.models import Q

from lims.analysis.loaders import load, surveys
from lims.analysis.loaders.context import same
from lims.core.bulk import read_frame
from lims.core.paths import join
from lims.lab.models import OocyteCount, Specimen
from lims.reference.models import Species
from lims.sdk import Selection
from lims.sdk.datasets import HAULS, STRATA
from lims.surveys.models import Catch, Cruise, Haul, Length

T = TypeVar("T")

SPECIMEN_PATHS = {
    **same("length_mm", "length_type", "weight_g", "sex"),
    "age": "otolith__age",
    "gonad_weight_g": "gonad__weight_g",
    "maturity_scale": "gonad__stage__scale__code",
    "maturity_stage": "gonad__stage__code",
    "mature": "gonad__stage__mature",
    "spawning": "gonad__stage__spawning",
    "full_weight_g": "stomach__full_weight_g",
    "empty_weight_g": "stomach__empty_weight_g",
}
_FRAMES = {Haul: "hauls", Catch: "catches", Length: "lengths", Specimen: "specimens"}
_SIGNS_OF_A_TOW = ["speed_kn", "distance_m", "wing_spread_m", "swept_area_km2", "gear_wing_spread_m", "headrope_m"]


def path_of(model: Any, column: str) -> str:
    """The lookup path from a record to the field behind a column of its frame."""
    return SPECIMEN_PATHS.get(column, column) if model is Specimen else column


class CruiseData:
    """Hauls, catches, lengths and specimens all have `gear`, and `valid`, which is false under anything invalid."""

    def __init__(self, cruise: Cruise) -> None:
        self.cruise, self.survey = cruise, cruise.survey
        self.selection = Selection(cruise=(cruise.code,))
        self._shared: dict[Any, Any] = {}

    def shared(self, work: Callable[["CruiseData"], T]) -> T:
        """`work(self)`, worked out once for all the checks that need it."""
        if work not in self._shared:
            self._shared[work] = work(self)
        return self._shared[work]

    def records(self, model: Any) -> Any:
        """This cruise's records of a kind; of a kind that lies under no cruise, all."""
        rows = model._base_manager.all()
        return rows if model.cruise_path is None else rows.filter(**{join(model.cruise_path, "pk"): self.cruise.pk})

    def has(self, model: Any) -> bool:
        if model not in self._shared:
            self._shared[model] = self.records(model).exists()
        return self._shared[model]

    def frame(self, model: Any) -> pd.DataFrame:
        """One of the four frames, or else the fields of any other kind of record."""
        if model in _FRAMES:
            return getattr(self, _FRAMES[model]).copy(deep=False)
        return self._read(model, same(*(field.name for field in model.value_fields() if not field.is_relation)))

    @cached_property
    def strata(self) -> pd.DataFrame:
        return load(STRATA, self.selection)

    @cached_property
    def hauls(self) -> pd.DataFrame:
        """The `hauls` dataset, with `end_time`, `local_time`, `recorded_duration_min` and `towed`."""
        loaded = surveys.hauls(self.selection, set(HAULS.column_names) - {"twin_trawl", "measured_mesh_mm"})
        loaded = loaded.sort_values("haul_id").reset_index(drop=True)
        hauls = HAULS.conform(loaded).join(loaded[["end_time", "local_time"]]).set_axis(_ids(loaded["haul_id"]))
        hauls = hauls.join(self._read(Haul, {"recorded_duration_min": "duration_min"}))
        looks_towed = (hauls["gear_kind"] == "") & (hauls[_SIGNS_OF_A_TOW] > 0).any(axis=1)
        return hauls.assign(towed=(hauls["gear_kind"] == "trawl") | looks_towed, rejected=self._rejected(Haul, hauls))

    @cached_property
    def catches(self) -> pd.DataFrame:
        """With what its lengths add up to: `measured`, `raised_number`, `mean_length_mm` and `min_raising_factor`.

        `derived` marks those whose weight, number or raising factors follow from what was weighed.
        """
        lengths = self.lengths[self.lengths["number"] > 0]
        by_catch = lengths.assign(total_mm=lengths["raised_number"] * lengths["mid_length_mm"]).groupby("catch_id")
        sums = by_catch[["number", "raised_number", "total_mm"]].sum(skipna=False)
        catches = self._catches.join(
            pd.DataFrame(
                {
                    "measured": sums["number"],
                    "raised_number": sums["raised_number"],
                    "mean_length_mm": sums["total_mm"] / sums["raised_number"],
                    "min_raising_factor": by_catch["raising_factor"].min(),
                }
            )
        )
        fish = self.specimens.groupby(["haul_id", "species"]).size().rename("specimens")
        catches = catches.join(fish, on=["haul_id", "species"]).fillna({"specimens": 0})
        sampled = Q(samples__isnull=False, lengths__raising_factor_derived=True)
        derived = self.records(Catch).filter(sampled | Q(weight_kg_derived=True) | Q(number_derived=True))
        derived_ids = list(derived.values_list("pk", flat=True).distinct())
        return catches.assign(derived=catches.index.isin(derived_ids), rejected=self._rejected(Catch, catches))

    @cached_property
    def lengths(self) -> pd.DataFrame:
        paths = {"catch_id": "catch"} | same("length_mm", "class_width_mm", "number", "raising_factor")
        above = ["species", "length_type", "length_min_mm", "length_max_mm", "gear", "valid"]
        lengths = self._read(Length, paths).join(self._catches[above], on="catch_id")
        return lengths.assign(
            raised_number=lengths["number"] * lengths["raising_factor"],
            mid_length_mm=lengths["length_mm"] + lengths["class_width_mm"] / 2,
            rejected=self._rejected(Length, lengths),
        )

    @cached_property
    def specimens(self) -> pd.DataFrame:
        """With its age, gonad and stomach, and `oocyte_counts`, the number of those."""
        fish = self._placed(self._read(Specimen, {"haul_id": "haul", "species_id": "species"} | SPECIMEN_PATHS))
        counted = read_frame(self.records(OocyteCount), {"id": "gonad__specimen"})["id"].value_counts()
        return fish.fillna({"maturity_scale": "", "maturity_stage": ""}).assign(
            oocyte_counts=counted.reindex(fish.index, fill_value=0).to_numpy(dtype=float),
            rejected=self._rejected(Specimen, fish),
        )

    @cached_property
    def _catches(self) -> pd.DataFrame:
        paths = {"haul_id": "haul", "species_id": "species", "catch_valid": "valid"}
        rows = self._placed(self._read(Catch, paths | same("compartment", "weight_kg", "number", "length_type")))
        return rows.assign(valid=rows["valid"] & rows["catch_valid"].astype(bool))

    @cached_property
    def _species(self) -> pd.DataFrame:
        paths = {"species": "scientific_name"} | same("length_min_mm", "length_max_mm")
        return self._read(Species, paths | surveys.RELATION_PATHS)

    def _read(self, model: Any, paths: Mapping[str, str]) -> pd.DataFrame:
        rows = read_frame(self.records(model), {"id": "id", **paths})
        links = [name for name in paths if name.endswith("_id")]  # A missing link is 0, which no record has.
        rows = rows.fillna(dict.fromkeys(links, 0)).astype(dict.fromkeys(links, "int64"))
        return rows.drop(columns="id").set_axis(_ids(rows["id"])).sort_index()

    def _placed(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.join(self._species, on="species_id").join(self.hauls[["haul", "gear"]], on="haul_id")
        invalid = self.hauls.index[~self.hauls["valid"]]
        return rows.fillna({"haul": "", "gear": ""}).assign(valid=~rows["haul_id"].isin(invalid))

    def _rejected(self, model: Any, rows: pd.DataFrame) -> pd.Series:
        """What an exchange file gave and the rules refused, as text."""
        found = self.records(model).filter(source_fields__has_key="rejected")
        texts = {pk: _refused_text(values) for pk, values in found.values_list("pk", "source_fields__rejected")}
        return pd.Series(texts, dtype="str").reindex(rows.index, fill_value="")


def _ids(column: pd.Series) -> pd.Index:
    return pd.Index(column.to_numpy(dtype="int64"))


def _refused_text(values: Any) -> str:
    if isinstance(values, dict):
        return ", ".join(f"{column} = {text}" for column, text in sorted(values.items()))
    return json.dumps(values, ensure_ascii=False) if values else ""
