"""The list of fish, their labels, and the routes of the laboratory's own pages."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, re_path
from django.utils.translation import gettext_lazy as _

from lims.core.admin.pages import given_id, page, require
from lims.core.menu import MenuLink, Section
from lims.core.text import storable
from lims.lab import labels
from lims.lab.admin import bench
from lims.lab.admin.grids import open_sheet
from lims.lab.admin.otoliths import AgeColumnAdmin
from lims.lab.models import Specimen
from lims.sdk import Refusal

MOST_LABELS = 1000


@admin.register(Specimen)
class SpecimenAdmin(AgeColumnAdmin):
    menu = (Section.LABORATORY, 10)
    when_empty = _("Specimens are entered on their haul's sheet.")
    menu_links = (MenuLink(Section.LABORATORY, 0, _("Worklists"), "admin:lab_worklists", "lab.view_specimen"),)
    otolith_path = "otolith"
    list_display = ("code", "cruise", "haul", "species", "length_mm", "weight_g", "sex", "gonad__stage__code")
    list_filter = ("cruise", "species", "sex", "selection")
    search_help_text = _("Scan or type a label's number, or give the cruise and the specimen.")
    change_list_template = "lab/specimen_list.html"
    actions = ("print_labels",)
    fieldsets = (
        (None, {"fields": (("cruise", "code"), "haul", "species", ("length_mm", "weight_g", "sex"), "notes")}),
        (
            _("More"),
            {
                "classes": ("collapse",),
                "fields": (
                    ("length_class_mm", "selection", "age_plus"),
                    ("length_type", "preservation", "capture"),
                    ("girth_mm", "jaw_length_mm", "thickness_mm"),
                ),
            },
        ),
    )

    def loaded_relations(self) -> list[str]:
        return [*super().loaded_relations(), "otolith"]

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("worklists/", view(bench.overview), name="lab_worklists"),
            path("worklists/<slug:name>/", view(bench.worklist_page), name="lab_worklist"),
            re_path(r"^worklists/(\w+)/after/(\d{1,18})/$", view(bench.skip), name="lab_worklist_next"),
            re_path(r"^haul/(\d{1,18})/lengths/$", view(open_sheet), {"section": "lengths"}, "lab_length_grid"),
            re_path(r"^haul/(\d{1,18})/specimens/$", view(open_sheet), {"section": "specimens"}, "lab_specimen_grid"),
            path("labels/", view(self.labels_page), name="lab_labels"),
            *super().get_urls(),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if request.method == "GET" and self.has_view_or_change_permission(request):
            found = labels.find_fish(storable(request.GET.get("q", "")))
            if len(found) == 1:
                return redirect("admin:lab_specimen_change", found[0])
        return super().changelist_view(request, extra_context)

    def get_search_results(self, request: HttpRequest, queryset: QuerySet, search_term: str) -> tuple[QuerySet, bool]:
        if found := labels.find_fish(storable(search_term)):
            return queryset.filter(pk__in=found), False
        return super().get_search_results(request, queryset, search_term)

    def labels_page(self, request: HttpRequest) -> HttpResponse:
        require(request, "lab.view_specimen")
        narrowing = {name: pk for name in ("id", "haul", "species") if (pk := given_id(request, name))}
        return self.print_labels(request, Specimen.objects.filter(**narrowing))

    @admin.action(description=_("Print labels for the selected specimens"), permissions=["view"])
    def print_labels(self, request: HttpRequest, fish: QuerySet) -> HttpResponse:
        chosen = list(fish.select_related("cruise", "haul", "species").order_by("pk")[: MOST_LABELS + 1])
        if len(chosen) > MOST_LABELS:
            raise Refusal(_("At most %d labels are printed at once. Choose fewer specimens.") % MOST_LABELS)
        numbers = [labels.label_number(one.cruise.code, one.code) for one in chosen]
        rows = [(one, labels.spaced(n), labels.barcode_svg(n)) for one, n in zip(chosen, numbers, strict=True)]
        return page(request, "lab/labels.html", _("Labels"), labels=rows)
