"""The review queue, and a finding's page."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import path
from django.utils.dateparse import parse_datetime
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.core.admin import ReadOnlyAdmin
from lims.core.menu import Section
from lims.core.text import storable
from lims.lab.blindness import is_blind
from lims.quality import blindness, checking, registry, review
from lims.quality.admin.cruises import start_checks
from lims.quality.admin.finding_parts import effect_text, go_back, queue_url, record_url, shown, suggestion_text
from lims.quality.models import QUEUE_ORDER, CheckJob, Finding
from lims.reference.pickers import SpeciesNameFilter
from lims.sdk import Refusal
from lims.surveys.models import Cruise

MOST_ACCEPTED_AT_ONCE = 1000


class StatusFilter(admin.SimpleListFilter):
    """Shows the open ones unless asked for others."""

    title = _("status")
    parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Any:
        return [(value, capfirst(name)) for value, name in (*Finding.Status.choices, ("all", _("all")))]

    def value(self) -> str:
        return chosen if (chosen := super().value() or "") in (*Finding.Status.values, "all") else Finding.Status.OPEN

    def choices(self, changelist: Any) -> Iterator[Any]:
        yield from list(super().choices(changelist))[1:]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset if self.value() == "all" else queryset.filter(status=self.value())


class CheckFilter(admin.SimpleListFilter):
    title = _("check")
    parameter_name = "check"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Any:
        return sorted(((name, registry.title_of(name)) for name in registry.plugins()), key=lambda pair: pair[1])

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(check_name=storable(name)) if (name := self.value()) else queryset


@admin.register(Finding)
class FindingAdmin(ReadOnlyAdmin):
    menu = (Section.CURATION, 30)
    change_list_template = "quality/queue.html"
    list_display = ("effect", "state", "place", "why")
    list_display_links = None
    list_filter = (StatusFilter, "severity", "cruise", CheckFilter, ("effect_species", SpeciesNameFilter))
    search_fields = ("message", "cruise__code", "reason")
    actions = ("accept_selected",)

    def get_queryset(self, request: HttpRequest) -> Any:
        return blindness.visible(request.user, checking.findings())

    def get_ordering(self, request: HttpRequest) -> Any:
        return QUEUE_ORDER

    def has_review_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("quality.change_finding")

    @admin.display(description=_("effect on biomass"))
    def effect(self, finding: Finding) -> str:
        return format_html("<strong>{}</strong><br><small>{}</small>", effect_text(finding), finding.effect_species)

    @admin.display(description=_("severity"), ordering="severity")
    def state(self, finding: Finding) -> str:
        is_open = finding.status == Finding.Status.OPEN
        word = finding.get_severity_display() if is_open else finding.get_status_display()
        return format_html('<span class="badge {}">{}</span>', finding.tone, word)

    @admin.display(description=_("record"))
    def place(self, finding: Finding) -> str:
        return format_html('<a href="{}">{}</a>', record_url(finding), finding.record_label)

    @admin.display(description=_("finding"), ordering="check_name")
    def why(self, finding: Finding) -> str:
        parts = finding.get_absolute_url(), finding.check_title, finding.shown_message, suggestion_text(finding)
        return format_html('<a href="{}"><strong>{}</strong></a><br>{} <em>{}</em>', *parts)

    @admin.action(description=_("Accept the selected findings, with one reason"), permissions=["review"])
    def accept_selected(self, request: HttpRequest, selected: Any) -> HttpResponse | None:
        rows = list(selected.filter(status=Finding.Status.OPEN)[: MOST_ACCEPTED_AT_ONCE + 1])
        if not 0 < len(rows) <= MOST_ACCEPTED_AT_ONCE:
            raise Refusal(_("Select between 1 and %s open findings.") % MOST_ACCEPTED_AT_ONCE)
        if "reason" not in request.POST:
            return self.page(request, "quality/accept.html", _("Accept findings"), rows=rows, box=ACTION_CHECKBOX_NAME)
        for finding in rows:
            review.require_version(finding, request.POST.get(f"version-{finding.pk}"))
        review.accept(rows, request.POST["reason"])
        messages.success(request, _("Accepted: %s.") % len(rows))
        return None

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("checks/", view(self.checks_view), name="quality_checks"),
            path("check/", view(require_POST(self.check_view)), name="quality_check"),
            path("<str:object_id>/decide/", view(require_POST(self.decide_view)), name="quality_finding_decide"),
            *super().get_urls(),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        context = {
            "title": _("Review queue"),
            "load_errors": registry.load_errors(),
            "blind": is_blind(request.user),
            "unchecked": checking.unchecked_cruises().count(),
            "job": CheckJob.objects.order_by("pk").last(),
        }
        return super().changelist_view(request, context)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "view")
        finding = self.found(request, object_id)
        check = registry.plugins().get(finding.check_name, "")
        return self.page(
            request,
            "quality/finding.html",
            f"{finding.check_title}: {finding.record_label}",
            **shown(request, finding),
            record_url=record_url(finding) if finding.record else "",
            about="" if isinstance(check, str) else check.about,
            history=[entry | {"time": parse_datetime(entry["time"])} for entry in reversed(finding.history)],
        )

    def checks_view(self, request: HttpRequest) -> HttpResponse:
        self.require(request, "view")
        return self.page(request, "quality/checks.html", _("Quality checks"), checks=registry.described())

    def check_view(self, request: HttpRequest) -> HttpResponse:
        """Of one cruise, or of all."""
        self.require(request, "add")
        cruises = list(Cruise.objects.order_by("-year", "code"))
        if "cruise" in request.POST and not (cruises := [c for c in cruises if str(c.pk) == request.POST["cruise"]]):
            raise Http404
        start_checks(request, cruises)
        return go_back(request, queue_url())

    def decide_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "view")
        finding, decision = self.found(request, object_id), request.POST.get("decision")
        review.require_version(finding, request.POST.get("version"))
        if decision == "apply":
            if review.suggests(finding) and not review.may_apply(request.user, finding):
                raise PermissionDenied
            review.apply_suggestion(finding)
            messages.success(request, f"{finding.record_label}. {suggestion_text(finding)}.")
            return go_back(request, queue_url(cruise__id__exact=finding.cruise_id))
        self.require(request, "change")
        if decision == "accept":
            review.accept([finding], request.POST.get("reason", ""))
            messages.success(request, _("Accepted the finding on %s.") % finding.record_label)
            return go_back(request, queue_url(cruise__id__exact=finding.cruise_id))
        if decision != "reopen":
            raise Refusal(_("Choose to accept, reopen or apply."))
        review.reopen(finding, request.POST.get("reason", ""))
        return go_back(request, finding.get_absolute_url())
