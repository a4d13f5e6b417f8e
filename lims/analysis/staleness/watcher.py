"""Keeping the saved `stale` flags current: after a change, the runs it could touch; now and then, all of them."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.db.models import Max
from django.utils import timezone

from lims.analysis.frame_store import prune_frames
from lims.analysis.loaders.origins import OWN_RECORDS, feeding_types
from lims.analysis.models import Run, RunInput, StalenessWatch
from lims.analysis.staleness.stale_flags import check
from lims.core.bulk import consistent_read
from lims.core.models import Change, ImportBatch
from lims.core.models.record import record_models
from lims.core.paths import join
from lims.surveys.models import Cruise

_LEAST_SWEEP_GAP = timedelta(minutes=1)
_SWEEP_GAP_FACTOR = 50  # So sweeps take at most 2% of one core, whatever the size of the archive.
_LEASE = timedelta(minutes=5)
_MOST_CHANGES_FOLLOWED = 20_000
_LATE_COMMIT_WINDOW = 100_000

Touched = dict[str, set[str | None]]
"""The codes of the cruises in which each kind of record changed. None stands for anywhere."""


def watch() -> None:
    """One pass. While nothing happens it only reads a few counts."""
    state = StalenessWatch.objects.get_or_create(pk=1)[0]
    with consistent_read():
        seen = _history_mark()
        touched = {} if seen == state.seen else _touched_since(state.seen)
    started = timezone.now()
    unchecked = Run.objects.filter(checked_at=None).exclude(read_at=None)
    sweep = touched is None or state.sweep_due_at <= started
    if not (sweep or seen != state.seen or unchecked.exists()):
        return
    row = StalenessWatch.objects.filter(pk=1)
    if not row.filter(busy_until=state.busy_until, busy_until__lte=started).update(busy_until=started + _LEASE):
        return
    try:
        changed_at = state.changed_at if seen == state.seen else started
        # A run that read after the last change needs no check. One that read before it may have been missed.
        unchecked.filter(read_at__gt=changed_at).update(checked_at=started)
        due = Run.objects.all() if sweep else unchecked
        check({*due.values_list("pk", flat=True), *_touched_runs(touched or {})}, stamp=True)
        row.update(seen=seen, changed_at=changed_at)
        if sweep:
            prune_frames()
            now = timezone.now()
            row.update(sweep_due_at=now + max(_LEAST_SWEEP_GAP, (now - started) * _SWEEP_GAP_FACTOR))
    finally:
        row.update(busy_until=timezone.now())


def _history_mark() -> dict[str, Any]:
    last = Change.objects.aggregate(last=Max("pk"))["last"] or 0
    batches = ImportBatch.objects.order_by("pk")
    return {
        "change": last,
        "recent_changes": _changes_up_to(last),
        "imports": list(batches.values_list("pk", flat=True)),
        "undone": batches.exclude(undone_at=None).count(),
    }


def _changes_up_to(last: int) -> int:
    """On PostgreSQL a long transaction commits its ids after higher ones. This count shows that."""
    return Change.objects.filter(pk__gt=last - _LATE_COMMIT_WINDOW, pk__lte=last).count()


def _touched_since(mark: dict[str, Any]) -> Touched | None:
    """None where it is not cheap, or not possible, to tell."""
    if not mark or mark["undone"] != ImportBatch.objects.exclude(undone_at=None).count():
        return None
    changes = Change.objects.filter(pk__gt=mark["change"])
    if mark["recent_changes"] != _changes_up_to(mark["change"]) or changes.count() > _MOST_CHANGES_FOLLOWED:
        return None
    touched: Touched = defaultdict(set)
    for change in changes.iterator():
        touched[change.record_type].add(None if _moved(change) else change.record_key.get("cruise"))
    if batches := set(ImportBatch.objects.values_list("pk", flat=True)) - set(mark["imports"]):
        for model in record_models():
            rows = model.objects.filter(import_batch__in=batches).order_by()
            if model.cruise_path is not None:
                cruises = rows.values_list(join(model.cruise_path, "code"), flat=True).distinct()
                touched[model._meta.label_lower].update(cruises)
            elif rows.exists():
                touched[model._meta.label_lower].add(None)
    return touched


def _moved(change: Change) -> bool:
    """Whether the record may have left another cruise, or its cruise another selection."""
    fields = {name.removesuffix("_id") for name in change.changed_fields}
    if change.record_type == Cruise._meta.label_lower:
        return not fields.isdisjoint({"code", "survey", "year"})
    parent = (apps.get_model(change.record_type).cruise_path or "").partition("__")[0]
    return change.action == Change.Action.CHANGED and parent in fields


def _touched_runs(touched: Touched) -> set[int]:
    touched = {kind: cruises for kind, cruises in touched.items() if cruises}
    if not touched:
        return set()
    places = {row["cruise"]: row for row in _cruise_places()}
    runs = {part.run_id for part in RunInput.objects.exclude(selection=None) if _touches(part, touched, places)}
    if any(kind.startswith(("stocks.stock", "reference.species")) for kind in touched):
        runs.update(Run.objects.exclude(lookups=[]).values_list("pk", flat=True))
    return runs


def _cruise_places() -> list[dict[str, Any]]:
    rows = Cruise.objects.values_list("code", "survey__code", "year")
    return [{"cruise": code, "survey": survey, "year": year} for code, survey, year in rows]


def _touches(part: RunInput, touched: Touched, places: dict[Any, dict[str, Any]]) -> bool:
    if part.name not in OWN_RECORDS:  # An outside loader may read anything.
        return True
    kinds = feeding_types(part.name, [column["name"] for column in part.columns])
    selection = part.selection or {}
    return any(
        cruise not in places or all(value in selection.get(name, [value]) for name, value in places[cruise].items())
        for kind in kinds & touched.keys()
        for cruise in touched[kind]
    )
