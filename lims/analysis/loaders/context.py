"""What places a row: its cruise, haul and stratum. The filters on those are applied here, once for all loaders."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import pandas as pd
from django.db import models

from lims.core.bulk import read_frame
from lims.core.paths import join
from lims.reference.models import Species
from lims.sdk import Selection
from lims.sdk.depths import stratum_at_depth
from lims.surveys.models import Cruise, Haul, Stratum

STRATUM_PATHS = {"stratum": "code", "area_km2": "area_km2", "depth_min_m": "depth_min_m", "depth_max_m": "depth_max_m"}

_contexts: ContextVar[dict[tuple[Any, ...], pd.DataFrame] | None] = ContextVar("haul_contexts", default=None)


def filtered(rows: models.QuerySet, selection: Selection, **paths: str) -> models.QuerySet:
    """`rows` narrowed by each named filter that is set, which applies at the given lookup path."""
    for name, path in paths.items():
        if values := getattr(selection, name):
            rows = rows.filter(**{f"{path}__in": values})
    return rows


def selected(model: Any, selection: Selection, **paths: str) -> models.QuerySet:
    """The records of `model` in the selected cruises, narrowed further as by `filtered`."""
    cruise = {"survey": "survey__code", "cruise": "code", "year": "year"}
    return filtered(
        model.objects.all(),
        selection,
        **{name: join(model.cruise_path, path) for name, path in cruise.items()},
        **paths,
    )


def wanted(paths: Mapping[str, str], columns: Collection[str]) -> dict[str, str]:
    return {name: path for name, path in paths.items() if name in columns}


def same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def cruise_context(selection: Selection) -> pd.DataFrame:
    paths = {"cruise_id": "id", "survey": "survey__code", "cruise": "code", "time_zone": "survey__time_zone"}
    return read_frame(selected(Cruise, selection), paths | same("year", "season", "design"))


def cruise_strata(cruises: pd.DataFrame) -> pd.DataFrame:
    strata = Stratum.objects.filter(survey__code__in=cruises["survey"].unique().tolist())
    return cruises.merge(read_frame(strata, {"survey": "survey__code", "design": "design"} | STRATUM_PATHS))


def haul_context(selection: Selection, more: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The selected hauls, with `haul_id`, the context columns, `local_time` and `more` lookup paths."""
    kept = _contexts.get()
    kept = {} if kept is None else kept
    key = (selection.survey, selection.cruise, selection.year, selection.stratum, selection.gear)
    if more or key not in kept:
        hauls = _haul_context(selection, more)
        kept[key] = hauls.drop(columns=list(more or ()))
        return hauls
    return kept[key].copy(deep=False)


@contextmanager
def one_reading() -> Iterator[None]:
    """Lets the datasets that are read inside share their hauls' context."""
    token = _contexts.set({})
    try:
        yield
    finally:
        _contexts.reset(token)


def _haul_context(selection: Selection, more: Mapping[str, str] | None) -> pd.DataFrame:
    cruises = cruise_context(selection)
    paths = {
        "haul_id": "id",
        "cruise_id": "cruise",
        "haul": "code",
        "stratum": "stratum__code",
        "gear": "gear__code",
        "also_valid": "cruise__survey__also_valid_codes",
        **same("valid", "validity_code", "depth_m", "start_time"),
    }
    rows = selected(Haul, selection, gear="gear__code")
    hauls = read_frame(rows, paths | dict(more or {})).fillna({"stratum": "", "gear": ""}).merge(cruises)
    recorded = hauls["stratum"] != ""
    strata = cruise_strata(cruises)
    for (survey, design), part in hauls[~recorded].groupby(["survey", "design"]):
        own = strata[(strata["survey"] == survey) & (strata["design"] == design)].drop_duplicates("stratum")
        hauls.loc[part.index, "stratum"] = stratum_at_depth(part["depth_m"], own)
    hauls["stratum_from_depth"] = ~recorded & (hauls["stratum"] != "")
    for codes, part in hauls[hauls["also_valid"] != ""].groupby("also_valid"):
        widened = part["validity_code"].str.upper().isin(str(codes).upper().replace(",", " ").split())
        hauls.loc[part.index[widened], "valid"] = True
    hauls["local_time"] = hauls["start_time"].dt.tz_localize(None)
    for zone, part in hauls.groupby("time_zone"):
        hauls.loc[part.index, "local_time"] = part["start_time"].dt.tz_convert(zone).dt.tz_localize(None)
    hauls["month"] = hauls["local_time"].dt.month
    return hauls[hauls["stratum"].isin(selection.stratum)] if selection.stratum else hauls


def placed(rows: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """`rows`, which have `cruise_id` and a `haul_id` that may be unknown, with their context; unselected ones go."""
    on_hauls = rows.drop(columns="cruise_id").merge(haul_context(selection), on="haul_id")
    loose = rows[rows["haul_id"].isna()]
    if loose.empty or selection.stratum or selection.gear:
        return on_hauls
    return pd.concat([on_hauls, loose.merge(cruise_context(selection), on="cruise_id")], ignore_index=True)


def with_species(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds the name for `species_id`. Joining here is faster than reading the name a million times."""
    return rows.merge(read_frame(Species.objects.all(), {"species_id": "id", "species": "scientific_name"}))
