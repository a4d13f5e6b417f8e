"""The front page. Each part is None for a user who may not see it. More runs make no more queries."""

from datetime import timedelta
from typing import Any, NamedTuple

from django.db.models import Count
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.analysis import registry as methods
from lims.analysis.models import Run
from lims.analysis.plain_words import settings_words
from lims.core import jobs
from lims.exchange.designs import PLANNING_METHOD
from lims.exchange.formats import registry as formats
from lims.lab.worklists import waiting_counts
from lims.pipelines import schedules
from lims.quality import checking
from lims.quality import registry as checks
from lims.reference.models import Gear
from lims.site.latest_biomass import latest_biomass
from lims.site.supervisor import Supervisor
from lims.surveys.models import Cruise, Haul, Stratum, Survey

FAILURE_DAYS = 14
_MOST_RUNS_LISTED = 6
_LISTED_FIELDS = (
    *("method", "method_version", "status", "parameters", "message"),
    *("stale", "older_source", "superseded_by", "published_at", "published_in"),
)


class FirstStep(NamedTuple):
    done: bool
    title: str
    about: str
    url: str
    """Empty for a user who may not take the step."""


def overview(user: Any) -> dict[str, Any]:
    parts: dict[str, tuple[str, Any]] = {
        "first_steps": ("surveys.view_cruise", lambda: _first_steps(user)),
        "biomass": ("analysis.view_run", latest_biomass),
        "runs": ("analysis.view_run", _runs),
        "cruises": ("surveys.view_cruise", _cruises),
        "lab": ("lab.view_specimen", lambda: waiting_counts(user)),
        "findings": ("quality.view_finding", _findings),
        "schedules": ("pipelines.view_schedule", lambda: {"upcoming": schedules.upcoming()}),
        "schedule_failures": ("pipelines.view_execution", lambda: schedules.recent_failures(FAILURE_DAYS)),
        "load_errors": ("analysis.view_run", _load_errors),
    }
    shown = {name: build() if user.has_perm(permission) else None for name, (permission, build) in parts.items()}
    return shown | {"worker_alive": jobs.worker_alive(), "worker_starting": Supervisor.is_starting()}


def _first_steps(user: Any) -> list[FirstStep]:
    """Nothing once the records have been analysed. Drawing stations comes before there are any."""
    if Run.objects.exclude(method=PLANNING_METHOD).exists():
        return []

    def step(model: Any, title: str, about: str, page: str = "") -> FirstStep:
        app, name = model._meta.app_label, model._meta.model_name
        url = reverse(page or f"admin:{app}_{name}_add") if user.has_perm(f"{app}.add_{name}") else ""
        return FirstStep(model is not Run and model.objects.exists(), title, about, url)

    return [
        step(Survey, _("Add a survey"), _("A survey is a series of cruises with the same design.")),
        step(Stratum, _("Add its strata"), _("Their areas are needed to estimate biomass from the catches.")),
        step(Gear, _("Add its gear"), _("A trawl's width gives the area that a haul sweeps.")),
        step(Cruise, _("Add a cruise"), _("A cruise is one voyage of that survey.")),
        step(Haul, _("Enter its hauls"), _("Each with its gear, catches and lengths.")),
        step(
            Run, _("Run a method"), _("The swept-area biomass will then appear on this page."), "admin:analysis_methods"
        ),
    ]


def _runs() -> dict[str, Any]:
    runs = Run.objects.only(*_LISTED_FIELDS).order_by("-pk")
    recently = timezone.now() - timedelta(days=FAILURE_DAYS)
    current = runs.filter(superseded_by=None)
    stale = current.filter(stale=True, status=Run.Status.SUCCEEDED, published_at=None)
    failed = current.filter(status=Run.Status.FAILED, finished_at__gte=recently)
    return {
        "published": _stale_publications(runs),
        "stale": [(run, settings_words(run.method, run.parameters)) for run in stale[:_MOST_RUNS_LISTED]],
        "more_stale": max(stale.count() - _MOST_RUNS_LISTED, 0),
        "older": current.filter(Run.where_older(), status=Run.Status.SUCCEEDED).count(),
        "failed": list(failed[:_MOST_RUNS_LISTED]),
        "more_failed": max(failed.count() - _MOST_RUNS_LISTED, 0),
    }


def _stale_publications(runs: Any) -> list[Run]:
    """Recomputing does not correct what is in print, so each stays until a successor is published in turn."""
    successors = Run.objects.exclude(superseded_by=None).order_by("-pk")
    corrected: set[int] = set()
    for pk, successor, published in successors.values_list("pk", "superseded_by", "superseded_by__published_at"):
        if published or successor in corrected:
            corrected.add(pk)
    return [run for run in runs.filter(stale=True).exclude(published_at=None) if run.pk not in corrected]


def _cruises() -> list[tuple[str, Any, int]]:
    counts = dict(Cruise.objects.order_by().values_list("state").annotate(Count("pk")))
    return [(state, label, counts.get(state, 0)) for state, label in Cruise.State.choices]


def _findings() -> dict[str, int]:
    return checking.open_counts() | {"unchecked": checking.unchecked_cruises().count()}


def _load_errors() -> list[tuple[str, str, str]]:
    registries = {_("Method"): methods, _("Quality check"): checks, _("File format"): formats}
    return [(kind, *fault) for kind, registry in registries.items() for fault in registry.load_errors().items()]
