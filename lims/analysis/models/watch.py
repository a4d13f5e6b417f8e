from django.db import models
from django.utils import timezone


class StalenessWatch(models.Model):
    """One row: how far the periodic check has followed the history of the records."""

    seen = models.JSONField(default=dict)
    changed_at = models.DateTimeField(default=timezone.now)
    sweep_due_at = models.DateTimeField(default=timezone.now)
    busy_until = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.changed_at)
