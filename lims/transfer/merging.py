"""Merging a cruise file. A second merge of one file changes nothing, so to settle a conflict is to merge it again."""

from collections import Counter
from collections.abc import Iterable, Mapping

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.core import errors
from lims.core.models import ImportBatch
from lims.exchange.backfill import fill_from_source_fields
from lims.exchange.sheets import Report
from lims.lab import ageing
from lims.surveys import raising
from lims.surveys.models import Cruise, Haul
from lims.surveys.models.raised import Raised
from lims.transfer import container, old_files, versions
from lims.transfer.acceptances import add_acceptances
from lims.transfer.conflicts import digest_of_entered, keep_conflicts
from lims.transfer.history import add_history
from lims.transfer.ledger import Ledger, Life
from lims.transfer.matching import Matching
from lims.transfer.models import Conflict, CruiseFile
from lims.transfer.plan import Plan
from lims.transfer.plan_writer import MisfitError, Writer
from lims.transfer.values import entered, full_label, is_shared, kind_of, name_in, parents_first
from lims.transfer.versions import Version

_MOST_LISTED = 10


def read_content(packed: bytes) -> container.Content:
    content = container.unpack(packed)
    if isinstance(content, container.OldContent):
        content = old_files.with_identities(content)
    container.require_whole(content)
    return content


class Merge:
    def __init__(self, content: container.Content, decided: Mapping[Conflict, bool] | None = None) -> None:
        """`decided` says of some of the file's conflicts whether theirs is taken."""
        self._content, self._decided = content, decided or {}
        Cruise._base_manager.filter(code=content.cruise).select_for_update().first()  # Wait for another merge.
        self._ledger = Ledger()
        self.matching = Matching(self._ledger, content, {conflict.identity for conflict in self._decided})
        if turned_down := old_files.turned_down(self.matching.code):
            for identity in self.matching.theirs.keys() & self._ledger.lives.keys():
                self._ledger.lives[identity].stamps |= self.matching.theirs[identity].stamps & turned_down

    def run(self, file: CruiseFile, batch: ImportBatch, report: Report) -> bool:
        """Returns whether conflicts are open."""
        choices = self._choices()
        hauls = list(Haul.objects.filter(cruise__code=self.matching.code).values_list("pk", flat=True))
        plan, pks = self._write(choices, batch)
        _report(plan, report)
        joining = [entry for entry in self.matching.new_entries if self._joins(entry, plan)]
        is_open = keep_conflicts(file, plan, self.matching.history)
        self._absorb(plan, pks, choices)
        cruise = self._ledger.cruise
        assert cruise and cruise.pk  # noqa: PT018
        add_history(self._ledger, self.matching.code, joining)
        self._ledger.save(plan.theirs)
        if self._content.version == 1:
            self._keep_names(file)
            fill_from_source_fields([cruise.pk] if pks else [])
        if plan.taken:
            ageing.after_transfer(batch)
        if any(issubclass(kind_of(identity), Raised) for identity in plan.taken):
            raising.after_import(batch)
            raising.derive(hauls)  # Their new rows were raised by their weights, which may no longer be ours.
        add_acceptances(self.matching, cruise.pk)
        return is_open

    def _choices(self) -> dict[str, bool]:
        """A decision holds for the records that wait for it too, unless one would be deleted that has changed since."""
        waiting = Plan(self.matching, {}, {}).conflicts() if self._decided else {}
        choices = {}
        for conflict, take in self._decided.items():
            identity = self._as_matched(conflict.identity)
            if identity not in self.matching.theirs:
                continue
            for own in waiting.get(identity, []) if not is_shared(kind_of(identity)) else []:
                deletes = take and self.matching.theirs[own].values is None
                if not deletes or conflict.deletes.get(own) == digest_of_entered(own, self._ledger.values_of(own)):
                    choices[own] = take
            choices[identity] = take
        return choices

    def _as_matched(self, identity: str) -> str:
        return identity if identity in self.matching.theirs else self.matching.local.get(identity, identity)

    def _write(self, choices: dict[str, bool], batch: ImportBatch) -> tuple[Plan, dict[str, int]]:
        faults: dict[str, str] = {}
        while True:
            plan = Plan(self.matching, choices, faults)
            if refused := [own for own in parents_first(plan.held) if choices.get(own)]:
                raise errors.Conflict(_cannot_take(plan, refused[0]))
            try:
                (writer := Writer(plan, batch)).write()
                return plan, writer.pks
            except MisfitError as misfit:
                faults |= misfit.faults

    def _joins(self, entry: container.PastChange, plan: Plan) -> bool:
        """Their entries join the history of a record that is now as in the file, unless they were turned down."""
        if (theirs := plan.theirs.get(entry.name)) is None:
            return True
        model, life = kind_of(entry.name), self._ledger.lives.get(entry.name)
        if entry.name in plan.held or entered(model, plan.outcome(entry.name)) != entered(model, theirs.values):
            return False
        return versions.stamp_of(entry) not in theirs.overruled | (life.stamps if life else set())

    def _absorb(self, plan: Plan, pks: dict[str, int], choices: Mapping[str, bool]) -> None:
        """From now on our version of each record that is not held includes theirs."""
        lives = self._ledger.lives
        owners = {other: life for life in lives.values() for other in life.also}
        for identity, theirs in plan.theirs.items():
            if identity in plan.held and identity not in lives:
                continue
            values = plan.outcome(identity)
            life = lives.get(identity) or lives.setdefault(identity, Life(None, set(), kind_of(identity), identity))
            life.values, life.pk = values, pks.get(identity, life.pk)
            for other in self.matching.ids.get(identity, ()):
                if other not in lives:
                    owners.get(other, life).also.discard(other)
                    life.also.add(other)
            if identity not in plan.held:
                _include(life, theirs, identity in plan.taken, choices.get(identity))
            if identity in plan.taken and identity in self.matching.redirected:
                life.stamps.add(versions.new_stamp())

    def _keep_names(self, file: CruiseFile) -> None:
        records, local = self._content.records, self.matching.local
        inner = (own for own in records if kind_of(own).cruise_path)
        file.digests = {name_in(own, lambda other: records[other].values): local[own] for own in inner}
        file.save(update_fields=["digests"])


