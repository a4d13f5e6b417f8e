"""A method's result for one block: from a stored run on exactly its fish, or else computed now."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from django.db.models import F
from django.utils.translation import gettext as _

from lims.analysis.frames import digest_of
from lims.analysis.loaders.context import selected
from lims.analysis.models import Run
from lims.analysis.registry import get_method
from lims.analysis.running import compute
from lims.analysis.staleness import fresh_among
from lims.exchange.formats.calls.scope import Block, Scope
from lims.sdk import Group, Refusal
from lims.sdk.groups import split_groups
from lims.sdk.progress import listening
from lims.sdk.text import listing
from lims.surveys.models import Cruise

_NARROWING = ("stratum", "gear", "include_invalid")
_WHOLE_GROUPS = {"survey", "year", "season", "cruise", "sex"}
_DOUBTS = ("weak-asymptote", "unusual-exponent", "outliers", "extrapolated", "weak-ogive")


@dataclass(frozen=True)
class Found:
    rows: pd.DataFrame
    parameters: Mapping[str, Any]
    run: Run | None
    doubts: dict[str, str]
    """The warnings that cast doubt on the fit, by code."""

    @property
    def source(self) -> str:  # In English: it goes into the files.
        if self.run is None:
            return "computed at export"
        return f"run {self.run.pk}" + (" (published)" if self.run.published_at else "")

    @property
    def comment(self) -> str:  # In English: it goes into the files.
        return self.source + (f", with warnings: {', '.join(self.doubts)}" if self.doubts else "")


@dataclass
class Results:
    """Of one method, for the blocks of one export. Nothing here writes to the database."""

    scope: Scope
    method_name: str
    settings: Callable[[Block], Mapping[str, Any]]
    """The parameters to compute a block with. A stored run may have others."""

    def __post_init__(self) -> None:
        self._method = get_method(self.method_name)
        self._stored: dict[str, list[tuple[Run, Group]]] = {}
        self._used: set[int] = set()
        cruises = selected(Cruise, self.scope.selection)
        runs = Run.objects.filter(method=self.method_name, status=Run.Status.SUCCEEDED, superseded_by=None)
        runs = runs.filter(pk__in=runs.filter(cruises__in=cruises).values("pk"))
        self._runs = list(runs.order_by(F("published_at").desc(nulls_last=True), "-pk"))
        for run in fresh_among([run for run in self._runs if self._is_plain(run)]):
            for group in _groups(run):
                self._stored.setdefault(_identity(group.rows), []).append((run, Group(group.keys, pd.DataFrame())))

    def _is_plain(self, run: Run) -> bool:
        given = run.resolved_parameters or {}
        return (
            run.method_version == self._method.version
            and not any(given.get(name) for name in _NARROWING)
            and set(given.get("group_by", ())) <= _WHOLE_GROUPS
        )

    def find(self, block: Block, table: str, column: str, **required: Any) -> Found:
        """The block's rows of `table` in which `column` is known, made with the `required` parameters; or a refusal."""
        for run, group in self._stored.get(_identity(block.rows), ()):
            given = run.resolved_parameters or {}
            if any(given[name] != value for name, value in required.items()) or not run.tables.filter(name=table):
                continue
            if len(rows := group.matching(run.table(table)).dropna(subset=column)):
                self._used.add(run.pk)
                return Found(rows, given, run, _doubts(run.warnings, group.label))
        return self._compute(block, table, column, required)

    def _compute(self, block: Block, table: str, column: str, required: Mapping[str, Any]) -> Found:
        parameters = self._method.parameters.parse({**self.settings(block), **required})
        try:
            # A job that exports would save the progress, in a read-only transaction.
            with listening(lambda *_progress: None):
                result = compute(self._method, {"specimens": block.rows}, parameters)
        except Refusal as refusal:
            raise Refusal(str(refusal).splitlines()[0].removeprefix(f"{block.species}: ")) from None
        if (rows := result[table].dropna(subset=column)).empty:
            reasons = [warning.message for warning in result.warnings if warning.code == "no-length-ogive"]
            raise Refusal(next(iter(reasons), _("No fish has all that it needs.")).removeprefix(f"{block.species}: "))
        return Found(rows, parameters.model_dump(), None, _doubts([vars(w) for w in result.warnings], block.species))

    def fit(self, call_table: str, block: Block, column: str, what: str) -> Found | None:
        """The block's estimates, with the doubts about them noted; or None, with the reason noted."""
        try:
            found = self.find(block, "estimates", column)
        except Refusal as refusal:
            self.scope.remark(call_table, block, _("no %(fit)s. %(reason)s") % {"fit": what, "reason": refusal})
            return None
        for doubt in found.doubts.values():
            self.scope.remark(call_table, block, f"{what}: {doubt}")
        return found

    def unused(self) -> list[str]:
        """A note on the published runs of the selected species that gave no row."""
        wanted = set(self.scope.selection.species)
        ids = sorted(
            run.pk
            for run in self._runs
            if run.published_at and run.pk not in self._used
            if not wanted or wanted & set((run.resolved_parameters or {}).get("species") or wanted)
        )
        note = _(
            "Published runs of %(method)s that were not used: %(runs)s. "
            "They are stale, of another version, or not on exactly the fish of one area, year and sex."
        )
        return [note % {"method": self.method_name, "runs": listing(ids)}] if ids else []


def _groups(run: Run) -> Iterator[Group]:
    """The fish that each of a run's results was given."""
    given, part = run.resolved_parameters or {}, run.inputs.get(name="specimens")
    fish = part.as_dataset().conform(part.frame.load())
    # A run that raises to the catch reads every sex, whatever its filter.
    fish = fish[fish["valid"] & (fish["sex"].isin(given["sex"]) if given["sex"] else True)]
    yield from split_groups(fish, given["group_by"])


def _identity(fish: pd.DataFrame) -> str:
    return digest_of(fish[["cruise", "specimen"]])


# In English, as the methods' warnings are.
def _doubts(warnings: list[dict[str, str]], label: str) -> dict[str, str]:
    return {
        warning["code"]: warning["message"].removeprefix(start)
        for warning in warnings
        for start in (f"{label}: ", f"{label}, ogive on length: ")
        if warning["code"] in _DOUBTS and warning["message"].startswith(start)
    }
