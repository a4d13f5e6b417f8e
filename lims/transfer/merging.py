"""Merging a cruise file. What only they changed is taken; what both changed becomes a conflict."""

from collections import defaultdict
from collections.abc import Iterable

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.core import locks
from lims.core.models import ImportBatch, Record
from lims.exchange.sheets import Report
from lims.lab import ageing
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from lims.transfer import container, lineage
from lims.transfer.acceptances import add_acceptances
from lims.transfer.applying import apply, filled
from lims.transfer.families import families, followers, parents_among
from lims.transfer.history import add_history, hold, new_entries, unsent_entries
from lims.transfer.models import Conflict
from lims.transfer.portable import (
    Directory,
    Values,
    digest_of,
    kinds,
    label_of,
    parse_name,
    read_cruise,
    related_names,
    under_cruise,
)
from lims.transfer.renumbering import renumbered, work_under
from lims.transfer.sending import remember

_MOST_LISTED = 10


class Merge:
    def __init__(self, content: container.Content, batch: ImportBatch, report: Report) -> None:
        self.content, self.batch, self.report = content, batch, report
        self.directory, self.theirs = Directory(), content.records
        self.bases = lineage.common_bases(content.cruise, [str(known) for known in content.earlier])
        self.ours = read_cruise(self.directory, content.cruise)
        # Only the shared records that the file names: no longer to use one is not to delete it.
        self.ours |= self.directory.read_named(name for name in self.theirs if _shared(parse_name(name)[0]))
        self.open = list(lineage.open_conflicts(content.cruise).select_for_update(of=["self"]))
        self.entries = new_entries(content.cruise, content.history)
        self.conflicts: dict[str, str] = {}
        self.differing: set[str] = set()
        """The records that are not as in the file, whether or not they are in conflict."""
        self.deleted: list[str] = []
        self.agreed: dict[str, str | None] = {}
        """The digests of the records that they deleted and we did not change."""

    def run(self) -> None:
        self._note_renumbering()
        taken = self._to_take()
        if any(not _shared(model) for model in taken):
            locks.require_unlocked(*Cruise.objects.filter(code=self.content.cruise))
        for model in kinds():
            present = [name for name in taken.get(model, ()) if name in self.theirs]
            self._add(model, [name for name in present if name not in self.ours])
            self._change(model, [name for name in present if name in self.ours])
        self._delete([name for names in taken.values() for name in names if name not in self.theirs])
        self._offer_back()
        ageing.after_transfer(self.batch)
        add_acceptances(self.directory, self.content.cruise, self.content.acceptances)
        self._keep_conflicts(self._take_history())
        self._note()

    def _to_take(self) -> dict[type[Record], list[str]]:
        taken = defaultdict(list)
        waiting = {name: digest for conflict in self.open for name, digest in conflict.deletes.items()}
        for name in dict.fromkeys([*self.theirs, *self.ours, *(name for base in self.bases for name in base)]):
            model = parse_name(name)[0]
            theirs, ours = digest_of(self.theirs.get(name)), digest_of(self.ours.get(name))
            # A deletion that waits for a conflict has not been taken in, so its file is no base.
            bases = {waiting[name]} if name in waiting else {base.get(name) for base in self.bases}
            if theirs == ours:
                continue
            self.differing.add(name)
            if _shared(model) and ours is None:
                taken[model].append(name)
            elif bases == {theirs}:
                continue
            elif _shared(model):
                self.conflicts[name] = _("Other cruises use this record too, so the file does not change it by itself.")
            elif bases == {ours}:
                taken[model].append(name)
            else:
                self.conflicts[name] = _what_happened(ours, theirs, bases)
        return taken

    def _add(self, model: type[Record], names: list[str]) -> None:
        """In bulk, since a first file brings thousands. The database's constraints check them."""
        records = []
        for name in names:
            try:
                record = filled(model(import_batch=self.batch), self.directory, name, self.theirs[name])
            except Refusal as refusal:
                self.conflicts[name] = str(refusal)
                continue
            if _shared(model):
                _check_shared(record)
            records.append(record)
            self.differing.remove(name)
        model._base_manager.bulk_create(records)
        if records:
            self.report.counts_of(model)["added"] += len(records)
            if not _shared(model):
                self.directory.learn(under_cruise(model, self.content.cruise))
                cruises = Cruise.objects.filter(code=self.content.cruise)
                locks.note_edit(_("a cruise file added %s") % model._meta.verbose_name_plural, *cruises)

    def _change(self, model: type[Record], names: list[str]) -> None:
        for name in names:
            try:
                apply(self.directory, name, self.theirs[name])
            except Refusal as refusal:
                self.conflicts[name] = str(refusal)
            else:
                self.report.counts_of(model)["changed"] += 1
                self.differing.remove(name)

    def _delete(self, names: list[str]) -> None:
        """Each family whole, or none of it."""
        self.agreed = {name: digest_of(self.ours[name]) for name in names}
        for conflict in self.open:
            if conflict.name in self.agreed and conflict.theirs is not None:  # It offers values that they have deleted.
                conflict.outcome = Conflict.Outcome.OUTDATED
        disputed = (self._only(self.ours).keys() & self._disputed()) - set(names)
        records = {name: self.ours[name] for name in [*names, *sorted(disputed)]}
        for family in families(records):
            if disputed.intersection(family):
                self._dispute(family, records, _("It was deleted there, and a record under it was changed here."))
                continue
            try:
                with transaction.atomic():
                    for name in reversed(family):
                        apply(self.directory, name, None)
            except Refusal as refusal:
                self._dispute(family, records, _("It was deleted there, and cannot be deleted here. %s") % refusal)
                continue
            for name in family:
                self.report.counts_of(parse_name(name)[0])["deleted"] += 1
            self.differing.difference_update(family)
            self.deleted += family

    def _offer_back(self) -> None:
        """Their work under a record that was deleted here can be taken only with that record."""
        records = self._only(self.theirs)
        needed = self.conflicts.keys() | self._their_parents(self._disputed())  # A specimen outlives its haul.
        for family in families(records):
            if needed.intersection(family):
                why = _("It was deleted here, and a record under it was added or changed there.")
                self._dispute(family, records, why)

    def _only(self, side: dict[str, Values]) -> dict[str, Values]:
        """The records that the other side lacks, and that the merge has left so."""
        lone = self.differing - (self.ours.keys() & self.theirs.keys())
        return {name: values for name, values in side.items() if name in lone}

    def _their_parents(self, names: Iterable[str]) -> set[str]:
        """The cruise's records that these lie directly under in the file."""
        related = {parent for name in names if name in self.theirs for parent in related_names(name, self.theirs[name])}
        return {name for name in related if not _shared(parse_name(name)[0])}

    def _disputed(self) -> set[str]:
        still_open = (conflict.name for conflict in self.open if conflict.outcome == Conflict.Outcome.OPEN)
        return {*self.conflicts, *still_open}

    def _dispute(self, family: list[str], records: dict[str, Values], why: str) -> None:
        """Its topmost records become conflicts, unless they are already."""
        tops = [name for name in family if not parents_among(name, records)]
        disputed = self._disputed()
        self.conflicts |= {name: why for name in tops if name not in disputed}

    def _take_history(self) -> dict[str, list[container.PastChange]]:
        """Of the records that are now as in the file. Returns the other entries by record: those were not applied."""
        applied, unapplied = [], defaultdict(list)
        for entry in self.entries:
            if entry.name in self.differing:
                unapplied[entry.name].append(entry)
            else:
                applied.append(entry)
        add_history(self.directory, applied)
        return unapplied

    def _keep_conflicts(self, unapplied: dict[str, list[container.PastChange]]) -> None:
        """An open conflict stays open while the two sides still differ, and then shows what they have now."""
        file = remember(self.content, received=True, import_batch=self.batch)
        deletes, restores = (followers(self._only(side), self._disputed()) for side in (self.ours, self.theirs))
        parents = self._their_parents(self.theirs) if self._disputed() else set()

        def new(name: str, why: str, outcome: str = Conflict.Outcome.OPEN) -> Conflict:
            theirs = self.theirs.get(name)
            return Conflict(file=file, name=name, label=_full_label(name), theirs=theirs, why=why, outcome=outcome)

        added = [new(name, why) for name, why in self.conflicts.items()]
        for conflict in self.open:
            if conflict.name in self.conflicts or conflict.name not in self.differing:
                conflict.outcome = Conflict.Outcome.OUTDATED
        for conflict in [*self.open, *added]:
            if conflict.outcome == Conflict.Outcome.OPEN:
                under = deletes.get(conflict.name, [])
                conflict.deletes = {name: self.agreed[name] for name in under if name in self.agreed}
                conflict.restores = {name: self.theirs[name] for name in restores.get(conflict.name, [])}
                conflict.needs_ours = conflict.name in parents and conflict.name in self.ours
                names = [conflict.name, *conflict.deletes, *conflict.restores]
                hold(conflict, [entry for name in names for entry in unapplied.pop(name, [])])
        for name, entries in unapplied.items():  # There is nothing to decide, but their entries need a place.
            why = _("Their changes end at a value that was known here already, so the change made here stays.")
            added.append(new(name, why, Conflict.Outcome.KEPT))
            hold(added[-1], entries)
        for conflict in self.open:
            conflict.save(update_fields=["outcome", "deletes", "restores", "needs_ours", "history"])
        Conflict.objects.bulk_create(added)

    def _note_renumbering(self) -> None:
        there = renumbered(self.entries)
        here = renumbered(unsent_entries(self.directory, self.content.cruise, self.content.history))
        if names := work_under(there, self.ours, self.bases) + work_under(here, self.theirs, self.bases):
            note = ngettext(
                "One side gave a code to another record while the other worked under it. "
                "Check that this %(count)s record belongs where it now stands: %(records)s",
                "One side gave a code to another record while the other worked under it. "
                "Check that these %(count)s records belong where they now stand: %(records)s",
                len(names),
            )
            self.report.notes.append(note % _counted(names))

    def _note(self) -> None:
        if self.deleted:
            note = ngettext(
                "The file deletes %(count)s record, which was deleted there: %(records)s",
                "The file deletes %(count)s records, which were deleted there: %(records)s",
                len(self.deleted),
            )
            self.report.notes.append(note % _counted(self.deleted))
        if self.conflicts:
            note = ngettext(
                "%(count)s record stayed as here, and can be settled under Transfer conflicts: %(records)s",
                "%(count)s records stayed as here, and can be settled under Transfer conflicts: %(records)s",
                len(self.conflicts),
            )
            self.report.notes.append(note % _counted(list(self.conflicts)))


