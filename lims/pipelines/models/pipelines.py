"""A pipeline as it is saved. `lims.pipelines.steps` checks and changes its steps."""

from django.core.validators import RegexValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Notes, Text
from lims.surveys.models import Survey

_plain_name = RegexValidator(
    r"\A[a-z][a-z0-9_-]*\Z", _("Use lower-case letters, digits, - and _, and begin with a letter.")
)


class Pipeline(models.Model):
    title = Text(_("title"), max_length=200, required=True)
    name = Text(
        _("short name"),
        max_length=50,
        required=True,
        unique=True,
        validators=[_plain_name],
        help_text=_("For the command line and the API, such as spring-survey."),
    )
    description = Notes(_("description"))

    class Meta:
        ordering = ("title", "pk")
        verbose_name = _("pipeline")
        verbose_name_plural = _("pipelines")

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("admin:pipelines_pipeline_overview", args=[self.pk])


class Step(models.Model):
    pipeline = models.ForeignKey(Pipeline, models.CASCADE, related_name="steps")
    position = models.PositiveIntegerField()
    name = Text(
        _("name of the step"),
        required=True,
        validators=[_plain_name],
        help_text=_("Later steps take its results as step:NAME."),
    )
    method = models.CharField(max_length=100)
    parameters = models.JSONField(default=dict, blank=True)

    class Meta:
        ordering = ("position",)
        default_permissions = ()  # Those of the pipeline apply.
        constraints = [models.UniqueConstraint(fields=["pipeline", "name"], name="step_key")]

    def __str__(self) -> str:
        return self.name


class Approval(models.Model):
    """A pipeline as one of a survey's own. The latest row of the two holds, and the others are its history."""

    pipeline = models.ForeignKey(Pipeline, models.CASCADE, related_name="approvals")
    survey = models.ForeignKey(Survey, models.CASCADE, related_name="+")
    steps_digest = models.CharField(max_length=64, blank=True)  # Empty where the approval was taken back.
    user = models.CharField(max_length=200)
    time = models.DateTimeField(default=timezone.now)
    reason = models.TextField()

    class Meta:
        default_permissions = ()  # Whoever may adopt may approve.

    def __str__(self) -> str:
        return f"{self.pipeline}, {self.survey}"


class ShippedPipeline(models.Model):
    """One that has been installed, with the digests of what was installed. They show whether it has been edited."""

    name = models.CharField(max_length=50, primary_key=True)
    pipeline = models.OneToOneField(Pipeline, models.SET_NULL, null=True, related_name="+")
    steps_digest = models.CharField(max_length=64, default="")
    texts_digest = models.CharField(max_length=64, default="")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name
