"""Findings on the pages of cruises and records."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from lims.core.admin.extensions import action_on, panel_on
from lims.core.admin.pages import require
from lims.core.models import Record, record_models
from lims.quality import blindness, checking, freshness
from lims.quality.admin.cruises import start_checks
from lims.quality.admin.finding_parts import queue_url, shown
from lims.quality.check_on_save import findings_on, with_owners
from lims.quality.models import Finding, LastCheck
from lims.surveys.models import Cruise

_MOST_SHOWN = 10


@action_on(Cruise, "quality.add_finding")
@admin.action(description=_("Check the quality of the selected cruises"))
def check_quality(model_admin: Any, request: HttpRequest, cruises: Any) -> HttpResponse:
    require(request, "quality.add_finding")
    start_checks(request, chosen := list(cruises))
    return redirect(queue_url(cruise__id__exact=chosen[0].pk) if len(chosen) == 1 else queue_url())


@panel_on(Cruise, 30)
def cruise_summary(request: HttpRequest, cruise: Cruise) -> SafeString | None:
    if not request.user.has_perm("quality.view_finding"):
        return None
    last = LastCheck.objects.filter(cruise=cruise).exclude(time=None).first()
    rows = checking.summary(cruise)
    context = {
        "cruise": cruise,
        "last": last,
        "edited": last and freshness.edited_since_check(cruise, last),
        "rows": [row | {"severity_label": Finding.Severity(row["severity"]).label} for row in rows],
        "counts": {level: sum(r["open"] for r in rows if r["severity"] == level) for level in Finding.Severity.values},
        "queue": queue_url(cruise__id__exact=cruise.pk),
    }
    return render_to_string("quality/cruise_panel.html", context, request)


def record_findings(request: HttpRequest, record: Record) -> SafeString | None:
    if not request.user.has_perm("quality.view_finding"):
        return None
    concerned = with_owners(record._meta.label_lower, record.pk, vars(record))
    standing = blindness.visible(request.user, findings_on(concerned).exclude(status=Finding.Status.FIXED))
    rows = list(standing.order_by("-status", "severity")[:_MOST_SHOWN])
    context = {"entries": [shown(request, finding) for finding in rows]}
    return render_to_string("quality/record_panel.html", context, request) if rows else None


for model in record_models():
    panel_on(model, 5)(record_findings)
