"""Recomputing runs on the records as they are now, after the stale or older runs that they drew on."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from lims.analysis import staleness
from lims.analysis.declarations import describe_parameters
from lims.analysis.links import is_link, look_up
from lims.analysis.models import Run
from lims.analysis.parameter_values import resolve
from lims.analysis.registry import get_method
from lims.analysis.running import store_run
from lims.core import jobs
from lims.core.errors import Conflict
from lims.sdk import Method, Refusal


def recompute(run: Run) -> Run:
    """Queue a run that supersedes this one when it succeeds."""
    return recompute_all([run])[0]


def recompute_all(runs: Iterable[Run]) -> list[Run]:
    """All or none. A superseded run stands for its latest successor, and a source that several share is done once."""
    asked = [run.latest() for run in runs]
    plan = _Plan({run.pk for run in asked})
    for run in asked:
        plan.find_sources(run)
    staleness.refresh(plan.sources.values())
    with transaction.atomic():
        successors = [plan.successor(run) for run in asked]
        for new in plan.created:
            jobs.enqueue(new)  # One that draws on an unfinished run waits for it: see `execute_run`.
    return successors


class _Plan:
    def __init__(self, asked: set[int]) -> None:
        self.asked = asked
        self.sources: dict[int, Run] = {}
        self.created: list[Run] = []
        self._successors: dict[int, Run] = {}

    def find_sources(self, run: Run) -> None:
        """Find the latest version of everything that it draws on."""
        for source in run.sources.all():
            if (latest := source.latest()).pk not in self.sources:
                self.sources[latest.pk] = latest
                self.find_sources(latest)

    def successor(self, run: Run, waiting: tuple[int, ...] = ()) -> Run:
        if run.pk in waiting:
            raise Conflict(_("%s cannot be recomputed: it uses the result of a run that it has replaced.") % run)
        if run.pk not in self._successors:
            if not Run.objects.select_for_update(no_key=True).get(pk=run.pk).finished:
                raise Conflict(_("%s has not finished.") % run)
            under_way = run.recomputations.filter(status__in=Run.UNFINISHED).first()
            self._successors[run.pk] = under_way or self._create(run, (*waiting, run.pk))
        return self._successors[run.pk]

    def _create(self, run: Run, waiting: tuple[int, ...]) -> Run:
        method = get_method(run.method)
        given, sources = self._relinked(run, method, waiting)
        if all(source.finished for source in sources):
            try:
                resolve(method, given)
            except Refusal as refusal:
                reason = _("%s cannot be recomputed with its parameters.") % run
                raise Refusal(f"{reason} {refusal}") from None
        new = store_run(method, given, recomputes=run)
        new.sources.set(sources)
        self.created.append(new)
        return new

    def _relinked(self, run: Run, method: Method[Any], waiting: tuple[int, ...]) -> tuple[dict[str, Any], list[Run]]:
        infos, given, sources = describe_parameters(method.parameters), _with_lost_codes_replaced(run), []
        for name, value in given.items():
            if name in infos and is_link(infos[name], value) and value.startswith("run:"):
                number, *selector = value.removeprefix("run:").split(":")
                if linked := Run.objects.filter(pk=number).first():
                    sources.append(self._current(linked, waiting))
                    given[name] = ":".join(["run", str(sources[-1].pk), *selector])
        return given, sources

    def _current(self, linked: Run, waiting: tuple[int, ...]) -> Run:
        """The run to draw on in its place."""
        latest = linked.latest()
        latest = self.sources.get(latest.pk, latest)
        outdated = latest.stale or latest.older or latest.status != Run.Status.SUCCEEDED
        if latest.finished and (outdated or not self.asked.isdisjoint(staleness.with_sources([latest.pk]))):
            return self.successor(latest, waiting)
        return latest


def _with_lost_codes_replaced(run: Run) -> dict[str, Any]:
    """Its parameters, with the scientific name for a species code that is no longer in use."""
    given = dict(run.parameters)
    for lookup in (lookup for lookup in run.lookups if lookup["kind"] == "species"):
        name, code, species = lookup["parameter"], lookup["given"], lookup["found"]["species"]
        try:
            look_up("species", name, code)
        except Refusal:
            codes = given[name]
            given[name] = [species if str(c) == code else c for c in codes] if isinstance(codes, list) else species
    return given
