from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordAdmin, RecordInline
from lims.core.menu import Section
from lims.core.text import as_id
from lims.surveys import raising
from lims.surveys.admin.raised import RaisedForm
from lims.surveys.models import Catch, Haul, Length, LengthSample, MeshReading


class CatchInline(RecordInline):
    model = Catch
    form = RaisedForm
    fields = ("species", "weight_kg", "number", "sorted_weight_kg", "sorted_number", "compartment", "valid")
    show_change_link = True

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return 0 if obj else 2


@admin.register(Haul)
class HaulAdmin(RecordAdmin):
    menu = (Section.AT_SEA, 20)
    when_empty = _("Open a cruise, and add its hauls there.")
    stays_after_adding = True
    list_display = ("code", "cruise", "start_time", "stratum", "depth_m", "gear", "valid")
    list_filter = ("cruise__survey", "cruise", "valid", "gear")
    inlines = (CatchInline,)
    fieldsets = (
        (None, {"fields": (("cruise", "code"), ("stratum", "field"), ("gear", "valid"))}),
        (
            _("Time and place"),
            {
                "description": _("Type a position as 43.175, or with minutes as 43 10.5 N."),
                "fields": (
                    ("start_time", "end_time"),
                    ("start_lat", "start_lon"),
                    ("end_lat", "end_lon"),
                    ("depth_m", "speed_kn"),
                ),
            },
        ),
        (
            _("If only part of the catch was sorted"),
            {
                "description": _(
                    "Enter the total catch, or the number of baskets caught and sorted. Sorted weights are then raised "
                    "to the whole haul."
                ),
                "fields": (("baskets", "baskets_sorted"), "total_catch_kg"),
            },
        ),
        (
            _("Measured effort"),
            {
                "classes": ("collapse",),
                "fields": (
                    ("duration_min", "distance_m"),
                    ("wing_spread_m", "vertical_opening_m"),
                    "swept_area_km2",
                    ("course_deg", "current_kn", "current_deg"),
                    ("warp_m", "bridles_m"),
                    ("spread_measured", "straight_course", "medits_observations"),
                ),
            },
        ),
        (
            _("Water and weather"),
            {
                "classes": ("collapse",),
                "fields": (
                    ("surface_temperature_c", "bottom_temperature_c"),
                    ("surface_salinity_psu", "bottom_salinity_psu"),
                    ("wind_kn", "wind_deg", "sea_state"),
                ),
            },
        ),
        (
            _("More"),
            {
                "classes": ("collapse",),
                "fields": (("station", "nets"), "species_recorded", "validity_code", "notes"),
            },
        ),
    )

    def save_model(self, *args: Any) -> None:
        """The haul is saved with its catches, so that they are raised once."""

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        with raising.together():
            super().save_model(request, form.instance, form, change)
            super().save_related(request, form, formsets, change)

    def get_changeform_initial_data(self, request: HttpRequest) -> Any:
        """A cruise's next haul takes the next number, and the gear of the last."""
        given = super().get_changeform_initial_data(request)
        if (cruise := as_id(request.GET.get("cruise", ""))) is None:
            return given
        hauls = list(Haul.objects.filter(cruise=cruise).order_by("pk").values_list("code", "gear"))
        number = 1 + max((int(code) for code, _gear in hauls if code.isdecimal()), default=0)
        return {"code": number, "gear": hauls[-1][1] if hauls else None, **given}


@admin.register(Catch)
class CatchAdmin(RecordAdmin):
    form = RaisedForm
    menu = (Section.AT_SEA, 30)
    when_empty = _("Catches are entered on their haul's sheet.")
    list_display = ("species", "haul__cruise", "haul", "compartment", "weight_kg", "number", "valid")
    list_filter = ("haul__cruise", "species", "compartment", "valid")


@admin.register(LengthSample)
class LengthSampleAdmin(RecordAdmin):
    menu = (Section.AT_SEA, 45)
    when_empty = _("Samples are entered on their haul's sheet.")
    list_display = (
        "sample_weight_kg",
        "catch__haul__cruise",
        "catch__haul",
        "catch__species",
        "fraction",
        "fraction_weight_kg",
    )
    list_filter = ("catch__haul__cruise", "catch__species")


@admin.register(Length)
class LengthAdmin(RecordAdmin):
    form = RaisedForm
    menu = (Section.AT_SEA, 40)
    when_empty = _("Lengths are entered on their haul's sheet.")
    list_display = (
        "length_mm",
        "catch__haul__cruise",
        "catch__haul",
        "catch__species",
        "sex",
        "class_width_mm",
        "number",
        "raising_factor",
    )
    list_filter = ("catch__haul__cruise", "catch__species", "sex")


@admin.register(MeshReading)
class MeshReadingAdmin(RecordAdmin):
    menu = (Section.AT_SEA, 60)
    when_empty = _("Meshes measured with a gauge give a selectivity trial its true mesh size.")
    list_display = ("reading", "haul__cruise", "haul", "compartment", "mesh_mm")
    list_filter = ("haul__cruise", "compartment")
