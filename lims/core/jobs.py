"""Every change of a job's state. Each is one conditional update, so a message that arrives twice does no harm."""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from io import StringIO
from typing import Any

from celery import current_app
from django.apps import apps
from django.conf import settings
from django.db import models, transaction
from django.dispatch import Signal
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core import presence
from lims.core.actor import acting
from lims.core.busy import is_busy, plainly, unless_busy
from lims.core.heartbeat import Heartbeat, Stopped, over_time_message
from lims.core.models import Job, Pulse
from lims.core.text import error_text, storable
from lims.sdk import Refusal
from lims.sdk.progress import listening

MAX_ATTEMPTS = 3
_RESEND_AFTER = timedelta(minutes=1)
_MOST_LOG_CHARACTERS = 100_000

Status = Job.Status
Perform = Callable[[Any], Callable[[], dict[str, Any]]]
"""Does the slow part of a job, storing nothing, and returns the function that stores the outcome.

That function is called at most once per job, in the transaction that marks it as succeeded, and returns further values
for its row. A `Refusal` from either makes the job refused. So does returning that `status` and a `message`, which keeps
the row locked until then, so that a long store cannot be requeued.
"""
logger = logging.getLogger(__name__)
job_finished = Signal()
"""Sent with `job`, by its class, after `execute` has recorded an outcome."""


def enqueue(job: Job) -> None:
    """Wake a worker, once the job's row is committed."""
    transaction.on_commit(lambda: _send(job))


def hard_limit_s(time_limit_s: int) -> int:
    """When the pool kills code that holds the interpreter, which the heartbeat's thread cannot stop."""
    return time_limit_s + settings.LIMS_HEARTBEAT_TIMEOUT_S


def _send(job: Job) -> bool:
    try:
        current_app.send_task(job.task_name, [job.pk], time_limit=hard_limit_s(job.time_limit_s))
    except Exception as error:  # Each broker has errors of its own. The job waits, and `recover` sends it again.
        logger.warning("%s waits, because the broker cannot be reached: %s", job, error)
        return False
    with unless_busy():  # It is then sent twice.
        type(job).objects.filter(pk=job.pk).update(sent_at=timezone.now())
    return True


def execute(model: type[Job], pk: int, perform: Perform) -> None:
    """Claim a queued job, perform it and record the outcome. Does nothing if someone else has it."""
    if (job := _claim(model, pk)) is None:
        return
    with presence.attending(job):
        _attempt(job, perform)
    job.refresh_from_db()
    if job.finished:
        job_finished.send_robust(model, job=job)


def _claim(model: type[Job], pk: int) -> Job | None:
    waiting = model.objects.filter(pk=pk, status=Status.QUEUED)
    if not waiting.exists():  # A repeated message need not wait for the lock.
        return None
    with transaction.atomic():
        now = timezone.now()  # After the wait for the lock.
        claimed = waiting.update(
            status=Status.RUNNING, attempts=models.F("attempts") + 1, started_at=now, heartbeat_at=now
        )
        return model.objects.get(pk=pk) if claimed else None


def _attempt(job: Job, perform: Perform) -> None:
    ours = type(job).objects.filter(pk=job.pk, status=Status.RUNNING, attempts=job.attempts)
    with _captured_log() as log, acting(user=job.user), Heartbeat(job, ours) as heartbeat, listening(heartbeat.report):
        try:
            store = perform(job)
            with transaction.atomic():
                if ours.select_for_update(no_key=True).exists():
                    _finish(ours, **{"status": Status.SUCCEEDED, "log": _tail(log), "progress": 1, **store()})
        except Stopped:
            pass
        except Refusal as refusal:
            _finish(ours, Status.REFUSED, str(refusal), log=_tail(log))
        except (Exception, SystemExit) as error:
            if _is_termination(error):
                raise
            log.write(traceback.format_exc())
            _finish(ours, Status.FAILED, _failure_message(error), log=_tail(log))
        except KeyboardInterrupt:
            _finish(ours, Status.CANCELLED, _("Interrupted."))
            raise


