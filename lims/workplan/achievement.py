"""Each target beside what its cruises achieved."""

import math
from dataclasses import dataclass

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.sdk.text import listing, number
from lims.surveys.models import Cruise
from lims.workplan.counts import Counts, Tally
from lims.workplan.models import EFFORT, Target, Variable


@dataclass(frozen=True)
class Achievement:
    target: Target
    cruises: list[Cruise]
    tally: Tally

    @property
    def is_effort(self) -> bool:
        return self.target.variable in EFFORT

    @property
    def achieved(self) -> int | None:
        """None if it is unknown."""
        return self.at_least if self.tally.exact else None

    @property
    def at_least(self) -> int:
        return math.floor(round(self.tally.done, 6))

    @property
    def achieved_pct(self) -> int | None:
        """Rounded down, so that 100 always means that the target is met."""
        return None if self.achieved is None else 100 * self.achieved // self.target.planned

    @property
    def met(self) -> bool:
        return self.at_least >= self.target.planned

    @property
    def waiting(self) -> int:
        return math.floor(self.tally.waiting)

    @property
    def to_collect(self) -> int:
        """What must still come from the sea, if the laboratory works up all that waits."""
        return max(self.target.planned - self.at_least - self.waiting, 0)

    @property
    def needs_comment(self) -> bool:
        return not self.met and not self.target.comment

    @property
    def achieved_text(self) -> str:
        if self.achieved is None:
            return _("at least %s") % number(self.at_least) if self.at_least else _("unknown")
        return number(self.achieved)

    @property
    def planned_text(self) -> str:
        return number(self.target.planned)

    @property
    def waiting_text(self) -> str:
        return number(self.waiting) if self.waiting else ""

    @property
    def to_collect_text(self) -> str:
        return number(self.to_collect)

    @property
    def season_text(self) -> str:
        return self.target.season or _("whole year")

    @property
    def species_text(self) -> str:
        if self.target.species:
            return self.target.species.scientific_name
        return "" if self.is_effort else _("all species")

    @property
    def cruises_text(self) -> str:
        return listing(cruise.code for cruise in self.cruises)

    @property
    def note(self) -> str:
        waiting = [_("Waiting in the laboratory: %s.") % number(self.waiting)] if self.waiting else []
        return " ".join([*waiting, *self.tally.notes])


def planned_years() -> list[int]:
    return list(Target.objects.order_by("-year").values_list("year", flat=True).distinct())


def usual_year() -> int:
    """The latest year with targets that has begun, or else the first to come."""
    years, now = planned_years(), timezone.localdate().year
    return next((year for year in years if year <= now), min(years, default=now))


def of_year(year: int, survey_id: int | None = None) -> list[Achievement]:
    targets = Target.objects.filter(year=year)
    return _achievements(targets.filter(survey=survey_id) if survey_id else targets, year)


def of_cruise(cruise: Cruise) -> list[Achievement]:
    """The targets that it counts towards, with the other cruises of their season or year."""
    return [one for one in of_year(cruise.year, cruise.survey_id) if cruise in one.cruises]


def _achievements(rows: QuerySet, year: int) -> list[Achievement]:
    if not (targets := list(rows.select_related("survey", "species"))):
        return []
    cruises = Cruise.objects.filter(year=year, survey__in={target.survey_id for target in targets})
    of_the_year = list(cruises.select_related("survey").order_by("start_date", "code"))
    counts = Counts(of_the_year)
    found = [_achievement(t, [c for c in of_the_year if c.survey_id == t.survey_id], counts) for t in targets]
    return sorted(found, key=_place)


def _achievement(target: Target, of_survey: list[Cruise], counts: Counts) -> Achievement:
    season = target.season.casefold()
    cruises = [cruise for cruise in of_survey if season in ("", cruise.season.casefold())]
    tally = counts.tally(cruises, target.variable, target.species_id)
    if not cruises:
        tally.exact = False
        tally.notes.append(_("No cruise is recorded for this season.") if season else _("No cruise is recorded."))
    if season and (unplaced := [cruise.code for cruise in of_survey if not cruise.season]):
        tally.exact = False
        tally.notes.append(_("Not counted, because it has no season: %s.") % listing(unplaced))
    return Achievement(target, cruises, tally)


def _place(one: Achievement) -> tuple:
    """Seasons in the order of their cruises, and then the whole year."""
    target, starts = one.target, [cruise.start_date.toordinal() for cruise in one.cruises if cruise.start_date]
    season = (not target.season, min(starts, default=math.inf), target.season.casefold())
    return target.survey.code, season, not one.is_effort, one.species_text, Variable.values.index(target.variable)
