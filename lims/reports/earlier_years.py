"""A cruise against the survey's cruises of the same season in earlier years."""

import math
from dataclasses import dataclass

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.analysis.cruise_results import Pick
from lims.analysis.descriptions import outdated_as
from lims.pipelines.cruises import cruises_up_to
from lims.reports import figures
from lims.reports.cells import printed
from lims.reports.choices import Chooser
from lims.reports.document import Block, Figure, Notice, Paragraph
from lims.reports.results import Shown
from lims.reports.rounding import estimate_texts
from lims.reports.topics import BIOMASS, LENGTHS, Topic
from lims.sdk.text import listing, number
from lims.surveys.models import Cruise

MOST_YEARS = 30
_SAME_AREA = 0.01
_TAKEN = {
    BIOMASS: ("area_km2", "biomass_t", "biomass_se_t", "biomass_low_t", "biomass_high_t"),
    LENGTHS: ("mean_length_mm", "mean_length_se_mm"),
}
_NO_SETTING = ("replicates", "seed")  # They move the interval, and not the estimate.


@dataclass(frozen=True)
class _Result:
    shown: Shown
    row: pd.Series
    settings: dict[str, str]


class EarlierYears:
    """Each cruise has the result that its own report shows, or else its biomass in this cruise's time series."""

    def __init__(self, chooser: Chooser, series: list[Pick]) -> None:
        self.cruise, self.species = chooser.cruise, chooser.species[:1]
        self._series = series
        own = self.cruise
        earlier = [
            cruise
            for cruise in cruises_up_to(own)
            if cruise.season.casefold() == own.season.casefold() and 0 < own.year - cruise.year <= MOST_YEARS
        ]
        choosers = [*map(Chooser, earlier), chooser] if earlier and self.species else []
        self._results = {
            one.cruise: {topic: found for topic in _TAKEN if (found := self._result(one, topic))} for one in choosers
        }

    @property
    def shown(self) -> list[Shown]:
        return [result.shown for results in self._results.values() for result in results.values()]

    def _result(self, chooser: Chooser, topic: Topic) -> _Result | None:
        chooser.species = self.species  # Another year's heaviest species may be another.
        picks = chooser.choose(topic).picks
        if topic is BIOMASS and chooser.cruise != self.cruise:
            picks = sorted([*picks, *self._series], key=lambda pick: not pick.adoption)
        for pick in (pick for pick in picks if pick.serves(self.species) and not pick.scope.pooled):
            shown = Shown(topic, pick, chooser)
            row = shown.main_row()
            if row is not None and row.get("species") == self.species[0]:
                settings = shown.standards.differences(pick.run, None)
                return _Result(shown, row, {name: v for name, v in settings.items() if name not in _NO_SETTING})
        return None

    def _doubts(self, cruise: Cruise, topic: Topic) -> list[str]:
        """Why its result cannot simply be set beside this cruise's."""
        if not (result := self._results[cruise].get(topic)):
            return []
        doubts = [outdated_as(result.shown.run)] if result.shown.outdated else []
        if own := self._results[self.cruise].get(topic):
            if topic is BIOMASS and not math.isclose(result.row["area_km2"], own.row["area_km2"], rel_tol=_SAME_AREA):
                doubts.append(_("another area sampled"))
            if result.settings != own.settings:
                doubts.append(_("other settings"))
        return doubts

    def _biomass_t(self, cruise: Cruise) -> float:
        result = self._results[cruise].get(BIOMASS)
        return result.row["biomass_t"] if result else math.nan

    def finding(self) -> str:
        """Against only the years that can be compared."""
        if not self._results or pd.isna(own_t := self._biomass_t(self.cruise)) or self._doubts(self.cruise, BIOMASS):
            return ""
        alike = [cruise for cruise in self._results if cruise != self.cruise and not self._doubts(cruise, BIOMASS)]
        by_year = pd.Series(map(self._biomass_t, alike), [cruise.year for cruise in alike], float).dropna()
        if (by_year := by_year.groupby(level=0).mean()).empty or not (mean_t := by_year.mean()):
            return ""
        text = ngettext(
            "The biomass was %(share)s%% of the %(mean)s t in the same season of %(last)s.",
            "The biomass was %(share)s%% of this season's earlier mean (%(mean)s t over %(years)s years, %(first)s to "
            "%(last)s).",
            len(by_year),
        )
        years = {"years": number(len(by_year)), "first": by_year.index[0], "last": by_year.index[-1]}
        return text % ({"share": number(round(100 * own_t / mean_t)), "mean": estimate_texts(mean_t)[0]} | years)

    def blocks(self) -> list[Block]:
        if not self._results:
            none = _("The survey has no cruise of this season in an earlier year.")
            return [Paragraph(none if self.species else _("The cruise has no catches."))]
        if not any(results for cruise, results in self._results.items() if cruise != self.cruise):
            return [Paragraph(_("No earlier cruise of this season has a result. Adopt their biomass to compare them."))]
        rows = self._rows()
        labels = {
            "year": _("Year"),
            "cruise": _("Cruise"),
            "area_km2": _("Area (km²)"),
            "biomass_t": _("Biomass (t)"),
            "biomass_low_t": "",
            "biomass_high_t": "",
            "mean_length_mm": _("Mean length (mm)"),
            "runs": _("Runs"),
            "remark": _("Remark"),
        }
        title = _("The same season in each year: %s") % self.species[0]
        note = _("A dash means that there is no value. It does not mean zero.")
        if any(not one.pick.adoption for one in self.shown):
            note += " " + _("A run marked * is not adopted, and has the survey's settings.")
        source = _("Source: the runs named.")
        blocks: list[Block] = [Paragraph(text)] if (text := self.finding()) else []
        if doubtful := [cruise.code for cruise in self._results if self._doubts(cruise, BIOMASS)]:
            blocks.append(
                Notice(_("Compare these cruises with care (see the remarks in the table): %s.") % listing(doubtful))
            )
        if png := figures.years(rows):
            caption = _("Bars are 95% intervals.")
            if rows["biomass_t"].isna().any():
                caption += " " + _("A grey band is a year without a result.")
            blocks.append(
                Figure(title, _("Source: the runs in the table."), caption, png=png, width_in=figures.WIDTH_IN)
            )
        return [*blocks, printed(rows, labels, title, source, columns=list(labels), note=note)]

    def _rows(self) -> pd.DataFrame:
        rows = []
        for year in range(min(cruise.year for cruise in self._results), self.cruise.year + 1):
            own = [self._row(cruise) for cruise in self._results if cruise.year == year]
            rows += list({row["cruise"]: row for row in own}.values()) or [
                {"year": year, "cruise": "", "runs": "", "remark": _("no cruise")}
            ]
        numbers = [name for names in _TAKEN.values() for name in names]
        frame = pd.DataFrame(rows, columns=["year", "cruise", *numbers, "runs", "remark"])
        return frame.astype(dict.fromkeys(numbers, float))

    def _row(self, cruise: Cruise) -> dict[str, object]:
        results = self._results[cruise]
        values = {name: result.row.get(name) for topic, result in results.items() for name in _TAKEN[topic]}
        runs = [f"{one.shown.run.pk}{'' if one.shown.pick.adoption else '*'}" for one in results.values()]
        remarks = self._doubts(cruise, BIOMASS) if pd.notna(self._biomass_t(cruise)) else [_("no biomass result")]
        remarks += [_("lengths: %s") % doubt for doubt in self._doubts(cruise, LENGTHS)]
        return {
            "year": cruise.year,
            "cruise": results[BIOMASS].row["cruise"] if BIOMASS in results else cruise.code,  # Pooled ships share one.
            "runs": ", ".join(runs),
            "remark": "; ".join(remarks),
        } | values
