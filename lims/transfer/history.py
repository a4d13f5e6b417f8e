"""A cruise's history, out of one database and into another."""

from collections.abc import Iterable

from lims.core.models import Change
from lims.transfer.container import PastChange
from lims.transfer.ledger import Ledger
from lims.transfer.values import kind_of


def read_history(ledger: Ledger) -> list[PastChange]:
    """Without the entries that only repeat a file that was merged here: the entries that came with it say more."""
    past = []
    for entry in ledger.own(ledger.entries):
        model = kind_of(entry.record_type)
        before, after = (side and ledger.portable(model, side) for side in (entry.before, entry.after))
        if before != after:  # Else it only changed what does not travel.
            life = ledger.life(model, entry.record_id)
            details = {part: getattr(entry, part) for part in ("time", "user", "reason", "action")}
            name = life.identity if life else f"{entry.record_type}:"
            past.append(PastChange(name=name, key=entry.record_key, before=before, after=after, **details))
    return past


def add_history(ledger: Ledger, code: str, entries: Iterable[PastChange]) -> None:
    added = []
    for entry in entries:
        model, life = kind_of(entry.name), ledger.lives.get(entry.name)
        added.append(
            Change(
                **entry.model_dump(include={"time", "user", "reason", "action"}),
                record_type=model._meta.label_lower,
                record_id=(life and life.pk) or 0,
                record_key=entry.key | {"cruise": code},
                before=entry.before and ledger.local(model, entry.before),
                after=entry.after and ledger.local(model, entry.after),
            )
        )
    Change.objects.bulk_create(added)
