"""This database's records, each with its identity and version: one cruise's, and the shared ones."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db import connection, models, transaction
from django.db.models import Q, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Cast

from lims.core.models import Change
from lims.core.paths import join
from lims.surveys.models import Cruise
from lims.transfer import versions
from lims.transfer.models import CruiseFile, Identity, LaterMerge
from lims.transfer.values import Values, digest_of, is_shared, kinds, relations, travelling_fields
from lims.transfer.versions import DELETED, Entry, Version

IDS_AT_ONCE = 5000
_ENTRY = (
    *("pk", "time", "user", "reason", "action"),
    *("record_type", "record_id", "record_key", "before", "after", "import_batch_id"),
)


class _Row(NamedTuple):
    """An `Identity`, without the cost of a model instance for each of a cruise's records."""

    identity: str
    record_id: int | None
    deleted: bool
    also: str
    stamps: str
    overruled: str


@dataclass
class Life(Version):
    """One record, living or deleted."""

    model: Any
    identity: str
    pk: int | None = None
    """None if it has never been here."""
    also: set[str] = field(default_factory=set)
    """The identities that it got on other sides, where it was entered too."""
    entries: list[Entry] = field(default_factory=list)
    batch_id: int | None = None
    row: _Row | None = None

    def states(self) -> list[Values]:
        """All that it has been, the earliest first. Only the values that are no relations are comparable."""
        past = [state for entry in self.entries for state in (entry.before, entry.after)]
        return [state for state in (*past, self.values) if state]


def in_blocks(ids: Iterable[int]) -> Iterator[list[int]]:
    ordered = sorted(ids)
    return (ordered[start : start + IDS_AT_ONCE] for start in range(0, len(ordered), IDS_AT_ONCE))


def under_cruise(model: Any, cruise_id: int | None) -> models.QuerySet:
    return model._base_manager.filter(**{join(model.cruise_path, "pk"): cruise_id})


