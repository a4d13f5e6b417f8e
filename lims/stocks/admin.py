from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordAdmin
from lims.core.menu import Section
from lims.stocks.models import Fleet, Landing, Stock


@admin.register(Stock)
class StockAdmin(RecordAdmin):
    menu = (Section.STOCKS, 10)
    when_empty = _("A stock holds the growth and mortality values that methods can use.")
    list_display = ("code", "species", "fishery", "linf_mm", "k", "m")
    list_filter = ("fishery",)
    search_fields = ("species__scientific_name", "fishery")
    ordering = ("code",)
    fieldsets = (
        (None, {"fields": ("code", "species", "fishery")}),
        (_("Growth"), {"fields": (("linf_mm", "linf_se_mm"), ("k", "k_se"), "t0", "winf_g")}),
        (_("Mortality"), {"fields": (("m", "m_se"), "max_age", "temperature_c")}),
        (_("For yield per recruit"), {"fields": (("lc_mm", "lc_se_mm"),)}),
        (
            _("For mesh assessment"),
            {
                "classes": ("collapse",),
                "fields": (
                    "selection_factor",
                    ("selection_range_mm", "reference_mesh_mm"),
                    "recruitment_index",
                    ("catch_rate_per_h", "f"),
                    ("price_per_kg", "relative_catchability"),
                ),
            },
        ),
        (None, {"fields": ("notes",)}),
    )


@admin.register(Fleet)
class FleetAdmin(RecordAdmin):
    menu = (Section.STOCKS, 20)
    when_empty = _("A mesh assessment needs the fleets that fish a stock. Add the stock first.")
    list_display = ("code", "stock", "mesh_mm", "f_max", "selection_factor", "l75_l50_ratio")
    list_filter = ("stock",)
    ordering = ("stock__code", "code")
    fieldsets = (
        (None, {"fields": ("stock", "code", "mesh_mm", "f_max", ("selection_factor", "l75_l50_ratio"))}),
        (
            _("Other curves (an empty curve has no effect)"),
            {
                "fields": [
                    (f"{x}_l50_mm", f"{x}_l75_mm") for x in ("descent", "recruitment", "derecruitment", "discard")
                ]
            },
        ),
    )


@admin.register(Landing)
class LandingAdmin(RecordAdmin):
    menu = (Section.STOCKS, 30)
    when_empty = _("A fleet's numbers landed, by length or by age, give its effective mesh. Add the fleet first.")
    list_display = ("fleet", "fleet__stock", "year", "length_mm", "class_width_mm", "age", "number")
    list_filter = ("fleet__stock", "year")
