"""Where a cruise goes next, and the haul that it starts there."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from django.db import transaction

from lims.analysis.models import Run
from lims.core.conflicts import hold
from lims.surveys.models import Cruise, Haul

_PLANNING_METHOD = "station-plan"
_LATEST_PLANS = 20


class Station(NamedTuple):
    field: str
    lat: float | None
    lon: float | None


def stations_left(cruise: Cruise) -> list[Station]:
    """The main stations of the survey's latest plan that have no valid haul yet, the nearest to the last haul first."""
    plan = _latest_plan(cruise)
    if plan is None:
        return []
    fished = cruise.hauls.filter(valid=True, field__isnull=False).values_list("field__code", flat=True)
    left = plan[(plan["role"] == "main") & ~plan["field"].isin(list(fished))]
    placed = cruise.hauls.filter(start_lat__isnull=False, start_lon__isnull=False).order_by("pk")
    last: Any = placed.values_list("start_lat", "start_lon").last()
    if last:
        east = ((left["lon"] - last[1] + 180) % 360 - 180) * np.cos(np.radians(last[0]))
        left = left.iloc[np.argsort(np.hypot(left["lat"] - last[0], east).to_numpy(), kind="stable")]
    rows = left[list(Station._fields)].astype(object)
    return [Station(*row) for row in rows.where(rows.notna(), None).to_numpy().tolist()]


def _latest_plan(cruise: Cruise) -> pd.DataFrame | None:
    runs = Run.objects.filter(method=_PLANNING_METHOD, status=Run.Status.SUCCEEDED, tables__name="stations")
    for run in runs.order_by("-pk")[:_LATEST_PLANS]:
        stations = run.table("stations")
        if (stations["survey"] == cruise.survey.code).any():
            return stations
    return None


def next_code(cruise: Cruise) -> str:
    codes = cruise.hauls.values_list("code", flat=True)
    return str(1 + max((int(code) for code in codes if code.isdecimal()), default=0))


@transaction.atomic
def start_haul(cruise: Cruise, code: str) -> Haul:
    """With the last haul's gear and the next station. One that exists, as after a second click, stays as it is."""
    hold(Cruise.objects.filter(pk=cruise.pk))
    if haul := cruise.hauls.filter(code=code).first():
        return haul
    last, station = cruise.hauls.order_by("pk").last(), next(iter(stations_left(cruise)), None)
    field = cruise.survey.grid_fields.filter(code=station.field).first() if station else None
    haul = Haul(cruise=cruise, code=code, gear=last.gear if last else None, field=field)
    haul.full_clean()
    haul.save()
    return haul
