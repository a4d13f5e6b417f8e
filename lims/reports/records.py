"""The sections that come straight from a cruise's records."""

from functools import cached_property

import pandas as pd
from django.db.models import TextChoices
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from lims.analysis.loaders import load
from lims.quality import checking
from lims.quality.models import Finding, LastCheck
from lims.reference.models import Gear
from lims.reports import figures
from lims.reports.cells import from_to, printed
from lims.reports.document import Block, Figure, Notice, Paragraph, Table
from lims.reports.missing_runs import checks_are_current
from lims.sdk import Selection
from lims.sdk.datasets.surveys import CATCHES, FIELDS, HAULS, STRATA
from lims.sdk.text import listing, number
from lims.surveys.models import Cruise

SOURCE = gettext_lazy("From the records, not from a run.")
MOST_ROWS = 400
_MOST_NOTES = 30
_LONGEST_NOTE = 500
_HEADINGS = {
    "stratum": gettext_lazy("Stratum"),
    "depth_min_m": gettext_lazy("From depth (m)"),
    "depth_max_m": gettext_lazy("To depth (m)"),
    "area_km2": gettext_lazy("Area (km²)"),
    "valid_hauls": gettext_lazy("Valid hauls"),
    "gear": gettext_lazy("Gear"),
    "name": gettext_lazy("Name"),
    "kind": gettext_lazy("Kind"),
    "mesh_mm": gettext_lazy("Mesh (mm)"),
    "headrope_m": gettext_lazy("Headrope (m)"),
    "wing_spread_m": gettext_lazy("Wing spread (m)"),
    "haul": gettext_lazy("Haul"),
    "start_time": gettext_lazy("Start"),
    "start_lat": gettext_lazy("Latitude (°N)"),
    "start_lon": gettext_lazy("Longitude (°E)"),
    "depth_m": gettext_lazy("Depth (m)"),
    "duration_min": gettext_lazy("Duration (min)"),
    "catch_kg": gettext_lazy("Catch (kg)"),
    "valid": gettext_lazy("Valid"),
    "note": gettext_lazy("Note"),
    "title": gettext_lazy("Check"),
    "severity": gettext_lazy("Severity"),
    "open": gettext_lazy("Open"),
    "accepted": gettext_lazy("Accepted"),
    "fixed": gettext_lazy("Fixed"),
}
_SPANS = {
    "depth_m": gettext_lazy("depth %s m"),
    "duration_min": gettext_lazy("duration %s minutes"),
    "speed_kn": gettext_lazy("speed %s knots"),
}


def _table(rows: pd.DataFrame, title: str, note: str = "", most: int = MOST_ROWS) -> Table:
    if len(rows) > most:
        cut = _("The first %(shown)s of %(all)s rows.") % {"shown": most, "all": number(len(rows))}
        note = f"{cut} {note}"
    headings = {name: str(_HEADINGS[name]) for name in rows}
    return printed(rows.head(most), headings, title, str(SOURCE), recorded=True, note=note)


def _span(values: pd.Series) -> str:
    least, most = number(values.min(), 3), number(values.max(), 3)
    return least if least == most else from_to(least, most)


def _in_words(values: pd.Series, choices: type[TextChoices]) -> pd.Series:
    return values.replace({value: str(words) for value, words in choices.choices})


