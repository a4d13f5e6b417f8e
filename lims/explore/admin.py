"""A user's saved questions, and the menu's way to the page."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import path
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from lims.core.admin import ReadOnlyAdmin
from lims.core.menu import MenuLink, Section
from lims.explore.models import SavedQuestion


@admin.register(SavedQuestion)
class SavedQuestionAdmin(ReadOnlyAdmin):
    menu = (Section.ANALYSIS, 6)
    menu_links = (MenuLink(Section.ANALYSIS, 5, _("explore"), "explore:start", "surveys.view_haul"),)
    when_empty = _("Ask a question on the page Explore, and save it there.")
    list_display = ("question", "query")
    list_display_links = None
    ordering = ("name",)
    actions = ("forget_questions",)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("explore.add_savedquestion")

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        """Out of the menu: the page Explore leads here."""
        return {}

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).filter(user=request.user.pk)

    def get_urls(self) -> list[Any]:
        return [path("", self.admin_site.admin_view(self.changelist_view), name="explore_savedquestion_changelist")]

    @admin.display(description=_("name"), ordering="name")
    def question(self, saved: SavedQuestion) -> str:
        return format_html('<a href="{}">{}</a>', saved.get_absolute_url(), saved.name)

    @admin.action(description=_("Delete the selected questions"), permissions=["view"])
    def forget_questions(self, request: HttpRequest, selected: Any) -> None:
        selected.delete()
