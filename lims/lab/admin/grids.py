"""The addresses of a haul's lengths and specimens, which open its sheet there."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _


def open_sheet(request: HttpRequest, pk: str, *, section: str) -> HttpResponse:
    if request.method == "POST":  # From a page that was opened before an upgrade, and shows this.
        reason = _("The system was upgraded. Open this address in a new tab, and enter these rows there.")
        return JsonResponse({"refusal": reason}, status=409)
    query = request.GET.copy()
    query["section"] = section
    return redirect(f"{reverse('deck:sheet', args=[pk])}?{query.urlencode()}")
