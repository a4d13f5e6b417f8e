"""Computing a run again from its stored input and parameters. Nothing is stored."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pandas as pd

from lims.analysis import frames
from lims.analysis.computing import SYSTEM_WARNINGS, compute, software_versions
from lims.analysis.differences import unequal
from lims.analysis.models import Run
from lims.analysis.registry import get_method
from lims.core.text import error_text
from lims.sdk import Method, Refusal, Result
from lims.sdk.pooling import UNPOOLED
from lims.sdk.text import count, listing

RELATIVE_TOLERANCE = 1e-9
"""The order of a sum, and so its last digits, depends on the processor and the number of threads."""


# In English: only `lims replay` prints it.
def replay(run: Run, reworded: list[str] | None = None) -> list[str]:
    """What differs from the stored outcome: nothing if the run is reproduced.

    A warning or refusal in other words, with the same code and numbers, is no difference. It is added to `reworded`.
    """
    reworded = [] if reworded is None else reworded
    if run.status not in (Run.Status.SUCCEEDED, Run.Status.REFUSED) or run.resolved_parameters is None:
        raise Refusal(f"{run} has no result to reproduce: it is {run.status}. {run.message}".strip())
    method = get_method(run.method)
    try:
        result = computed_again(run, method)
    except Refusal as refusal:
        if run.status != Run.Status.REFUSED or _numbers(str(refusal)) != _numbers(run.message):
            return [f"It is now refused: {refusal}"]
        if str(refusal) != run.message:
            reworded.append(f"The reason was: {run.message}\nIt is now: {refusal}")
        return []
    except Exception as error:
        return [f"It now fails: {error_text(error)}"]
    if run.status == Run.Status.REFUSED:
        return [f"It now succeeds, but was refused: {run.message}"]
    return [*table_differences(run, result), *_headlines(run, result), *_warnings(run, result, reworded)]


# In English: only `lims replay` prints it.
def changed_versions(run: Run) -> list[str]:
    then = {f"method {run.method}": run.method_version} | run.library_versions
    now = {f"method {run.method}": get_method(run.method).version} | software_versions(run.method)
    return [f"{name}: was {then[name]}, is {now[name]}" for name in now if then.get(name, now[name]) != now[name]]


def computed_again(run: Run, method: Method[Any]) -> Result:
    """A parameter that a later release has dropped is passed on, and so refused, only if the user had set it."""
    known = {*method.parameters.model_fields, *run.parameters}
    stored = {name: value for name, value in (run.resolved_parameters or {}).items() if name in known}
    data = {part.name: part.frame.load() for part in run.inputs.select_related("frame")}
    return compute(method, data, method.parameters.parse(stored))


# In English: only `lims replay` prints it.
def table_differences(run: Run, result: Result) -> Iterator[str]:
    stored = {table.name: table.frame.load() for table in run.tables.select_related("frame")}
    yield from (f"Table {name} is no longer given." for name in stored if name not in result.tables)
    for name, table in result.tables.items():
        if name in stored:
            now = frames.from_parquet(frames.to_parquet(frames.storable(table.rows)))
            yield from (f"Table {name}: {fault}" for fault in _table(stored[name], now))
        else:
            yield f"Table {name} is new."


# In English: only `lims replay` prints it.
def _table(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[str]:
    if gone := listing(name for name in old if name not in new):
        yield f"no longer has {gone}."
    if added := listing(name for name in new if name not in old):
        yield f"now has {added}."
    if len(old) != len(new):
        yield f"had {count(len(old), 'row')}, has {len(new):,}."
        return
    for name in (name for name in new if name in old):
        if (differs := unequal(old[name], new[name], RELATIVE_TOLERANCE)).any():
            row = differs.argmax()
            example = f"row {row + 1} was {old[name].iloc[row]}, is {new[name].iloc[row]}"
            yield f"{name} differs in {count(differs.sum(), 'row')}; {example}."


# In English: only `lims replay` prints it.
def _headlines(run: Run, result: Result) -> Iterator[str]:
    old, new = run.headlines, [asdict(headline) for headline in result.headlines]
    if len(old) != len(new):
        yield f"There were {count(len(old), 'headline')}, and are {len(new)}."
        return
    for was, now in zip(old, new, strict=True):
        if faults := [f"{name} was {was[name]}, is {now[name]}" for name in was if not _same(was[name], now[name])]:
            yield f"Headline {', '.join(filter(None, [was['label'], was['group']]))}: {'; '.join(faults)}."


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=RELATIVE_TOLERANCE)
    return bool(one == other)


# In English: only `lims replay` prints it.
def _warnings(run: Run, result: Result, reworded: list[str]) -> Iterator[str]:
    old = [(w["code"], w["message"]) for w in run.warnings if w["code"] not in SYSTEM_WARNINGS]
    # A run from before there was `pool_cruises` could not have advised it.
    ignored = {*SYSTEM_WARNINGS, *(() if "pool_cruises" in (run.resolved_parameters or {}) else [UNPOOLED])}
    new = [(w.code, w.message) for w in result.warnings if w.code not in ignored]
    then, now = (Counter((code, _numbers(text)) for code, text in side) for side in (old, new))
    gone, added = then - now, now - then
    for code, text in old:
        if (code, text) not in new and gone[code, _numbers(text)]:
            yield f"Warning {code} is no longer given: {text}"
    for code, text in new:
        if (code, text) in old:
            continue
        if added[code, _numbers(text)]:
            yield f"Warning {code} is new: {text}"
        else:
            reworded.append(f"Warning {code} now reads: {text}")


def _numbers(message: str) -> tuple[str, ...]:
    return tuple(sorted(re.findall(r"\d+(?:[.,]\d+)*", message)))
