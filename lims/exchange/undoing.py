"""Taking back a whole import."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pandas as pd
from django.db import IntegrityError, connection, models, transaction
from django.db.models.deletion import get_candidate_relations_to_delete
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core import bulk, impact, locks
from lims.core.actor import acting, current_actor
from lims.core.conflicts import hold
from lims.core.dependants import watched_fields
from lims.core.errors import Conflict
from lims.core.models import Change, ImportBatch, Record, record_models
from lims.core.paths import field_at, join
from lims.core.validation import broken_links
from lims.exchange.obstacles import MOST_NAMED, some_of
from lims.lab import ageing
from lims.sdk.text import listing
from lims.surveys import raising


def undo(batch: ImportBatch, reason: str = "") -> None:
    """Remove the rows that the batch added and restore those it changed, or name the later work that forbids it."""
    try:
        with transaction.atomic():
            batch = ImportBatch.objects.select_for_update(no_key=True).get(pk=batch.pk)
            if why := why_final(batch):
                raise Conflict(why)
            why = _("Undid import %s") % batch.pk + (reason and f": {reason}")
            with acting(import_batch_id=batch.pk, reason=why), ageing.undoing(batch), raising.undoing(batch):
                _Undo(batch).run()
            batch.undone_at, batch.undone_by, batch.undo_reason = timezone.now(), current_actor().username, reason
            batch.save()
    except IntegrityError:
        raise Conflict(_("%s cannot be undone: its earlier values no longer fit the other records.") % batch) from None


def why_final(batch: ImportBatch) -> str:
    """Why this kind of batch is never undone, if it is not."""
    if batch.undone_at:
        return _("%s has been undone already.") % batch
    if batch.shipped:
        return _("The lists that came with the system cannot be undone. Delete the rows that you do not want.")
    for link in _links_to(ImportBatch):
        foreign = link.model._meta.app_label not in ("core", "exchange") and not issubclass(link.model, Record)
        if foreign and link.model._base_manager.filter(**{link.name: batch}).exists():
            return _("%(batch)s is part of a %(whole)s, and cannot be undone by itself.") % {
                "batch": batch,
                "whole": link.model._meta.verbose_name,
            }
    return ""


def _links_to(model: Any) -> list[Any]:
    return [relation.remote_field for relation in get_candidate_relations_to_delete(model._meta)]


class _Undo:
    def __init__(self, batch: ImportBatch) -> None:
        self._batch = batch
        own = Change.objects.filter(import_batch=batch)
        self._own = Change.objects.filter(import_batch=batch, pk__lte=own.aggregate(last=models.Max("pk"))["last"] or 0)
        self._noted = set(own.values_list("record_type", flat=True).distinct())
        self._edited = [model for model in record_models() if model._meta.label_lower in self._noted]
        self._added = {model: rows for model in record_models() if (rows := self._added_rows(model)).exists()}

    def run(self) -> None:
        for rows in self._added.values():  # An edit that is under way must be seen as later work.
            hold(rows, to_delete=True)
        for model in self._edited:
            hold(model._base_manager.filter(pk__in=self._changes(model, Change.Action.CHANGED).values("record_id")))
        cruises = self._cruises()
        self._refuse([*self._locked(cruises), *self._later_edits()])
        for model in self._edited:
            self._restore(model)
        self._refuse(list(self._later_records()))  # After restoring, which takes away references that the batch made.
        for model, rows in self._added.items():
            self._drop_derived(model, rows)
        for rows in reversed(self._added.values()):
            impact.note_rows(rows, deleted=True)
            rows._raw_delete(connection.alias)
        self._refuse(list(self._broken_links()))
        for part, ids in cruises.items():
            locks.withdraw_validation(ids, _("import %s was undone") % self._batch.pk, part)

    def _refuse(self, obstacles: list[str]) -> None:
        if obstacles:
            heading = _("%s cannot be undone, because later work depends on it:") % self._batch
            raise Conflict("\n".join([heading, *obstacles]))

    def _changes(self, model: Any, action: str) -> models.QuerySet:
        return self._own.filter(record_type=model._meta.label_lower, action=action)

    def _added_rows(self, model: Any) -> Any:
        """Imported in bulk, or derived from those and saved one by one."""
        added = models.Q(import_batch=self._batch)
        if model._meta.label_lower in self._noted:
            added |= models.Q(pk__in=self._changes(model, Change.Action.CREATED).values("record_id"))
        return model._base_manager.filter(added)

    def _cruises(self) -> dict[str, set[int]]:
        """By the part of them that loses records."""
        ids: dict[str, set[int]] = {locks.DECK: set(), locks.LAB: set()}
        for model, rows in self._added.items():
            if model.cruise_path is not None:
                ids[locks.part_of(model)].update(rows.values_list(join(model.cruise_path, "id"), flat=True).distinct())
        return ids

    def _locked(self, cruises: dict[str, set[int]]) -> list[str]:
        return sorted({reason for part, ids in cruises.items() for reason in locks.refusals(ids, part).values()})

    def _later_edits(self) -> Iterator[str]:
        """An edit that was taken back again is no obstacle."""
        others = Change.objects.exclude(import_batch=self._batch).filter(import_batch__undone_at=None)
        for model in record_models():
            label = model._meta.label_lower
            if model not in self._added and label not in self._noted:
                continue
            of_model = others.filter(record_type=label)
            earlier = self._changes(model, Change.Action.CHANGED).filter(record_id=models.OuterRef("record_id"))
            later = models.Q(models.Exists(earlier.filter(pk__lt=models.OuterRef("pk"))))
            if model in self._added:
                later |= models.Q(models.Exists(self._added[model].filter(pk=models.OuterRef("record_id"))))
            spans = _spans(of_model.filter(later)).values()
            edits = [last for first, last in spans if model.typed_part(first.before) != model.typed_part(last.after)]
            yield from map(_edit_named, edits[:MOST_NAMED])
            if (more := len(edits) - MOST_NAMED) > 0:
                named = {"number": f"{more:,}", "records": model._meta.verbose_name_plural}
                yield _("%(number)s more %(records)s were edited.") % named

    def _restore(self, model: Any) -> None:
        # A sign-off is not the import's to give back.
        fields = [field for field in model.value_fields() if field.name not in model.sign_off_fields]
        by_fields: dict[tuple[Any, ...], dict[int, Any]] = defaultdict(dict)
        changes = self._changes(model, Change.Action.CHANGED).exclude(
            record_id__in=self._added_rows(model).values("pk")
        )
        for pk, (first, last) in _spans(changes).items():
            before, after = first.before or {}, last.after or {}
            by_fields[tuple(f for f in fields if before.get(f.attname) != after.get(f.attname))][pk] = before
        for changed, earlier in by_fields.items():
            if changed:
                columns = {
                    field.name: bulk.column_of(field, [e[field.attname] for e in earlier.values()]) for field in changed
                }
                bulk.update_rows(model, pd.DataFrame({"id": list(earlier), **columns}))

    def _broken_links(self) -> Iterator[str]:
        """Such as a cruise that goes back to its old survey, although a later haul names a stratum of the new one."""
        for model in self._edited:
            if linking := {field_at(model, name).attname for name in (*watched_fields(model), *model.scopes)}:
                spans = _spans(self._changes(model, Change.Action.CHANGED))
                moved = {
                    pk: last.after or {}
                    for pk, (first, last) in spans.items()
                    if linking & {*first.changed_fields, *last.changed_fields}
                }
                for record, name, reason in islice(broken_links(model, moved), MOST_NAMED):
                    yield f"{record}: {record.field_labels([name])} {reason}"

    def _referring(self, link: Any, rows: models.QuerySet) -> Any:
        found = link.model._base_manager.filter(**{f"{link.name}__in": rows.values("pk")})
        if link.model not in self._added:
            return found
        made = self._changes(link.model, Change.Action.CREATED).values("record_id")
        return found.exclude(import_batch=self._batch).exclude(pk__in=made)

    def _later_records(self) -> Iterator[str]:
        for model, rows in self._added.items():
            for link in filter(_is_work, _links_to(model)):
                if (referring := self._referring(link, rows)).exists():
                    yield _referring_named(referring, model)

    def _drop_derived(self, model: Any, rows: models.QuerySet) -> None:
        """Such as findings, and a run's link to its cruise. The run itself keeps the input that it saw."""
        for link in _links_to(model):
            if link.remote_field.on_delete is models.SET_NULL and not _is_work(link):
                self._referring(link, rows).update(**{link.name: None})
            elif link.remote_field.on_delete is models.CASCADE and not _is_work(link):
                self._referring(link, rows).delete()


