"""A thread beside a running job: it shows that the worker lives, saves progress, and stops work that must stop."""

import logging
import os
import threading
import time

from django.db import DatabaseError, connection, models
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.models import Job

_BEAT_S = 1.0
_GRACE_S = 3.0

logger = logging.getLogger(__name__)


class Stopped(BaseException):
    """The job was cancelled, timed out or went to another worker. Not an `Exception`, so that no method swallows it."""


def over_time_message(job: Job) -> str:
    return (
        _("Stopped at its time limit of %s s. Select fewer cruises or species, or ask for fewer replicates.")
        % f"{job.time_limit_s:,}"
    )


class Heartbeat:
    def __init__(self, job: Job, ours: models.QuerySet) -> None:
        """`ours` holds the job's row for as long as this attempt owns it."""
        self._job, self._ours = job, ours
        self._state = {"progress": 0.0, "step": ""}
        self._done, self._lost = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> "Heartbeat":
        if not connection.in_atomic_block:  # Another thread could not see an uncommitted job.
            self._thread.start()
        return self

    def __exit__(self, *details: object) -> None:
        self._done.set()

    def report(self, fraction: float, step: str) -> None:
        if self._lost.is_set():
            raise Stopped
        self._state = {"progress": fraction, "step": step[:200]}

    def _watch(self) -> None:
        deadline = time.monotonic() + self._job.time_limit_s
        try:
            while not self._done.wait(_BEAT_S):
                if not self._beat(over_time=time.monotonic() > deadline):
                    self._stop()
                    return
        finally:
            connection.close()

    def _beat(self, over_time: bool) -> bool:
        """Whether the job may go on."""
        now = timezone.now()
        try:
            if not over_time:
                return bool(self._ours.update(heartbeat_at=now, **self._state))
            self._ours.update(status=Job.Status.FAILED, message=over_time_message(self._job), finished_at=now)
        except DatabaseError:
            connection.close()
            return True
        return False

    def _stop(self) -> None:
        """Ask at the next progress report. Code that never reports ends with its process, which the pool replaces."""
        self._lost.set()
        if not self._done.wait(_GRACE_S):
            job = type(self._job).objects.filter(pk=self._job.pk).first()
            if job and job.status in (Job.Status.SUCCEEDED, Job.Status.REFUSED) and job.attempts == self._job.attempts:
                return  # It finished by itself, and is only tidying up.
            logger.warning("%s was stopped. %s", self._job, job.message if job else "")
            os._exit(1)
