from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.core.models import ImportBatch


class Identity(models.Model):
    """Of a record that has travelled. It outlives the record, so that a deletion travels too."""

    scope = models.CharField(max_length=100)  # Its cruise's identity. Empty for a cruise, and for a shared record.
    identity = models.CharField(max_length=100)
    also = models.TextField()
    record_id = models.BigIntegerField(null=True)
    stamps = models.TextField()
    overruled = models.TextField()
    deleted = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["scope", "identity"], name="identity_once")]

    def __str__(self) -> str:
        return self.identity


class CruiseFile(models.Model):
    """A cruise file that was written or read here."""

    uuid = models.UUIDField(db_index=True)
    cruise = models.CharField(_("cruise"), max_length=100, db_index=True)
    received = models.BooleanField(_("received"))
    time = models.DateTimeField(_("time"), default=timezone.now)
    user = models.CharField(_("user"), max_length=200)
    earlier = models.JSONField()  # The ids of the files whose content its writer had taken in.
    # Format 1 only. By each record's name in the file: its identity here, or a digest if it came before those.
    digests = models.JSONField()
    waiting = models.BinaryField(null=True)  # The file itself, while it has open conflicts.
    import_batch = models.ForeignKey(ImportBatch, models.PROTECT, null=True, related_name="+")

    class Meta:
        verbose_name = _("cruise file")
        verbose_name_plural = _("cruise files")

    def __str__(self) -> str:
        return f"{self.cruise}, {self.time:%Y-%m-%d %H:%M}"


class LaterMerge(models.Model):
    """What was taken from a file when conflicts were settled. Like the file's first batch, it cannot be undone."""

    file = models.ForeignKey(CruiseFile, models.CASCADE, related_name="+")
    import_batch = models.ForeignKey(ImportBatch, models.PROTECT, related_name="+")

    class Meta:
        default_permissions = ()
        verbose_name = _("cruise file")

    def __str__(self) -> str:
        return str(self.file)


class Conflict(models.Model):
    """A record that the file could not bring without overwriting work done here."""

    class Outcome(models.TextChoices):
        OPEN = "open", _("open")
        KEPT = "kept", _("kept ours")
        TAKEN = "taken", _("took theirs")
        OUTDATED = "outdated", _("outdated by a later file")

    file = models.ForeignKey(CruiseFile, models.CASCADE, related_name="conflicts")
    identity = models.CharField(max_length=100, blank=True)  # Empty if it arose before records had one.
    record_id = models.BigIntegerField(null=True)  # Of ours, or of the one that has its code here.
    rival = models.CharField(max_length=10, blank=True)  # In the second case: "twin" if it may be the same, or "other".
    name = models.TextField()
    label = models.TextField(_("record"))
    why = models.TextField(_("why"))
    theirs = models.JSONField(null=True)  # As shown, with related records by name. None if they deleted it.
    # What taking theirs does to the records under it, by identity.
    deletes = models.JSONField(default=dict)  # The digest of our values.
    restores = models.JSONField(default=dict)  # The digest of theirs.
    needs_ours = models.BooleanField(default=False)  # Not set any more.
    history = models.JSONField(default=list)  # Their entries, which join the record's history only if theirs is taken.
    outcome = models.CharField(_("outcome"), max_length=10, choices=Outcome, default=Outcome.OPEN)
    settled_by = models.CharField(_("settled by"), max_length=200, blank=True)
    settled_at = models.DateTimeField(_("settled"), null=True)

    class Meta:
        verbose_name = _("conflict")
        verbose_name_plural = _("transfer conflicts")

    def __str__(self) -> str:
        return self.label