def _is_termination(error: BaseException) -> bool:
    """The pool turns a signal into an exit with a negative code. That is no fault of the job's, which is requeued."""
    return isinstance(error, SystemExit) and isinstance(error.code, int) and error.code < 0


def _failure_message(error: BaseException) -> str:
    return str(plainly(error)) if is_busy(error) else error_text(error)


def _finish(rows: models.QuerySet, status: str, message: str = "", **values: Any) -> int:
    return rows.update(status=status, message=storable(message), finished_at=timezone.now(), step="", **values)


def cancel(job: Job, username: str) -> bool:
    """False if it had finished. A worker that has it notices at its next heartbeat."""
    unfinished = type(job).objects.filter(pk=job.pk, status__in=Job.UNFINISHED)
    return bool(_finish(unfinished, Status.CANCELLED, _("Cancelled by %s.") % username))


def recover() -> None:
    """Requeue the jobs of workers that died, and send again what the broker may have lost."""
    for job in _running():
        if job.heartbeat_at and timezone.now() - job.heartbeat_at > timedelta(seconds=settings.LIMS_RECOVERY_PAUSE_S):
            _look_after(job)
    presence.clear_away(_running)
    unsent = models.Q(sent_at=None) | models.Q(sent_at__lt=timezone.now() - _RESEND_AFTER)
    for model in job_models():
        for job in model.objects.filter(unsent, status=Status.QUEUED).order_by("pk"):
            if not _send(job):
                return


@transaction.atomic
def _look_after(job: Job) -> None:
    """A job whose heartbeat is late. One whose row is locked is storing its outcome."""
    row = type(job).objects.filter(
        pk=job.pk, status=Status.RUNNING, attempts=job.attempts, heartbeat_at=job.heartbeat_at
    )
    if not row.select_for_update(no_key=True, skip_locked=True).exists():
        return
    now = timezone.now()
    if job.started_at and job.heartbeat_at and (job.heartbeat_at - job.started_at).total_seconds() > job.time_limit_s:
        _finish(row, Status.FAILED, over_time_message(job))
    elif presence.is_attended(job):
        row.update(heartbeat_at=now)
    elif job.attempts >= MAX_ATTEMPTS:
        reason = (
            _("The process that ran this task stopped unexpectedly %s times. The task may need more memory or time.")
            % job.attempts
        )
        _finish(row.filter(heartbeat_at__lt=_lately()), Status.FAILED, reason)
    else:
        row.filter(heartbeat_at__lt=_lately()).update(status=Status.QUEUED, sent_at=None, progress=0, step="")


def _lately() -> datetime:
    return timezone.now() - timedelta(seconds=settings.LIMS_HEARTBEAT_TIMEOUT_S)


def _running() -> list[Any]:
    return [job for model in job_models() for job in model.objects.filter(status=Status.RUNNING).defer("log")]


def worker_alive() -> bool:
    """Whether a worker has shown a sign of life lately. A busy one shows it by its jobs."""
    return Pulse.objects.filter(time__gte=_lately()).exists() or any(
        (job.heartbeat_at and job.heartbeat_at >= _lately()) or presence.is_attended(job) for job in _running()
    )


def job_models() -> list[type[Job]]:
    return [model for model in apps.get_models() if issubclass(model, Job)]


@contextmanager
def _captured_log() -> Iterator[StringIO]:
    """What is logged, Python's warnings included."""
    text = StringIO()
    handler = logging.StreamHandler(text)
    logging.captureWarnings(True)
    logging.getLogger().addHandler(handler)
    try:
        yield text
    finally:
        logging.getLogger().removeHandler(handler)
        logging.captureWarnings(False)


def _tail(log: StringIO) -> str:
    return storable(log.getvalue()[-_MOST_LOG_CHARACTERS:])
