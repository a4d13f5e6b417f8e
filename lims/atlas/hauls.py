"""Maps of hauls."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.analysis.loaders import load
from lims.atlas.choices import Choices
from lims.atlas.records import open_findings, record_urls
from lims.core.plots import Map, Plots, Point, Series
from lims.reference.models import Species
from lims.reference.pickers import labelled_species
from lims.sdk import Selection
from lims.sdk.datasets import CATCHES, HAULS
from lims.sdk.effort import haul_positions
from lims.sdk.text import number
from lims.surveys.models import Cruise

POSITIONS = ("start_lat", "start_lon", "end_lat", "end_lon")
_HAULS = HAULS.only(*POSITIONS, "depth_m", "duration_min", "species_recorded", "has_catch")


def haul_points(user: Any, rows: pd.DataFrame, labels: Mapping[str, str], species: str = "") -> pd.Series:
    """For rows with `cruise`, `haul`, `lat` and `lon`, and perhaps `size` and `remark`. `labels` are shown on hover."""
    links = zip(record_urls(rows, "haul"), open_findings(user, rows, "haul", species), strict=True)
    points = []
    for row, (url, doubt) in zip(rows.to_dict("records"), links, strict=True):
        text = [_("Haul %(haul)s of %(cruise)s") % row, *value_lines(row, labels), row.get("remark", "")]
        points.append(Point(row["lon"], row["lat"], list(filter(None, text)), url, row.get("size"), doubt=doubt))
    return pd.Series(points, rows.index, dtype=object)


def value_lines(row: Mapping[str, Any], labels: Mapping[str, str]) -> list[str]:
    known = ((label, row[name]) for name, label in labels.items() if not pd.isna(row[name]) and row[name] != "")
    return [f"{label}: {value if isinstance(value, str) else number(value)}" for label, value in known]


def cruise_plots(user: Any, cruise: Cruise, choices: Choices) -> Plots:
    caught = labelled_species(Species.objects.filter(catches__haul__cruise=cruise).distinct())
    target = cruise.survey.target_species
    species = choices.one_of("species", _("Catch of"), {"": "–", **caught}, target and target.scientific_name)
    return Plots([catch_map(user, cruise.code, species) if species else _haul_map(user, cruise.code)], choices.offered)


def _hauls(cruise: str) -> tuple[pd.DataFrame, dict[str, str]]:
    hauls = load(_HAULS, Selection(cruise=(cruise,)))
    labels = {"stratum": _("Stratum"), "depth_m": _("Depth (m)"), "duration_min": _("Duration (min)")}
    return hauls.join(haul_positions(hauls)), labels


def _haul_map(user: Any, cruise: str) -> Map:
    hauls, labels = _hauls(cruise)
    points = haul_points(user, hauls, labels)
    valid, invalid = points[hauls["valid"]].tolist(), points[~hauls["valid"]].tolist()
    return Map(_("Hauls of %s") % cruise, [Series(_("Valid"), valid), Series(_("Invalid"), invalid, "unknown")])


def catch_map(user: Any, cruise: str, species: str) -> Map:
    """A haul without the species is a zero only if it is valid, was worked up, and all species were looked for."""
    hauls, labels = _hauls(cruise)
    catches = load(CATCHES.only("weight_kg", "number"), Selection(cruise=(cruise,), species=(species,)))
    by_haul = catches.groupby("haul")
    hauls = hauls.join(by_haul[["weight_kg", "number"]].sum(skipna=False), on="haul")

    def with_catch(where: Any) -> pd.Series:
        return hauls["haul"].isin(catches["haul"][where])

    amounts = catches[["weight_kg", "number"]]
    listed = hauls["haul"].isin(catches["haul"])
    present = with_catch((amounts > 0).any(axis=1) | amounts.isna().all(axis=1))
    unknown = {
        _("The haul is invalid."): ~hauls["valid"],
        _("The catch is invalid."): with_catch(~catches["catch_valid"]),
        _("Not all species were looked for."): ~listed & (hauls["species_recorded"] != "all"),
        _("No catch of any species has been entered."): ~hauls["has_catch"],
    }
    hauls["remark"] = np.select(list(unknown.values()), list(unknown), "")
    known = hauls["remark"] == ""
    weighed = known & (hauls["weight_kg"] > 0)
    hauls["size"] = hauls["weight_kg"].where(weighed)
    hauls.loc[known & ~listed, "weight_kg"] = 0.0
    points = haul_points(user, hauls, {"weight_kg": _("Catch (kg)"), "number": _("Number"), **labels}, species)
    series = [
        Series(_("Caught"), points[weighed].tolist()),
        Series(_("Caught, weight unknown"), points[known & present & ~weighed].tolist()),
        Series(_("None caught"), points[known & ~present].tolist(), "zero"),
        Series(_("Unknown"), points[~known].tolist(), "unknown"),
    ]
    note = _("This describes the sample: each catch is as recorded, and is not corrected for the area swept.")
    return Map(f"{species}, {cruise}", series, note, "kg")
