from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordAdmin, RecordInline
from lims.core.menu import Section
from lims.surveys.models import PlanktonCount, PlanktonSample


class PlanktonCountInline(RecordInline):
    model = PlanktonCount


@admin.register(PlanktonSample)
class PlanktonSampleAdmin(RecordAdmin):
    menu = (Section.AT_SEA, 50)
    when_empty = _("Add one for each vertical haul of a plankton net, with its counts.")
    list_display = ("code", "cruise", "haul", "depth_top_m", "depth_bottom_m", "fraction_counted")
    list_filter = ("cruise",)
    inlines = (PlanktonCountInline,)


@admin.register(PlanktonCount)
class PlanktonCountAdmin(RecordAdmin):
    menu = (Section.LABORATORY, 90)
    when_empty = _("Counts are entered on their plankton sample's page.")
    list_display = ("taxon", "sample__cruise", "sample", "number")
    list_filter = ("sample__cruise", "taxon")
