"""The page for an error that no view caught, as when an upload or a session finds no room."""

import sys

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views import defaults

from lims.core.disk import disk_full


def server_error(request: HttpRequest) -> HttpResponse:
    if refusal := disk_full(sys.exception()):
        return HttpResponse(render_to_string("507.html", {"reason": refusal}), status=refusal.http_status)
    return defaults.server_error(request)
