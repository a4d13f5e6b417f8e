from celery import shared_task

from lims.core import jobs
from lims.reports.models import Report
from lims.reports.report_jobs import perform


@shared_task
def make_report(report_id: int) -> None:
    jobs.execute(Report, report_id, perform)
