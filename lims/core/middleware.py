"""Names the signed-in user in history, and shows a refusal as a page."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from lims.core.actor import acting
from lims.core.admin.impact_page import Unconfirmed, confirmation_page
from lims.core.admin.pages import page
from lims.core.busy import plainly
from lims.core.errors import Conflict, DiskFull, LockedPage
from lims.sdk import Refusal


class RecordsMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with acting(user=lambda: request.user.get_username()):
            return self.get_response(request)

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if isinstance(exception, Unconfirmed):
            return confirmation_page(request, exception.impact)
        exception = plainly(exception)
        if not isinstance(exception, Refusal):
            return None
        response = page(request, "core/refusal.html", _("That could not be done"), reason=str(exception))
        response.status_code = (
            403 if isinstance(exception, LockedPage) else 409 if isinstance(exception, Conflict) else 400
        )
        if isinstance(exception, DiskFull):
            response.status_code = exception.http_status
        return response.render()
