"""Merging a cruise file. What only they changed is taken; what both changed becomes a conflict."""

from collections import defaultdict

from django.core.exceptions import ValidationError
from django.db import DataError, IntegrityError, transaction
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.core import locks
from lims.core.actor import acting, current_actor
from lims.core.models import ImportBatch, Record
from lims.exchange.sheets import File, Report
from lims.lab import ageing
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from lims.transfer import container, lineage
from lims.transfer.acceptances import add_acceptances
from lims.transfer.applying import apply, filled
from lims.transfer.history import add_history, hold, new_entries
from lims.transfer.models import Conflict, CruiseFile
from lims.transfer.portable import (
    Directory,
    digest_of,
    kinds,
    label_of,
    parse_name,
    read_cruise,
    under_cruise,
)
from lims.transfer.sending import remember
from lims.transfer.terms import in_our_terms

_MOST_LISTED = 10


def receive(file: File, *, dry_run: bool = False) -> Report:
    """All of it but its conflicts, or none of it."""
    content, report = container.unpack(file.content), Report()
    try:
        with transaction.atomic():
            # One merge of a cruise at a time, and no edit of it in between.
            list(Cruise.objects.filter(code=content.cruise).select_for_update())
            if str(content.id) in lineage.known_ids(content.cruise):
                report.notes.append(_("%s holds nothing new: it, or a later file, has been here before.") % file.name)
                return report
            if not Cruise.objects.filter(code=content.cruise).exists():
                CruiseFile.objects.filter(cruise=content.cruise).delete()  # Of a cruise that was deleted since.
            batch = ImportBatch.objects.create(user=current_actor().username, source=file.name)
            reason = _("Cruise file %(file)s, written by %(user)s") % {"file": file.name, "user": content.written_by}
            with acting(import_batch_id=batch.pk, reason=reason):
                _Merge(in_our_terms(content), batch, report).run()
            batch.counts = {kind: dict(+counts) for kind, counts in report.counts.items()}
            batch.save()
            report.batch_id = None if dry_run else batch.pk
            transaction.set_rollback(dry_run)
    except (IntegrityError, DataError, ValidationError, ValueError, TypeError, LookupError) as error:
        refusal = _("Nothing was stored: %(file)s holds an impossible record: %(error)s")
        raise Refusal(refusal % {"file": file.name, "error": error}) from None
    return report


class _Merge:
    def __init__(self, content: container.Content, batch: ImportBatch, report: Report) -> None:
        self.content, self.batch, self.report = content, batch, report
        self.directory, self.theirs = Directory(), content.records
        self.bases = lineage.common_bases(content.cruise, [str(known) for known in content.earlier])
        self.ours = read_cruise(self.directory, content.cruise)
        # Only the shared records that the file names: no longer to use one is not to delete it.
        self.ours |= self.directory.read_named(name for name in self.theirs if _shared(parse_name(name)[0]))
        self.conflicts: dict[str, str] = {}
        self.differing: set[str] = set()
        """The records that are not as in the file, whether or not they are in conflict."""
        self.deleted: list[str] = []

    def run(self) -> None:
        taken = self._to_take()
        if any(not _shared(model) for model in taken):
            locks.require_unlocked(*Cruise.objects.filter(code=self.content.cruise))
        for model in kinds():
            present = [name for name in taken.get(model, ()) if name in self.theirs]
            self._add(model, [name for name in present if name not in self.ours])
            self._each(model, [name for name in present if name in self.ours], "changed")
        for model in reversed(kinds()):
            self._each(model, [name for name in taken.get(model, ()) if name not in self.theirs], "deleted")
        ageing.after_transfer(self.batch)
        add_acceptances(self.directory, self.content.cruise, self.content.acceptances)
        self._keep_conflicts(self._take_history())
        self._note()

    def _to_take(self) -> dict[type[Record], list[str]]:
        taken = defaultdict(list)
        for name in dict.fromkeys([*self.theirs, *self.ours, *(name for base in self.bases for name in base)]):
            model = parse_name(name)[0]
            theirs, ours = digest_of(self.theirs.get(name)), digest_of(self.ours.get(name))
            bases = {base.get(name) for base in self.bases}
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

    def _each(self, model: type[Record], names: list[str], what: str) -> None:
        for name in names:
            try:
                apply(self.directory, name, self.theirs.get(name))
            except Refusal as refusal:
                self.conflicts[name] = str(refusal)
            else:
                self.report.counts_of(model)[what] += 1
                self.differing.remove(name)
                if name not in self.theirs:
                    self.deleted.append(name)

    def _take_history(self) -> dict[str, list[container.PastChange]]:
        """Of the records that are now as in the file. Returns the other entries by record: those were not applied."""
        applied, unapplied = [], defaultdict(list)
        for entry in new_entries(self.content.cruise, self.content.history):
            if entry.name in self.differing:
                unapplied[entry.name].append(entry)
            else:
                applied.append(entry)
        add_history(self.directory, applied)
        return unapplied

    def _keep_conflicts(self, unapplied: dict[str, list[container.PastChange]]) -> None:
        """An open conflict stays open while the two sides still differ, and then shows what they have now."""
        for conflict in lineage.open_conflicts(self.content.cruise).select_for_update():
            if conflict.name in self.conflicts or conflict.name not in self.differing:
                conflict.outcome = Conflict.Outcome.OUTDATED
            else:
                hold(conflict, unapplied.pop(conflict.name, []))
            conflict.save(update_fields=["outcome", "history"])
        file, conflicts = remember(self.content, received=True, import_batch=self.batch), []
        for name in dict.fromkeys([*self.conflicts, *unapplied]):
            conflict = Conflict(file=file, name=name, label=_full_label(name), theirs=self.theirs.get(name))
            if name in self.conflicts:
                conflict.why = self.conflicts[name]
            else:  # There is nothing to decide, but their entries need a place.
                conflict.why = _("It was changed there and then changed back, so the change made here stays.")
                conflict.outcome = Conflict.Outcome.KEPT
            hold(conflict, unapplied.get(name, []))
            conflicts.append(conflict)
        Conflict.objects.bulk_create(conflicts)

    def _note(self) -> None:
        if self.deleted:
            note = ngettext(
                "The file deletes %(count)s record, which was deleted there: %(records)s",
                "The file deletes %(count)s records, which were deleted there: %(records)s",
                len(self.deleted),
            )
            self.report.notes.append(note % _counted(self.deleted[::-1]))  # A haul before its lengths.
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
