"""Survey indices for a stock assessment: numbers at age for SAM and FLR, and biomass for SPiCT."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis.loaders import load
from lims.analysis.loaders.context import selected
from lims.analysis.loaders.lab import species_with_specimens
from lims.core.spreadsheets import csv_bytes
from lims.exchange.formats.base import Export, Format
from lims.exchange.formats.tuning.lowestoft import Fleet, fleet_name, tuning_file
from lims.exchange.formats.tuning.series import YEAR, Series
from lims.exchange.sheets import File
from lims.sdk import Refusal, Selection
from lims.sdk.datasets import HAULS
from lims.sdk.text import listing, number
from lims.surveys.models import Cruise, Haul

_SEASON = YEAR[:2]
_BIOMASS = ["species", *YEAR, "cruise", "time", "biomass_t", "biomass_cv", "area_km2", "hauls", "gap", "run", "stale"]
_MOST_AREA_MISSED, _MOST_YEARS_APART, _DAY_YEARS = 0.01, 0.25, 1 / 365
# In English: they go into the files.
_NO_CRUISE, _NO_RESULT, _SEVERAL_CRUISES, _NOT_WEIGHED = "no cruise", "no result", "several cruises", "no weights"
_UNAGED = "unaged lengths"  # In English, as index-at-age writes it.


class Tuning(Format):
    name = "tuning"
    title = gettext_lazy("Indices for stock assessment (SAM, FLR, SPiCT)")
    about = gettext_lazy(
        "One species' numbers at age as a Lowestoft tuning file and as a table, and its biomass with timing and CV. "
        "Each survey and season is a series. It takes each cruise's adopted results."
    )
    filters = ("survey", "year", "species")

    def write(self, selection: Selection) -> Export:
        species, notes = _species(selection), list[str]()
        cruises = list(
            selected(Cruise, selection)
            .filter(Exists(Haul.objects.filter(cruise=OuterRef("pk"))))
            .select_related("survey")
            .order_by("survey__code", "year", "code")
        )
        if not cruises:
            raise Refusal(_("No selected cruise has hauls. Import one, or check the filters."))
        years = _years(selection)
        index = _gathered("index-at-age", "index", species, cruises, notes)
        biomass = _gathered("swept-area", "totals", species, cruises, notes, replicates=0)
        files = []
        if len(index) and (index := _index(index, years, notes))["number"].notna().any():
            files.append(File("index.csv", csv_bytes(index)))
            if fleets := _fleets(index, years, notes):
                files.append(File("survey.dat", tuning_file(_title(species, index), fleets)))
                notes.append(_('In survey.dat, -1 is a gap. For FLR, read it with na.strings="-1".'))
        if len(biomass) and (biomass := _biomass(biomass, years, notes))["biomass_t"].gt(0).any():
            files.append(File("biomass.csv", csv_bytes(biomass)))
        else:
            notes.append(_("There is no biomass.csv: no cruise has a biomass above zero."))
        if not files:
            raise Refusal("\n".join([_("The selected cruises give no index of %s.") % species, *notes]))
        return Export(files, notes)


def _species(selection: Selection) -> str:
    if len(species := sorted(selection.species or species_with_specimens(selection))) != 1:
        reason = _("An assessment is of one species. Name one with the filter species.")
        raise Refusal(f"{reason} ({listing(species)})" if species else reason)
    return species[0]


def _years(selection: Selection) -> pd.DataFrame:
    """Each survey, season and year that has hauls, with the first, mean and last time of the valid ones."""
    hauls = load(HAULS.only("decimal_year"), selection)
    times = hauls["decimal_year"].where(hauls["valid"]).groupby([hauls[key] for key in YEAR])
    return times.agg(first="min", time="mean", last="max").reset_index()


def _gathered(
    method: str, table: str, species: str, cruises: list[Cruise], notes: list[str], **shortcuts: object
) -> pd.DataFrame:
    parts = []
    for survey in dict.fromkeys(cruise.survey.code for cruise in cruises):
        series = Series.of(method, table, species, [c for c in cruises if c.survey.code == survey], **shortcuts)
        differing, details = series.differing_settings(), {"method": method, "survey": survey}
        details["settings"] = "; ".join(f"{name} ({listing(values)})" for name, values in differing.items())
        mixed = _(
            "The results of %(method)s for survey %(survey)s were made with different settings: %(settings)s. That "
            "would look like a change in the stock. Run the method on all the survey's cruises, and adopt that run."
        )
        if "catchability" in differing:
            raise Refusal("\n".join([mixed % details, *series.notes()]))
        notes += series.notes() + ([mixed % details] if differing else [])
        if series.refusal:
            reason = _("%(method)s could not be computed for survey %(survey)s. %(reason)s")
            notes.append(reason % (details | {"reason": series.refusal}))
        parts += [series.rows()] if series.sources else []
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _name(survey: str, season: str) -> str:
    return f"{survey} {season}".strip()


def _by_season(rows: pd.DataFrame, years: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """Each series' name; its rows of the years with just one result; and all its years, with why one has no rows."""
    for (survey, season), own in rows.groupby(_SEASON):
        fished = years.loc[(years["survey"] == survey) & (years["season"] == season), "year"]
        span = pd.Index(np.arange(min([*fished, *own["year"]]), max([*fished, *own["year"]]) + 1), name="year")
        results = own.groupby("year")["cruise"].nunique().reindex(span, fill_value=0)
        gap = np.select([results > 1, results == 1, span.isin(fished)], [_SEVERAL_CRUISES, "", _NO_RESULT], _NO_CRUISE)
        frame = pd.DataFrame({"species": own["species"].iloc[0], "survey": survey, "season": season, "year": span})
        yield _name(survey, season), own[own["year"].isin(span[results == 1])], frame.assign(gap=gap)