class Records:
    def __init__(self, cruise: Cruise) -> None:
        self.cruise, self._selection = cruise, Selection(cruise=(cruise.code,))

    @cached_property
    def hauls(self) -> pd.DataFrame:
        """In the order of time, and then with haul 2 before haul 10."""
        rows = load(HAULS, self._selection)
        rows = rows.assign(digits=rows["haul"].str.len(), valid=rows["valid"].astype(bool))
        return rows.sort_values(["start_time", "digits", "haul"])

    def effort(self) -> str:
        if self.hauls.empty:
            return _("The cruise has no hauls.")
        made, valid = len(self.hauls), int(self.hauls["valid"].sum())
        if valid == made:
            return ngettext("The cruise made %s haul.", "The cruise made %s hauls.", made) % number(made)
        text = ngettext(
            "The cruise made %(made)s haul. Valid: %(valid)s.",
            "The cruise made %(made)s hauls. Valid: %(valid)s.",
            made,
        )
        return text % {"made": number(made), "valid": number(valid)}

    def design(self) -> list[Block]:
        strata, valid = load(STRATA, self._selection), self.hauls[self.hauls["valid"]]
        blocks: list[Block] = [Paragraph(_("The cruise has no strata, so nothing is raised to an area."))]
        if len(strata):
            text = ngettext(
                "The survey area of %(area)s km² is %(count)s stratum.",
                "The survey area of %(area)s km² is divided into %(count)s strata.",
                len(strata),
            ) % {"area": number(strata["area_km2"].sum()), "count": number(len(strata))}
            if outside := int((~valid["stratum"].isin(strata["stratum"])).sum()):
                text += " " + _("Valid hauls in no stratum: %s.") % number(outside)
            rows = strata[["stratum", "depth_min_m", "depth_max_m", "area_km2"]]
            rows = rows.assign(valid_hauls=rows["stratum"].map(valid["stratum"].value_counts()).fillna(0))
            blocks = [Paragraph(text), _table(rows, _("Strata"))]
        return [*blocks, *self._gears(), self._map()]

    def _gears(self) -> list[Block]:
        columns = ("mesh_mm", "headrope_m", "wing_spread_m")
        gears = Gear.objects.filter(hauls__cruise=self.cruise).distinct().order_by("code")
        rows = pd.DataFrame(
            gears.values_list("code", "name", "kind", *columns), columns=["gear", "name", "kind", *columns]
        )
        rows = rows.astype(dict.fromkeys(columns, float)).assign(kind=_in_words(rows["kind"], Gear.Kind))
        return [_table(rows, _("Gears"))] if len(rows) else []

    def _map(self) -> Block:
        placed = self.hauls.dropna(subset=["start_lat", "start_lon"])
        if placed.empty:
            return Paragraph(_("No haul has a position, so there is no map of the stations."))
        fields = load(FIELDS, Selection(survey=(self.cruise.survey.code,)))
        fields = fields.dropna(subset=["south_lat", "north_lat", "west_lon", "east_lon"])
        note = (
            _("Where each haul began.") if fields.empty else _("Where each haul began, on the survey's grid of fields.")
        )
        if len(placed) < len(self.hauls):
            note += " " + _("Hauls without a position are not drawn (%s).") % number(len(self.hauls) - len(placed))
        note += " " + _("Coastline: GSHHG.")
        png = figures.stations_map(placed, fields)
        return Figure(_("Stations"), str(SOURCE), note, png=png, width_in=figures.WIDTH_IN)

    def haul_list(self) -> list[Block]:
        if (hauls := self.hauls).empty:
            return [Paragraph(self.effort())]
        valid, zone = hauls[hauls["valid"]], self.cruise.survey.zone
        spans = [words % _span(valid[name]) for name, words in _SPANS.items() if valid[name].notna().any()]
        text = self.effort() + (" " + _("Range of the valid hauls: %s.") % listing(spans) if spans else "")
        catches = load(CATCHES, self._selection)
        weights = catches["weight_kg"].where(catches["catch_valid"]).groupby(catches["haul"])
        rows = hauls[["haul", "stratum", "start_time", "start_lat", "start_lon", "depth_m", "duration_min"]].assign(
            start_time=hauls["start_time"].dt.tz_convert(zone),
            catch_kg=hauls["haul"].map(weights.sum().where(weights.count() == weights.size())).astype(float),
        )
        if not hauls["valid"].all():
            rows["valid"] = hauls["valid"].map({True: _("yes"), False: _("no")})
        note = _("Time zone: %s. The catch is of all species; a dash is an unknown weight or no catch record.")
        return [Paragraph(text), _table(rows, _("Hauls"), note % zone.key), *self._notes()]

    def _notes(self) -> list[Block]:
        noted = self.cruise.hauls.exclude(notes="").order_by("start_time", "pk").values_list("code", "notes")
        cut = [(code, Truncator(text).chars(_LONGEST_NOTE)) for code, text in noted]
        return (
            [_table(pd.DataFrame(cut, columns=["haul", "note"]), _("Notes on hauls"), most=_MOST_NOTES)] if cut else []
        )

    def quality(self) -> list[Block]:
        last = LastCheck.objects.filter(cruise=self.cruise).exclude(time=None).first()
        if last is None:
            text = _("The quality checks have not been run on this cruise, so it may contain errors.")
            return [Notice(text)]
        text = _("The records were checked on %s.") % timezone.localtime(last.time).date()
        changed = [] if checks_are_current(self.cruise) else [Notice(_("Records have changed since that check."))]
        if not (found := checking.summary(self.cruise)):
            return [Paragraph(text + " " + _("The checks found nothing.")), *changed]
        unresolved = checking.open_counts(self.cruise)
        errors, warnings = unresolved["error"], unresolved["warning"]
        still_open = _("Still open: %(errors)s and %(warnings)s.") % {
            "errors": ngettext("%s error", "%s errors", errors) % number(errors),
            "warnings": ngettext("%s warning", "%s warnings", warnings) % number(warnings),
        }
        note = _("An accepted finding was looked at and left as it is. A record with a finding stays in the results.")
        rows = pd.DataFrame(found)[["title", "severity", *Finding.Status.values]]
        rows = rows.assign(title=rows["title"].map(str), severity=_in_words(rows["severity"], Finding.Severity))
        return [Paragraph(f"{text} {still_open}"), *changed, _table(rows, _("Findings of the quality checks"), note)]
