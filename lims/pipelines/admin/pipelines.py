"""The list of pipelines, a pipeline's page, and the pages of its steps."""

from itertools import count
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.views.main import ChangeList
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.analysis import registry
from lims.analysis.descriptions import method_title, shown_method, shown_methods
from lims.analysis.plain_words import settings_html
from lims.core.admin.pages import posted, require, row_or_404
from lims.core.menu import Section
from lims.core.text import MOST_REASON_CHARACTERS
from lims.pipelines import approvals
from lims.pipelines.admin.shared import EditableAdmin
from lims.pipelines.cruises import in_time_order
from lims.pipelines.forms import StepNameForm, StepParametersForm, on_this_cruise
from lims.pipelines.models import Pipeline, Step
from lims.pipelines.references import in_words, needs_cruise
from lims.pipelines.shipped import take_shipped_steps, upgrade_notice
from lims.pipelines.steps import locked_steps, save_steps
from lims.sdk import Refusal
from lims.surveys.models import Cruise, Survey

_RECENT_EXECUTIONS = 5
_RECENT_APPROVALS = 10
_ARRANGED = {"up": _("Moved step %s up."), "down": _("Moved step %s down."), "remove": _("Removed step %s.")}


class _Pipelines(ChangeList):
    def url_for_result(self, result: Any) -> str:
        return result.get_absolute_url()


@admin.register(Pipeline)
class PipelineAdmin(EditableAdmin):
    menu = (Section.ANALYSIS, 30)
    ordering = ("title",)
    list_display = ("title", "name")
    view_on_site = False
    prepopulated_fields = {"name": ("title",)}

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> Any:
        return _Pipelines

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return redirect(obj)

    def response_post_save_change(self, request: HttpRequest, obj: Any) -> Any:
        return redirect(obj)

    def get_urls(self) -> list[Any]:
        view, step = self.admin_site.admin_view, "<str:object_id>/steps/<str:step_id>/"
        return [
            path("<str:object_id>/steps/", view(self.overview), name="pipelines_pipeline_overview"),
            path("<str:object_id>/steps/add/", view(self.step_view), name="pipelines_step_add"),
            path("<str:object_id>/upgrade/", view(require_POST(self.upgrade_view)), name="pipelines_pipeline_upgrade"),
            path("<str:object_id>/approve/", view(require_POST(self.approve_view)), name="pipelines_pipeline_approve"),
            path(step, view(self.step_view), name="pipelines_step_change"),
            path(f"{step}arrange/", view(require_POST(self.arrange_view)), name="pipelines_step_arrange"),
            *super().get_urls(),
        ]

    def overview(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "view")
        pipeline = self.found(request, object_id)
        steps, standings = list(pipeline.steps.all()), approvals.standings(pipeline)
        on_cruise = any(needs_cruise(step.parameters) for step in steps)
        return self.page(
            request,
            "pipelines/pipeline.html",
            pipeline.title,
            pipeline=pipeline,
            upgrade_notice=upgrade_notice(pipeline),
            adopting=[survey.code for survey, why_trial in standings if not why_trial],
            unapproved=[survey.code for survey, why_trial in standings if why_trial],
            approvals=pipeline.approvals.select_related("survey").order_by("-pk")[:_RECENT_APPROVALS],
            surveys=Survey.objects.order_by("code"),
            most_reason_characters=MOST_REASON_CHARACTERS,
            steps=[
                (step, method_title(step.method), settings_html(step.method, in_words(step.parameters)))
                for step in steps
            ],
            on_cruise=on_cruise,
            cruises=in_time_order(Cruise.objects.all())[::-1] if on_cruise else [],
            methods=shown_methods(),
            executions=pipeline.executions.select_related("cruise").order_by("-pk")[:_RECENT_EXECUTIONS],
        )

    def approve_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        require(request, "analysis.add_adoption")
        pipeline, survey = self.found(request, object_id), row_or_404(Survey.objects, request.POST.get("survey", ""))
        decide = approvals.revoke if "revoke" in request.POST else approvals.approve
        decide(pipeline, survey, request.POST.get("reason", ""))
        return redirect(pipeline)

    def upgrade_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "change")
        pipeline = self.found(request, object_id)
        if upgrade_notice(pipeline):
            before = list(pipeline.steps.values_list("name", "method", "parameters"))
            take_shipped_steps(pipeline)
            self.log_change(request, pipeline, _("Replaced these steps with those of the new version: %s") % before)
        return redirect(pipeline)

    def step_view(self, request: HttpRequest, object_id: str, step_id: str = "") -> HttpResponse:
        self.require(request, "change")
        pipeline = self.found(request, object_id)
        step = row_or_404(pipeline.steps, step_id) if step_id else _new_step(pipeline, request.GET.get("method", ""))
        method = registry.get_method(step.method)
        before = pipeline.steps.filter(position__lt=step.position) if step.pk else pipeline.steps.all()
        form = StepParametersForm(method, posted(request), step.parameters, dict(before.values_list("name", "method")))
        naming = StepNameForm(posted(request), instance=step, label_suffix="")
        if all([form.is_valid(), naming.is_valid()]):
            step.parameters = form.given
            try:
                with transaction.atomic():
                    steps = [step if other == step else other for other in locked_steps(pipeline)]
                    save_steps(pipeline, steps if step_id else [*steps, step], edited=[step])
                    saved = _("Saved step %(name)s: %(parameters)s") % {
                        "name": step.name,
                        "parameters": step.parameters,
                    }
                    self.log_change(request, pipeline, saved)
                return redirect(pipeline)
            except Refusal as refusal:
                naming.add_error("name", str(refusal))
        shown = shown_method(method)
        details = {"pipeline": pipeline, "method": shown, "form": form, "naming": naming}
        return self.page(request, "pipelines/step.html", f"{pipeline}: {shown.title}", **details)

    def arrange_view(self, request: HttpRequest, object_id: str, step_id: str) -> HttpResponse:
        """Move a step `up` or `down`, or `remove` it."""
        self.require(request, "change")
        pipeline = self.found(request, object_id)
        if (action := request.POST.get("action", "")) not in _ARRANGED:
            raise Refusal(gettext("A step can be moved up or down, or removed."))
        try:
            with transaction.atomic():
                steps = locked_steps(pipeline)
                step = steps.pop(place := steps.index(row_or_404(pipeline.steps, step_id)))
                if action != "remove":
                    steps.insert(max(place - 1, 0) if action == "up" else place + 1, step)
                save_steps(pipeline, steps, edited=[])
                self.log_change(request, pipeline, _ARRANGED[action] % step.name)
        except Refusal as refusal:
            messages.error(request, _("Nothing was changed. %s") % refusal)
        return redirect(pipeline)


def _new_step(pipeline: Pipeline, method_name: str) -> Step:
    method = registry.get_method(method_name)
    taken = set(pipeline.steps.values_list("name", flat=True))
    names = (f"{method.name}-{number}".removesuffix("-1") for number in count(1))
    name = next(name for name in names if name not in taken)
    return Step(pipeline=pipeline, name=name, method=method.name, parameters=on_this_cruise(method))
