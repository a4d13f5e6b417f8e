"""A run is stale when it would read something else now, or when a run that it drew on is stale or superseded."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from lims.analysis.models import Run, RunInput
from lims.analysis.registry import is_older
from lims.analysis.staleness.changed_inputs import changed_inputs, changed_lookups
from lims.core.bulk import consistent_read


def is_stale(run: Run) -> bool:
    """The truth now, which is also saved."""
    refresh([run])
    return run.stale


def refresh(runs: Iterable[Run]) -> None:
    """Check runs, and all that they drew on, against the records. Sets `stale` on them and on their rows."""
    runs = list(runs)
    if runs:
        stale = check(with_sources({run.pk for run in runs}))
        on_older = set(Run.objects.filter(older_source=True).values_list("pk", flat=True))
        for run in runs:
            run.stale, run.older_source = run.pk in stale, run.pk in on_older


def check(run_ids: Collection[int], *, stamp: bool = False) -> set[int]:
    """Read again for just these runs, save what follows, and return the ids of all stale runs.

    Without `stamp` it writes only what differs, so that a page does not queue behind an import.
    """
    started = timezone.now()
    runs, verdicts = _read_again(run_ids)
    _save({run.pk: verdicts[run.pk] for run in runs if stamp or run.input_changed != verdicts[run.pk]}, started)
    return pass_on(verdicts)


def stale_among(runs: Collection[Run]) -> set[int]:
    """The ids of those that are stale now. Saves nothing, so it serves inside a read-only transaction."""
    ids = {run.pk for run in runs}
    return ids & _derive(_read_again(with_sources(ids))[1])[0]


def fresh_among(runs: Collection[Run]) -> list[Run]:
    """Those that are not stale, superseded or older. Saves nothing."""
    stale = stale_among(runs)
    return [run for run in runs if run.pk not in stale and not (run.superseded_by_id or run.older)]


def _read_again(run_ids: Collection[int]) -> tuple[list[Run], dict[int, bool]]:
    """The runs that read something, and for each whether it would read something else now."""
    with consistent_read():
        runs = list(Run.objects.filter(pk__in=run_ids).exclude(read_at=None).only("lookups", "input_changed"))
        changed = {found.run.pk for found in changed_lookups(runs)}
        parts = RunInput.objects.filter(run__in=[run.pk for run in runs if run.pk not in changed])
        changed |= {found.part.run_id for found in changed_inputs(parts)}
    return runs, {run.pk: run.pk in changed for run in runs}


def _save(verdicts: Mapping[int, bool], as_of: datetime) -> None:
    """A slow check never overwrites a later one."""
    older = Run.objects.filter(Q(checked_at=None) | Q(checked_at__lte=as_of))
    for verdict in set(verdicts.values()):
        ids = [pk for pk in verdicts if verdicts[pk] == verdict]
        older.filter(pk__in=ids).update(input_changed=verdict, checked_at=as_of)


def pass_on(input_changed: Mapping[int, bool] | None = None) -> set[int]:
    """Bring the flags in line down every chain of runs, without reading records. Returns the ids of the stale."""
    _pass_on_versions()
    stale, wrong = _derive(input_changed or {})
    if wrong:
        with transaction.atomic():
            saved, wrong = _derive({})
            Run.objects.filter(pk__in=wrong & saved).update(stale=True)
            Run.objects.filter(pk__in=wrong - saved).update(stale=False)
    return stale


def _pass_on_versions() -> None:
    sources, older, wrong = _sources(), set[int](), defaultdict(list)
    rows = Run.objects.order_by("pk").values_list("pk", "method", "method_version", "older_source")
    for pk, method, version, saved in rows:
        if (inherited := not older.isdisjoint(sources[pk])) or is_older(method, version):
            older.add(pk)
        if saved != inherited:
            wrong[inherited].append(pk)
    for inherited, ids in wrong.items():
        Run.objects.filter(pk__in=ids).update(older_source=inherited)


def _derive(input_changed: Mapping[int, bool]) -> tuple[set[int], set[int]]:
    """The stale runs, and those whose saved flag says otherwise. A source is always older than its dependant."""
    sources, stale, outdated, wrong = _sources(), set[int](), set[int](), set[int]()
    rows = Run.objects.order_by("pk").values_list("pk", "input_changed", "superseded_by", "stale")
    for pk, changed, successor, saved in rows:
        if input_changed.get(pk, changed) or not outdated.isdisjoint(sources[pk]):
            stale.add(pk)
        if successor or pk in stale:
            outdated.add(pk)
        if saved != (pk in stale):
            wrong.add(pk)
    return stale, wrong


def with_sources(run_ids: Iterable[int]) -> set[int]:
    """These runs, and all that they drew on, however indirectly."""
    sources, found, waiting = _sources(), set(), list(run_ids)
    while waiting:
        if (pk := waiting.pop()) not in found:
            found.add(pk)
            waiting += sources[pk]
    return found


def _sources() -> dict[int, list[int]]:
    sources = defaultdict(list)
    for dependant, source in Run.sources.through.objects.values_list("from_run", "to_run"):
        sources[dependant].append(source)
    return sources