def _include(life: Life, theirs: Version, taken: bool, choice: bool | None) -> None:
    agreed = taken or (
        theirs.has_news_for(life) and entered(life.model, life.values) == entered(life.model, theirs.values)
    )
    life.include(theirs, follow=agreed)
    if choice is not None:  # A decision is an edit. To take theirs adds nothing that their later edits must heed.
        life.stamps.add(stamp := versions.new_stamp())
        life.overruled |= {stamp} if choice else set()


def _cannot_take(plan: Plan, identity: str) -> str:
    if identity in plan.rivals:
        why = _("Another record here has the same name or number. Rename or delete that one first.")
    elif plan.theirs[identity].values is None and not is_shared(kind_of(identity)):
        why = _("Records that belong to it were added here, or changed after the file came. Delete those first.")
    else:
        why = plan.held[identity]
    return _("The file's version cannot be used: %(record)s. %(why)s") % {
        "record": full_label(plan.name(identity)),
        "why": why,
    }


def _report(plan: Plan, report: Report) -> None:
    deleted, renamed = [], []
    counts: Counter[tuple[type, str]] = Counter()
    for identity in parents_first(own for own in plan.theirs if own in plan.taken):
        what = "deleted" if plan.outcome(identity) is None else "changed" if plan.ours(identity) else "added"
        counts[kind_of(identity), what] += 1
        deleted += [identity] if what == "deleted" else []
        renamed += [identity] if what == "changed" and is_shared(kind_of(identity)) else []
    for (model, what), count in counts.items():
        report.counts_of(model)[what] += count
    if deleted:
        note = ngettext(
            "The file deletes %(count)s record, which was deleted there: %(records)s",
            "The file deletes %(count)s records, which were deleted there: %(records)s",
            len(deleted),
        )
        report.notes.append(note % _counted(plan, deleted))
    if renamed:
        report.notes.append(_("The file gives shared records a new name: %(records)s") % _counted(plan, renamed))
    if conflicts := plan.conflicts():
        note = ngettext(
            "%(count)s record was left as it is here. Settle it under Transfer conflicts: %(records)s",
            "%(count)s records were left as they are here. Settle them under Transfer conflicts: %(records)s",
            len(conflicts),
        )
        report.notes.append(note % _counted(plan, conflicts))


def _counted(plan: Plan, identities: Iterable[str]) -> dict[str, str]:
    """Semicolons part the labels, since those hold commas."""
    listed = list(identities)
    labels = "; ".join(full_label(plan.name(own)) for own in listed[:_MOST_LISTED])
    return {"count": f"{len(listed):,}", "records": labels + ("; …" if len(listed) > _MOST_LISTED else ".")}
