"""Reading again what runs read, to find what differs. It needs no method: a run keeps what it asked for."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import pandas as pd
from django.db import transaction

from lims.analysis import frames
from lims.analysis.links import look_up
from lims.analysis.loaders import load
from lims.analysis.models import Run, RunInput, StoredFrame
from lims.core.text import error_text
from lims.sdk import Dataset, Refusal, Selection

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ChangedInput:
    part: RunInput
    now: pd.DataFrame | str
    """What would be read now, or why it cannot be read. What cannot be read cannot be called fresh."""


@dataclass(frozen=True)
class ChangedLookup:
    run: Run
    lookup: dict[str, Any]
    now: dict[str, Any]
    """Empty if the value is gone."""


def changed_inputs(parts: Iterable[RunInput]) -> Iterator[ChangedInput]:
    """Each dataset and selection is loaded once, with the columns of all who read it, and let go before the next."""
    alike: dict[Any, list[RunInput]] = defaultdict(list)
    for part in parts:
        if selection := part.as_selection():
            alike[part.name, tuple(part.key), selection].append(part)
    for (*_, selection), group in alike.items():
        yield from _changed_among(group, selection)


def _changed_among(parts: list[RunInput], selection: Selection) -> Iterator[ChangedInput]:
    readers: dict[Dataset, list[RunInput]] = defaultdict(list)
    for part in parts:
        readers[part.as_dataset()].append(part)
    columns = {column.name: column for dataset in readers for column in dataset.columns}
    whole = _load(replace(parts[0].as_dataset(), columns=tuple(columns.values())), selection)
    for dataset, own in readers.items():
        if isinstance(whole, str):
            now = _load(dataset, selection) if len(readers) > 1 else whole  # Perhaps only another's column is gone.
        else:
            now = whole[dataset.column_names]
        read = {part.frame_id: part.rows for part in own}
        same = set() if isinstance(now, str) else _same_as(now, dataset, read)
        yield from (ChangedInput(part, now) for part in own if part.frame_id not in same)


def _load(dataset: Dataset, selection: Selection) -> pd.DataFrame | str:
    try:
        with transaction.atomic():
            return load(dataset, selection)
    except Refusal as refusal:
        return str(refusal)
    except Exception as error:  # One broken loader must not stop the check of every other run.
        logger.exception("The dataset %s cannot be read", dataset.name)
        return error_text(error)


def _same_as(now: pd.DataFrame, dataset: Dataset, rows_by_digest: dict[str, int]) -> set[str]:
    """The stored frames that equal `now`. Digests alone could differ by a later release's row order or type names."""
    digest = frames.digest_of(now)
    return {
        stored
        for stored, rows in rows_by_digest.items()
        if stored == digest
        or (rows == len(now) and frames.same_rows(dataset.conform(StoredFrame.objects.get(pk=stored).load()), now))
    }


def changed_lookups(runs: Iterable[Run]) -> Iterator[ChangedLookup]:
    found_now = cache(_found)
    for run in runs:
        for lookup in run.lookups:
            now = found_now(lookup["kind"], lookup["parameter"], lookup["given"])
            # A species that has only lost the code it was asked by still has the same records.
            if now != lookup["found"] and (now or lookup["kind"] != "species"):
                yield ChangedLookup(run, lookup, now)


def _found(kind: str, parameter: str, given: str) -> dict[str, Any]:
    try:
        return look_up(kind, parameter, given)
    except Refusal:
        return {}
