from typing import Any

from django.contrib import admin
from django.db.models import Case, Q, When
from django.urls import path
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordAdmin, RecordInline
from lims.core.menu import MenuLink, Section
from lims.reference import models
from lims.reference.names import SpeciesIndex
from lims.reference.pickers import SpeciesFilter
from lims.reference.provisional import MAY_ADD, provisional_page

admin.FieldListFilter.register(lambda field: field.related_model is models.Species, SpeciesFilter, take_priority=True)


class SpeciesCodeInline(RecordInline):
    model = models.SpeciesCode


@admin.register(models.Species)
class SpeciesAdmin(RecordAdmin):
    menu = (Section.LISTS, 10)
    menu_links = (MenuLink(Section.LISTS, 60, _("add a missing name"), "admin:reference_provisional", MAY_ADD),)
    list_display = ("scientific_name", "common_name", "local_name", "fao_code", "aphia_id", "medits_code")
    list_filter = ("provisional",)
    search_fields = ("common_name", "local_name", "fao_code", "aphia_id", "tsn", "medits_code", "other_codes__code")
    ordering = ("scientific_name",)
    inlines = (SpeciesCodeInline,)
    fieldsets = (
        (None, {"fields": ("scientific_name", ("common_name", "local_name"), "fao_code")}),
        (
            _("For exports"),
            {"fields": (("aphia_id", "tsn"), ("medits_code", "medits_category"), ("spawning_season", "spawning_peak"))},
        ),
        (
            _("Usual length–weight relation"),
            {"fields": (("length_weight_a", "length_weight_b"), "length_weight_type", "length_weight_source")},
        ),
        (
            _("More"),
            {
                "classes": ("collapse",),
                "fields": (("birthday_month", "birthday_day"), ("length_min_mm", "length_max_mm"), "provisional"),
            },
        ),
    )

    def get_search_results(self, request: Any, queryset: Any, search_term: str) -> tuple[Any, bool]:
        """Also by a code such as `aphia:126425`. A picker has the species that is named in full first."""
        found = super().get_search_results(request, queryset, search_term)[0]
        if not (search_term and (meant := SpeciesIndex().meant_by(search_term))):
            return found.distinct(), False
        first = Case(When(pk__in=meant, then=0), default=1)
        rows = queryset.filter(Q(pk__in=found.values("pk")) | Q(pk__in=meant))
        return rows.order_by(first, "scientific_name") if "term" in request.GET else rows, False

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(provisional_page)
        return [path("provisional/", view, name="reference_provisional"), *super().get_urls()]


@admin.register(models.SpeciesCode)
class SpeciesCodeAdmin(RecordAdmin):
    menu = (Section.LISTS, 20)
    list_display = ("code", "system", "species")
    list_filter = ("system",)
    search_fields = ("species__scientific_name",)


@admin.register(models.Vessel)
class VesselAdmin(RecordAdmin):
    menu = (Section.DESIGN, 50)
    when_empty = _("A cruise can name its vessel, which MEDITS and DATRAS files need.")
    list_display = ("code", "name", "country", "length_m")
    list_filter = ("provisional",)
    search_fields = ("name",)
    ordering = ("code",)


@admin.register(models.Gear)
class GearAdmin(RecordAdmin):
    menu = (Section.DESIGN, 40)
    when_empty = _(
        "For the swept area, give the trawl's wing spread, or its headrope length and headrope fraction. "
        "You can leave them empty if every haul has its own wing spread."
    )
    list_display = ("code", "name", "kind", "mesh_mm", "headrope_m", "wing_spread_m")
    fieldsets = (
        (None, {"fields": ("code", "name", "kind", ("mesh_mm", "mesh_shape"))}),
        (_("Width of a trawl's path"), {"fields": ("wing_spread_m", ("headrope_m", "headrope_fraction"))}),
        (
            _("For exports"),
            {
                "fields": (
                    ("bridles_m", "warp_diameter_mm"),
                    ("medits_code", "datras_code"),
                    ("medits_rigging", "medits_doors"),
                )
            },
        ),
        (_("More"), {"classes": ("collapse",), "fields": ("hanging_ratio", "saturation_limit", "provisional")}),
    )
    list_filter = ("kind", "provisional")
    search_fields = ("name",)
    ordering = ("code",)


class MaturityStageInline(RecordInline):
    model = models.MaturityStage
    fields = ("code", "name", "mature", "spawning", "actively_spawning", "smsf_stage", "medits_stage", "gfcm_stage")
    show_change_link = True


@admin.register(models.MaturityScale)
class MaturityScaleAdmin(RecordAdmin):
    menu = (Section.LISTS, 30)
    list_display = ("code", "source", "provisional")
    list_filter = ("provisional",)
    ordering = ("code",)
    inlines = (MaturityStageInline,)


@admin.register(models.MaturityStage)
class MaturityStageAdmin(RecordAdmin):
    menu = (Section.LISTS, 40)
    list_display = ("code", "scale", "name", "mature", "spawning", "smsf_stage", "medits_stage")
    list_filter = ("scale", "mature")
    search_fields = ("name",)
    ordering = ("scale__code", "code")


@admin.register(models.PreyTaxon)
class PreyTaxonAdmin(RecordAdmin):
    menu = (Section.LISTS, 50)
    when_empty = _("Prey taxa are the names under which stomach contents and plankton are counted.")
    list_display = ("code", "group", "unit_weight_g", "provisional")
    list_filter = ("group", "provisional")
    search_fields = ("group",)
    ordering = ("code",)
