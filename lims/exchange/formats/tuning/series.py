"""One method's results for a survey's cruises, put together: each cruise's adopted run, else the survey's settings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.analysis.computing import compute
from lims.analysis.cruise_results import CruiseResults
from lims.analysis.declarations import as_text
from lims.analysis.models import Run
from lims.analysis.pools import names_in_results
from lims.analysis.registry import get_method
from lims.analysis.running import read_input
from lims.analysis.scopes import Scopes
from lims.analysis.staleness import stale_among
from lims.analysis.standards import SELECTION, Standards
from lims.sdk import Refusal
from lims.sdk.progress import listening
from lims.sdk.text import listing
from lims.surveys.models import Cruise

YEAR = ["survey", "season", "year"]
_WITHOUT_EFFECT = (*SELECTION, "seed", "replicates", "group_by", "pool_cruises")
_MOST_LISTED = 200


@dataclass(frozen=True, eq=False)
class Source:
    """A run, or a result computed for the export, with the rows that are taken from it."""

    rows: pd.DataFrame
    parameters: Mapping[str, Any]
    warnings: list[dict[str, str]]
    run: Run | None = None
    stale: bool = False


@dataclass(frozen=True, eq=False)
class Series:
    method: str
    sources: list[Source]
    refusal: str
    """Why the cruises without an adopted run could not be computed, if they could not."""

    @classmethod
    def of(cls, method: str, table: str, species: str, cruises: Sequence[Cruise], **shortcuts: Any) -> "Series":
        """`cruises` are of one survey. Nothing here writes to the database."""
        standards, scopes, by_run = Standards(), Scopes(), dict[Run | None, list[str]]()
        for cruise in cruises:
            picks = CruiseResults(cruise, standards, scopes).adopted(method)
            by_run.setdefault(next((p.run for p in picks if p.serves([species])), None), []).append(cruise.code)
        stale, sources, refusal = stale_among([run for run in by_run if run]), [], ""
        for run, codes in by_run.items():
            if run:
                rows = _own(run.table(table), species, codes)
                sources.append(Source(rows, run.resolved_parameters or {}, run.warnings, run, run.pk in stale))
        if None in by_run:
            # All the cruises are read, so that a plus group or a class width of one holds for all.
            given = shortcuts | {"cruise": [cruise.code for cruise in cruises], "species": [species]}
            try:
                sources.append(
                    _computed(method, table, standards.of(cruises[0].survey_id, method, given), by_run[None])
                )
            except Refusal as reason:
                refusal = str(reason).splitlines()[0]
        return cls(method, _each_pool_once(sources), refusal)

    def rows(self) -> pd.DataFrame:
        """With the `run` of each, and whether it is `stale`."""
        parts = [s.rows.assign(run=s.run.pk if s.run else pd.NA, stale=s.stale) for s in self.sources]
        return pd.concat([part.astype({"run": "Int64"}) for part in parts], ignore_index=True)

    def differing_settings(self) -> dict[str, list[str]]:
        """Each setting that is not the same in all the sources, with its values."""
        names = {name for source in self.sources for name in source.parameters} - set(_WITHOUT_EFFECT)
        values = {name: {_shown(s.parameters[name]) for s in self.sources if name in s.parameters} for name in names}
        return {name: sorted(found) for name, found in sorted(values.items()) if len(found) > 1}

    def notes(self) -> list[str]:
        said = []
        for source in self.sources:
            details = {"method": self.method, "run": source.run and source.run.pk}
            details["cruises"] = listing(source.rows["cruise"], _MOST_LISTED)
            if not source.run:
                note = _("%(method)s: no run is adopted for %(cruises)s. Computed now, with the survey's settings.")
            elif source.stale:
                note = _(
                    "%(method)s: adopted run %(run)s, for %(cruises)s, is STALE: its records have changed since. "
                    "Recompute it, and export again."
                )
            elif source.run.older:
                note = _("%(method)s: adopted run %(run)s, for %(cruises)s, is of an older version of the method.")
            else:
                note = _("%(method)s: adopted run %(run)s, for %(cruises)s, is up to date.")
            codes = listing((warning["code"] for warning in source.warnings), _MOST_LISTED)
            said.append(note % details + (" " + _("Its warnings: %s.") % codes if codes else ""))
        return said


def _computed(method_name: str, table: str, given: Mapping[str, Any], codes: list[str]) -> Source:
    method = get_method(method_name)
    seen = read_input(method, given)
    # A job that exports would save the progress, in a read-only transaction.
    with listening(lambda *_progress: None):
        result = compute(method, seen.data, seen.resolved.parameters)
    parameters = seen.resolved.parameters.model_dump(mode="json")
    return Source(_own(result[table], given["species"][0], codes), parameters, [vars(w) for w in result.warnings])


def _each_pool_once(sources: list[Source]) -> list[Source]:
    """Where the cruises of a pool have different sources, the latest holds: an earlier one may lack a ship."""
    kept, taken = list[Source](), set[str]()
    for source in sorted(sources, key=lambda source: source.run.pk if source.run else math.inf, reverse=True):
        if len(rows := source.rows[~source.rows["cruise"].isin(taken)]):
            kept.insert(0, replace(source, rows=rows))
            taken |= set(rows["cruise"])
    return kept


def _own(rows: pd.DataFrame, species: str, codes: list[str]) -> pd.DataFrame:
    return rows[(rows["species"] == species) & rows["cruise"].isin(names_in_results(codes))]


def _shown(value: Any) -> str:
    return as_text(value) or "–"
