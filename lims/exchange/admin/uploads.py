"""The upload page: choose files, check the preview, import."""

from functools import partial
from typing import Any

from django.conf import settings
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.pages import posted
from lims.core.admin.progress import progress_response
from lims.core.menu import MenuLink, Section
from lims.exchange import upload_jobs
from lims.exchange.admin.choices import ChoicesForm, OptionsForm
from lims.exchange.admin.designs import designs_page
from lims.exchange.doors import Door
from lims.exchange.models import Upload
from lims.exchange.progress import progress_of
from lims.sdk import Refusal
from lims.sdk.text import listing


@admin.register(Upload)
class UploadAdmin(ReadOnlyAdmin):
    menu = (Section.CURATION, 13)
    when_empty = _("Choose “Import files” in the menu.")
    menu_links = (
        MenuLink(Section.CURATION, 10, _("import files"), "admin:exchange_upload", "exchange.add_upload"),
        MenuLink(Section.DESIGN, 35, _("grids and designs"), "admin:exchange_designs", "exchange.add_upload"),
    )
    list_display = ("__str__", "purpose", "outcome", "user", "created_at")

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("report", "problems_csv", "log")

    @admin.display(description=_("purpose"))
    def purpose(self, upload: Upload) -> Any:
        return _("preview") if upload.is_preview else _("import")

    @admin.display(description=_("status"), ordering="status")
    def outcome(self, upload: Upload) -> str:
        return format_html('<span class="badge {}">{}</span>', upload.tone, upload.get_status_display())

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("new/", view(self.new_view), name="exchange_upload"),
            path("designs/", view(partial(designs_page, self)), name="exchange_designs"),
            path("<str:object_id>/progress/", view(self.progress_view), name="exchange_upload_progress"),
            *super().get_urls(),
        ]

    def new_view(self, request: HttpRequest) -> HttpResponse:
        self.require(request, "add")
        form, refusal = OptionsForm(posted(request), label_suffix=""), ""
        if form.is_valid():
            try:
                return redirect(
                    upload_jobs.receive(request.FILES.getlist("files"), form.options() | {"dry_run": True}, Door.PAGE)
                )
            except Refusal as error:
                refusal = str(error)
        limits = {"most_mb": settings.LIMS_IMPORT_MAX_MB, "most_rows": settings.LIMS_IMPORT_MAX_ROWS}
        return self.page(request, "exchange/new_upload.html", _("Import files"), form=form, refusal=refusal, **limits)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(request, "add" if request.method == "POST" else "view")
        upload = self.found(request, object_id)
        form = ChoicesForm(upload, posted(request))
        if form.is_valid() and (corrected := request.FILES.getlist("files")):
            try:
                return redirect(upload_jobs.correct(upload, corrected, form.options() | {"dry_run": True}, Door.PAGE))
            except Refusal as error:
                messages.error(request, str(error))
        elif form.is_valid():
            importing = "import" in request.POST
            if importing and form.has_changed():
                importing = False
                messages.warning(request, _("You changed a choice, so check the new preview before you import."))
            try:
                return redirect(upload_jobs.resubmit(upload, form.options() | {"dry_run": not importing}, Door.PAGE))
            except Refusal as error:
                messages.error(request, str(error))
        names = listing(upload.files.order_by("pk").values_list("name", flat=True), most=3)
        title = (_("Preview of %s") if upload.is_preview else _("Import of %s")) % names
        report = upload.report
        causes = report.get("causes") or [{"examples": report.get("problems")}]  # Older uploads have only the list.
        return self.page(request, "exchange/upload.html", title, upload=upload, report=report, causes=causes, form=form)

    def progress_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(request, "view")
        upload = self.found(request, object_id)
        return progress_response(upload, *progress_of(upload))