def _counted(names: list[str]) -> dict[str, str]:
    """Semicolons part the labels, since those hold commas."""
    labels = "; ".join(map(_full_label, names[:_MOST_LISTED]))
    return {"count": f"{len(names):,}", "records": labels + ("; …" if len(names) > _MOST_LISTED else ".")}


def _shared(model: type[Record]) -> bool:
    return model.cruise_path is None


def _check_shared(record: Record) -> None:
    try:
        record.full_clean()
    except ValidationError as error:
        faults = "; ".join(f"{field}: {' '.join(reasons)}" for field, reasons in error.message_dict.items())
        details = {"kind": record._meta.verbose_name, "record": record, "faults": faults}
        refusal = _("Nothing was stored: the %(kind)s %(record)s cannot be added. %(faults)s") % details
        if isinstance(record, Species):
            refusal += " " + _("If it is one of ours under another name, add that name as a synonym.")
        raise Refusal(refusal) from None


def _what_happened(ours: str | None, theirs: str | None, bases: set[str | None]) -> str:
    if ours is None:
        return _("It was deleted here, and changed there.")
    if theirs is None:
        return _("It was changed here, and deleted there.")
    if bases == {None}:
        return _("It was entered on both sides, with different values.")
    return _("It was changed on both sides.")


def _full_label(name: str) -> str:
    return f"{str(parse_name(name)[0]._meta.verbose_name).capitalize()} {label_of(name)}"
