"""Submitting a run, and the work of one: read the records, call the method, store what it gave."""

import gc
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import pandas as pd
from django.db import transaction
from django.db.models import JSONField, Value
from django.db.models.functions import Cast
from django.utils import timezone
from django.utils.translation import gettext as _
from pydantic_core import to_json

from lims.analysis import adoptions, frames, pictures, staleness
from lims.analysis.computing import compute, software_versions
from lims.analysis.frame_store import keep_frame
from lims.analysis.loaders import load_datasets
from lims.analysis.models import Run, RunFigure, RunInput, RunTable
from lims.analysis.parameter_values import Resolved, lookups_of, resolve
from lims.analysis.registry import all_methods, get_method
from lims.core import jobs
from lims.core.actor import current_actor
from lims.core.bulk import consistent_read
from lims.core.errors import Conflict
from lims.sdk import Dataset, Method, Selection, report_progress
from lims.sdk.figures import render_png
from lims.sdk.result import CodedWarning, Plot
from lims.surveys.models import Cruise


@dataclass(frozen=True)
class Input:
    """All that a run reads, from one consistent view of the database."""

    resolved: Resolved
    data: dict[str, pd.DataFrame]
    read_at: datetime
    lookups: list[dict[str, Any]]


def preload() -> None:
    """Load the methods and what drawing needs. A worker does so once, and its processes inherit them."""
    all_methods()
    render_png(Plot("", lambda figure: figure.add_subplot(), (2, 2), ""))
    gc.freeze()  # The collector need not walk these modules again, nor copy their pages in a forked process.


def read_input(method: Method[Any], given: Mapping[str, Any]) -> Input:
    read_at = timezone.now()
    with consistent_read():
        resolved = resolve(method, given)
        return Input(resolved, load_datasets(method, resolved.parameters), read_at, lookups_of(method, resolved))


def create_run(method_name: str, given: Mapping[str, Any], **fields: Any) -> Run:
    """Store a run in the current actor's name. Bad parameters are refused here, before there is one."""
    method = get_method(method_name)
    return store_run(method, resolve(method, given).given, **fields)


def store_run(method: Method[Any], given: Mapping[str, Any], **fields: Any) -> Run:
    """`create_run` without the check, which cannot be made while a run that it draws on is unfinished."""
    return Run.objects.create(
        method=method.name,
        method_version=method.version,
        time_limit_s=method.time_limit_s,
        parameters=given,
        user=current_actor().username,
        **fields,
    )


def submit(method_name: str, given: Mapping[str, Any], **fields: Any) -> Run:
    """Store a run and hand it to a worker."""
    run = create_run(method_name, given, **fields)
    jobs.enqueue(run)
    return run


def run_now(method_name: str, given: Mapping[str, Any], *, with_figures: bool = False, **fields: Any) -> Run:
    """Store a run and compute it in this process. Its figures may be left to a worker, or to their first view."""
    run = create_run(method_name, given, sent_at=timezone.now(), **fields)
    with pictures.drawing_afterwards(only_if_needed=not with_figures):
        store_numbers(run.pk)
    run.refresh_from_db()
    return run


def store_numbers(run_id: int) -> None:
    """A run that draws on an unfinished one stays queued, and is sent again when that one ends."""
    if not Run.objects.filter(dependants=run_id, status__in=Run.UNFINISHED).exists():
        jobs.execute(Run, run_id, perform)
        wake_dependants(run_id)


def wake_dependants(run_id: int) -> None:
    ended = Run.objects.filter(pk=run_id).exclude(status__in=Run.UNFINISHED)
    for waiting in Run.objects.filter(sources__in=ended, status=Run.Status.QUEUED):
        jobs.enqueue(waiting)


def cancel(run: Run) -> bool:
    """False if it had finished. Runs that wait for it are refused."""
    cancelled = jobs.cancel(run, current_actor().username)
    wake_dependants(run.pk)
    return cancelled


def supersede(old: Run, new: Run) -> None:
    """Let a later run that succeeded stand in for `old`. Runs that drew on `old` turn stale."""
    with transaction.atomic():
        if not Run.objects.filter(pk=new.pk, status=Run.Status.SUCCEEDED).exists():
            raise Conflict(_("%(new)s has no result, so it cannot supersede %(old)s.") % {"new": new, "old": old})
        _supersede(old.pk, new.pk)
    old.refresh_from_db(fields=["superseded_by"])


