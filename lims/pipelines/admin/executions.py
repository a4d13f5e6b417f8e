"""The list of executions, and the page that follows one."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.analysis.adoptions import standing
from lims.analysis.descriptions import method_title, shown_headlines
from lims.core import jobs
from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.pages import row_or_404
from lims.core.menu import Section
from lims.pipelines import executions
from lims.pipelines.admin.shared import start_or_show
from lims.pipelines.models import Execution, ExecutionStep, Pipeline
from lims.pipelines.references import needed_steps
from lims.surveys.models import Cruise

_MOST_HEADLINES = 4


@admin.register(Execution)
class ExecutionAdmin(ReadOnlyAdmin):
    menu = (Section.ANALYSIS, 31)
    when_empty = _("Run a pipeline from a cruise's page.")
    list_display = ("title", "cruise", "outcome", "message", "user", "created_at")
    list_filter = ("status", "pipeline", "schedule")
    list_select_related = ("cruise",)
    search_fields = ("title", "cruise__code", "user")
    actions = None

    @admin.display(description=_("status"), ordering="status")
    def outcome(self, execution: Execution) -> str:
        return format_html('<span class="badge {}">{}</span>', execution.tone, execution.get_status_display())

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Only along with its cruise, whose own page has checked the permission."""
        return bool(request.resolver_match and str(request.resolver_match.url_name).startswith("surveys_cruise_"))

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("start/", view(require_POST(self.start_view)), name="pipelines_execution_start"),
            path("<str:object_id>/progress/", view(self.progress_view), name="pipelines_execution_progress"),
            path("<str:object_id>/cancel/", view(require_POST(self.cancel_view)), name="pipelines_execution_cancel"),
            *super().get_urls(),
        ]

    def start_view(self, request: HttpRequest) -> HttpResponse:
        self.require(request, "add")
        cruise_id = request.POST.get("cruise")
        pipeline = row_or_404(Pipeline.objects, request.POST.get("pipeline", ""))
        return start_or_show(
            pipeline, row_or_404(Cruise.objects, cruise_id) if cruise_id else None, "trial" in request.POST
        )

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "view")
        execution = self.found(request, object_id)
        steps = _steps(execution)
        done = {step.name for step in steps if step.finished}
        adopted = set(standing().filter(cruise=execution.cruise_id).values_list("run", flat=True))
        details = {"execution": execution, "rows": [_row(step, done) for step in steps], "seen": _state(steps)}
        return self.page(request, "pipelines/execution.html", str(execution), adopted=adopted, **details)

    def progress_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """`finished` makes the page reload, so it is also set when a step has moved on from what was `seen`."""
        self.require(request, "view")
        execution = self.found(request, object_id)
        steps = _steps(execution)
        said = _("%(done)d of %(all)d steps done") % {"done": sum(step.finished for step in steps), "all": len(steps)}
        if not jobs.worker_alive():
            said = _("%s. Background tasks are not running.") % said
        progress = sum(1 if s.finished else s.run.progress if s.run else 0 for s in steps) / max(len(steps), 1)
        moved_on = request.GET.get("seen", _state(steps)) != _state(steps)
        return JsonResponse({"finished": execution.finished or moved_on, "progress": progress, "step": said})

    def cancel_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "add")
        execution = self.found(request, object_id)
        if not executions.cancel(execution, request.user.get_username()):
            messages.warning(request, _("It had finished already."))
        return redirect(execution)


def _steps(execution: Execution) -> list[ExecutionStep]:
    return list(execution.steps.select_related("run").defer("run__outputs", "run__resolved_parameters", "run__log"))


def _row(step: ExecutionStep, done: set[str]) -> dict[str, Any]:
    headlines = shown_headlines(step.run) if step.run else []
    return {
        "step": step,
        "title": method_title(step.method),
        "awaited": [name for name in needed_steps(step.parameters) if name not in done],
        "headlines": headlines[:_MOST_HEADLINES],
        "more": len(headlines[_MOST_HEADLINES:]),
    }


def _state(steps: list[ExecutionStep]) -> str:
    """A number that grows whenever a step starts or ends."""
    return str(sum(2 if step.finished else step.status == ExecutionStep.Status.RUNNING for step in steps))
