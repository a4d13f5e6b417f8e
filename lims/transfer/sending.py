"""Writing a cruise file."""

from base64 import b64encode
from uuid import uuid4

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.core.actor import current_actor
from lims.core.bulk import consistent_read
from lims.sdk import Refusal
from lims.surveys.models import Cruise, Stratum
from lims.transfer import container, lineage
from lims.transfer.acceptances import read_acceptances
from lims.transfer.history import read_history
from lims.transfer.ledger import Ledger, Life
from lims.transfer.values import attachments, parents_first, parents_of


def cruise_file(cruise: Cruise) -> bytes:
    """The whole cruise, every time: a file that is lost on the way costs nothing."""
    with consistent_read():
        ledger = Ledger()
        if not ((life := ledger.life(Cruise, cruise.pk)) and life.values):
            raise Refusal(_("Cruise %s has been deleted.") % cruise)
        _require_settled(code := life.values["code"])
        ledger.open(life)
        content = container.Content(
            id=uuid4(),
            earlier=lineage.known_ids(code),  # type: ignore[arg-type]
            cruise=code,
            written_at=timezone.now(),
            written_by=current_actor().username,
            history=read_history(ledger),
            acceptances=read_acceptances(ledger, cruise.pk),
            records={identity: _travelling(ledger.lives[identity]) for identity in _needed(ledger, life)},
        )
    packed = container.pack(content)
    with transaction.atomic():
        ledger.save(content.records)
        lineage.remember(content, code, received=False)
    return packed


def _require_settled(code: str) -> None:
    """The other side takes a file to include all that its writer has received."""
    if unsettled := lineage.open_conflicts(code).count():
        refusal = ngettext(
            "Settle the %(count)s conflict of %(cruise)s first. Otherwise the file would overwrite the other "
            "side's version.",
            "Settle the %(count)s conflicts of %(cruise)s first. Otherwise the file would overwrite the other "
            "side's versions.",
            unsettled,
        )
        raise Refusal(refusal % {"count": unsettled, "cruise": code})


def _needed(ledger: Ledger, cruise: Life) -> list[str]:
    """The cruise, all that is or was under it, its design's strata, the deleted strata, and what those refer to."""
    now = ledger.local(Cruise, cruise.values or {})
    found = [cruise, *ledger.fetch(Stratum, survey=now["survey_id"], design=now["design"])]
    found += [
        own for own in ledger.lives.values() if own.model.cruise_path or (own.model is Stratum and not own.values)
    ]
    needed = dict.fromkeys(life.identity for life in found)
    for life in found:
        for parent in parents_of(life.identity, life.values or {}):
            if parent not in needed:
                needed[parent] = None
                found.append(ledger.lives[parent])
    return parents_first(needed)


def _travelling(life: Life) -> container.Travelling:
    values = life.values
    if values and (names := attachments(life.model)):
        files = life.model._base_manager.values(*names).get(pk=life.pk)
        values = values | {name: b64encode(content).decode() for name, content in files.items()}
    stamps, overruled, also = map(sorted, (life.stamps, life.overruled, life.also))
    return container.Travelling(values=values, stamps=stamps, overruled=overruled, also=also)
