"""Checking cruises, and asking what was found."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from django.db import transaction
from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from lims.core import jobs
from lims.core.actor import current_actor
from lims.core.bulk import consistent_read
from lims.core.language import installation_language
from lims.quality import freshness, registry
from lims.quality.check_runner import raise_findings
from lims.quality.data import CruiseData
from lims.quality.finding_store import store_findings
from lims.quality.models import QUEUE_ORDER, CheckJob, Finding, LastCheck
from lims.surveys.models import Cruise

_JOB_SECONDS_PER_CRUISE = 120


@installation_language()
def check_cruise(cruise: Cruise, only: Collection[str] | None = None) -> None:
    """Run the checks, or `only` those named, and bring the cruise's findings up to date.

    A check that fails to load or crashes leaves an open error on the cruise.
    """
    started = timezone.now()
    with consistent_read():
        if (current := Cruise.objects.select_related("survey__target_species").filter(pk=cruise.pk).first()) is None:
            return
        fingerprint = freshness.fingerprints(current)[current.pk] if only is None else ""
        data = CruiseData(current)
        outcome = raise_findings(data, only)
    with transaction.atomic():
        last, _ = LastCheck.objects.select_for_update().get_or_create(cruise=current)
        if last.time and started < last.time <= timezone.now():
            return  # A check that saw later records has finished meanwhile.
        store_findings(data, outcome)
        last.time, last.fingerprint = started if only is None else last.time, fingerprint
        last.save()


def queue_checks(cruises: Iterable[Cruise]) -> CheckJob:
    """Hand cruises to a worker."""
    ids = [cruise.pk for cruise in cruises]
    time_limit_s = 600 + _JOB_SECONDS_PER_CRUISE * len(ids)
    job = CheckJob.objects.create(user=current_actor().username, cruise_ids=ids, time_limit_s=time_limit_s)
    jobs.enqueue(job)
    return job


def findings() -> QuerySet[Finding]:
    """The findings of every cruise that still exists, in the order of the review queue."""
    return Finding.objects.filter(cruise__year__isnull=False).select_related("cruise").order_by(*QUEUE_ORDER)


def open_errors(cruise: Cruise) -> QuerySet[Finding]:
    """As of the last check."""
    return findings().filter(cruise=cruise, status=Finding.Status.OPEN, severity=Finding.Severity.ERROR)


def open_counts(cruise: Cruise | None = None) -> dict[str, int]:
    """Open findings of one cruise or of all: `{"error": 2, "warning": 14}`."""
    rows = findings().filter(status=Finding.Status.OPEN, **({"cruise": cruise} if cruise else {}))
    return rows.aggregate(**{level: Count("pk", filter=Q(severity=level)) for level in Finding.Severity.values})


def unchecked_cruises() -> QuerySet[Cruise]:
    """Those that have no findings only because nothing has looked yet."""
    return Cruise.objects.filter(last_check__time=None)


def summary(cruise: Cruise) -> list[dict[str, Any]]:
    """A row per check and severity with findings, errors first: `check`, `title`, `severity` and the three counts."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    rows = Finding.objects.filter(cruise=cruise).values_list("severity", "check_name", "status").annotate(Count("pk"))
    for severity, name, status, how_many in rows:
        counts[severity, name][status] = how_many
    return [
        {"check": name, "title": registry.title_of(name), "severity": severity}
        | {status: tally[status] for status in Finding.Status.values}
        for (severity, name), tally in sorted(counts.items())
    ]
