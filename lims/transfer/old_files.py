"""Files of format 1, which call each record by its codes, and what was exchanged in them."""

import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from typing import Any

from lims.core.models import ImportBatch
from lims.exchange.unpacking import unpacked
from lims.transfer import container, lineage, versions
from lims.transfer.container import Content, OldContent, PastChange, Travelling
from lims.transfer.ledger import Ledger, Life
from lims.transfer.models import Conflict, CruiseFile
from lims.transfer.values import Values, kinds, name_in, name_of, parse_name, with_parents


def with_identities(old: OldContent) -> Content:
    """The file as its writer would send it after an upgrade, except that it cannot name the deleted records."""
    for name in (*old.records, *(own.name for own in old.history), *(own.name for own in old.acceptances)):
        container.require_storable(container.kind_or_none(json.loads(name)[0]), old.records.get(name))
    history, entries = [past for past in old.history if not past.from_file], defaultdict(list)
    for past in history:
        entries[past.name].append(past)
    identities: dict[str, str] = {}
    records: dict[str, Travelling] = {}
    owners: dict[int, str] = {}

    def code_of(identity: str) -> Any:
        return (records[identity].values or {})[container.kind_or_none(identity).key_fields[-1]]

    for name in sorted(old.records, key=lambda name: kinds().index(parse_name(name)[0])):
        model, values = parse_name(name)[0], old.records[name]
        own = versions.own_entries(model, entries.get(name, []), values)
        first = with_parents(model, versions.first_values(own, values), identities.get)
        identity, stamp = versions.birth(model, first, own, code_of)
        if identity in records:
            identity = f"{model._meta.label_lower}:{versions.fixed_stamp([identity, name])}"
        identities[name] = identity
        owners |= dict.fromkeys(map(id, own), identity)
        stamps = sorted({stamp, *versions.edit_stamps(model, own)})
        records[identity] = Travelling(values=with_parents(model, values, identities.get), stamps=stamps)

    def renamed(past: PastChange) -> PastChange:
        model, key = parse_name(past.name)
        before, after = (side and with_parents(model, side, identities.get) for side in (past.before, past.after))
        name = owners.get(id(past), f"{model._meta.label_lower}:")
        return past.model_copy(update={"name": name, "key": key, "before": before, "after": after})

    accepted = [a.model_copy(update={"name": identities[a.name]}) for a in old.acceptances if a.name in identities]
    return Content(**dict(old) | {"records": records, "history": list(map(renamed, history)), "acceptances": accepted})


def names_known_to_both(ledger: Ledger, code: str, their_earlier: Iterable[Any]) -> list[tuple[str, Life | None]]:
    """The cruise's records in the files of format 1 that both sides know, with their names there, the latest last.

    A record that has left no trace here is None.
    """
    files = list(lineage.files_of(code).defer(None).defer("waiting").filter(uuid__in=list(their_earlier)))
    # One from before the upgrade has digests, and one that was read since has identities.
    since = [file for file in files if ":" in next(iter(file.digests.values()), "")]
    before = [file for file in files if file.digests and file not in since]
    found: list[tuple[str, Life | None]] = []
    for file in before:
        if not any(str(file.uuid) in later.earlier for later in before):
            called = _called_at(ledger, file.time)
            names = (name_of(model, key) for model, key in map(parse_name, file.digests) if model.cruise_path)
            found += [(name, called.get(name)) for name in names]
            found += [(name, called[name]) for name in _awaiting_deletion(code) if name in called]
    for file in since:
        found += [(name, ledger.lives[own]) for name, own in file.digests.items() if own in ledger.lives]
    return found


def _awaiting_deletion(code: str) -> set[str]:
    """The latest file lacks these, although their deletion has not been taken in."""
    waiting = lineage.open_conflicts(code).filter(theirs__isnull=True)
    return {name for conflict in waiting for name in (conflict.name, *conflict.deletes)}


def _called_at(ledger: Ledger, time: datetime) -> dict[str, Life]:
    later_batches = set(ImportBatch.objects.filter(time__gt=time).values_list("pk", flat=True))

    @cache
    def values_then(identity: str) -> Values | None:
        life = ledger.lives[identity]
        if entry := next((entry for entry in life.entries if entry.time > time), None):
            return entry.before and ledger.portable(life.model, entry.before)
        return life.values

    then = [life for life in list(ledger.lives.values()) if life.model.cruise_path and values_then(life.identity)]
    return {name_in(life.identity, values_then): life for life in then if life.batch_id not in later_batches}


def turned_down(code: str) -> set[str]:
    """The stamps of their edits against which ours was kept before the upgrade."""
    kept = Conflict.objects.filter(file__in=lineage.files_of(code), outcome=Conflict.Outcome.KEPT, identity="")
    entries = (entry for history in kept.values_list("history", flat=True) for entry in history)
    return {versions.stamp_of(PastChange.model_validate(entry)) for entry in entries}


def packed_content(file: CruiseFile) -> bytes | None:
    """Of a file with open conflicts. One from before the upgrade is among the files that its import kept."""
    from_import = file.import_batch.files.all() if file.import_batch and not file.waiting else ()
    found = [
        file.waiting and bytes(file.waiting),
        *(own.content for kept in from_import for own in unpacked([kept.load()])),
    ]
    return next((packed for packed in found if packed and container.is_cruise_file(packed)), None)
