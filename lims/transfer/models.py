from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.core.models import ImportBatch


class CruiseFile(models.Model):
    """A cruise file that was written or read here. What it held is what tells, later, which side changed a record."""

    uuid = models.UUIDField(db_index=True)
    cruise = models.CharField(_("cruise"), max_length=100, db_index=True)
    received = models.BooleanField(_("received"))
    time = models.DateTimeField(_("time"), default=timezone.now)
    user = models.CharField(_("user"), max_length=200)
    earlier = models.JSONField()  # The ids of the files whose content its writer had taken in.
    digests = models.JSONField()  # Of each record's values, by its name in the file.
    import_batch = models.ForeignKey(ImportBatch, models.PROTECT, null=True, related_name="+")

    class Meta:
        verbose_name = _("cruise file")
        verbose_name_plural = _("cruise files")

    def __str__(self) -> str:
        return f"{self.cruise}, {self.time:%Y-%m-%d %H:%M}"


class Conflict(models.Model):
    """A record that the file could not bring without overwriting work done here."""

    class Outcome(models.TextChoices):
        OPEN = "open", _("open")
        KEPT = "kept", _("kept ours")
        TAKEN = "taken", _("took theirs")
        OUTDATED = "outdated", _("outdated by a later file")

    file = models.ForeignKey(CruiseFile, models.CASCADE, related_name="conflicts")
    name = models.TextField()
    label = models.TextField(_("record"))
    why = models.TextField(_("why"))
    theirs = models.JSONField(null=True)  # None if they deleted it.
    # What taking theirs does to the records under it, by name.
    deletes = models.JSONField(default=dict)  # The digest of our values.
    restores = models.JSONField(default=dict)  # Their values.
    # It was here, so `restores` lacks what they have under it, and it would come back without that.
    needs_ours = models.BooleanField(default=False)
    history = models.JSONField(default=list)  # Their entries, which join the record's history only if theirs is taken.
    outcome = models.CharField(_("outcome"), max_length=10, choices=Outcome, default=Outcome.OPEN)
    settled_by = models.CharField(_("settled by"), max_length=200, blank=True)
    settled_at = models.DateTimeField(_("settled"), null=True)

    class Meta:
        verbose_name = _("conflict")
        verbose_name_plural = _("transfer conflicts")

    def __str__(self) -> str:
        return self.label
