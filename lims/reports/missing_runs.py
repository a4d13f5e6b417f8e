"""The runs that a report makes, with the survey's settings, where it has no adopted result."""

from typing import Any

from django.utils.translation import gettext as _

from lims.analysis.models import Run
from lims.analysis.parameter_values import resolve
from lims.analysis.registry import get_method
from lims.analysis.running import run_now
from lims.analysis.staleness import is_stale
from lims.quality import checking, freshness
from lims.quality.models import LastCheck
from lims.reports.choices import Chooser
from lims.reports.topics import SERIES, TOPICS, Topic
from lims.sdk import Refusal, report_progress
from lims.surveys.models import Cruise


def checks_are_current(cruise: Cruise) -> bool:
    return LastCheck.objects.filter(cruise=cruise, fingerprint=freshness.fingerprints(cruise)[cruise.pk]).exists()


def complete(cruise: Cruise) -> list[Run]:
    """Run the quality checks and the missing methods in this process. An adopted result is never redone unasked."""
    if not checks_are_current(cruise):
        report_progress(0, _("Quality checks"))
        checking.check_cruise(cruise)
    chooser, made = Chooser(cruise), []
    for position, topic in enumerate(TOPICS):
        choice = chooser.choose(topic)
        stale = next((pick.run for pick in choice.picks if not pick.adoption and is_stale(pick.run)), None)
        if topic.needs and (choice.lacking or stale):
            report_progress(0.05 + 0.8 * position / len(TOPICS), str(topic.title))
            given = _parameters(topic, chooser)
            try:
                if not _refused_before(topic, cruise, given):
                    same = (
                        stale
                        and not stale.adopted
                        and stale.parameters == resolve(get_method(topic.method), given).given
                    )
                    made.append(run_now(topic.method, given, recomputes=stale if same else None, with_figures=True))
            except Refusal:  # Its plugin is missing or broken, and the topic stays without a result.
                continue
    return made


def _parameters(topic: Topic, chooser: Chooser) -> dict[str, Any]:
    given: dict[str, Any] = {"cruise": [chooser.cruise.code]}
    if topic is SERIES:
        given = {"cruise": chooser.series} | ({"species": chooser.species[:1]} if chooser.species else {})
    return chooser.results.standards.of(chooser.cruise.survey_id, topic.method, given, chooser.usual(topic))


def _refused_before(topic: Topic, cruise: Cruise, given: dict[str, Any]) -> bool:
    """On the same records, so that a second report does not ask again."""
    method = get_method(topic.method)
    refused = cruise.runs.filter(method=method.name, method_version=method.version, status=Run.Status.REFUSED)
    last = refused.order_by("pk").last()
    return last is not None and last.parameters == resolve(method, given).given and not is_stale(last)
