"""Which runs are a cruise's results. The overview, the report and the data calls all ask here.

An adopted run is a result. Without one, a run with exactly the survey's settings serves, as computing anew would.
Every other run is a trial.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import pandas as pd
from django.db.models import Count, Q

from lims.analysis.adoptions import precedence, standing
from lims.analysis.models import Adoption, Run, SurveySettings
from lims.analysis.pools import whole_pools
from lims.analysis.scopes import Scope, Scopes
from lims.analysis.slots import POOLED, SERIES, covers
from lims.analysis.standards import Standards
from lims.surveys.models import Cruise


@dataclass(frozen=True)
class Pick:
    run: Run
    scope: Scope
    adoption: Adoption | None = None
    """None for a run with the survey's settings."""
    without: frozenset[str] = frozenset()
    """The species for which another run is adopted."""

    @property
    def is_series(self) -> bool:
        return bool(self.adoption and self.adoption.part.startswith(SERIES))

    @property
    def is_of_pool(self) -> bool:
        """Adopted for several cruises together, and not as the result of each."""
        return bool(self.adoption and self.adoption.part.startswith(POOLED))

    def has_species(self, names: Collection[str]) -> bool:
        return self.scope.has_species(names) and self.without.isdisjoint(names)

    def serves(self, species: Collection[str]) -> bool:
        """Whether it is the result of the whole cruise for these species."""
        return self.has_species(species) and not self.scope.narrowed and not self.is_of_pool

    def own_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~rows["species"].isin(self.without)] if "species" in rows else rows


class CruiseResults:
    """Remembers what it has read, so make a new one after a run or an adoption."""

    def __init__(self, cruise: Cruise, standards: Standards | None = None, scopes: Scopes | None = None) -> None:
        self.cruise, self.standards, self.scopes = cruise, standards or Standards(), scopes or Scopes()
        rows = standing().filter(cruise=cruise).select_related("run").defer("run__log", "run__outputs")
        self._adoptions = sorted(rows, key=precedence, reverse=True)

    def adopted(self, method: str, *, series: bool = False) -> list[Pick]:
        picks, claimed = [], defaultdict[str, list[list[str]]](list)
        for adoption in self._adoptions:
            earlier = claimed[adoption.part]
            if adoption.method == method and adoption.run and not any(covers(e, adoption.species) for e in earlier):
                without = frozenset(name for species in earlier for name in species)
                if not (adoption.species and without >= set(adoption.species)):
                    picks.append(Pick(adoption.run, self.scopes.of(adoption.run), adoption, without))
                earlier.append(adoption.species)
        return sorted((pick for pick in picks if pick.is_series == series), key=_part_of)

    def of(
        self, method: str, species: Collection[str], usual: Mapping[str, Any] = {}, series: Collection[str] = ()
    ) -> list[Pick]:
        """The adopted runs and, unless one serves for `species`, a run with the survey's settings.

        One that serves comes first. `usual` has settings for where the survey has none. `series` asks for that of
        these cruises.
        """
        picks = self.adopted(method, series=bool(series))
        if not any(pick.serves(species) for pick in picks) and (
            found := self._standard(method, species, usual, series)
        ):
            whole = [pick for pick in picks if pick.serves(())]
            picks.append(replace(found, without=frozenset(name for pick in whole for name in pick.scope.species)))
        picks.sort(key=lambda pick: not pick.serves(species))
        own = [pick for pick in picks if not pick.is_of_pool]
        return own if any(pick.serves(species) for pick in own) else picks

    def _standard(
        self, method: str, species: Collection[str], usual: Mapping[str, Any], series: Collection[str]
    ) -> Pick | None:
        """A fresh one first, then one of few cruises, then the latest."""
        runs = Run.objects.filter(pk__in=self.candidates(method).values("pk")).annotate(spanned=Count("cruises"))
        for run in runs.order_by("stale", "spanned", "-pk").defer("log", "outputs", "warnings").iterator(20):
            if not (run.older or self.standards.differences(run, self.cruise.survey_id, usual)):
                scope = self.scopes.of(run)
                pool = whole_pools([self.cruise.code]) if run.parameters.get("pool_cruises") else ()
                if scope.has_species(species) and not scope.pooled and scope.cruises >= {*series, *pool}:
                    return Pick(run, scope)
        return None

    def candidates(self, method: str) -> Any:
        """The runs that read the cruise's records and could be adopted."""
        return self.cruise.runs.filter(method=method, status=Run.Status.SUCCEEDED, superseded_by=None)

    def unadopted_sources(self, pick: Pick) -> list[Run]:
        """Runs that it drew on, in whose place another is adopted for this cruise, or which are its trials."""
        found = []
        for source in pick.run.sources.exclude(method=pick.run.method).defer("log", "outputs").order_by("pk"):
            scope, adopted = self.scopes.of(source), self.adopted(source.method)
            same = [other.run for other in [*adopted, *self.adopted(source.method, series=True)]]
            species = scope.species or pick.scope.species
            if source in same or source.superseded_by_id:
                continue
            of_cruise = scope.reads_records and self.cruise.code in scope.cruises and not scope.several
            settings = self.standards.differences(source, self.cruise.survey_id).keys() - {"replicates", "seed"}
            if (of_cruise and settings) or any(other.serves(species) for other in adopted):
                found.append(source)
        return found


def _part_of(pick: Pick) -> str:
    return pick.adoption.part if pick.adoption else ""


def chosen_anew_since(cruise: Cruise, time: datetime) -> bool:
    """Whether an adoption or the survey's settings have changed."""
    adoptions = cruise.adoptions.filter(Q(time__gt=time) | Q(ended_at__gt=time))
    return adoptions.exists() or SurveySettings.objects.filter(survey=cruise.survey_id, time__gt=time).exists()
