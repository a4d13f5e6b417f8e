"""The list of runs, and a run's page."""

from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.db.models import Prefetch, prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import get_template
from django.urls import path
from django.utils.formats import localize
from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.timezone import localtime
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_POST

from lims.analysis import registry
from lims.analysis.admin import run_actions
from lims.analysis.admin.launch import choose_method, launch
from lims.analysis.admin.standards import settings_form_view, settings_view
from lims.analysis.adoptions import with_adopted
from lims.analysis.declarations import as_text
from lims.analysis.descriptions import (
    folded_table,
    method_note,
    method_title,
    shown_headlines,
)
from lims.analysis.models import Run
from lims.analysis.pictures import viewable_figures
from lims.analysis.plain_words import parameter_title, settings_html, settings_words, value_html
from lims.analysis.recomputing import recompute_all
from lims.analysis.retention import MOST_NOTE_CHARACTERS, why_kept
from lims.analysis.running import cancel
from lims.analysis.standards import SELECTION, Standards, survey_of
from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.extensions import panels
from lims.core.admin.progress import progress_response
from lims.core.menu import MenuLink, Section
from lims.surveys.models import Cruise

_MOST_ROWS_SHOWN = 100


class StandingFilter(admin.SimpleListFilter):
    title = _("state of the result")
    parameter_name = "standing"
    standings: dict[str, tuple[Any, dict[str, Any]]] = {
        "fresh": (_("up to date"), {"stale": False, "superseded_by": None, "status": Run.Status.SUCCEEDED}),
        "stale": (_("stale, not yet recomputed"), {"stale": True, "superseded_by": None}),
        "superseded": (_("superseded"), {"superseded_by__isnull": False}),
        "adopted": (_("adopted"), {"adopted": True}),
        "published": (_("published"), {"published_at__isnull": False}),
    }

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [*((name, title) for name, (title, _filters) in self.standings.items()), ("older", _("older version"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if self.value() in ("fresh", "older"):
            older = Run.where_older()
            queryset = queryset.filter(older if self.value() == "older" else ~older, superseded_by=None)
        chosen = self.standings.get(self.value() or "")
        return queryset.filter(**chosen[1]) if chosen else queryset


@admin.register(Run)
class RunAdmin(ReadOnlyAdmin):
    menu = (Section.ANALYSIS, 20)
    when_empty = _("Choose “Run a method” in the menu, or run a pipeline from a cruise's page.")
    menu_links = (MenuLink(Section.ANALYSIS, 10, _("run a method"), "admin:analysis_methods", "analysis.add_run"),)
    list_display = ("__str__", "selection", "headline", "settings", "outcome", "started")
    list_filter = (StandingFilter, "status", "method", "cruises")
    search_fields = ("=id", "method", "parameters", "user", "published_in")
    actions = ("compare_runs", "recompute_runs", "delete_runs")

    class Media:
        css = {"all": ["analysis/runs.css"]}

    def has_start_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("analysis.add_run")

    def has_discard_permission(self, request: HttpRequest) -> bool:
        """Django's own deleting stays off, since it knows nothing of what a run is needed for."""
        return request.user.has_perm("analysis.delete_run")

    @admin.action(description=_("Compare the two selected runs"))
    def compare_runs(self, request: HttpRequest, runs: Any) -> HttpResponse | None:
        chosen = list(runs.order_by("pk")[:3])
        if len(chosen) != 2 or chosen[0].method != chosen[1].method:
            messages.error(request, _("Select exactly two runs of one method."))
            return None
        return redirect("admin:analysis_run_compare", chosen[1].pk, chosen[0].pk)

    @admin.action(description=_("Recompute the selected runs"), permissions=["start"])
    def recompute_runs(self, request: HttpRequest, runs: Any) -> None:
        started = len(set(recompute_all(runs.order_by("pk"))))
        text = ngettext("%d run is being recomputed.", "%d runs are being recomputed.", started)
        messages.success(request, text % started)

    @admin.action(description=_("Delete the selected runs"), permissions=["discard"])
    def delete_runs(self, request: HttpRequest, runs: Any) -> HttpResponse:
        return run_actions.confirm_deletion(self, request, list(runs))

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        self.require(request, "delete")
        return run_actions.confirm_deletion(self, request, [self.found(request, object_id)])

    def get_queryset(self, request: HttpRequest) -> Any:
        return with_adopted(super().get_queryset(request)).defer("resolved_parameters", "outputs", "log", "warnings")

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listed, standards = super().get_changelist_instance(request), Standards()
        prefetch_related_objects(list(listed.result_list), Prefetch("cruises", Cruise.objects.only("survey")))
        for run in listed.result_list:
            run.differences = standards.differences(run, survey_of(run))
        return listed

    @admin.display(description=_("method"), ordering="method")
    def selection(self, run: Run) -> str:
        chosen = (as_text(run.parameters[name]).replace(",", ", ") for name in SELECTION if name in run.parameters)
        return format_html(
            '{}<div class="quiet">{}</div>', method_title(run.method), Truncator(" · ".join(chosen)).chars(60)
        )

    @admin.display(description=_("main result"))
    def headline(self, run: Run) -> str:
        return get_template("analysis/headlines.html").render({"headlines": shown_headlines(run)[:1]})

    @admin.display(description=_("settings that differ from the survey's"))
    def settings(self, run: Any) -> str:
        return Truncator(settings_words(run.method, run.differences)).chars(120) or "–"

    @admin.display(description=_("submitted"), ordering="created_at")
    def started(self, run: Run) -> str:
        return format_html('{}<div class="quiet">{}</div>', localize(localtime(run.created_at)), run.user)

    @admin.display(description=_("status"), ordering="status")
    def outcome(self, run: Run) -> str:
        return get_template("analysis/badges.html").render({"run": run})

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view

        def post(function: Any) -> Any:
            return view(require_POST(partial(function, self)))

        return [
            path("methods/", view(partial(choose_method, self)), name="analysis_methods"),
            path("methods/<str:name>/", view(partial(launch, self)), name="analysis_launch"),
            path("standards/<str:survey_id>/", view(settings_view), name="analysis_standards"),
            path("standards/<str:survey_id>/set/", view(settings_form_view), name="analysis_standards_form"),
            path("<str:object_id>/progress/", view(self.progress_view), name="analysis_run_progress"),
            path("<str:object_id>/cancel/", view(require_POST(self.cancel_view)), name="analysis_run_cancel"),
            path(
                "<str:object_id>/freshness/",
                view(partial(run_actions.freshness_view, self)),
                name="analysis_run_freshness",
            ),
            path("<str:object_id>/recompute/", post(run_actions.recompute_view), name="analysis_run_recompute"),
            path("<str:object_id>/publish/", post(run_actions.publish_view), name="analysis_run_publish"),
            path(
                "<str:object_id>/compare/<str:old_id>/",
                view(partial(run_actions.compare_view, self)),
                name="analysis_run_compare",
            ),
            *super().get_urls(),
        ]

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "view")
        run = self.found(request, object_id)
        standing = (
            run_actions.freshness(run) if run.finished and run.read_at and run_actions.quick_to_check(run) else {}
        )
        if earlier := run.supersedes.filter(method=run.method).order_by("pk").last():
            standing |= run_actions.comparison(earlier, run)
        return self.page(
            request,
            "analysis/run.html",
            f"{run}: {method_title(run.method)}",
            **{"run": run} | standing,
            method_note=method_note(run),
            recomputation=run.recomputations.order_by("pk").last(),
            deletable=not why_kept(run),
            most_note_characters=MOST_NOTE_CHARACTERS,
            method=registry.find_method(run.method),
            given=settings_html(run.method, run.parameters, {source.pk: source for source in run.sources.all()}),
            settings=[
                (parameter_title(run.method, name), value_html(run.method, name, value))
                for name, value in sorted((run.resolved_parameters or {}).items())
            ],
            panels=panels(request, run),
            headlines=shown_headlines(run),
            figures=viewable_figures(run),
            tables=[folded_table(table, _MOST_ROWS_SHOWN) for table in run.tables.select_related("frame")],
        )

    def progress_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "view")
        run = self.found(request, object_id)
        source = run.sources.filter(status__in=Run.UNFINISHED).first() if run.status == Run.Status.QUEUED else None
        return progress_response(run, step=_("Waiting for run %d, whose result it needs") % source.pk if source else "")

    def cancel_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "add")
        run = self.found(request, object_id)
        if not cancel(run):
            messages.warning(request, _("It had finished already."))
        return redirect(run)
