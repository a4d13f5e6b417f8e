"""The list of imports, an import's page, and its undoing."""

from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.impact_page import confirming
from lims.core.admin.pages import posted_reason, require
from lims.core.errors import Conflict
from lims.core.menu import MenuLink, Section
from lims.core.models import ImportBatch
from lims.exchange.admin.downloads import export_page, templates_page
from lims.exchange.undoing import undo, why_final


@admin.register(ImportBatch)
class ImportBatchAdmin(ReadOnlyAdmin):
    menu = (Section.CURATION, 12)
    menu_links = (
        MenuLink(Section.CURATION, 8, _("blank tables"), "admin:exchange_templates", "surveys.view_haul"),
        MenuLink(Section.CURATION, 80, _("export"), "admin:exchange_export", "core.view_importbatch"),
    )
    list_display = ("__str__", "time", "user", "files_named", "added", "changed", "undone_at")
    search_fields = ("source", "user")

    @admin.display(description=_("files"))
    def files_named(self, batch: ImportBatch) -> str:
        return Truncator(batch.file_names).chars(90)

    @admin.display(description=_("records added"))
    def added(self, batch: ImportBatch) -> str:
        return _total(batch, "added")

    @admin.display(description=_("records changed"))
    def changed(self, batch: ImportBatch) -> str:
        return _total(batch, "changed")

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("templates/", view(partial(templates_page, self)), name="exchange_templates"),
            path("export/", view(partial(export_page, self)), name="exchange_export"),
            *super().get_urls(),
        ]

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "view")
        batch, refusal = self.found(request, object_id), ""
        if request.method == "POST":
            require(request, "exchange.undo_import")
            try:
                with confirming(request):
                    undo(batch, posted_reason(request))
            except Conflict as conflict:
                refusal = str(conflict)
            else:
                messages.success(request, _("The import was undone."))
                return redirect(request.path)
        response = self.page(
            request,
            "exchange/batch.html",
            str(batch),
            batch=batch,
            counts=[{"kind": kind, **counts} for kind, counts in sorted(batch.counts.items())],
            files=batch.files.defer("compressed").order_by("pk"),
            final=why_final(batch),
            refusal=refusal,
        )
        response.status_code = 409 if refusal else 200
        return response


def _total(batch: ImportBatch, what: str) -> str:
    return f"{sum(counts.get(what, 0) for counts in batch.counts.values()):,}"