def _supersede(old_id: int, new_id: int) -> None:
    """Successors form one chain in the order of their ids, even when two recompute a run at once."""
    old = Run.objects.select_for_update(no_key=True).filter(pk=old_id).first()
    if old and (latest := old.latest().pk) != new_id:
        earlier, later = sorted((latest, new_id))
        Run.objects.filter(pk=earlier, superseded_by=None).update(superseded_by=later)
        staleness.pass_on()


def perform(run: Run) -> Callable[[], dict[str, Any]]:
    method = get_method(run.method)
    report_progress(0, _("Reading the records"))
    seen = read_input(method, run.parameters)
    _keep_input(run, method, seen)
    outdated = _outdated_sources(run)
    report_progress(0, _("Computing"))
    started = time.thread_time()
    result = compute(method, seen.data, seen.resolved.parameters)
    figures = pictures.undrawn_figures(run, result.figures, time.thread_time() - started)
    result.warnings[:0] = outdated
    tables = [
        RunTable(
            run=run,
            name=name,
            frame_id=keep_frame(frames.storable(table.rows)),
            rows=len(table.rows),
            title=table.title,
            note=table.note,
            labels=table.labels,
            main_columns=table.main_columns,
        )
        for name, table in result.tables.items()
    ]

    outputs = to_json(result.outputs).decode()  # Spells the replicates ten times as fast as `json` does.

    def store() -> dict[str, Any]:
        RunTable.objects.bulk_create(tables)
        RunFigure.objects.bulk_create(figures)
        if run.recomputes_id:
            _supersede(run.recomputes_id, run.pk)
            adoptions.hand_on(run.recomputes_id, Run.objects.get(pk=run.pk))
        return {
            "headlines": [asdict(headline) for headline in result.headlines],
            "warnings": [asdict(warning) for warning in result.warnings],
            "outputs": Cast(Value(outputs), JSONField()),
        }

    return store


# In English, like every warning.
def _outdated_sources(run: Run) -> list[CodedWarning]:
    sources = list(run.sources.order_by("pk"))
    staleness.refresh(sources)
    warnings = []
    for source in sources:
        if source.superseded_by_id or source.stale:
            state = f"is superseded by run {source.latest().pk}" if source.superseded_by_id else "is stale"
            warnings.append(CodedWarning("stale-source", f"This run uses a result of run {source.pk}, which {state}."))
        if source.older:
            text = (
                f"This run uses a result of run {source.pk}. A newer version of a method would give that run a "
                "different result."
            )
            warnings.append(CodedWarning("older-source", text))
    return warnings


def _keep_input(run: Run, method: Method[Any], seen: Input) -> None:
    """Before the method is called, so that a refused or failed run keeps its input too."""
    inputs = [
        _input_row(run, d, method.select(d, seen.resolved.parameters), seen.data[d.name]) for d in method.datasets
    ]
    cruises = {code for frame in seen.data.values() if "cruise" in frame for code in frame["cruise"].unique()}
    with transaction.atomic():
        if Run.objects.filter(pk=run.pk, attempts=run.attempts, status=Run.Status.RUNNING).update(
            method_version=method.version,
            resolved_parameters=seen.resolved.parameters.model_dump(mode="json"),
            library_versions=software_versions(run.method),
            read_at=seen.read_at,
            lookups=seen.lookups,
            input_changed=False,
            checked_at=None,
        ):
            run.inputs.all().delete()
            RunInput.objects.bulk_create(inputs)
            run.sources.set(seen.resolved.source_run_ids)
            run.cruises.set(Cruise.objects.filter(code__in=cruises))


def _input_row(run: Run, dataset: Dataset, selection: Selection | None, frame: pd.DataFrame) -> RunInput:
    return RunInput(
        run=run,
        name=dataset.name,
        frame_id=keep_frame(frame),
        rows=len(frame),
        selection=selection and {name: sorted(values) for name, values in asdict(selection).items() if values},
        key=dataset.key,
        columns=[{"name": c.name, "kind": c.kind, "default": c.default} for c in dataset.columns if not c.advisory],
    )
