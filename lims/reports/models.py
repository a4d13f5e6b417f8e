"""A report as it was made. It is kept, so that what was handed in can be fetched again."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.core.models import Job
from lims.surveys.models import Cruise


class Report(Job):
    task_name = "lims.reports.tasks.make_report"

    cruise = models.ForeignKey(Cruise, models.CASCADE, related_name="reports", verbose_name=_("cruise"))
    run_missing = models.BooleanField(default=True)
    run_ids = models.JSONField(default=list)
    remarks = models.JSONField(default=list)

    class Meta:
        verbose_name = _("report")
        verbose_name_plural = _("reports")

    def __str__(self) -> str:
        return _("Report %s") % self.pk

    def get_absolute_url(self) -> str:
        return reverse("admin:reports_report_change", args=[self.pk])


class ReportFile(models.Model):
    report = models.ForeignKey(Report, models.CASCADE, related_name="files")
    form = models.CharField(max_length=10)
    content = models.BinaryField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["report", "form"], name="reportfile_key")]

    def __str__(self) -> str:
        return f"{self.report}, {self.form}"


class Version(models.Model):
    """Each save adds one, so that no earlier wording is lost. The latest holds."""

    user = models.CharField(max_length=150)
    time = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True


class Letterhead(Version):
    """The institute, as every report names it."""

    name = models.CharField(max_length=200, blank=True)
    address = models.CharField(max_length=300, blank=True)
    logo = models.BinaryField(default=b"")

    class Meta:
        default_permissions = ("change",)
        verbose_name = _("letterhead")
        verbose_name_plural = _("letterheads")

    def __str__(self) -> str:
        return self.name

    @classmethod
    def current(cls) -> "Letterhead":
        return cls.objects.order_by("pk").last() or cls()


class Manuscript(Version):
    """The authors of a cruise's report and their own text. It is no record of the cruise, so no lock holds it."""

    cruise = models.ForeignKey(Cruise, models.CASCADE, related_name="manuscripts", verbose_name=_("cruise"))
    authors = models.CharField(max_length=1000, blank=True)
    texts = models.JSONField(default=dict)
    """By the names in `outline.PLACES`."""

    class Meta:
        default_permissions = ("change",)
        verbose_name = _("report text")
        verbose_name_plural = _("report texts")

    def __str__(self) -> str:
        return f"{self.cruise}, {self.user}"

    @classmethod
    def of(cls, cruise: Cruise) -> "Manuscript":
        return cruise.manuscripts.order_by("pk").last() or cls(cruise=cruise)
