"""Sending a cruise from its page, and settling conflicts."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.loader import render_to_string
from django.urls import path
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.columns import admin_url
from lims.core.admin.extensions import panel_on
from lims.core.admin.impact_page import confirming
from lims.core.admin.pages import require
from lims.core.menu import Section
from lims.core.spreadsheets import download
from lims.surveys.models import Cruise
from lims.transfer import lineage
from lims.transfer.conflict_decisions import settle, settle_all
from lims.transfer.conflicts import (
    kinds_counted,
    our_record,
    side_by_side,
    their_history,
    turns_down,
    version_shown,
)
from lims.transfer.container import SUFFIX
from lims.transfer.models import Conflict
from lims.transfer.sending import cruise_file


@panel_on(Cruise, 90)
def transfer_panel(request: HttpRequest, cruise: Cruise) -> SafeString:
    context = {
        "cruise": cruise,
        "last": lineage.files_of(cruise.code).defer("earlier").last(),
        "conflicts": lineage.open_conflicts(cruise.code).count(),
    }
    return render_to_string("transfer/cruise_panel.html", context, request)


@admin.register(Conflict)
class ConflictAdmin(ReadOnlyAdmin):
    menu = (Section.CURATION, 70)
    when_empty = _("A conflict appears when a cruise file changes a record that was also changed here.")
    list_display = ("label", "why", "outcome", "settled_by")
    list_filter = ("outcome", "file__cruise")
    search_fields = ("label",)
    actions = ("keep_ours", "take_theirs")

    def get_urls(self) -> list[Any]:
        send = self.admin_site.admin_view(require_POST(self.send_view))
        return [path("send/<int:cruise_id>/", send, name="transfer_send"), *super().get_urls()]

    def send_view(self, request: HttpRequest, cruise_id: int) -> HttpResponse:
        require(request, "transfer.add_cruisefile")
        cruise = get_object_or_404(Cruise, pk=cruise_id)
        return download(cruise_file(cruise), f"{cruise.code}{SUFFIX}", "application/octet-stream")

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "change" if request.method == "POST" else "view")
        conflict = self.found(request, object_id)
        if request.method == "POST":
            with confirming(request):
                settle(conflict, "theirs" in request.POST, request.POST.get("seen", ""))
            messages.success(request, _("Settled: %s") % conflict)
            return redirect("admin:transfer_conflict_changelist")
        details = {
            "conflict": conflict,
            "rows": side_by_side(conflict),
            "history": their_history(conflict),
            "deletes": kinds_counted(conflict.deletes),
            "restores": kinds_counted(conflict.restores),
            "seen": version_shown(conflict),
            "turns_down": turns_down(conflict),
            "ours_url": (ours := our_record(conflict)) and admin_url(ours),
            "rival": ours and conflict.rival,
        }
        return self.page(request, "transfer/conflict.html", conflict.label, **details)

    def has_settle_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("transfer.change_conflict")

    @admin.action(description=_("Keep ours"), permissions=["settle"])
    def keep_ours(self, request: HttpRequest, conflicts: Any) -> None:
        self._settle_all(request, conflicts, take_theirs=False)

    @admin.action(description=_("Take theirs"), permissions=["settle"])
    def take_theirs(self, request: HttpRequest, conflicts: Any) -> None:
        self._settle_all(request, conflicts, take_theirs=True)

    def _settle_all(self, request: HttpRequest, conflicts: Any, take_theirs: bool) -> None:
        with confirming(request):
            count = settle_all(conflicts, take_theirs)
        messages.success(request, _("Conflicts settled: %d") % count)