class Ledger:
    """It begins with the cruises, and the shared records that have travelled or changed. `fetch` adds others."""

    def __init__(self) -> None:
        self.lives: dict[str, Life] = {}
        self.cruise: Life | None = None
        self.entries: list[Entry] = []
        """The history of the cruise that is open."""
        merges = (CruiseFile.objects.filter(received=True), LaterMerge.objects.all())
        self.merges = {pk for rows in merges for pk in rows.values_list("import_batch", flat=True) if pk}
        """The batches whose history entries only repeat what was done elsewhere."""
        self._by_pk: dict[Any, dict[int, Life]] = defaultdict(dict)
        outer = [model for model in kinds() if not model.cruise_path]
        changes = Change.objects.filter(record_type__in=[model._meta.label_lower for model in outer])
        entries, rows = _by_record(_read_entries(changes)), _rows("")
        self._cruise_entries = entries[Cruise]
        for model in outer:
            wanted = {*entries[model], *(row.record_id for row in rows[model] if row.record_id)}
            chosen = (model._base_manager.filter(pk__in=ids) for ids in in_blocks(wanted))
            self._load(model, [Cruise._base_manager.all()] if model is Cruise else chosen, entries[model], rows[model])

    def open(self, cruise: Life) -> None:
        """Read all that lies under a cruise, or lay there."""
        self.cruise = cruise
        self.entries = _read_entries(self._history_of(cruise))
        entries, rows = _by_record(self.entries), _rows(cruise.identity)
        for model in kinds():
            if model.cruise_path:
                self._load(model, [under_cruise(model, cruise.pk)], entries[model], rows[model])

    def begin(self, cruise: Life) -> None:
        """For a cruise that is not here. If it once was, its deletion is forgotten, so that a file brings it whole."""
        Identity.objects.filter(Q(scope=cruise.identity) | Q(scope="", identity=cruise.identity)).delete()
        self.cruise = self.lives[cruise.identity] = cruise

    def fetch(self, model: Any, **where: Any) -> list[Life]:
        """The living shared records that meet a condition."""
        pks = list(model._base_manager.filter(**where).values_list("pk", flat=True))
        self._fetch_ids(model, pks)
        return [self._by_pk[model][pk] for pk in pks if pk in self._by_pk[model]]

    def life(self, model: Any, pk: int | None) -> Life | None:
        if pk and is_shared(model):
            self._fetch_ids(model, [pk])
        return self._by_pk[model].get(pk or 0)

    def values_of(self, identity: str) -> Values | None:
        return life.values if (life := self.lives.get(identity)) else None

    def portable(self, model: Any, snapshot: Values) -> Values:
        values = {f.name: snapshot[f.attname] for f in travelling_fields(model) if f.attname in snapshot}
        for own in relations(model):
            if pk := values.get(own.name):
                parent = self._by_pk[own.related_model].get(pk) or self.life(own.related_model, pk)
                values[own.name] = parent and parent.identity
        return values

    def local(self, model: Any, values: Values) -> Values:
        """The inverse of `portable`. A related record that has never been here is None."""
        snapshot = {f.attname: values[f.name] for f in travelling_fields(model) if f.name in values}
        for own in relations(model):
            if identity := snapshot.get(own.attname):
                snapshot[own.attname] = parent.pk if (parent := self.lives.get(identity)) else None
        return snapshot

    def own(self, entries: Iterable[Entry]) -> list[Entry]:
        return [entry for entry in entries if entry.import_batch_id not in self.merges]

    @transaction.atomic
    def save(self, identities: Collection[str]) -> None:
        """Keep what history cannot tell again, for the cruise's records and for these others."""
        assert self.cruise
        new = []
        for life in self.lives.values():
            if life.model.cruise_path or life.identity in identities:
                sets = map(_joined, (life.also, life.stamps, life.overruled))
                now = _Row(life.identity, life.pk, life.values is None, *sets)
                scope = self.cruise.identity if life.model.cruise_path else ""
                if life.row is None:
                    new.append((scope, *now))
                elif now != life.row:
                    _update(scope, now)
        columns, quote = ("scope", *_Row._fields), connection.ops.quote_name
        with connection.cursor() as cursor:  # If another send came first, it has worked out the same.
            target = f"{Identity._meta.db_table} ({', '.join(map(quote, columns))})"
            cursor.executemany(
                f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))}) ON CONFLICT DO NOTHING", new
            )

    def _history_of(self, cruise: Life) -> models.QuerySet:
        """Of the records under it now, and of those that were under it by any code that it has had."""
        assert cruise.values
        ours = Q(record_type=Cruise._meta.label_lower, record_id=cruise.pk)
        for model in kinds():
            if model.cruise_path:
                ours |= Q(
                    record_type=model._meta.label_lower, record_id__in=under_cruise(model, cruise.pk).values("pk")
                )
        until = {entry.before["code"]: entry.pk for entry in cruise.entries if entry.before}
        others = [entry for pk, own in self._cruise_entries.items() if pk != cruise.pk for entry in own if entry.before]
        for code, last in (until | {cruise.values["code"]: None}).items():
            given_up = (entry.pk for entry in others if entry.before["code"] == code and entry.pk < (last or 2**63))
            span = Q(cruise_code=code, pk__gt=max(given_up, default=0))
            ours |= span & Q(pk__lte=last) if last else span
        return Change.objects.annotate(cruise_code=Cast(KT("record_key__cruise"), TextField())).filter(ours)

    def _fetch_ids(self, model: Any, pks: Iterable[int]) -> None:
        if missing := {pk for pk in pks if pk not in self._by_pk[model]}:
            self._load(model, (model._base_manager.filter(pk__in=ids) for ids in in_blocks(missing)), {}, [])

    def _load(
        self, model: Any, stored: Iterable[models.QuerySet], entries: dict[int, list[Entry]], rows: list[_Row]
    ) -> None:
        snapshots = {snapshot["pk"]: snapshot for part in stored for snapshot in _snapshots(part)}
        for own in relations(model):
            if is_shared(own.related_model):
                self._fetch_ids(own.related_model, {now[own.attname] for now in snapshots.values()} - {None})
        by_pk = self._by_pk[model]

        def life_of(pk: int | None, identity: str, stamps: Iterable[str]) -> Life:
            now, own = snapshots.get(pk), entries.get(pk or 0, [])
            life = Life(now and self.portable(model, now), set(stamps), model, identity, pk, entries=own)
            life.batch_id = now["import_batch_id"] if now else None
            life.stamps |= versions.edit_stamps(model, self.own(own))
            return life

        for row in rows:
            life = self.lives[row.identity] = life_of(row.record_id, row.identity, row.stamps.split())
            life.row, life.also, life.overruled = row, set(row.also.split()), set(row.overruled.split())
            by_pk |= {life.pk: life} if life.pk else {}
        for pk in sorted({*snapshots, *entries} - by_pk.keys()):
            by_pk[pk] = self._name(life_of(pk, "", ()), snapshots.get(pk))
        for life in [by_pk[pk] for pk in {*entries, *(row.record_id for row in rows if row.record_id)}]:
            if life.values is None and not (life.row and life.row.deleted) and not self._was_deleted(life):
                life.stamps.add(versions.fixed_stamp(["gone", life.pk, len(life.entries)]))  # As by an undo.

    def _was_deleted(self, life: Life) -> bool:
        return bool((own := self.own(life.entries)) and own[-1].action == DELETED)

    def _name(self, life: Life, snapshot: Values | None) -> Life:
        """Give a record that has not travelled its identity. One that begins just as a deleted one did is that one."""
        own = versions.own_entries(life.model, self.own(life.entries), snapshot)
        first = versions.first_values(own, snapshot or life.states()[-1])
        portable = life.values if first is snapshot else self.portable(life.model, first)
        life.identity, stamp = versions.birth(life.model, portable or {}, own, self._first_code)
        life.stamps.add(stamp)
        while (holder := self.lives.get(life.identity)) is not None:
            if life.values is None and (holder.pk or 0) > (life.pk or 0):
                return holder
            if holder.values is None:
                life.row, life.also, life.overruled = holder.row, holder.also, holder.overruled - life.stamps
                life.stamps |= holder.stamps
                if holder.entries or (holder.row and holder.row.deleted):  # Else an import was undone and made again.
                    life.stamps.add(versions.fixed_stamp(["again", life.pk]))
                self._by_pk[life.model] |= {holder.pk: life} if holder.pk else {}
                break
            life.identity = f"{life.model._meta.label_lower}:{digest_of([life.identity, life.pk])}"
        self.lives[life.identity] = life
        return life

    def _first_code(self, identity: str) -> Any:
        life = self.lives[identity]
        return life.states()[0].get(life.model.key_fields[-1]) if life.states() else None


