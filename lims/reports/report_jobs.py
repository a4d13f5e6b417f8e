"""A report as a job: queued, written by a worker, kept, and overtaken by later changes."""

from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from lims.analysis.cruise_results import chosen_anew_since
from lims.analysis.descriptions import outdated_as
from lims.analysis.models import Run
from lims.core import jobs
from lims.core.actor import current_actor
from lims.core.errors import Conflict
from lims.reports.contents import build_report
from lims.reports.missing_runs import complete
from lims.reports.models import Letterhead, Report, ReportFile
from lims.sdk import report_progress
from lims.surveys.models import Cruise

_TIME_LIMIT_S = 3600


def submit(cruise: Cruise, *, run_missing: bool = True) -> Report:
    """The same report, if it is still waiting, so that a second click makes no second one."""
    with transaction.atomic():
        asked = {"cruise": cruise, "run_missing": run_missing}
        if not (report := Report.objects.filter(status=Report.Status.QUEUED, **asked).first()):
            report = Report.objects.create(user=current_actor().username, time_limit_s=_TIME_LIMIT_S, **asked)
            jobs.enqueue(report)
    return report


def perform(report: Report) -> Callable[[], dict[str, Any]]:
    from lims.reports.writers import WRITERS  # python-docx is slow to import, and pages need none of it.

    if report.run_missing:
        complete(report.cruise)
    report_progress(0.85, _("Writing the report"))
    document = build_report(report.cruise)
    files = [ReportFile(report=report, form=form, content=write(document)) for form, write in WRITERS.items()]

    def store() -> dict[str, Any]:
        ReportFile.objects.bulk_create(files)
        return {"run_ids": document.run_ids, "remarks": document.remarks}

    return store


def delete(report: Report) -> None:
    """Its runs stay."""
    if not Report.objects.filter(pk=report.pk).exclude(status=Report.Status.RUNNING).delete()[0]:
        raise Conflict(_("%s is being made. Delete it when it is finished.") % report)


def shown_runs(report: Report) -> list[tuple[Run, str]]:
    """Its runs that are still stored, each with how it is out of date, as last checked."""
    runs = Run.objects.filter(pk__in=report.run_ids).defer("resolved_parameters", "outputs", "log").order_by("pk")
    return [(run, outdated_as(run)) for run in runs]


def is_overtaken(report: Report) -> bool:
    """Whether the adopted results, the settings, the authors' text or the letterhead have changed since it was made."""
    if (made := report.started_at) is None:
        return False
    written = (report.cruise.manuscripts, Letterhead.objects)
    return chosen_anew_since(report.cruise, made) or any(rows.filter(time__gt=made).exists() for rows in written)
