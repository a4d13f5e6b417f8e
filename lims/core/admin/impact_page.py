"""The page that asks before a change to a shared record moves locked cruises or published results."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from lims.core.admin.pages import page
from lims.core.impact import Impact, impact_of, noting


class Unconfirmed(Exception):
    """The middleware answers it with `confirmation_page`."""

    def __init__(self, impact: Impact) -> None:
        self.impact = impact


@contextmanager
def confirming(request: HttpRequest) -> Iterator[None]:
    """Around a page's writes. They are taken back unless the user has agreed to just what they move."""
    if request.method != "POST":
        yield
        return
    with transaction.atomic(), noting() as edits:
        yield
        if (impact := impact_of(edits)) and request.POST.get("impact_seen") != impact.version:
            getattr(messages.get_messages(request), "_queued_messages", []).clear()  # They say that it was saved.
            raise Unconfirmed(impact)


def confirmation_page(request: HttpRequest, impact: Impact) -> HttpResponse:
    sent = [(name, value) for name, values in request.POST.lists() for value in values if name != "impact_seen"]
    return page(
        request,
        "core/impact.html",
        _("This change affects locked cruises or finished results"),
        impact=impact,
        sent=sent,
    ).render()