def _joined(words: set[str]) -> str:
    return " ".join(sorted(words))


def _update(scope: str, now: _Row) -> None:
    """A merge may have come between a send's reading and this, and its stamps must stay."""
    rows = Identity.objects.filter(scope=scope, identity=now.identity)
    stored = rows.select_for_update().values_list("stamps", flat=True).first() or ""
    rows.update(**now._asdict() | {"stamps": _joined({*now.stamps.split(), *stored.split()})})


def _rows(scope: str) -> dict[Any, list[_Row]]:
    by_label = {model._meta.label_lower: model for model in kinds()}
    found = defaultdict(list)
    for row in map(_Row._make, Identity.objects.filter(scope=scope).order_by("pk").values_list(*_Row._fields)):
        found[by_label.get(row.identity.partition(":")[0])].append(row)
    return found


def _read_entries(changes: models.QuerySet) -> list[Entry]:
    return list(changes.order_by("pk").values_list(*_ENTRY, named=True))


def _by_record(entries: list[Entry]) -> dict[Any, dict[int, list[Entry]]]:
    by_label = {model._meta.label_lower: model for model in kinds()}
    found: dict[Any, dict[int, list[Entry]]] = defaultdict(dict)
    for entry in entries:
        if entry.record_id:
            found[by_label.get(entry.record_type)].setdefault(entry.record_id, []).append(entry)
    return found


def _snapshots(rows: models.QuerySet) -> Iterator[Values]:
    """As `Record.snapshot`, without the cost of an instance for each."""
    model: Any = rows.model
    fields = travelling_fields(model)
    dates = [own.attname for own in fields if isinstance(own, models.DateField)]
    for snapshot in rows.order_by("pk").values("pk", "import_batch_id", *(own.attname for own in fields)):
        yield snapshot | {name: snapshot[name].isoformat() for name in dates if snapshot[name]} if dates else snapshot
