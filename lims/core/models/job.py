"""Work that a worker does. The row is written before anything is queued, and `lims.core.jobs` owns its state."""

from typing import Any, ClassVar

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _


class Job(models.Model):
    class Status(models.TextChoices):
        QUEUED = "queued", _("queued")
        RUNNING = "running", _("running")
        SUCCEEDED = "succeeded", _("succeeded")
        REFUSED = "refused", _("refused")
        FAILED = "failed", _("failed")
        CANCELLED = "cancelled", _("cancelled")

    UNFINISHED = (Status.QUEUED, Status.RUNNING)
    task_name: ClassVar[str]
    """The Celery task that takes this kind of job's id."""

    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.QUEUED, db_index=True)
    user = models.CharField(_("started by"), max_length=200)
    created_at = models.DateTimeField(_("submitted"), default=timezone.now)
    sent_at = models.DateTimeField(null=True)
    started_at = models.DateTimeField(_("started"), null=True)
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(_("finished"), null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    time_limit_s = models.PositiveIntegerField(default=600)
    progress = models.FloatField(default=0)
    step = models.CharField(max_length=200, blank=True)
    message = models.TextField(_("reason"), blank=True)
    log = models.TextField(_("log"), blank=True)

    objects: ClassVar[Any] = models.Manager()

    class Meta:
        abstract = True

    @property
    def finished(self) -> bool:
        return self.status not in self.UNFINISHED

    @property
    def duration_s(self) -> float | None:
        return (self.finished_at - self.started_at).total_seconds() if self.started_at and self.finished_at else None

    @property
    def tone(self) -> str:
        """The style of its badge."""
        return {"succeeded": "good", "refused": "caution", "failed": "bad"}.get(self.status, "")


class Pulse(models.Model):
    """When a worker on a host last took a message from the scheduler, which shows that both and the broker work."""

    host = models.CharField(max_length=255, unique=True)
    time = models.DateTimeField()

    def __str__(self) -> str:
        return self.host
