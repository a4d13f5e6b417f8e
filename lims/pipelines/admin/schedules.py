"""The list of schedules, and a schedule's form."""

from typing import Any

from django.conf import settings
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.analysis import registry
from lims.analysis.descriptions import method_title, shown_methods
from lims.core.admin.pages import posted, row_or_404
from lims.core.menu import Section
from lims.pipelines import schedules
from lims.pipelines.admin.shared import EditableAdmin
from lims.pipelines.forms import ScheduleForm, StepParametersForm, on_this_cruise
from lims.pipelines.models import Pipeline, Schedule
from lims.pipelines.references import needs_cruise
from lims.pipelines.schedule_rules import set_paused, work_of
from lims.sdk import Refusal

_RECENT_EXECUTIONS = 5


@admin.register(Schedule)
class ScheduleAdmin(EditableAdmin):
    menu = (Section.ANALYSIS, 32)
    when_empty = _("A schedule runs a pipeline every night, every week or when a cruise is validated.")
    ordering = ("name",)
    list_display = ("name", "work", "timing", "runs_on", "next_time", "last_outcome")
    list_select_related = ("pipeline", "survey", "cruise")

    @admin.display(description=_("runs"))
    def work(self, schedule: Schedule) -> str:
        return str(schedule.pipeline or method_title(schedule.method))

    @admin.display(description=_("when"))
    def timing(self, schedule: Schedule) -> str:
        return schedule.when

    @admin.display(description=_("on"))
    def runs_on(self, schedule: Schedule) -> str:
        return schedule.on_what

    @admin.display(description=_("next"))
    def next_time(self, schedule: Schedule) -> str:
        if at := schedule.next_at:
            return f"{at:%Y-%m-%d %H:%M}"
        return str(_("Paused") if schedule.paused else _("At the next validation"))

    def get_urls(self) -> list[Any]:
        act = self.admin_site.admin_view(require_POST(self.act_view))
        return [path("<str:object_id>/act/", act, name="pipelines_schedule_act"), *super().get_urls()]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "add")
        if "pipeline" in request.GET:
            pipeline = row_or_404(Pipeline.objects, request.GET.get("pipeline", ""))
            schedule = Schedule(name=pipeline.title[:100], pipeline=pipeline)
        elif "method" in request.GET:
            method = registry.get_method(request.GET.get("method", ""))
            name = method_title(method.name)[:100]
            schedule = Schedule(name=name, method=method.name, parameters=on_this_cruise(method))
        else:
            details = {"pipelines": Pipeline.objects.all(), "methods": shown_methods()}
            return self.page(request, "pipelines/choose_work.html", _("What is to be scheduled?"), **details)
        if not any(needs_cruise(step.parameters) for step in work_of(schedule)[1]):
            schedule.target = Schedule.Target.NONE
        return self._edit(request, schedule, _("Schedule: %s") % self.work(schedule))

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "change" if request.method == "POST" else "view")
        schedule = self.found(request, object_id)
        return self._edit(request, schedule, schedule.name)

    def _edit(self, request: HttpRequest, schedule: Schedule, title: str) -> HttpResponse:
        stored = Schedule.objects.filter(pk=schedule.pk).first()  # The form changes `schedule`, even when it refuses.
        timing = ScheduleForm(posted(request), instance=schedule, label_suffix="")
        form = None
        if method := registry.find_method(schedule.method):
            form = StepParametersForm(method, posted(request), schedule.parameters, {})
        if all([timing.is_valid(), form is None or form.is_valid()]):
            schedule.parameters = form.given if form else {}
            if timing.stored():
                self.log_change(request, schedule, f"{schedule.when}; {schedule.on_what}; {schedule.parameters}")
                messages.success(request, _("The schedule is saved."))
                return redirect(schedule)
        return self.page(
            request,
            "pipelines/schedule.html",
            title,
            schedule=stored,
            work=self.work(schedule),
            next_time=stored and self.next_time(stored),
            executions=stored and stored.executions.select_related("cruise").order_by("-pk")[:_RECENT_EXECUTIONS],
            timing=timing,
            form=form,
            editable=stored is None or self.has_change_permission(request),
            mail_is_set_up=bool(settings.LIMS_EMAIL_URL),
        )

    def act_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "change")
        schedule, action = self.found(request, object_id), request.POST.get("action")
        if action in ("pause", "resume"):
            set_paused(schedule, action == "pause")
            self.log_change(request, schedule, gettext("Paused") if schedule.paused else gettext("Resumed"))
        elif action != "run":
            raise Refusal(gettext("A schedule can be paused, resumed or run."))
        elif execution := schedules.fire(schedule, request.user.get_username()):
            return redirect(execution)
        else:
            messages.warning(request, schedule.last_outcome)
        return redirect(schedule)
