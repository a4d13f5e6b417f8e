"""A cruise's history, out of one database and into another."""

from collections.abc import Iterable
from datetime import datetime
from uuid import UUID

from django.db.models import Q, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Cast

from lims.core.models import Change
from lims.transfer import lineage
from lims.transfer.container import PastChange
from lims.transfer.models import Conflict
from lims.transfer.portable import Directory, kinds, name_of, parse_name, under_cruise


def _changes(code: str) -> Iterable[Change]:
    """Of the records that are under the cruise now, whatever they were called, and of those deleted from it."""
    ours = Q(cruise_code=code)
    for model in kinds():
        if model.cruise_path is not None:
            ours |= Q(record_type=model._meta.label_lower, record_id__in=under_cruise(model, code).values("pk"))
    named = Change.objects.annotate(cruise_code=Cast(KT("record_key__cruise"), TextField()))
    return named.filter(ours).order_by("pk")


def read_history(directory: Directory, code: str) -> list[PastChange]:
    received = lineage.files_of(code).filter(received=True)
    files: dict[int | None, UUID] = dict(received.values_list("import_batch", "uuid"))
    past = []
    for change in _changes(code):
        model = change.model
        before, after = (side and directory.portable(model, side) for side in (change.before, change.after))
        if before != after:  # Else it only changed what does not travel.
            name = directory.name(model, change.record_id) or name_of(model, change.record_key)
            details = {part: getattr(change, part) for part in ("time", "user", "reason", "action")}
            past.append(
                PastChange(
                    name=name, before=before, after=after, from_file=files.get(change.import_batch_id), **details
                )
            )
    return past


def held_by(conflict: Conflict) -> list[PastChange]:
    return [PastChange.model_validate(entry) for entry in conflict.history]


def hold(conflict: Conflict, entries: list[PastChange]) -> None:
    """Put with the conflict those entries that it lacks, without saving it."""
    held = held_by(conflict)
    conflict.history = [*conflict.history, *(entry.model_dump(mode="json") for entry in entries if entry not in held)]


def _stamp(entry: PastChange) -> tuple[datetime, str, str]:
    """Without the record's name, which may have changed since an earlier file."""
    return entry.time, entry.user, parse_name(entry.name)[0]._meta.label_lower


def new_entries(code: str, past: list[PastChange]) -> list[PastChange]:
    """Not those that are here already, that were turned down here, or that only repeat a file of our own."""
    files = lineage.files_of(code)
    known = {(change.time, change.user, change.record_type) for change in _changes(code)}
    for conflict in Conflict.objects.filter(file__in=files, outcome=Conflict.Outcome.KEPT):
        known |= set(map(_stamp, held_by(conflict)))
    sent = set(files.filter(received=False).values_list("uuid", flat=True))
    return [entry for entry in past if _stamp(entry) not in known and entry.from_file not in sent]


def unsent_entries(directory: Directory, code: str, their_past: list[PastChange]) -> list[PastChange]:
    """Ours that the other side's history lacks."""
    known = set(map(_stamp, their_past))
    return [entry for entry in read_history(directory, code) if _stamp(entry) not in known]


def add_history(directory: Directory, entries: Iterable[PastChange]) -> None:
    added = []
    for entry in entries:
        model, key = parse_name(entry.name)
        added.append(
            Change(
                **entry.model_dump(include={"time", "user", "reason", "action"}),
                record_type=model._meta.label_lower,
                record_id=directory.id(entry.name) or 0,
                record_key=key,
                before=entry.before and directory.local(model, entry.before),
                after=entry.after and directory.local(model, entry.after),
            )
        )
    Change.objects.bulk_create(added)
