"""A finding's parts as pages show them."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import NoReverseMatch, reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.text import capfirst

from lims.core import locks
from lims.quality import review
from lims.quality.models import Finding
from lims.sdk.text import number


def queue_url(**filters: Any) -> str:
    return f"{reverse('admin:quality_finding_changelist')}?{urlencode(filters)}".rstrip("?")


def record_url(finding: Finding) -> str:
    try:
        return reverse(f"admin:{finding.record_type.replace('.', '_')}_change", args=[finding.record_id or 0])
    except NoReverseMatch:  # An outside check's kind of record may have no page.
        return ""


def effect_text(finding: Finding) -> str:
    return "" if finding.effect_pct is None else f"{finding.effect_pct:+.1f}%".replace("-", "−")


def suggestion_text(finding: Finding) -> str:
    if finding.suggested_value is None:
        return ""
    now = number(finding.values.get(finding.suggested_field), 6)
    name = capfirst(review.suggested_field(finding).verbose_name)
    return f"{name}: {now} → {number(finding.suggested_value, 6)}"


def shown(request: HttpRequest, finding: Finding) -> dict[str, Any]:
    return {
        "finding": finding,
        "effect": effect_text(finding),
        "suggestion": suggestion_text(finding),
        "can_apply": not locks.is_locked(finding.cruise, locks.part_of(finding.record_model))
        and review.may_apply(request.user, finding),
    }


def go_back(request: HttpRequest, otherwise: str) -> HttpResponse:
    """To the page that the form was on, if it names one of ours."""
    wanted = request.POST.get("next", "")
    ours = wanted.startswith("/") and wanted.isprintable() and url_has_allowed_host_and_scheme(wanted, None)
    return redirect(wanted if ours else otherwise)
