"""What a sheet shows beside its cells. All of it comes from the code that the methods use."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext_lazy as _

from lims.core.bulk import read_frame
from lims.lab.quota import otolith_quotas
from lims.lab.weights import ANY_FISH, WeightGuide, weight_guide
from lims.sdk.depths import stratum_at_depth
from lims.sdk.effort import EFFORT_COLUMNS, distances_m, haul_effort
from lims.surveys import raising
from lims.surveys.factors import Factors, Gap, sampled_fraction
from lims.surveys.models import Catch, Haul, Length

WEIGHTS_AGREE = 1.35
"""The measured fish may weigh this factor more or less than the sample, since their condition varies."""
_SCALE_STEP_KG = 0.01
_DISTANCES_AGREE = 1.5
_OF_GEAR = {"gear_wing_spread_m": "wing_spread_m", "headrope_m": "headrope_m", "headrope_fraction": "headrope_fraction"}
_SOURCES = {"speed": _("from speed and time"), "positions": _("from the positions")}


def _known(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def of_tow(haul: Haul) -> dict[str, Any]:
    values = {name: getattr(haul, name, None) for name in EFFORT_COLUMNS}
    values |= {column: getattr(haul.gear, name, None) for column, name in _OF_GEAR.items()}
    if haul.duration_min is None and haul.start_time and haul.end_time:
        values["duration_min"] = (haul.end_time.timestamp() - haul.start_time.timestamp()) / 60
    row = pd.DataFrame([values], dtype=float)
    effort = haul_effort(row).iloc[0]
    strata = haul.cruise.survey.strata.filter(design=haul.cruise.design)
    limits = read_frame(strata, {"stratum": "code", "depth_min_m": "depth_min_m", "depth_max_m": "depth_max_m"})
    ends = [(haul.start_lat, haul.start_lon), (haul.end_lat, haul.end_lon)]
    track = [
        (lat, lon) for lat, lon in ends if lat is not None and lon is not None and abs(lat) <= 90 and abs(lon) <= 180
    ]
    return {
        "derived": {
            "stratum": haul.stratum.code
            if haul.stratum
            else stratum_at_depth(np.array([haul.depth_m], float), limits)[0],
            "duration_min": _known(values["duration_min"]),
            "distance_m": _known(effort["distance_m"]),
            "wing_spread_m": _known(effort["width_m"]),
            "swept_area_km2": _known(effort["swept_area_km2"]),
        },
        "source": _SOURCES.get(effort["distance_source"], ""),
        "track": track,
        "field": (box := _box(haul)),
        "doubts": _doubts(distances_m(row).iloc[0], track, box),
    }


def _box(haul: Haul) -> list[list[float]] | None:
    edges: list[Any] = [getattr(haul.field, name, None) for name in ("south_lat", "west_lon", "north_lat", "east_lon")]
    return None if None in edges else [edges[:2], edges[2:]]


def _doubts(distances: pd.Series, track: list[tuple[float, float]], box: list[list[float]] | None) -> list[Any]:
    doubts = []
    by_speed, by_positions = distances["speed"], distances["positions"]
    if by_speed > _DISTANCES_AGREE * by_positions or by_positions > _DISTANCES_AGREE * by_speed:
        wording = _("The positions are %(positions).0f m apart, but speed and time give %(speed).0f m.")
        doubts.append(wording % {"positions": by_positions, "speed": by_speed})
    if box and track:
        (south, west), (north, east) = box
        if not any(south <= lat <= north and (lon - west) % 360 <= (east - west) % 360 for lat, lon in track):
            doubts.append(str(_("The tow is outside its grid field. Check the field and the positions.")))
    return doubts


def of_catch(haul: Haul) -> dict[str, Any]:
    catches = list(haul.catches.select_related("species"))
    species = {catch.species_id for catch in catches} | set(haul.specimens.values_list("species", flat=True))
    guides = {pk: weight_guide(pk) for pk in species}
    about: dict[str, Any] = {"factor": None, "catches": {}, "species": _of_species(haul, guides)}
    if not catches:
        return about
    found, lengths = raising.factors_of(Haul.objects.filter(pk=haul.pk)), defaultdict(list)
    for length in Length.objects.filter(catch__haul=haul):
        lengths[length.catch_id].append(length)
    about["factor"] = _known(found.hauls["factor"].get(haul.pk))
    for catch in catches:
        if catch.pk in found.catches.index:  # Unless someone has just removed it.
            own = lengths[catch.pk]
            about["catches"][f"{catch.species_id} {catch.compartment}"] = {
                "gaps": _gaps(found, catch, own),
                "raised": _known(sum(one.number * (one.raising_factor or math.nan) for one in own)) if own else None,
                "fractions": _of_fractions(found, catch, own, guides[catch.species_id]),
            }
    return about


def _of_species(haul: Haul, guides: dict[int, WeightGuide]) -> dict[int, Any]:
    """A quota holds for the target species and any with an otolith; without a target, for all."""
    survey = haul.cruise.survey
    aged = set(haul.specimens.filter(otolith__isnull=False).values_list("species", flat=True))
    aged |= {survey.target_species_id} if survey.target_species_id else set(guides)
    about: dict[int, Any] = {pk: {"guide": guide._asdict()} for pk, guide in guides.items()}
    for pk, quota in otolith_quotas(haul, aged).items() if survey.selection == "quota" else ():
        about.setdefault(pk, {})["quota"] = {
            "each": survey.otoliths_per_class,
            "width": quota.class_width_mm,
            "classes": [[one.length_mm, one.otoliths, one.lacking] for one in quota.classes],
        }
    return about


def _gaps(found: Factors, catch: Catch, lengths: list[Length]) -> list[Any]:
    own, fractions = found.catches.loc[catch.pk], found.fractions[found.fractions["catch"] == catch.pk]
    unraised = fractions["fraction"].isin([one.fraction for one in lengths if one.raising_factor is None])
    gaps = {*([own["gap"]] if own["is_sorted"] else []), *fractions["gap"][unraised]}
    return [gap.label for gap in Gap if gap.value in gaps]


def _of_fractions(found: Factors, catch: Catch, lengths: list[Length], guide: WeightGuide) -> dict[str, Any]:
    """By fraction: its factor, and what its measured fish should weigh beside what they did."""
    if not lengths:
        return {}
    rows, samples = (frame[frame["catch"] == catch.pk] for frame in (found.fractions, found.samples))
    sampled_as = dict(zip(rows["fraction"], sampled_fraction(rows["catch"], rows["fraction"], samples), strict=True))
    about = {}
    for row in rows.to_dict("records"):
        weighed_kg, together = _known(row["sample_weight_kg"]), sampled_as[row["fraction"]]
        fish = [one for one in lengths if sampled_as.get(one.fraction) == together]
        is_typed = any(one.raising_factor and not one.raising_factor_derived for one in fish)
        if samples.empty and not is_typed:  # All of the catch was measured, or its sample was forgotten.
            weighed_kg, fish = _known(found.catches.loc[catch.pk, "weighed_kg"]), lengths
        about[row["fraction"]] = {
            "factor": None if is_typed else _known(row["factor"]),
            "isSample": not samples.empty,
            **(_weight_check(fish, guide, weighed_kg) if _holds(guide, catch) else {}),
        }
    return about


def _holds(guide: WeightGuide, catch: Catch) -> bool:
    """A species' usual relation is for one kind of length."""
    kinds = {catch.length_type, catch.species.length_weight_type} - {""}
    return guide != ANY_FISH and (guide.fish > 0 or len(kinds) < 2)


def _weight_check(fish: list[Length], guide: WeightGuide, weighed_kg: float | None) -> dict[str, Any]:
    """The verdict lets each fish lie anywhere in its class."""
    least, expected, most = (
        sum(one.number * guide.a * (one.length_mm + share * one.class_width_mm) ** guide.b for one in fish) / 1000
        for share in (0, 0.5, 1)
    )
    if not weighed_kg:
        return {"expectedKg": expected}
    heavy = least > weighed_kg * WEIGHTS_AGREE + _SCALE_STEP_KG
    light = most < weighed_kg / WEIGHTS_AGREE - _SCALE_STEP_KG
    return {
        "expectedKg": expected,
        "weighedKg": weighed_kg,
        "verdict": "heavy" if heavy else "light" if light else "fits",
    }
