"""What every page of our own in the admin needs."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest
from django.template.response import TemplateResponse

from lims.core.text import MOST_REASON_CHARACTERS, as_id, storable


def page(request: HttpRequest, template: str, title: object, **context: Any) -> TemplateResponse:
    return TemplateResponse(request, template, {**admin.site.each_context(request), "title": title, **context})


def require(request: HttpRequest, *permissions: str) -> None:
    if not request.user.has_perms(permissions):
        raise PermissionDenied


def row_or_404(rows: Any, pk: str) -> Any:
    if (wanted := as_id(pk)) is None or (row := rows.filter(pk=wanted).first()) is None:
        raise Http404
    return row


def given_id(request: HttpRequest, name: str) -> int | None:
    """From the query string, in which it may be absent."""
    if not (text := request.GET.get(name, "")):
        return None
    if (pk := as_id(text)) is None:
        raise Http404
    return pk


def posted(request: HttpRequest) -> Any:
    """What to bind a form to."""
    return request.POST if request.method == "POST" else None


def posted_reason(request: HttpRequest, name: str = "reason") -> str:
    return storable(request.POST.get(name, ""))[:MOST_REASON_CHARACTERS]
