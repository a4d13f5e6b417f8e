"""When a method or a pipeline starts by itself. `schedule_rules` checks it, and `schedules` fires it."""

from datetime import datetime, time

from django.conf import settings
from django.db import models
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Text
from lims.pipelines import cron
from lims.pipelines.models.pipelines import Pipeline
from lims.surveys.models import Cruise, Survey


def site_time_zone() -> str:
    return settings.TIME_ZONE


class Schedule(models.Model):
    class Trigger(models.TextChoices):
        NIGHTLY = "nightly", _("Every night")
        WEEKLY = "weekly", _("Every week")
        CRON = "cron", _("By a cron line")
        VALIDATION = "validation", _("When a cruise is validated")

    class Target(models.TextChoices):
        VALIDATED = "validated", _("The latest validated cruise")
        CHOSEN = "chosen", _("One chosen cruise")
        NONE = "none", _("No cruise")

    name = Text(_("name"), required=True, unique=True)
    pipeline = models.ForeignKey(Pipeline, models.PROTECT, "schedules", null=True, blank=True)
    method = models.CharField(max_length=100, blank=True)
    parameters = models.JSONField(default=dict, blank=True)
    trigger = models.CharField(_("when"), max_length=20, choices=Trigger, default=Trigger.NIGHTLY)
    weekday = models.PositiveSmallIntegerField(_("day"), choices=WEEKDAYS, default=0)
    time_of_day = models.TimeField(_("time"), default=time(2))
    cron = Text(
        _("cron line"), help_text=_("Minute, hour, day, month and weekday: 30 6 * * mon-fri is 06:30 on working days.")
    )
    time_zone = Text(_("time zone"), required=True, default=site_time_zone)
    target = models.CharField(
        _("run on"),
        max_length=20,
        choices=Target,
        default=Target.VALIDATED,
        help_text=_("Locked counts as validated. On validation, it is the cruise just validated."),
    )
    survey = models.ForeignKey(
        Survey,
        models.PROTECT,
        "schedules",
        null=True,
        blank=True,
        verbose_name=_("of the survey"),
        help_text=_("Leave empty for any survey."),
    )
    cruise = models.ForeignKey(Cruise, models.PROTECT, "schedules", null=True, blank=True, verbose_name=_("cruise"))
    notify = Text(_("e-mail failures to"), max_length=1000, help_text=_("Addresses, separated by commas."))
    paused = models.BooleanField(_("paused"), default=False)
    last_fired_at = models.DateTimeField(_("last fired"), null=True, editable=False)
    last_outcome = models.TextField(_("last outcome"), blank=True, editable=False)

    class Meta:
        ordering = ("name",)
        verbose_name = _("schedule")
        verbose_name_plural = _("schedules")
        constraints = [
            models.CheckConstraint(
                condition=models.Q(pipeline__isnull=True) ^ models.Q(method=""),
                name="schedule_of_pipeline_or_method",
                violation_error_message=_("Give either a pipeline or a method."),
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("admin:pipelines_schedule_change", args=[self.pk])

    @property
    def cron_line(self) -> str:
        """Empty where no clock is involved."""
        at = f"{self.time_of_day.minute} {self.time_of_day.hour} * *"
        lines = {"nightly": f"{at} *", "weekly": f"{at} {(self.weekday + 1) % 7}", "cron": self.cron}
        return lines.get(self.trigger, "")

    @property
    def next_at(self) -> datetime | None:
        return cron.next_time(self.cron_line, self.time_zone) if self.cron_line and not self.paused else None

    @property
    def when(self) -> str:
        """Its trigger in words."""
        parts = {"time": f"{self.time_of_day:%H:%M}", "day": WEEKDAYS[self.weekday], "zone": self.time_zone}
        words = {
            "nightly": _("Every night at %(time)s (%(zone)s)"),
            "weekly": _("Every %(day)s at %(time)s (%(zone)s)"),
            "cron": "%(cron)s (%(zone)s)",
        }
        return str(words.get(self.trigger, self.get_trigger_display())) % (parts | {"cron": self.cron})

    @property
    def on_what(self) -> str:
        """Its target in words."""
        just_now = (self.trigger, self.target) == (self.Trigger.VALIDATION, self.Target.VALIDATED)
        words = str(_("The cruise just validated") if just_now else self.cruise or self.get_target_display())
        return f"{words} ({self.survey.code})" if self.survey else words


class PendingStart(models.Model):
    """A firing that has not become an execution yet, because the one before it is still running."""

    schedule = models.ForeignKey(Schedule, models.CASCADE, related_name="pending")
    cruise = models.ForeignKey(Cruise, models.CASCADE, null=True, related_name="+")  # The one just validated.
    user = models.CharField(max_length=200)

    class Meta:
        ordering = ("pk",)
        default_permissions = ()
        constraints = [models.UniqueConstraint("schedule", Coalesce("cruise", 0), name="pendingstart_key")]

    def __str__(self) -> str:
        return str(self.cruise or self.schedule)
