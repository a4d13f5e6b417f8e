"""A method's result for one block: from an adopted run on exactly its fish, or else with the survey's settings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from django.db.models import Q
from django.utils.translation import gettext as _

from lims.analysis.adoptions import precedence, standing
from lims.analysis.computing import compute
from lims.analysis.frames import digest_of
from lims.analysis.loaders.context import selected
from lims.analysis.models import Run
from lims.analysis.registry import get_method
from lims.analysis.staleness import fresh_among
from lims.exchange.formats.calls.scope import COMBINED, Block, Scope
from lims.sdk import Group, Refusal
from lims.sdk.groups import split_groups
from lims.sdk.progress import listening
from lims.sdk.text import listing
from lims.surveys.models import Cruise

_NARROWING = ("stratum", "gear", "include_invalid")
_WHOLE_GROUPS = {"survey", "year", "season", "cruise", "sex"}
_DOUBTS = ("weak-asymptote", "unusual-exponent", "outliers", "extrapolated", "weak-ogive")
_DOUBTS_OF_WEIGHTS = (
    *("quota-not-weighted", "cruise-not-weighted", "haul-not-weighted", "weighted-to-catch", "whole-ages"),
    "stratum-without-lengths",
    *("catch-without-lengths", "lengths-not-examined", "lengths-differ-from-weight"),
)


@dataclass(frozen=True)
class Found:
    rows: pd.DataFrame
    note: str
    """The table's."""
    parameters: Mapping[str, Any]
    run: Run | None
    doubts: dict[str, str]
    """The warnings that cast doubt on it, by code."""
    weighting: str
    """Empty for a result at given lengths."""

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
    shortcuts: Mapping[str, Any] = field(default_factory=dict)
    """Parameters that spare work which the call does not need."""

    def __post_init__(self) -> None:
        self._method = get_method(self.method_name)
        self._groups: dict[tuple[int, str], Group] = {}
        self._used: set[int] = set()
        cruises = selected(Cruise, self.scope.selection)
        runs = Run.objects.filter(method=self.method_name, status=Run.Status.SUCCEEDED, superseded_by=None)
        adopted = set(standing().filter(method=self.method_name, cruise__in=cruises).values_list("run", flat=True))
        meant = runs.filter(Q(pk__in=adopted) | Q(published_at__isnull=False, cruises__in=cruises))
        self._runs = list(runs.filter(pk__in=meant.values("pk")))
        for run in fresh_among([run for run in self._runs if run.pk in adopted and _is_plain(run)]):
            for group in _groups(run):
                self._groups[run.pk, _identity(group.rows)] = Group(group.keys, pd.DataFrame())

    def find(self, block: Block, table: str, column: str, weighted_in: str = "", **required: Any) -> Found:
        """The block's rows of `table` in which `column` is known, made with the `required` parameters; or a refusal.

        For a weighted result, `weighted_in` is the table that names its weighting.
        """

        def found(rows_of: Callable[[str], pd.DataFrame], note: str, warnings: Any, label: str, **origin: Any) -> Found:
            weighting = next(iter(rows_of(weighted_in)["weighting"]), "") if weighted_in else ""
            doubts = _doubts(warnings, label, bool(weighted_in))
            return Found(rows_of(table).dropna(subset=column), note, doubts=doubts, weighting=weighting, **origin)

        for run, group in self._adopted(block):
            given, stored = run.resolved_parameters or {}, run.tables.filter(name=table).first()
            if stored and all(given[name] == value for name, value in required.items()):
                rows_of = _rows_of(run, group)
                if rows_of(table)[column].notna().any():
                    self._used.add(run.pk)
                    return found(rows_of, stored.note, run.warnings, group.label, parameters=given, run=run)
        parameters = self._method.parameters.parse(self._settings(block) | required)
        data = {d.name: self.scope.read(block, d, self._method.select(d, parameters)) for d in self._method.datasets}
        try:
            # A job that exports would save the progress, in a read-only transaction.
            with listening(lambda *_progress: None):
                result = compute(self._method, data, parameters)
        except Refusal as refusal:
            raise Refusal(str(refusal).splitlines()[0].removeprefix(f"{block.species}: ")) from None
        if result[table][column].isna().all():
            reasons = [warning.message for warning in result.warnings if warning.code == "no-length-ogive"]
            raise Refusal(
                next(iter(reasons), _("No fish has all the measurements that are needed.")).removeprefix(
                    f"{block.species}: "
                )
            )
        warnings, note = [vars(warning) for warning in result.warnings], result.tables[table].note
        return found(result.__getitem__, note, warnings, block.species, parameters=parameters.model_dump(), run=None)

    def _adopted(self, block: Block) -> Iterator[tuple[Run, Group]]:
        identity = _identity(block.rows) if self._groups else ""
        cruises = block.rows["cruise"].unique() if self._groups else ()
        picks = [pick for code in cruises for pick in self.scope.results_of(code).adopted(self.method_name)]
        for pick in sorted(picks, key=lambda pick: precedence(pick.adoption), reverse=True):
            if pick.has_species([block.species]) and (group := self._groups.get((pick.run.pk, identity))):
                yield pick.run, group

    def _settings(self, block: Block) -> dict[str, Any]:
        surveys = {self.scope.survey_ids[code] for code in block.whole["survey"].unique()}
        first, *others = (self.scope.standards.of(pk, self.method_name, self.shortcuts) for pk in surveys)
        if any(other != first for other in others):
            reason = _("The surveys' settings of %s differ. Make them the same, or adopt a run of all these fish.")
            raise Refusal(reason % self.method_name)
        chosen = {"survey": block.region.surveys, "year": [block.year], "cruise": self.scope.selection.cruise}
        chosen |= {"species": [block.species], "sex": [] if block.sex == COMBINED else [block.sex]}
        return first | chosen | {"include_invalid": False}

    def fit(self, call_table: str, block: Block, column: str, what: str, weighted: bool = False) -> Found | None:
        """The block's estimates, with the doubts about them noted; or None, with the reason noted."""
        try:
            found = self.find(block, "estimates", column, "estimates" if weighted else "")
        except Refusal as refusal:
            self.scope.remark(call_table, block, _("no %(fit)s. %(reason)s") % {"fit": what, "reason": refusal})
            return None
        for doubt in found.doubts.values():
            self.scope.remark(call_table, block, f"{what}: {doubt}")
        return found

    def unused(self) -> list[str]:
        """A note on the adopted and published runs of the selected species that gave no row."""
        wanted = set(self.scope.selection.species)
        ids = sorted(
            run.pk
            for run in self._runs
            if run.pk not in self._used
            if not wanted or wanted & set((run.resolved_parameters or {}).get("species") or wanted)
        )
        note = _(
            "Adopted or published runs of %(method)s that were not used: %(runs)s. A run must be adopted, up to date, "
            "and on exactly the fish of one area, year and sex."
        )
        return [note % {"method": self.method_name, "runs": listing(ids)}] if ids else []


def _is_plain(run: Run) -> bool:
    given = run.resolved_parameters or {}
    return not any(given.get(name) for name in _NARROWING) and set(given.get("group_by", ())) <= _WHOLE_GROUPS


def _rows_of(run: Run, group: Group) -> Callable[[str], pd.DataFrame]:
    return lambda table: group.matching(run.table(table))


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
def _doubts(warnings: list[dict[str, str]], label: str, weighted: bool) -> dict[str, str]:
    of_weights = {w["code"]: w["message"] for w in warnings if weighted and w["code"] in _DOUBTS_OF_WEIGHTS}
    return of_weights | {
        warning["code"]: warning["message"].removeprefix(start)
        for warning in warnings
        for start in (f"{label}: ", f"{label}, ogive on length: ")
        if warning["code"] in _DOUBTS and warning["message"].startswith(start)
    }
