"""What tells a survey's result from a trial: its standard settings, and the runs adopted for its cruises."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from lims.analysis.models.runs import Run
from lims.surveys.models import Cruise, Survey


class SurveySettings(models.Model):
    """A survey's settings of one method. The latest row holds, and the others are its history."""

    survey = models.ForeignKey(Survey, models.CASCADE, related_name="+", verbose_name=_("survey"))
    method = models.CharField(_("method"), max_length=100)
    parameters = models.JSONField(_("parameters"), default=dict)
    user = models.CharField(_("set by"), max_length=200)
    time = models.DateTimeField(_("time"), default=timezone.now)
    reason = models.TextField(_("reason"))

    class Meta:
        verbose_name = _("standard settings")
        verbose_name_plural = _("standard settings")
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return f"{self.survey}, {self.method}"


class Adoption(models.Model):
    """A run as a cruise's result of its method. It stands until it has ended, and then stays as history."""

    cruise = models.ForeignKey(Cruise, models.CASCADE, related_name="adoptions", verbose_name=_("cruise"))
    method = models.CharField(_("method"), max_length=100)
    species = models.JSONField(default=list)  # Empty for all.
    part = models.TextField(_("part"), blank=True)  # Empty for the whole cruise. See `slots`.
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="adoptions")
    run_number = models.BigIntegerField(_("run"))  # It outlasts the run.
    pipeline = models.CharField(_("pipeline"), max_length=50, blank=True)  # Empty if a scientist chose it.
    user = models.CharField(_("adopted by"), max_length=200)
    time = models.DateTimeField(_("adopted"), default=timezone.now)
    chosen_at = models.DateTimeField(default=timezone.now)  # A recomputation keeps that of the run before it.
    reason = models.TextField(_("reason"))
    ended_at = models.DateTimeField(_("ended"), null=True)
    ended_by = models.CharField(max_length=200, blank=True)
    end_reason = models.TextField(blank=True)
    withdrawn = models.BooleanField(default=False)  # Ended by a scientist, with nothing in its place.

    class Meta:
        verbose_name = _("adopted result")
        verbose_name_plural = _("adopted results")
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return gettext("Run %(run)s for %(cruise)s") % {"run": self.run_number, "cruise": self.cruise}
