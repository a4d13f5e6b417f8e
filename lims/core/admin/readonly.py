from typing import Any, ClassVar

from django.contrib import admin
from django.http import Http404, HttpRequest
from django.template.response import TemplateResponse

from lims.core.admin import pages
from lims.core.admin.downloads import DownloadableAdmin
from lims.core.menu import MenuLink, Section


class ReadOnlyAdmin(DownloadableAdmin):
    """A list of rows that the system writes, such as runs, with pages of our own."""

    menu: tuple[Section, int]
    menu_links: tuple[MenuLink, ...] = ()
    when_empty: Any = ""
    ordering: ClassVar[Any] = ("-pk",)
    list_per_page = 50
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def require(self, request: HttpRequest, action: str) -> None:
        pages.require(request, f"{self.opts.app_label}.{action}_{self.opts.model_name}")

    def found(self, request: HttpRequest, object_id: str) -> Any:
        if (row := self.get_object(request, object_id)) is None:
            raise Http404
        return row

    def page(self, request: HttpRequest, template: str, title: object, **context: Any) -> TemplateResponse:
        return pages.page(request, template, title, **{"opts": self.opts} | context)
