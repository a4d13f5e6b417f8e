"""Loaders of what is recorded at sea."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from django.db.models import Count, F, QuerySet, Sum

from lims.analysis.frames import in_key_order
from lims.analysis.loaders import context
from lims.analysis.loaders.context import same, selected, wanted
from lims.core.bulk import alike_in_all, read_frame
from lims.reference.models import Species
from lims.sdk import Selection
from lims.sdk.catch_weights import CONFLICT_COLUMNS, RELATION_COLUMNS, weight_conflicts
from lims.sdk.datasets import LENGTHS
from lims.sdk.datasets.surveys import LONGEST_CRUISE_DAYS
from lims.sdk.depths import stratum_at_depth
from lims.surveys import models

RELATION_PATHS = {"usual_a": "length_weight_a", "usual_b": "length_weight_b", "usual_length_type": "length_weight_type"}
_OFTEN_ALIKE = ("sex", "capture", "fraction", "maturity", "class_width_mm")
_HAUL_PATHS = {
    **same("species_recorded", "station", "start_lat", "start_lon", "end_lat", "end_lon", "speed_kn", "course_deg"),
    **same("current_kn", "current_deg", "distance_m", "wing_spread_m", "swept_area_km2", "nets"),
    **{name: f"gear__{name}" for name in ("headrope_m", "headrope_fraction", "mesh_mm", "mesh_shape")},
    **{name: f"gear__{name}" for name in ("hanging_ratio", "saturation_limit")},
    "field": "field__code",
    "gear_kind": "gear__kind",
    "gear_wing_spread_m": "gear__wing_spread_m",
}


def _in_strata(rows: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    return rows[rows["stratum"].isin(selection.stratum)] if selection.stratum else rows


def strata(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    return _in_strata(context.cruise_strata(context.cruise_context(selection)), selection)


def _current_strata(selection: Selection) -> pd.DataFrame:
    rows = context.filtered(models.Stratum.objects.filter(design=F("survey__design")), selection, survey="survey__code")
    return read_frame(rows, {"survey": "survey__code"} | context.STRATUM_PATHS)


def survey_strata(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    return _in_strata(_current_strata(selection), selection)


def fields(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = {
        "survey": "survey__code",
        "field": "code",
        "stratum": "stratum__code",
        "design": "stratum__design",
        "current_design": "survey__design",
        **same("south_lat", "north_lat", "west_lon", "east_lon", "depth_m", "area_km2", "trawlable"),
    }
    rows = read_frame(context.filtered(models.GridField.objects.all(), selection, survey="survey__code"), paths)
    current = _current_strata(selection)
    for survey, part in rows[rows["design"] != rows["current_design"]].groupby("survey"):
        rows.loc[part.index, "stratum"] = stratum_at_depth(part["depth_m"], current[current["survey"] == survey])
    return _in_strata(rows, selection)


def hauls(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    rows = context.haul_context(selection, wanted(_HAUL_PATHS, columns) | same("duration_min", "end_time"))
    rows["duration_min"] = rows["duration_min"].fillna((rows["end_time"] - rows["start_time"]).dt.total_seconds() / 60)
    if "decimal_year" in columns:
        rows["decimal_year"] = _decimal_years(rows, selection)
    caught = selected(models.Catch, selection).values_list("haul", flat=True).distinct()
    for name, found in (("has_catch", caught), ("twin_trawl", caught.filter(compartment__in=("test", "control")))):
        if name in columns:
            rows[name] = rows["haul_id"].isin(list(found))
    if "measured_mesh_mm" in columns:
        gauged = selected(models.MeshReading, selection).filter(compartment__in=("codend", "test"))
        readings = read_frame(gauged.order_by("haul", "compartment", "reading"), ["haul", "mesh_mm"])
        rows["measured_mesh_mm"] = rows["haul_id"].map(readings.groupby("haul")["mesh_mm"].mean())
    return rows


def _decimal_years(hauls: pd.DataFrame, selection: Selection) -> pd.Series:
    middles = {}
    for pk, *dates in selected(models.Cruise, selection).values_list("pk", "start_date", "end_date"):
        if (known := [day for day in dates if day]) and (known[-1] - known[0]).days <= LONGEST_CRUISE_DAYS:
            middles[pk] = known[0] + (known[-1] - known[0]) / 2
    day = hauls["local_time"].fillna(pd.to_datetime(hauls["cruise_id"].map(middles))).dt
    return day.year + (day.day_of_year - 1) / (365 + day.is_leap_year)


def catches(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = {"catch_id": "id", "haul_id": "haul", "species_id": "species", "catch_valid": "valid"}
    judged = not set(CONFLICT_COLUMNS).isdisjoint(columns)
    if judged or "number_from_lengths" in columns:
        columns = {*columns, "weight_kg", "number", "length_type", *RELATION_COLUMNS}
    paths |= wanted(same("compartment", "weight_kg", "number", "length_type"), columns)
    rows = read_frame(selected(models.Catch, selection, species="species__scientific_name"), paths)
    if relation := wanted(RELATION_PATHS, columns):
        rows = rows.merge(read_frame(Species.objects.all(), {"species_id": "id"} | relation), on="species_id")
    rows = context.with_species(rows).merge(context.haul_context(selection), on="haul_id")
    if judged:
        sums = _length_sums(selection)
        rows = rows.join(weight_conflicts(rows.join(sums, on="catch_id")))
    if "number_from_lengths" in columns:
        rows["number_from_lengths"] = np.nan
        if len(uncounted := rows[rows["number"].isna()]):
            uncounted = uncounted.join(sums if judged else _length_sums(selection, catch__number=None), on="catch_id")
            # Judged apart from the counted catches, so that the check for staleness need not sum their lengths.
            sound = weight_conflicts(uncounted)["lengths_limit_kg"].isna() & (uncounted["raised_number"] > 0)
            # Rounded, so that the order in which a database adds cannot make a run stale.
            rows["number_from_lengths"] = uncounted["raised_number"].round(6).where(sound)
    return rows


def _length_sums(selection: Selection, **filters: None) -> pd.DataFrame:
    """`length_sums` by catch id, added up in the database, which is far quicker than reading every row."""
    raised, middle = F("number") * F("raising_factor"), F("length_mm") + F("class_width_mm") / 2.0
    sums = {
        "measured": Sum("number"),
        "raised_number": Sum(raised),
        "cubes_mm3": Sum(raised * middle * middle * middle),
        "widths_mm": Sum(raised * F("class_width_mm")),
    }
    rows = selected(models.Length, selection, species="catch__species__scientific_name").filter(**filters).order_by()
    by_catch = rows.values_list("catch").annotate(**sums).alias(rows=Count("pk"), raised=Count("raising_factor"))
    found = np.array(list(by_catch.filter(rows=F("raised"))), dtype=float).reshape(-1, 1 + len(sums))
    return pd.DataFrame(found[:, 1:], found[:, 0].astype("int64"), list(sums))


def lengths(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    own = same("sex", "capture", "fraction", "maturity", "length_mm", "class_width_mm", "number", "raising_factor")
    above = [name for name in columns if name not in own]
    caught = catches(selection, above)
    caught = in_key_order(caught[["catch_id", *above]], [name for name in LENGTHS.key if name in above])
    rows = context.filtered(_lengths_of(caught["catch_id"], selection), selection, sex="sex")
    alike = alike_in_all(rows, [name for name in _OFTEN_ALIKE if name in columns])
    found = read_frame(rows, {"catch_id": "catch"} | wanted(own, set(columns) - set(alike)))
    if {"number", "raising_factor"} <= set(found) and found["raising_factor"].hasnans:
        # One fraction that cannot be raised leaves the catch's lengths unknown. Methods warn of a row without a number.
        unraised = found["catch_id"].isin(found["catch_id"][found["raising_factor"].isna()])
        found["number"] = found["number"].mask(unraised)
    # In the order of the key while the rows are still narrow.
    found["catch_id"] = pd.Index(caught["catch_id"].astype("int64")).get_indexer(found["catch_id"].astype("int64"))
    found = in_key_order(found[found["catch_id"] >= 0], ["catch_id", *(name for name in LENGTHS.key if name in found)])
    found = found.join(caught[above].take(found["catch_id"]).reset_index(drop=True)).assign(**alike)
    found.attrs["in_order_of"] = LENGTHS.key
    return found


def _lengths_of(catch_ids: pd.Series, selection: Selection) -> QuerySet:
    """At least the lengths of these catches. Where they fill most of a range of ids, that is quicker than joins."""
    if len(catch_ids) and len(catch_ids) > (catch_ids.max() - catch_ids.min()) / 2:
        return models.Length.objects.filter(catch__gte=int(catch_ids.min()), catch__lte=int(catch_ids.max()))
    return selected(models.Length, selection, species="catch__species__scientific_name")


def plankton_samples(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = {"cruise_id": "cruise", "haul_id": "haul", "sample": "code"}
    paths |= same("mouth_diameter_m", "depth_top_m", "depth_bottom_m", "volume_m3", "fraction_counted")
    return context.placed(read_frame(selected(models.PlanktonSample, selection), paths), selection)


def plankton_counts(selection: Selection, columns: Collection[str]) -> pd.DataFrame:
    paths = {
        "cruise_id": "sample__cruise",
        "haul_id": "sample__haul",
        "sample": "sample__code",
        "taxon": "taxon__code",
        "group": "taxon__group",
        "unit_weight_g": "taxon__unit_weight_g",
        **same("number", "fraction_counted"),
    }
    return context.placed(read_frame(selected(models.PlanktonCount, selection), paths), selection)


LOADERS = {
    loader.__name__: loader
    for loader in (strata, survey_strata, fields, hauls, catches, lengths, plankton_samples, plankton_counts)
}
