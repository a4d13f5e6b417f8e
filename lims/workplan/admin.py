"""The targets, the year's table, and what a cruise still owes."""

from itertools import groupby
from typing import Any

from django.contrib import admin, messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import URLPattern, path, reverse
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordAdmin
from lims.core.admin.extensions import panel_on
from lims.core.admin.pages import given_id, page, require
from lims.core.menu import MenuLink, Section
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from lims.workplan import achievement
from lims.workplan.counts import today_of
from lims.workplan.models import Target

_VIEW = "workplan.view_target"
_LAST_YEAR = 2200


@admin.register(Target)
class TargetAdmin(RecordAdmin):
    menu = (Section.DESIGN, 61)
    menu_links = (MenuLink(Section.DESIGN, 60, _("work plan"), "admin:workplan_year", _VIEW),)
    when_empty = _("A target is one number of the work plan, such as 36 hauls in spring. Add them, or import a table.")
    list_display = ("variable", "survey", "year", "season", "species", "planned", "comment")
    list_filter = ("survey", "year", "season", "variable")
    search_fields = ("season", "species__scientific_name", "comment")
    ordering = ("-year", "survey__code", "season", "pk")
    actions = ("copy_to_next_year",)
    fieldsets = ((None, {"fields": ("survey", ("year", "season"), "variable", "species", "planned", "comment")}),)

    def get_urls(self) -> list[URLPattern]:
        return [path("year/", self.admin_site.admin_view(self.year_view), name="workplan_year"), *super().get_urls()]

    def year_view(self, request: HttpRequest) -> HttpResponse:
        require(request, _VIEW)
        year = min(given_id(request, "year") or achievement.usual_year(), _LAST_YEAR)
        found = achievement.of_year(year)
        details = {
            "year": year,
            "years": achievement.planned_years(),
            "groups": [list(rows) for _key, rows in groupby(found, _survey_and_season)],
            "unexplained": sum(one.needs_comment for one in found),
        }
        return page(request, "workplan/year.html", _("Work plan %s") % year, opts=self.opts, **details)

    def response_post_save_change(self, request: HttpRequest, obj: Target) -> Any:
        """A comment that was asked for on the year's page leads back there."""
        if "from_year" in request.GET:
            return redirect(f"{reverse('admin:workplan_year')}?year={obj.year}")
        return super().response_post_save_change(request, obj)

    @admin.action(description=_("Copy the selected targets to the next year"), permissions=["add"])
    @transaction.atomic
    def copy_to_next_year(self, request: HttpRequest, selected: Any) -> None:
        if selected.filter(year=_LAST_YEAR).exists():
            raise Refusal(_("No target can be later than %s.") % _LAST_YEAR)
        copied = 0
        for target in list(selected):
            key = {name: getattr(target, name) for name in Target.key_fields} | {"year": target.year + 1}
            copied += Target.objects.get_or_create(**key, defaults={"planned": target.planned})[1]
        messages.success(request, _("Targets copied: %s. Those that the next year had already were kept.") % copied)


def _survey_and_season(one: achievement.Achievement) -> tuple[int, str]:
    return one.target.survey_id, one.target.season.casefold()


@panel_on(Cruise, 25)
def owed_panel(request: HttpRequest, cruise: Cruise) -> SafeString | None:
    if not request.user.has_perm(_VIEW) or not (found := achievement.of_cruise(cruise)):
        return None
    days_left = (cruise.end_date - today_of(cruise)).days + 1 if cruise.end_date else None
    if days_left and cruise.start_date:
        days_left = min(days_left, (cruise.end_date - cruise.start_date).days + 1)  # type: ignore[operator]
    details = {
        "cruise": cruise,
        "targets": len(found),
        "owed": [one for one in found if not one.met],
        "at_sea": cruise.state == Cruise.State.ENTRY and (days_left is None or days_left > 0),
        "days_left": days_left,
        "locked": cruise.state == Cruise.State.LOCKED,
    }
    return render_to_string("workplan/cruise_panel.html", details, request)