def _edit_named(edit: Change) -> str:
    wording = (
        _("%(user)s %(action)s the %(kind)s %(record)s in import %(batch)s on %(day)s (change %(change)s).")
        if edit.import_batch_id
        else _("%(user)s %(action)s the %(kind)s %(record)s on %(day)s (change %(change)s).")
    )
    return wording % {
        "user": edit.user,
        "action": edit.get_action_display(),
        "kind": edit.model._meta.verbose_name,
        "record": edit.record_label,
        "batch": edit.import_batch_id,
        "day": timezone.localdate(edit.time).isoformat(),
        "change": edit.pk,
    }


def _referring_named(referring: Any, model: Any) -> str:
    some = list(referring[:MOST_NAMED])
    batches = {pk for record in some if (pk := getattr(record, "import_batch_id", None))}
    wording = (
        _("Later %(later)s (import %(batches)s) refer to its %(own)s: %(records)s.")
        if batches
        else _("Later %(later)s refer to its %(own)s: %(records)s.")
    )
    return wording % {
        "later": referring.model._meta.verbose_name_plural,
        "batches": listing(sorted(batches)),
        "own": model._meta.verbose_name_plural,
        "records": some_of(some, referring.count()),
    }


def _is_work(link: Any) -> bool:
    return issubclass(link.model, Record) or link.remote_field.on_delete in (models.PROTECT, models.RESTRICT)


def _spans(changes: models.QuerySet) -> dict[int, tuple[Change, Change]]:
    """The first and the last of these changes to each record."""
    spans: dict[int, tuple[Change, Change]] = {}
    for change in changes.order_by("pk").iterator():
        spans[change.record_id] = (spans.get(change.record_id, (change,))[0], change)
    return spans
