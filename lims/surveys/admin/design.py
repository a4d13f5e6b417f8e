from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordAdmin, RecordInline
from lims.core.menu import Section
from lims.surveys.models import GridField, Stratum, Survey


class StratumInline(RecordInline):
    model = Stratum
    fields = ("code", "area_km2", "depth_min_m", "depth_max_m", "design")

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return 0 if obj else 3

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        """A new survey has only one design."""
        return [name for name in super().get_fields(request, obj) if obj or name != "design"]


@admin.register(Survey)
class SurveyAdmin(RecordAdmin):
    menu = (Section.DESIGN, 10)
    when_empty = _("Add a survey with its strata, or choose a ready-made one under “Grids and designs”.")
    stays_after_adding = True
    list_display = ("code", "name", "target_species", "time_zone")
    list_filter = ("country",)
    search_fields = ("name",)
    ordering = ("code",)
    inlines = (StratumInline,)
    fieldsets = (
        (None, {"fields": ("code", "name", "time_zone", "target_species", ("country", "area"))}),
        (
            _("Sampling"),
            {"fields": ("class_width_mm", "otoliths_per_class", "selection", "maturity_scale", "hide_length")},
        ),
        (_("Limits of the area"), {"fields": (("south_lat", "north_lat"), ("west_lon", "east_lon"))}),
        (
            _("For exports"),
            {"fields": (("gfcm_segment", "datras_country"), "medits_recorded_species", "leave_out")},
        ),
        (_("More"), {"classes": ("collapse",), "fields": ("design", "also_valid_codes", "notes")}),
    )


@admin.register(Stratum)
class StratumAdmin(RecordAdmin):
    menu = (Section.DESIGN, 20)
    when_empty = _("Strata are entered on their survey's page.")
    list_display = ("code", "survey", "design", "area_km2", "depth_min_m", "depth_max_m")
    list_filter = ("survey", "design")
    ordering = ("survey__code", "design", "code")


@admin.register(GridField)
class GridFieldAdmin(RecordAdmin):
    menu = (Section.DESIGN, 30)
    when_empty = _("Stations are chosen at random from the grid fields. Create a grid under “Grids and designs”.")
    list_display = ("code", "survey", "stratum", "south_lat", "west_lon", "depth_m", "trawlable")
    list_filter = ("survey", "trawlable")
    ordering = ("survey__code", "code")
