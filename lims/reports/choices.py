"""Which runs a cruise's report shows, and why a topic has none."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import F, Sum
from django.utils.translation import gettext as _

from lims.analysis.cruise_results import CruiseResults, Pick
from lims.analysis.models import Run
from lims.analysis.plain_words import message_words
from lims.analysis.pools import names_in_results
from lims.pipelines.cruises import cruises_up_to
from lims.reports.topics import BIOMASS, COMPOSITION, NO_RECORDS, SERIES, TOPICS, Topic
from lims.surveys.models import Catch, Cruise, Haul

_MOST_FAILURES_READ = 50


@dataclass(frozen=True)
class Choice:
    topic: Topic
    picks: list[Pick]
    lacking: bool
    """The cruise has the topic's records, but its results are missing, pooled with others, or for only a part."""
    reason: str
    """Why it has no result, or none of its own."""


class Chooser:
    """The cruise's results, by the report's topics."""

    def __init__(self, cruise: Cruise) -> None:
        self.cruise, self.results = cruise, CruiseResults(cruise)

    @cached_property
    def species(self) -> list[str]:
        """The survey's target, and then those caught, the heaviest first."""
        catches = Catch.objects.filter(haul__cruise=self.cruise, valid=True, haul__valid=True)
        totals = catches.values_list("species__scientific_name").annotate(kg=Sum("weight_kg"))
        caught = [name for name, _kg in totals.order_by(F("kg").desc(nulls_last=True), "species__scientific_name")]
        target = self.cruise.survey.target_species
        return list(dict.fromkeys([*([target.scientific_name] if target else []), *caught]))

    @cached_property
    def names(self) -> list[str]:
        """What a result can call this cruise: its code, or the name of its pool of ships."""
        return names_in_results([self.cruise.code])

    @cached_property
    def series(self) -> list[str]:
        """The survey's cruises with hauls, up to this one."""
        fished = set(Haul.objects.filter(cruise__survey=self.cruise.survey_id).values_list("cruise").distinct())
        return [cruise.code for cruise in cruises_up_to(self.cruise) if (cruise.pk,) in fished]

    @cached_property
    def _has_biomass(self) -> bool:
        return any(pick.serves(self.species[:1]) for pick in self.choose(BIOMASS).picks)

    def usual(self, topic: Topic) -> dict[str, Any]:
        """The settings that a report computes a topic with, where the survey has none."""
        if topic is COMPOSITION and (target := self.cruise.survey.target_species):
            return {"target": target.scientific_name}
        return {"weighting": "stratified"} if topic.raised and self._has_biomass else {}

    def choices(self) -> dict[Topic, Choice]:
        return {topic: self.choose(topic) for topic in TOPICS}

    def choose(self, topic: Topic) -> Choice:
        main = self.species[:1]
        if topic is SERIES and len(self.series) < 2:
            return Choice(topic, [], False, _("The survey has no earlier cruise with hauls."))
        if topic.needs:
            picks = self.results.of(topic.method, main, self.usual(topic), self.series if topic is SERIES else ())
        else:
            picks = sorted(self.results.adopted(topic.method), key=lambda pick: not pick.serves(main))
        if any(pick.serves(main) for pick in picks):
            return Choice(topic, picks, False, "")
        if topic.needs and not topic.needs.objects.filter(**{topic.needs.cruise_path: self.cruise}).exists():
            return Choice(topic, [], False, str(NO_RECORDS[topic.needs]))
        return Choice(topic, picks, bool(topic.needs or not topic.optional), self._why_none(topic))

    def _why_none(self, topic: Topic) -> str:
        """A trial's refusal is no reason."""
        ended = (Run.Status.REFUSED, Run.Status.FAILED)
        tried = Run.objects.filter(method=topic.method, cruises=self.cruise, status__in=ended).order_by("-pk")
        for run in tried.defer("log")[:_MOST_FAILURES_READ] if topic.needs else ():
            differences = self.results.standards.differences(run, self.cruise.survey_id, self.usual(topic))
            if not (differences or run.older) and (run.cruises.count() > 1) == (topic is SERIES):
                return _outcome(run)
        execution = self.cruise.executions.filter(why_trial="").exclude(finished_at=None).order_by("pk").last()
        for step in execution.steps.filter(method=topic.method).exclude(status="succeeded") if execution else []:
            return _outcome(step.run) if step.run else _("The pipeline did not run it. %s") % step.message
        if topic.needs:
            return _("No run is adopted, and none has been made with the survey's settings.")
        return _("No run is adopted for this cruise.")


def _outcome(run: Run) -> str:
    if run.status == Run.Status.REFUSED:
        reason = message_words(run.message, run.method)
        return _("The data do not allow this analysis (run %(run)s): %(reason)s") % {"run": run.pk, "reason": reason}
    return _("Run %(run)s did not finish (%(status)s).") % {"run": run.pk, "status": run.get_status_display()}
