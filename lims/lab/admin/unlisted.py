"""What the laboratory's own pages share."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest
from django.template.response import TemplateResponse

from lims.core.admin import RecordAdmin


class UnlistedAdmin(RecordAdmin):
    """Left out of the menu: the fish's page and the worklists lead here."""

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}


def require(request: HttpRequest, *permissions: str) -> None:
    if not request.user.has_perms(permissions):
        raise PermissionDenied


def given_id(request: HttpRequest, name: str) -> int | None:
    if not (text := request.GET.get(name, "")):
        return None
    if not text.isdecimal() or len(text) > 18:
        raise Http404
    return int(text)


def page(request: HttpRequest, template: str, title: object, **context: Any) -> TemplateResponse:
    return TemplateResponse(request, f"lab/{template}", {**admin.site.each_context(request), "title": title, **context})
