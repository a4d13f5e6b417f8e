from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordAdmin
from lims.core.menu import Section
from lims.surveys.models import Cruise


@admin.register(Cruise)
class CruiseAdmin(RecordAdmin):
    menu = (Section.AT_SEA, 10)
    when_empty = _("A cruise is one voyage of a survey, so add the survey first.")
    stays_after_adding = True
    list_display = ("code", "survey", "year", "season", "vessel", "start_date", "sign_off")
    list_filter = ("survey", "state", "year", "season")
    search_fields = ("survey__code", "season")
    ordering = ("-year", "-start_date", "code")
    fieldsets = (
        (None, {"fields": ("code", "survey", ("year", "season"), "vessel", ("start_date", "end_date"))}),
        (_("More"), {"classes": ("collapse",), "fields": ("design", "notes")}),
    )

    @admin.display(description=_("state"), ordering="state")
    def sign_off(self, cruise: Cruise) -> str:
        return cruise.get_state_display()
