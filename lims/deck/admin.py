"""The way into the sheet from a cruise's page."""

from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from lims.core import locks
from lims.core.admin.extensions import panel_on
from lims.deck.stations import next_code
from lims.surveys.models import Cruise


@panel_on(Cruise, 19)
def next_haul(request: HttpRequest, cruise: Cruise) -> SafeString | None:
    if locks.is_locked(cruise, locks.DECK) or not request.user.has_perm("surveys.add_haul"):
        return None
    return render_to_string("deck/start.html", {"cruise": cruise, "next_code": next_code(cruise)}, request)
