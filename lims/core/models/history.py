"""Who changed what, when and why."""

import re
from typing import Any

from django.apps import apps
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _


class ImportBatch(models.Model):
    """Records that came in together. A row points to its batch, which costs far less than a history entry each."""

    time = models.DateTimeField(_("time"), default=timezone.now)
    user = models.CharField(_("user"), max_length=200)
    source = models.TextField(_("source"))
    shipped = models.BooleanField(_("came with the system"), default=False)
    counts = models.JSONField(_("counts"), default=dict)
    undone_at = models.DateTimeField(_("undone"), null=True)
    """When its rows were removed. They go in bulk, so this is their only trace."""
    undone_by = models.CharField(_("undone by"), max_length=200, blank=True)
    undo_reason = models.TextField(_("reason for undoing"), blank=True)

    class Meta:
        verbose_name = _("import")
        verbose_name_plural = _("past imports")

    def __str__(self) -> str:
        return _("Import %s") % self.pk

    @property
    def file_names(self) -> str:
        """The source, with a workbook named once in place of each of its sheets."""
        return ", ".join(dict.fromkeys(re.sub(r"\[[^][]*\](?=, |$)", "", self.source).split(", ")))


class Change(models.Model):
    """One edit of one record, with its whole values before and after.

    One table serves all kinds of record, so undo, staleness and transfer each have one place to ask. Holding the values
    before means that an imported row needs no entry until its first edit.
    """

    class Action(models.TextChoices):
        CREATED = "created", _("created")
        CHANGED = "changed", _("changed")
        DELETED = "deleted", _("deleted")

    time = models.DateTimeField(_("time"), default=timezone.now, db_index=True)
    user = models.CharField(_("user"), max_length=200)
    reason = models.TextField(_("reason"), blank=True)
    action = models.CharField(_("action"), max_length=10, choices=Action)
    record_type = models.CharField(_("kind of record"), max_length=100)
    record_id = models.BigIntegerField()  # 0 for one that was deleted in another installation.
    record_key = models.JSONField()
    before = models.JSONField(null=True)
    after = models.JSONField(null=True)
    import_batch = models.ForeignKey(ImportBatch, models.PROTECT, null=True, related_name="changes")

    class Meta:
        verbose_name = _("change")
        verbose_name_plural = _("changes")
        indexes = [models.Index(fields=["record_type", "record_id"], name="change_record")]

    def __str__(self) -> str:
        return f"{self.record_label} {self.get_action_display()}"

    @property
    def model(self) -> Any:
        return apps.get_model(self.record_type)

    @property
    def record_label(self) -> str:
        """PostgreSQL does not keep the order of a JSON object's keys."""
        return describe_key({name: self.record_key.get(name) for name in self.model.key_paths()})

    @property
    def changed_fields(self) -> list[str]:
        before, after = self.before or {}, self.after or {}
        return [name for name in {**before, **after} if before.get(name) != after.get(name)]


def describe_key(key: dict[str, Any]) -> str:
    """A natural key as people say it: "2024-S, haul 4, Sprattus sprattus"."""
    parts = []
    for position, (name, value) in enumerate(key.items()):
        if value in ("", None) or (name, value) in (("compartment", "codend"), ("design", "original")):
            continue
        shown = f"{value:g}" if isinstance(value, float) else str(value)
        noun = name.removesuffix("_mm").replace("_", " ")
        if name.endswith("_mm"):
            parts.append(f"{noun} {shown} mm")
        else:
            parts.append(shown if position == 0 or name in ("species", "compartment", "taxon") else f"{noun} {shown}")
    return ", ".join(parts)
