"""Making a report from a cruise's page or from the list of cruises, and the reports that were made."""

from base64 import b64encode
from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.loader import render_to_string
from django.urls import URLPattern, path, re_path
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.analysis.cruise_results import Pick
from lims.analysis.descriptions import ShownHeadline, method_title, shown_headlines
from lims.analysis.models import Run
from lims.analysis.plain_words import settings_words
from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.extensions import action_on, panel_on
from lims.core.admin.pages import given_id, posted, require
from lims.core.admin.progress import progress_response
from lims.core.menu import MenuLink, Section
from lims.pipelines.admin.cruises import pipelines_panel
from lims.reports import report_jobs
from lims.reports.choices import Choice, Chooser
from lims.reports.forms import LetterheadForm, ManuscriptForm
from lims.reports.models import Report
from lims.reports.results import Shown
from lims.reports.topics import SERIES
from lims.sdk import Refusal
from lims.surveys.models import Cruise

MAX_CRUISES = 50
_MOST_VERSIONS = 50


@admin.register(Report)
class ReportAdmin(ReadOnlyAdmin):
    menu = (Section.ANALYSIS, 60)
    menu_links = (
        MenuLink(Section.LISTS, 90, _("institute"), "admin:reports_report_letterhead", "reports.change_letterhead"),
    )
    list_display = ("__str__", "cruise", "status", "user", "created_at")
    list_filter = ("status",)
    list_select_related = ("cruise",)
    search_fields = ("cruise__code",)

    def get_urls(self) -> list[URLPattern]:
        view, cruise = self.admin_site.admin_view, r"^cruise/(?P<pk>[0-9]{1,18})/"
        return [
            re_path(f"{cruise}$", view(self.contents_view), name="reports_report_contents"),
            re_path(f"{cruise}make/$", view(require_POST(self.make_view)), name="reports_report_make"),
            re_path(f"{cruise}text/$", view(self.text_view), name="reports_report_text"),
            path("institute/", view(self.letterhead_view), name="reports_report_letterhead"),
            path("<str:object_id>/progress/", view(self.progress_view), name="reports_report_progress"),
            path("<str:object_id>/read/", view(self.read_view), name="reports_report_read"),
            path("<str:object_id>/remove/", view(require_POST(self.remove_view)), name="reports_report_remove"),
            *super().get_urls(),
        ]

    def contents_view(self, request: HttpRequest, pk: str) -> HttpResponse:
        self.require(request, "view")
        cruise = get_object_or_404(Cruise, pk=pk)
        chooser = Chooser(cruise)
        choices = [
            (choice, [_row(chooser, choice, pick) for pick in choice.picks]) for choice in chooser.choices().values()
        ]
        title = _("Contents of the report of %s") % cruise
        pipelines = pipelines_panel(request, cruise)
        return self.page(request, "reports/contents.html", title, cruise=cruise, choices=choices, pipelines=pipelines)

    def text_view(self, request: HttpRequest, pk: str) -> HttpResponse:
        require(request, "reports.change_manuscript")
        cruise, version = get_object_or_404(Cruise, pk=pk), given_id(request, "version")
        shown = get_object_or_404(cruise.manuscripts, pk=version) if version else None
        form = ManuscriptForm(cruise, posted(request), shown)
        if form.is_valid() and form.save():
            messages.success(request, _("The text is saved. Make a new report to see it there."))
            return redirect("admin:reports_report_contents", cruise.pk)
        versions = cruise.manuscripts.defer("texts").order_by("-pk")[:_MOST_VERSIONS]
        title = _("Authors and text of the report of %s") % cruise
        return self.page(request, "reports/manuscript.html", title, form=form, shown=shown, versions=versions)

    def letterhead_view(self, request: HttpRequest) -> HttpResponse:
        require(request, "reports.change_letterhead")
        form = LetterheadForm(posted(request), request.FILES or None)
        if form.is_valid():
            form.save()
            messages.success(request, _("Saved. New reports will have it."))
            return redirect("admin:reports_report_letterhead")
        logo = b64encode(form.current.logo).decode()
        return self.page(request, "reports/letterhead.html", _("The institute's name and logo"), form=form, logo=logo)

    def make_view(self, request: HttpRequest, pk: str) -> HttpResponse:
        self.require(request, "add")
        return redirect(_submit(request, get_object_or_404(Cruise, pk=pk)))

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "view")
        report = self.found(request, object_id)
        runs = report_jobs.shown_runs(report)
        details = {
            "report": report,
            "cruise": report.cruise,
            "runs": [_listed(run, [other for other, _how in runs]) for run, _how in runs],
            "outdated": [(run, how) for run, how in runs if how],
            "overtaken": report_jobs.is_overtaken(report),
            "pipelines": pipelines_panel(request, report.cruise) if report.remarks else None,
        }
        return self.page(request, "reports/report.html", _("Report of %s") % report.cruise, **details)

    def progress_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "view")
        return progress_response(self.found(request, object_id))

    def read_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "view")
        file = get_object_or_404(self.found(request, object_id).files, form="html")
        return HttpResponse(bytes(file.content))

    def remove_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "delete")
        report_jobs.delete(self.found(request, object_id))
        return redirect("admin:reports_report_changelist")


def _listed(run: Run, among: list[Run]) -> tuple[Run, Any, bool, list[ShownHeadline]]:
    """With its title, whether it is there as the time series, and its headline."""
    biomasses = [other for other in among if other.method == SERIES.method]
    series = run in biomasses and run.cruises.count() > min(other.cruises.count() for other in biomasses)
    return run, SERIES.title if series else method_title(run.method), series, shown_headlines(run)[:1]


def _row(chooser: Chooser, choice: Choice, pick: Pick) -> tuple[Pick, str, str]:
    """With its finding, and how its settings differ from the survey's."""
    differences = chooser.results.standards.differences(pick.run, chooser.cruise.survey_id, chooser.usual(choice.topic))
    own = {name: value for name, value in differences.items() if not value.startswith("run:")}
    return pick, Shown(choice.topic, pick, chooser).finding(), settings_words(pick.run.method, own)


def _submit(request: HttpRequest, cruise: Cruise) -> Report:
    run_missing = "as_it_stands" not in request.POST and request.user.has_perm("analysis.add_run")
    return report_jobs.submit(cruise, run_missing=run_missing)


@panel_on(Cruise, 70)
def report_panel(request: HttpRequest, cruise: Cruise) -> SafeString | None:
    if not request.user.has_perm("reports.view_report"):
        return None
    latest = cruise.reports.defer("log").order_by("pk").last()
    outdated = latest and (any(how for _run, how in report_jobs.shown_runs(latest)) or report_jobs.is_overtaken(latest))
    details = {"cruise": cruise, "report": latest, "outdated": outdated}
    return render_to_string("reports/cruise_panel.html", details, request)


@action_on(Cruise, "reports.add_report")
@admin.action(description=_("Make the report of the selected cruises"))
def make_reports(model_admin: Any, request: HttpRequest, selected: Any) -> HttpResponse:
    if len(cruises := list(selected[: MAX_CRUISES + 1])) > MAX_CRUISES:
        raise Refusal(_("Select up to %s cruises at a time.") % MAX_CRUISES)
    reports = [_submit(request, cruise) for cruise in cruises]
    return redirect(reports[0] if len(reports) == 1 else "admin:reports_report_changelist")
