"""Starting a pipeline from a cruise's page and from the list of cruises."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from lims.core.admin.extensions import action_on, panel_on
from lims.core.admin.pages import page, row_or_404
from lims.pipelines import executions
from lims.pipelines.admin.shared import start_or_show
from lims.pipelines.models import Pipeline
from lims.pipelines.references import needs_cruise
from lims.sdk import Refusal
from lims.surveys.models import Cruise

MAX_CRUISES = 100
_RECENT_EXECUTIONS = 3


def _pipelines_for_cruises() -> list[Pipeline]:
    pipelines = Pipeline.objects.prefetch_related("steps")
    return [pipeline for pipeline in pipelines if any(needs_cruise(step.parameters) for step in pipeline.steps.all())]


@panel_on(Cruise, 60)
def pipelines_panel(request: HttpRequest, cruise: Cruise) -> SafeString | None:
    if not request.user.has_perm("pipelines.view_execution"):
        return None
    details = {
        "cruise": cruise,
        "pipelines": _pipelines_for_cruises() if request.user.has_perm("pipelines.add_execution") else [],
        "executions": cruise.executions.order_by("-pk")[:_RECENT_EXECUTIONS],
    }
    return render_to_string("pipelines/cruise_panel.html", details, request)


@action_on(Cruise, "pipelines.add_execution")
@admin.action(description=_("Run a pipeline on the selected cruises"))
def run_pipeline(model_admin: Any, request: HttpRequest, selected: Any) -> HttpResponse:
    if len(cruises := list(selected[: MAX_CRUISES + 1])) > MAX_CRUISES:
        raise Refusal(_("Select up to %d cruises at a time.") % MAX_CRUISES)
    if "pipeline" not in request.POST:
        details = {"opts": Cruise._meta, "cruises": cruises, "pipelines": _pipelines_for_cruises()}
        return page(request, "pipelines/choose_pipeline.html", _("Run a pipeline"), **details)
    pipeline = row_or_404(Pipeline.objects, request.POST.get("pipeline", ""))
    if len(cruises) == 1:
        return start_or_show(pipeline, cruises[0])
    for cruise in cruises:
        try:
            executions.start(pipeline, cruise)
        except executions.AlreadyRunning as running:
            messages.warning(request, str(running))
    return redirect("admin:pipelines_execution_changelist")
