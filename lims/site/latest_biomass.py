"""The biomass on the front page: a cruise's result, and never a trial."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Exists, OuterRef

from lims.analysis.adoptions import standing
from lims.analysis.computing import compute
from lims.analysis.cruise_results import Pick
from lims.analysis.descriptions import ShownHeadline, shown_headline
from lims.analysis.models import Run, RunFigure
from lims.analysis.pools import names_in_results
from lims.analysis.registry import get_method
from lims.analysis.running import read_input
from lims.analysis.scopes import BIOMASS_METHOD
from lims.analysis.standards import Standards
from lims.pipelines.cruises import in_time_order
from lims.reports.choices import Chooser
from lims.reports.topics import BIOMASS, SERIES
from lims.sdk import Refusal
from lims.surveys.models import Catch, Cruise, Stratum

_MOST_HEADLINES = 3
_MOST_CRUISES_TRIED = 10

logger = logging.getLogger(__name__)


def latest_biomass() -> dict[str, Any]:
    """Of the latest cruise that has a result. If none has, it is computed now with the survey's settings."""
    estimated = Run.objects.filter(method=BIOMASS_METHOD, status=Run.Status.SUCCEEDED)
    cruises = in_time_order(Cruise.objects.filter(pk__in=estimated.values("cruises")).select_related("survey"))[::-1]
    adopted = set(standing().filter(method=BIOMASS_METHOD, part="").values_list("cruise", flat=True))
    for cruise in (
        cruise for place, cruise in enumerate(cruises) if place < _MOST_CRUISES_TRIED or cruise.pk in adopted
    ):
        chooser = Chooser(cruise)
        if picks := [pick for pick in chooser.choose(BIOMASS).picks if pick.serves(())]:
            return _stored(chooser, picks)
    return {"method": BIOMASS_METHOD} | (_computed() if Run.objects.exists() else {})


def _stored(chooser: Chooser, picks: list[Pick]) -> dict[str, Any]:
    cruise, totals = chooser.cruise, [pick.run.table("totals") for pick in picks]
    rows = pd.concat(
        pick.own_rows(table).assign(pick=place) for place, (pick, table) in enumerate(zip(picks, totals, strict=True))
    )
    names = names_in_results([cruise.code])
    leading = _leading(rows[rows["cruise"].isin(names)])
    main = int(leading["pick"].iloc[0]) if len(leading) else 0
    others = set(picks[main].scope.cruises) - {cruise.code}
    series = next((pick.run for pick in chooser.choose(SERIES).picks if pick.serves(())), None)
    # A run's map is of its last cruise and its leading species.
    has_map = not picks[main].without and (not others or totals[main]["cruise"].iloc[-1] in names)
    wanted = {"series": series, "map": picks[main].run if has_map else None}
    figures = [
        (figure, run)
        for name, run in wanted.items()
        for figure in (RunFigure.objects.filter(run=run, name=name).defer("png") if run else ())
    ]
    headlines = [(_headline(row), picks[row.pick]) for row in leading.itertuples()]
    return {"headlines": headlines, "figures": figures, "series_differs": series and _differs(series, leading)}


def _differs(series: Run, shown: pd.DataFrame) -> bool:
    both = shown.merge(series.table("totals").dropna(subset="biomass_t"), on=["cruise", "species"])
    return not np.allclose(both["biomass_t_x"], both["biomass_t_y"])


def _computed() -> dict[str, Any]:
    stratified = Cruise.objects.filter(Exists(_catches()), Exists(Stratum.objects.filter(survey=OuterRef("survey"))))
    if not (cruises := in_time_order(stratified)):
        return {}
    cruise = cruises[-1]
    target = cruise.survey.target_species
    given = {"cruise": [cruise.code], "species": [target.scientific_name] if target else []}
    try:
        method = get_method(BIOMASS_METHOD)
        seen = read_input(method, Standards().of(cruise.survey_id, BIOMASS_METHOD, given))
        result = compute(method, seen.data, seen.resolved.parameters)
    except Refusal:
        return {}
    except Exception:  # The front page must open whatever the method does.
        logger.exception("The biomass of %s could not be computed", cruise)
        return {}
    headlines = [(_headline(row), None) for row in _leading(result["totals"]).itertuples()]
    return {"headlines": headlines, "warnings": result.warnings}


def _catches() -> Any:
    return Catch.objects.filter(haul__cruise=OuterRef("pk"))


def _leading(totals: pd.DataFrame) -> pd.DataFrame:
    return totals.dropna(subset="biomass_t").nlargest(_MOST_HEADLINES, "biomass_t")


def _headline(row: Any) -> ShownHeadline:
    low, high = (None if pd.isna(limit) else limit for limit in (row.biomass_low_t, row.biomass_high_t))
    return shown_headline("", f"{row.species}, {row.cruise}", row.biomass_t, "t", low, high)
