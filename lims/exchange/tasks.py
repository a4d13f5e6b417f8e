from celery import shared_task

from lims.core import jobs
from lims.exchange.models import Upload
from lims.exchange.upload_jobs import perform


@shared_task
def execute_upload(upload_id: int) -> None:
    jobs.execute(Upload, upload_id, perform)
