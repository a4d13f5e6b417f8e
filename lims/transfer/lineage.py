"""The files of a cruise that were written or read here, and their conflicts."""

from typing import Any

from django.db.models import QuerySet
from django.db.models.signals import pre_save
from django.dispatch import receiver
from django.utils.translation import ngettext

from lims.core.actor import current_actor
from lims.signoff.blockers import blocks_validation
from lims.surveys.models import Cruise
from lims.transfer.container import Content
from lims.transfer.models import Conflict, CruiseFile


def files_of(code: str) -> QuerySet[CruiseFile]:
    """Those whose content is here: none if the cruise has been deleted."""
    files = CruiseFile.objects.filter(cruise=code).defer("waiting", "digests").order_by("pk")
    return files if Cruise.objects.filter(code=code).exists() else files.none()


def open_conflicts(code: str) -> QuerySet[Conflict]:
    return Conflict.objects.filter(file__in=files_of(code), outcome=Conflict.Outcome.OPEN)


def known_ids(code: str) -> list[str]:
    files = files_of(code).values_list("earlier", "uuid")
    return list(dict.fromkeys(known for earlier, uuid in files for known in (*earlier, str(uuid))))


def remember(content: Content, code: str, **fields: object) -> CruiseFile:
    earlier = [str(known) for known in content.earlier]
    user = current_actor().username
    return CruiseFile.objects.create(uuid=content.id, cruise=code, user=user, earlier=earlier, digests={}, **fields)


def follow_renaming(old_code: str, code: str) -> None:
    if old_code != code:
        CruiseFile.objects.filter(cruise=code).delete()  # Of a cruise that was deleted since.
        CruiseFile.objects.filter(cruise=old_code).update(cruise=code)


@receiver(pre_save, sender=Cruise)
def _before_save(instance: Cruise, **_signal: Any) -> None:
    if stored := instance.stored():
        follow_renaming(stored.code, instance.code)


@blocks_validation
def _unsettled(cruise: Cruise) -> list[str]:
    count = open_conflicts(cruise.code).count()
    sentence = ngettext(
        "A cruise file left %s conflict. Settle it under Transfer conflicts.",
        "A cruise file left %s conflicts. Settle them under Transfer conflicts.",
        count,
    )
    return [sentence % f"{count:,}"] if count else []
