"""Which runs a cruise's report shows, and why a topic has none."""

from dataclasses import dataclass
from functools import cached_property

from django.db.models import F, Q, Sum
from django.utils.translation import gettext as _

from lims.analysis.models import Run, RunTable
from lims.pipelines.cruises import cruises_up_to
from lims.pipelines.results import latest_execution, latest_runs
from lims.reports.scopes import Scope, Scopes
from lims.reports.topics import BIOMASS, COMPOSITION, MSY, NATURAL_MORTALITY, NO_RECORDS, SERIES, TOPICS, Topic
from lims.reports.wording import in_plain_words
from lims.surveys.models import Catch, Cruise, Haul

_MOST_CANDIDATES = 50
"""Of each method, the latest."""


@dataclass(frozen=True)
class Pick:
    run: Run
    scope: Scope
    by_cruise: bool
    """Its main table keeps the cruises apart."""
    from_pipeline: bool

    @property
    def pooled(self) -> bool:
        return len(self.scope.cruises) > 1 and not self.by_cruise


@dataclass(frozen=True)
class Choice:
    topic: Topic
    picks: list[Pick]
    lacking: bool
    """The cruise has what the topic rests on, but no result for the whole of it alone."""
    reason: str
    """Why it has no result, or none of its own."""


class Chooser:
    """A pipeline's runs come first; otherwise the latest run that fits best."""

    def __init__(self, cruise: Cruise) -> None:
        self.cruise, self._scopes = cruise, Scopes()
        self._execution, self._of_pipeline = latest_execution(cruise), latest_runs(cruise)

    @cached_property
    def species(self) -> list[str]:
        """The survey's target, and then those caught, the heaviest first."""
        catches = Catch.objects.filter(haul__cruise=self.cruise, valid=True, haul__valid=True)
        totals = catches.values_list("species__scientific_name").annotate(kg=Sum("weight_kg"))
        caught = [name for name, _kg in totals.order_by(F("kg").desc(nulls_last=True), "species__scientific_name")]
        target = self.cruise.survey.target_species
        return list(dict.fromkeys([*([target.scientific_name] if target else []), *caught]))

    @cached_property
    def series(self) -> list[str]:
        """The survey's cruises with hauls, up to this one."""
        fished = set(Haul.objects.filter(cruise__survey=self.cruise.survey_id).values_list("cruise").distinct())
        return [cruise.code for cruise in cruises_up_to(self.cruise) if (cruise.pk,) in fished]

    def choices(self) -> dict[Topic, Choice]:
        """Backwards, so that the M shown is the one that the later results took."""
        found: dict[Topic, Choice] = {}
        for topic in reversed(TOPICS):
            later = [pick.run for choice in found.values() for pick in choice.picks]
            found[topic] = self.choose(topic, later if topic is NATURAL_MORTALITY else [])
        return {topic: found[topic] for topic in TOPICS}

    def choose(self, topic: Topic, dependants: list[Run] | None = None) -> Choice:
        picks = self._fitting(topic, self._of_pipeline.get(topic.method, []), from_pipeline=True)
        if topic is BIOMASS:  # Of a pipeline's two runs, the longer is its series.
            picks = [pick for pick in picks if len(pick.scope.cruises) == 1] or picks
        if not any(self._suffices(topic, pick) for pick in picks) and (best := self._best(topic, dependants or [])):
            picks = [best, *(pick for pick in picks if pick.run != best.run)]
        if any(self._suffices(topic, pick) for pick in picks):
            return Choice(topic, picks, False, "")
        if topic.needs and not topic.needs.objects.filter(**{topic.needs.cruise_path: self.cruise}).exists():
            return Choice(topic, [], False, str(NO_RECORDS[topic.needs]))
        if topic is SERIES and len(self.series) < 2:
            return Choice(topic, [], False, _("The survey has no earlier cruise with hauls."))
        return Choice(topic, picks, True, self._why_none(topic))

    def _best(self, topic: Topic, dependants: list[Run]) -> Pick | None:
        current = Run.objects.filter(method=topic.method, status=Run.Status.SUCCEEDED, superseded_by=None)
        if dependants and (taken := current.filter(dependants__in=dependants).order_by("pk").last()):
            return Pick(taken, self._scopes.of(taken), False, False)
        near = current.filter(cruises=self.cruise)
        if not topic.needs:
            drawing = Q(sources__cruises=self.cruise) | Q(sources__sources__cruises=self.cruise)
            near |= current.filter(drawing, cruises=None)
        ids = list(near.order_by("-pk").values_list("pk", flat=True).distinct()[:_MOST_CANDIDATES])
        runs = list(Run.objects.filter(pk__in=ids).defer("log", "outputs").prefetch_related("cruises"))
        return max(
            (pick for pick in self._fitting(topic, runs, from_pipeline=False) if _is_whole(topic, pick)),
            key=lambda p: (self._suffices(topic, p), self._has_main_species(p), not p.pooled, p.run.pk),
            default=None,
        )

    def _fitting(self, topic: Topic, runs: list[Run], from_pipeline: bool) -> list[Pick]:
        tables = RunTable.objects.filter(run__in=runs, name=topic.tables[0]).values_list("run", "labels")
        by_cruise = {run_id for run_id, labels in tables if "cruise" in labels}
        picks = [Pick(run, self._scopes.of(run), run.pk in by_cruise, from_pipeline) for run in runs]
        return [pick for pick in picks if self._concerns_cruise(topic, pick)]

    def _concerns_cruise(self, topic: Topic, pick: Pick) -> bool:
        cruises = pick.scope.cruises
        if topic is MSY:
            biomass = self._scopes.of_input(pick.run, "biomass_t")
            cruises = biomass.cruises if biomass else frozenset()
        if topic is SERIES and len(cruises) < 2:
            return False
        return self.cruise.code in cruises or (pick.from_pipeline and not cruises and not topic.needs)

    def _suffices(self, topic: Topic, pick: Pick) -> bool:
        """Pooling that a pipeline asks for is meant, and so is that behind a mortality or a yield."""
        if not (_is_whole(topic, pick) and self._has_main_species(pick)):
            return False
        if pick.from_pipeline or not topic.needs:
            return True
        return pick.scope.cruises >= set(self.series) if topic is SERIES else not pick.pooled

    def _has_main_species(self, pick: Pick) -> bool:
        return not pick.scope.species or pick.scope.species >= set(self.species[:1])

    def _why_none(self, topic: Topic) -> str:
        ended = (Run.Status.REFUSED, Run.Status.FAILED)
        tried = Run.objects.filter(method=topic.method, cruises=self.cruise, status__in=ended).order_by("-pk")
        for run in tried.defer("log").prefetch_related("cruises")[:_MOST_CANDIDATES]:
            scope = self._scopes.of(run)
            if not scope.parts and (len(scope.cruises) > 1) == (topic is SERIES):
                return _outcome(run)
        steps = self._execution.steps.filter(method=topic.method).exclude(status="succeeded") if self._execution else []
        for step in steps:
            return _outcome(step.run) if step.run else _("The pipeline did not run it. %s") % step.message
        return _("It has not been computed for this cruise.")


def _is_whole(topic: Topic, pick: Pick) -> bool:
    return not pick.scope.parts and not (topic is COMPOSITION and pick.scope.species)


def _outcome(run: Run) -> str:
    if run.status == Run.Status.REFUSED:
        reason = in_plain_words(run.message, run)
        return _("The data could not support it (run %(run)s): %(reason)s") % {"run": run.pk, "reason": reason}
    return _("Run %(run)s did not finish (%(status)s).") % {"run": run.pk, "status": run.get_status_display()}
