"""One pass through a pipeline, or through a scheduled method. `lims.pipelines.executions` owns its state."""

from django.db import models
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.analysis.models import Run
from lims.pipelines.models.pipelines import Pipeline, Step
from lims.pipelines.models.schedules import Schedule
from lims.surveys.models import Cruise

_TONES = {"succeeded": "good", "refused": "caution", "incomplete": "caution", "failed": "bad"}


class Execution(models.Model):
    class Status(models.TextChoices):
        RUNNING = "running", _("running")
        SUCCEEDED = "succeeded", _("succeeded")
        INCOMPLETE = "incomplete", _("incomplete")
        FAILED = "failed", _("failed")
        CANCELLED = "cancelled", _("cancelled")

    title = models.CharField(_("title"), max_length=200)
    pipeline = models.ForeignKey(Pipeline, models.SET_NULL, "executions", null=True, verbose_name=_("pipeline"))
    schedule = models.ForeignKey(Schedule, models.SET_NULL, "executions", null=True, verbose_name=_("schedule"))
    cruise = models.ForeignKey(Cruise, models.CASCADE, "executions", null=True, verbose_name=_("cruise"))
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.RUNNING, db_index=True)
    unchanged = models.BooleanField(default=False)  # No input had changed, so nothing was computed.
    why_trial = models.TextField(blank=True)  # Empty if its results are adopted.
    message = models.TextField(_("message"), blank=True)
    mail_error = models.TextField(blank=True)
    user = models.CharField(_("started by"), max_length=200)
    created_at = models.DateTimeField(_("started"), default=timezone.now)
    finished_at = models.DateTimeField(_("finished"), null=True)

    class Meta:
        verbose_name = _("execution")
        verbose_name_plural = _("pipeline executions")
        constraints = [
            models.UniqueConstraint("schedule", condition=models.Q(status="running"), name="schedule_never_overlaps"),
            models.UniqueConstraint(
                "pipeline", Coalesce("cruise", 0), condition=models.Q(status="running"), name="pipeline_never_overlaps"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.title}, {self.cruise.code}" if self.cruise else self.title

    def get_absolute_url(self) -> str:
        return reverse("admin:pipelines_execution_change", args=[self.pk])

    @property
    def finished(self) -> bool:
        return self.status != self.Status.RUNNING

    @property
    def tone(self) -> str:
        return _TONES.get(self.status, "")


class ExecutionStep(models.Model):
    """A step as it stood when the execution began, and what came of it."""

    class Status(models.TextChoices):
        WAITING = "waiting", _("waiting")
        RUNNING = "running", _("running")
        SUCCEEDED = "succeeded", _("succeeded")
        REFUSED = "refused", _("refused")
        FAILED = "failed", _("failed")
        CANCELLED = "cancelled", _("cancelled")
        SKIPPED = "skipped", _("skipped")

    UNFINISHED = (Status.WAITING, Status.RUNNING)

    execution = models.ForeignKey(Execution, models.CASCADE, related_name="steps")
    step = models.ForeignKey(Step, models.SET_NULL, null=True, related_name="+")
    name = models.CharField(max_length=100)
    method = models.CharField(max_length=100)
    parameters = models.JSONField()  # With the cruise filled in, and links to steps as written.
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    message = models.TextField(blank=True)
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="execution_steps")
    reused = models.BooleanField(default=False)  # Its run is an earlier one, whose input is unchanged.
    sent_at = models.DateTimeField(null=True)
    attempts = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ("pk",)
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["execution", "name"], name="executionstep_key")]

    def __str__(self) -> str:
        return self.name

    @property
    def finished(self) -> bool:
        return self.status not in self.UNFINISHED

    @property
    def tone(self) -> str:
        return _TONES.get(self.status, "")
