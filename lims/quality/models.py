import hashlib
import json
from typing import Any

from django.apps import apps
from django.db import models
from django.db.models.functions import Abs
from django.db.models.signals import post_delete
from django.dispatch import receiver
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Measure, Notes, Text
from lims.core.language import for_reader
from lims.core.models import Job, Record
from lims.core.models.history import describe_key
from lims.quality import registry
from lims.reference.models import Gear
from lims.surveys.models import Cruise, Survey

QUEUE_ORDER = ("severity", Abs("effect_pct").desc(nulls_last=True), "pk")
"""Errors, which block validation, before warnings; then the largest effect on biomass, in either direction."""


class Threshold(Record):
    """A survey's own value for a check's threshold, for one gear or for all."""

    key_fields = ("survey", "gear", "name")

    survey = models.ForeignKey(Survey, models.CASCADE, related_name="thresholds", verbose_name=_("survey"))
    gear = models.ForeignKey(
        Gear,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="thresholds",
        verbose_name=_("gear"),
        help_text=_("Leave empty for every gear that has no value of its own."),
    )
    name = Text(_("threshold"), max_length=200, required=True, tidy=registry.threshold_name)
    value = Measure(_("value"), required=True)
    notes = Notes(_("notes"))

    class Meta:
        verbose_name = _("check threshold")
        verbose_name_plural = _("check thresholds")


class Finding(models.Model):
    """What one check has against one record."""

    class Severity(models.TextChoices):
        ERROR = "error", _("error")
        WARNING = "warning", _("warning")

    class Status(models.TextChoices):
        OPEN = "open", _("open")
        ACCEPTED = "accepted", _("accepted")
        FIXED = "fixed", _("fixed")

    # No constraint: a finding must never stand in the way of deleting a cruise, or of undoing its import in bulk.
    cruise = models.ForeignKey(
        Cruise, models.DO_NOTHING, db_constraint=False, related_name="findings", verbose_name=_("cruise")
    )
    check_name = models.CharField(_("check"), max_length=100)
    record_type = models.CharField(_("kind of record"), max_length=100)
    record_key = models.JSONField()
    subject = models.CharField(max_length=200, blank=True)
    """Tells apart several findings of one check on one record."""
    record_id = models.BigIntegerField(null=True)
    """Empty in a finding from another database, until the next check finds its record by the key."""

    severity = models.CharField(_("severity"), max_length=10, choices=Severity)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.OPEN)
    message = models.TextField(_("why"))
    values = models.JSONField(default=dict)
    """The record's own values that it rests on. An acceptance lasts as long as they do."""
    suggested_field = models.CharField(max_length=100, blank=True)
    suggested_value = models.FloatField(null=True)
    effect_pct = models.FloatField(_("effect on biomass (%)"), null=True)
    effect_species = models.CharField(_("species whose biomass it moves"), max_length=200, blank=True)

    found_at = models.DateTimeField(_("found"), default=timezone.now)
    fixed_at = models.DateTimeField(_("fixed"), null=True)
    accepted_by = models.CharField(_("accepted by"), max_length=200, blank=True)
    accepted_at = models.DateTimeField(_("accepted"), null=True)
    reason = models.TextField(_("reason"), blank=True)
    history = models.JSONField(default=list)
    """Every acceptance and reopening, as `time`, `user`, `action` and `reason`."""

    class Meta:
        verbose_name = _("finding")
        verbose_name_plural = _("findings")
        indexes = [
            models.Index(fields=["record_type", "record_id"], name="finding_record"),
            models.Index(fields=["status", "severity"], name="finding_status"),
        ]

    def __str__(self) -> str:
        return f"{self.record_label}: {self.message}"

    def get_absolute_url(self) -> str:
        return reverse("admin:quality_finding_change", args=[self.pk])

    def natural_key(self) -> tuple[Any, ...]:
        """The same in every database that holds the cruise."""
        return self.cruise.code, self.check_name, self.record_type, dict(self.record_key), self.subject

    @property
    def record_model(self) -> Any:
        return apps.get_model(self.record_type)

    @property
    def record(self) -> Any:
        """None once it is deleted."""
        return self.record_model._base_manager.filter(pk=self.record_id).first()

    @property
    def record_label(self) -> str:
        return describe_key({name: self.record_key.get(name) for name in self.record_model.key_paths()})

    @property
    def version(self) -> str:
        """Differs whenever the values that it rests on, or its suggestion, do."""
        return hashlib.sha256(json.dumps([self.values, self.suggested_value], sort_keys=True).encode()).hexdigest()[:16]

    @property
    def shown_message(self) -> str:
        return for_reader(self.message)

    @property
    def check_title(self) -> str:
        return registry.title_of(self.check_name)

    @property
    def tone(self) -> str:
        """The style of its badge."""
        return {"error": "bad", "warning": "caution"}[self.severity] if self.status == self.Status.OPEN else "good"

    def set_status(self, status: str, user: str, reason: str) -> None:
        """Accept or reopen, without saving."""
        now, accepted = timezone.now(), status == self.Status.ACCEPTED
        self.status = status
        self.accepted_by, self.accepted_at, self.reason = (user, now, reason) if accepted else ("", None, "")
        entry = {"time": now.isoformat(), "user": user, "action": "accepted" if accepted else "reopened"}
        self.history = [*self.history, entry | {"reason": reason}]


class LastCheck(models.Model):
    """When a cruise was last checked. Without one, having no findings says nothing."""

    cruise = models.OneToOneField(Cruise, models.DO_NOTHING, db_constraint=False, related_name="last_check")
    time = models.DateTimeField(null=True)
    fingerprint = models.CharField(max_length=64, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return _("Last check of %s") % self.cruise


class CheckJob(Job):
    """Several cruises, checked by a worker."""

    task_name = "lims.quality.tasks.execute_check_job"

    cruise_ids = models.JSONField(default=list)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return _("Quality check %s") % self.pk


@receiver(post_delete, sender=Cruise)
def _forget_cruise(instance: Cruise, **_signal: Any) -> None:
    for model in (Finding, LastCheck):
        model.objects.filter(cruise_id=instance.pk).delete()
