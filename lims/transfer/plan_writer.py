"""Storing the records that a plan takes.

They are written in bulk and checked afterwards, since two that swap their numbers are impossible half way.
"""

from collections import defaultdict
from typing import Any

import pandas as pd
from django.core.exceptions import ValidationError
from django.db import IntegrityError, connection, transaction
from django.db.models import F, Max
from django.utils.translation import gettext as _

from lims.core import bulk, impact, locks
from lims.core.dependants import stranded
from lims.core.models import Change, ImportBatch, Record
from lims.core.models.record import change_of
from lims.core.revert import remove_alone
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from lims.transfer import lineage
from lims.transfer.ledger import in_blocks
from lims.transfer.plan import Plan
from lims.transfer.values import Values, attachments, is_shared, kind_of, kinds, own_key, relations, travelling_fields


class MisfitError(Exception):
    """Records that do not fit ours, each with the reason. Nothing has been stored."""

    def __init__(self, faults: dict[str, str]) -> None:
        self.faults = faults


class Writer:
    def __init__(self, plan: Plan, batch: ImportBatch) -> None:
        self._plan, self._batch, self._lives = plan, batch, plan.ledger.lives
        self.pks: dict[str, int] = {}
        """Of the records that were added."""
        self._taken: dict[Any, list[str]] = defaultdict(list)
        for identity in plan.theirs:
            if identity in plan.taken:
                self._taken[kind_of(identity)].append(identity)
        self._stored: dict[str, Record] = {}
        self._changed: dict[str, Record] = {}
        self._entries: list[Change] = []

    @transaction.atomic
    def write(self) -> None:
        cruise, plan = self._plan.ledger.cruise, self._plan
        assert cruise
        here = [cruise.pk] if cruise.pk else []
        parts = {locks.part_of(model): model for model in self._taken if not is_shared(model)}
        for part in parts:
            locks.require_open(here, part)
        self._read_stored()
        before = {identity: record.snapshot() for identity, record in self._stored.items()}
        lifted = self._make_room()
        for model in filter(self._taken.__contains__, kinds()):
            living = [identity for identity in self._taken[model] if plan.outcome(identity)]
            for identity in filter(self._stored.__contains__, living):
                self._change(identity, lifted=identity in lifted)
            self._add(model, [identity for identity in living if identity not in self._stored])
        self._check(before)
        self._record(before)
        if cruise.values and (now := plan.outcome(cruise.identity)):
            lineage.follow_renaming(cruise.values["code"], now["code"])
        for part, model in sorted(parts.items()):
            locks.withdraw_validation(here, _("a cruise file changed the %s") % model._meta.verbose_name_plural, part)

    def _read_stored(self) -> None:
        for model, identities in self._taken.items():
            by_pk = {self._lives[own].pk or 0: own for own in identities if self._plan.ours(own)}
            for pks in in_blocks(by_pk):
                rows = model.objects.with_keys().filter(pk__in=pks).select_for_update(no_key=True, of=["self"])
                self._stored |= {by_pk[record.pk]: record for record in rows}
            if not all(map(self._is_as_planned, by_pk.values())):
                raise Refusal(_("Someone changed the %s meanwhile. Try again.") % model._meta.verbose_name_plural)

    def _is_as_planned(self, identity: str) -> bool:
        """The cruise's lock does not keep others from editing a shared record."""
        record = self._stored.get(identity)
        return bool(record and self._plan.ledger.portable(type(record), record.snapshot()) == self._plan.ours(identity))

    def _make_room(self) -> set[str]:
        """Remove the deleted records, and lift out those whose key another will get. References are checked last."""
        plan, going, lifted = self._plan, defaultdict(list), set()
        wanted = {own_key(own, values): own for own in plan.taken if self._stored and (values := plan.outcome(own))}
        for identity, record in reversed(self._stored.items()):
            if plan.outcome(identity) is None:
                if is_shared(record):
                    continue
                self._entries.append(change_of(record, Change.Action.DELETED, record.snapshot(), None))
            elif wanted.get(own_key(identity, plan.ours(identity) or {}), identity) != identity:
                lifted.add(identity)
            else:
                continue
            going[type(record)].append(record.pk)
        self._entries.sort(key=lambda entry: -kinds().index(entry.model))
        for model, all_pks in going.items():
            for pks in in_blocks(all_pks):
                model._base_manager.filter(pk__in=pks)._raw_delete(connection.alias)
        return lifted

    def _columns(self, identity: str) -> Values:
        model, values = kind_of(identity), self._plan.outcome(identity) or {}
        columns = {f.attname: f.to_python(values[f.name]) for f in travelling_fields(model) if not f.is_relation}
        columns |= {field.attname: self._pk_of(values[field.name]) for field in relations(model)}
        return columns | {name: model._meta.get_field(name).to_python(values[name]) for name in attachments(model)}

    def _change(self, identity: str, *, lifted: bool) -> None:
        record, columns = self._stored[identity], self._columns(identity)
        for name, value in columns.items():
            setattr(record, name, value)
        rows = type(record)._base_manager
        try:
            with transaction.atomic():
                rows.bulk_create([record]) if lifted else rows.filter(pk=record.pk).update(**columns)
        except IntegrityError:
            if why := _fault_of(record):
                raise MisfitError({identity: why}) from None
            raise

    def _add(self, model: Any, identities: list[str]) -> None:
        """One that was here before gets its id back, and so its history."""
        former = {own: life.pk for own in identities if (life := self._lives.get(own)) and life.pk}
        in_use = {pk for pks in in_blocks(former.values()) for pk in model._base_manager.in_bulk(pks)}
        former = {own: pk for own, pk in former.items() if pk not in in_use}
        singly = identities if is_shared(model) or attachments(model) or model is Cruise else former
        for identity in singly:
            record = model(pk=former.get(identity), import_batch=self._batch, **self._columns(identity))
            if is_shared(model):
                _require_addable(record)
            self.pks[identity] = model._base_manager.bulk_create([record])[0].pk
            if identity in former:
                self._entries.append(change_of(record, Change.Action.CREATED, None, record.snapshot()))
        if rest := [identity for identity in identities if identity not in self.pks]:
            self._insert(model, rest)

    def _insert(self, model: Any, identities: list[str]) -> None:
        """As whole columns, since a first file brings thousands. The database's constraints check them."""
        records = [self._plan.outcome(identity) or {} for identity in identities]
        columns = {field.name: [values[field.name] for values in records] for field in travelling_fields(model)}
        columns |= {field.name: list(map(self._pk_of, columns[field.name])) for field in relations(model)}
        frame = pd.DataFrame({f.name: bulk.column_of(f, columns[f.name]) for f in travelling_fields(model)})
        last = model._base_manager.aggregate(last=Max("pk"))["last"] or 0
        bulk.insert_rows(model, frame.assign(import_batch=self._batch.pk))
        added = model._base_manager.filter(pk__gt=last, import_batch=self._batch)
        pks = {tuple(key): pk for pk, *key in added.values_list("pk", *model.key_fields)}
        keys = zip(*(columns[name] for name in model.key_fields), strict=True)
        self.pks.update(zip(identities, map(pks.__getitem__, keys), strict=True))

    def _pk_of(self, identity: str | None) -> int | None:
        return (self.pks.get(identity) or self._lives[identity].pk) if identity else None

    def _check(self, before: dict[str, Values]) -> None:
        faults = self._out_of_scope()
        for identity, stored in self._stored.items():
            model = type(stored)
            record = model.objects.with_keys().filter(pk=stored.pk).first()
            if record and self._plan.outcome(identity):
                self._changed[identity] = record
                left = stranded(record, before[identity])
                why = _fault_of(record) or " ".join(f"{model.field_labels([name])}: {why}" for name, why in left)
                faults |= {identity: why} if why else {}
            elif record:
                try:
                    remove_alone(record)
                except Refusal as refusal:
                    faults[identity] = _("The sender deleted it, but it cannot be deleted here. %s") % refusal
        if faults:
            raise MisfitError(faults)

    def _record(self, before: dict[str, Values]) -> None:
        for identity, record in self._changed.items():
            after = record.snapshot() | {name: before[identity][name] for name in record.sign_off_fields}
            self._entries.append(change_of(record, Change.Action.CHANGED, before[identity], after))
        Change.objects.bulk_create(self._entries)
        for model in filter(is_shared, self._taken):
            impact.note_rows(model._base_manager.filter(import_batch=self._batch))

    def _out_of_scope(self) -> dict[str, str]:
        """Such as their new haul, in a stratum of the design that the cruise has left here."""
        faults: dict[str, str] = {}
        for model, identities in self._taken.items():
            added = {self.pks[own]: own for own in identities if own in self.pks}
            for relation, shared in model.scopes.items() if added else ():
                linked = model.objects.filter(import_batch=self._batch, **{f"{relation}__isnull": False})
                for record in linked.exclude(**{f"{relation}__{name}": F(path) for name, path in shared.items()}):
                    faults |= {added[record.pk]: why} if record.pk in added and (why := _fault_of(record)) else {}
        return faults


def _fault_of(record: Record) -> str:
    try:
        record.full_clean()
    except ValidationError as error:
        return " ".join(error.messages)
    return ""


def _require_addable(record: Record) -> None:
    try:
        record.full_clean()
    except ValidationError as error:
        faults = "; ".join(f"{field}: {' '.join(reasons)}" for field, reasons in error.message_dict.items())
        details = {"kind": record._meta.verbose_name, "record": record, "faults": faults}
        refusal = _("Nothing was stored: the %(kind)s %(record)s cannot be added. %(faults)s") % details
        if isinstance(record, Species):
            refusal += " " + _("If it is one of ours under another name, add that name as a synonym.")
        raise Refusal(refusal) from None
