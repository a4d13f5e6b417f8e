"""The pause after repeated failed sign-ins, which django-axes keeps by user name and address together."""

from ipaddress import ip_address
from typing import Any

from axes.models import AccessAttempt
from django.conf import settings
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.admin.pages import page


def paused_page(request: HttpRequest, *_details: Any) -> HttpResponse:
    pause_s = int(settings.AXES_COOLOFF_TIME.total_seconds())
    response = page(request, "accounts/paused.html", _("Sign-in is paused"), minutes=pause_s // 60)
    response.status_code, response["Retry-After"] = 429, pause_s
    return response.render()


def address_behind_proxy(request: HttpRequest) -> str | None:
    """The address that our own proxy saw, which it puts last. Anything before that is only the client's word."""
    try:
        return str(ip_address(request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()))
    except ValueError:
        return request.META.get("REMOTE_ADDR")


def paused_attempts() -> Any:
    """The `username` and `ip_address` of each pause in force."""
    recent = AccessAttempt.objects.filter(attempt_time__gte=timezone.now() - settings.AXES_COOLOFF_TIME).order_by()
    totals = recent.values("username", "ip_address").annotate(failures=Sum("failures_since_start"))
    return totals.filter(failures__gte=settings.AXES_FAILURE_LIMIT)


def lift_pause(username: str) -> None:
    AccessAttempt.objects.filter(username=username).delete()
