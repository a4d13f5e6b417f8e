"""Findings that would tell a reader an age ahead of their own reading. Every page and route asks here."""

from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from lims.lab import blindness
from lims.lab.models import AgeReading, Otolith, RingRadius, Specimen
from lims.quality.models import Finding


def visible(user: Any, findings: QuerySet[Finding]) -> QuerySet[Finding]:
    """Such a finding is left out whole, since its title or a search of its message would hint at the age too."""
    if not blindness.is_blind(user):
        return findings
    for telling, open_to_user in (
        (Q(values__has_key="age"), Specimen.objects.exclude(blindness.hidden_from(user, "otolith"))),
        (Q(), Otolith.objects.exclude(blindness.hidden_from(user))),
        (Q(), blindness.visible_readings(user, AgeReading.objects.all())),
        (Q(), blindness.visible_radii(user, RingRadius.objects.all())),
    ):
        of_kind = Q(record_type=open_to_user.model._meta.label_lower)
        findings = findings.exclude(of_kind & telling & ~Exists(open_to_user.filter(pk=OuterRef("record_id"))))
    return findings
