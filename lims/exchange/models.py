"""Files that were imported, the uploads that brought them, and users' own headers and values."""

import hashlib
import zlib

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.core.models import ImportBatch, Job
from lims.exchange.doors import Door
from lims.exchange.sheets import File


class StoredFile(models.Model):
    """A file just as it came. It is in the database, so that a backup is whole."""

    name = models.TextField(_("name"))
    size_bytes = models.BigIntegerField(_("size"))
    sha256 = models.CharField(max_length=64)
    compressed = models.BinaryField()
    batches = models.ManyToManyField(ImportBatch, related_name="files")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name

    @classmethod
    def of(cls, file: File) -> "StoredFile":
        digest, compressed = hashlib.sha256(file.content).hexdigest(), zlib.compress(file.content, 1)
        return cls(name=file.name, size_bytes=len(file.content), sha256=digest, compressed=compressed)

    def load(self) -> File:
        return File(self.name, zlib.decompress(self.compressed))


class Upload(Job):
    """One attempt at some files: a preview, or their import."""

    task_name = "lims.exchange.tasks.execute_upload"

    files = models.ManyToManyField(StoredFile, related_name="uploads")
    options = models.JSONField(_("options"), default=dict)
    door = models.CharField(max_length=20, choices=Door.choices, default=Door.API)
    """Whose words its messages use for the options."""
    report = models.JSONField(default=dict)
    problems_csv = models.BinaryField(default=b"")
    """Every problem, compressed. `report` has only the first."""
    batch = models.ForeignKey(ImportBatch, models.PROTECT, null=True, related_name="uploads")

    class Meta:
        verbose_name = _("upload")
        verbose_name_plural = _("uploaded files")
        default_permissions = ("add", "view")
        # In English: Django stores the names of permissions as they are.
        permissions = [("undo_import", "Can undo an import")]

    def __str__(self) -> str:
        return _("Upload %s") % self.pk

    def get_absolute_url(self) -> str:
        return reverse("admin:exchange_upload_change", args=[self.pk])

    @property
    def is_preview(self) -> bool:
        return bool(self.options.get("dry_run"))


class HeaderMapping(models.Model):
    """What a header of an institute's own means in a table."""

    table = models.CharField(_("table"), max_length=100)
    header = models.CharField(_("header in the file"), max_length=200)
    column = models.CharField(_("means the column"), max_length=100, blank=True, help_text=_("Empty leaves it out."))

    class Meta:
        verbose_name = _("kept header")
        verbose_name_plural = _("kept headers")
        constraints = [models.UniqueConstraint(fields=["table", "header"], name="headermapping_key")]

    def __str__(self) -> str:
        return f"{self.table}: {self.header}"


class ValueMapping(models.Model):
    """What a value of an institute's own means in a column, whatever the table."""

    column = models.CharField(_("column"), max_length=100)
    value = models.CharField(_("value in the file"), max_length=200)
    meaning = models.CharField(_("means"), max_length=200, blank=True, help_text=_("Empty is unknown."))

    class Meta:
        verbose_name = _("kept value")
        verbose_name_plural = _("kept values")
        constraints = [models.UniqueConstraint(fields=["column", "value"], name="valuemapping_key")]

    def __str__(self) -> str:
        return f"{self.column}: {self.value}"