def _index(rows: pd.DataFrame, years: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Every year and age of each series. Runs may differ in their ages: one that a run lacks was not caught."""
    parts = []
    for name, own, span in _by_season(rows, years):
        if not len(caught := own.loc[own["number"] > 0, "age"]):
            notes.append(_("%s has no numbers at age.") % name)
            continue
        plus_age = own.loc[own["plus_group"], "age"].min()
        if caught.max() > plus_age:
            reason = _(
                "Some years of %(name)s have the plus group %(age)s, and others have older ages. Run index-at-age on "
                "all the survey's cruises, and adopt that run."
            )
            raise Refusal("\n".join([reason % {"name": name, "age": plus_age}, *notes]))
        of_year = own.groupby("year")[["cruise", "unaged_pct", "area_km2", "run", "stale"]].first().reset_index()
        grid = span.merge(of_year, "left").merge(pd.DataFrame({"age": range(caught.min(), caught.max() + 1)}), "cross")
        at_age = own.drop(columns=grid.columns.difference(["year", "age", "gap"])).rename(columns={"gap": "own_gap"})
        grid = grid.merge(at_age, "left")
        year_gap = grid["year"].map(own.groupby("year")["gap"].max())
        added = grid["own_gap"].isna() & (grid["gap"] == "")
        hidden = np.select([grid["unaged_pct"] > 0, grid["unaged_pct"] == 0], [_UNAGED, ""], year_gap)
        grid["gap"] = grid["own_gap"].fillna(grid["gap"].mask(added, hidden))
        grid["number"] = grid["number"].mask(added & (grid["gap"] == ""), 0.0)
        parts.append(grid.assign(plus_group=grid["age"] == plus_age)[rows.columns])
        _note_series(f"index.csv, {name}", parts[-1], "number", notes)
        if len(low := of_year[of_year["unaged_pct"] > 0]):
            shares = listing(f"{row.year} ({number(row.unaged_pct, 2)}%)" for row in low.itertuples())
            notes.append(
                _("%(name)s: the fish of length classes in which no fish was aged are left out: %(years)s.")
                % {"name": name, "years": shares}
            )
    index = pd.concat(parts, ignore_index=True) if parts else rows.iloc[:0]
    return index.astype({"aged": "Int64", "staged": "Int64", "stale": "boolean"})


def _biomass(rows: pd.DataFrame, years: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    parts = []
    for name, own, span in _by_season(rows, years):
        part = span.merge(own, "left").merge(years, "left", YEAR)
        part["gap"] = part["gap"].mask((part["gap"] == "") & part["biomass_t"].isna(), _NOT_WEIGHED)
        parts.append(part.assign(time=part["time"].round(4))[_BIOMASS])
        if part["biomass_t"].notna().any():
            _note_series(f"biomass.csv, {name}", part, "biomass_t", notes)
        if len(undated := part.loc[part["biomass_t"].notna() & part["time"].isna(), "year"]):
            note = _("biomass.csv, %(name)s: no time is known for %(years)s. Enter the cruises' dates.")
            notes.append(note % {"name": name, "years": listing(undated)})
    return pd.concat(parts, ignore_index=True).astype({"hauls": "Int64", "stale": "boolean"})


def _note_series(name: str, rows: pd.DataFrame, amount: str, notes: list[str]) -> None:
    known = rows[rows[amount].notna()]
    if len(gaps := rows[~rows["year"].isin(known["year"])]):
        years = listing((f"{row.year} ({row.gap})" for row in gaps.itertuples()), 100)
        notes.append(_("%(name)s: these years are gaps: %(years)s.") % {"name": name, "years": years})
    if (gaps["gap"] == _SEVERAL_CRUISES).any():
        notes.append(
            _("If several ships shared a season, set pool_cruises=yes in the survey's settings of swept-area.")
        )
    if len(less := known[known["area_km2"] < (1 - _MOST_AREA_MISSED) * known["area_km2"].max()]):
        years = listing(f"{row.year} ({number(row.area_km2)} km²)" for row in less.itertuples())
        note = _("%(name)s: these years cover less than the %(area)s km² of the others, and so are too low: %(years)s.")
        notes.append(note % {"name": name, "area": number(known["area_km2"].max()), "years": years})


def _fleets(index: pd.DataFrame, years: pd.DataFrame, notes: list[str]) -> list[Fleet]:
    fleets: list[Fleet] = []
    for (survey, season), rows in index.groupby(_SEASON):
        name, known = _name(survey, season), rows.loc[rows["number"].notna(), YEAR].drop_duplicates().merge(years)
        start, end = ((known[column] - known["year"]).mean() for column in ("first", "last"))
        if rows["year"].nunique() < 2:  # SAM's reader fails on it.
            notes.append(_("%s is not in survey.dat: one year is too short a series.") % name)
            continue
        if np.isnan(start):
            notes.append(
                _("%s is not in survey.dat, which needs its time of the year. Enter the cruises' dates.") % name
            )
            continue
        if np.ptp((known["time"] - known["year"]).dropna()) > _MOST_YEARS_APART or start < 0 or end > 1:
            note = _("%s: the cruises differ by over three months or run into another year, so check its timing.")
            notes.append(note % name)
        start, end = np.clip([start, end + _DAY_YEARS], 0, 1)
        written = fleet_name(survey, season, [fleet.name for fleet in fleets])
        fleets.append(Fleet(written, start, end, rows.pivot(index="year", columns="age", values="number")))
        details = {"name": name, "fleet": written, "age": rows["age"].max()}
        plus = _("Age %(age)s is a plus group.") if rows["plus_group"].any() else _("It has no plus group.")
        notes.append(_("%(name)s is the fleet %(fleet)s in survey.dat.") % details + " " + plus % details)
    return fleets


def _title(species: str, index: pd.DataFrame) -> str:  # In English: it goes into the file.
    runs, stale = (listing(rows["run"].dropna(), 100) for rows in (index, index[index["stale"].fillna(False)]))
    parts = [f"{species}, survey numbers at age", f"adopted runs {runs}" if runs else "no adopted run"]
    return "; ".join([*parts, *([f"STALE runs {stale}"] if stale else [])])
