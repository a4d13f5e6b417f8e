"""Which cruises, species and part of the records a run's numbers stand for."""

from dataclasses import dataclass, replace
from typing import Any

from django.utils.translation import gettext_lazy as _

from lims.analysis.declarations import as_text
from lims.analysis.models import Run
from lims.surveys.models import Cruise

_FILTERS = ("stratum", "sex", "gear")
_PARTS = {
    "stratum": _("stratum %s"),
    "sex": _("sex %s"),
    "gear": _("gear %s"),
    "haul": _("haul %s"),
    "month": _("month %s"),
}
CRUISE_COLUMNS = {"cruise": "code", "survey": "survey__code", "year": "year", "season": "season"}


@dataclass(frozen=True)
class Scope:
    cruises: frozenset[str] = frozenset()
    """Whose records it read or, if it read none, those behind its inputs."""
    species: frozenset[str] = frozenset()
    """Empty for all."""
    parts: tuple[str, ...] = ()
    """What it is narrowed to, such as "sex F"."""
    behind: frozenset[str] = frozenset()
    """The cruises behind the values that it took from other runs."""
    reads_records: bool = False


class Scopes:
    """Remembers its answers, since many runs draw on the same few."""

    def __init__(self) -> None:
        self._known: dict[int, Scope] = {}
        self._runs: dict[int, Run | None] = {}

    def of(self, run: Run) -> Scope:
        if run.pk not in self._known:
            self._known[run.pk] = self._find(run)
        return self._known[run.pk]

    def _find(self, run: Run) -> Scope:
        values = run.resolved_parameters or {}
        inputs = [scope for name in values if (scope := self.of_input(run, name))]
        own = frozenset(cruise.code for cruise in run.cruises.all())
        behind = frozenset(code for scope in inputs for code in scope.cruises | scope.behind)
        parts = [_PARTS[name] % ", ".join(values[name]) for name in _FILTERS if values.get(name)]
        parts += [part for scope in inputs for part in scope.parts] if not own else []
        species = values.get("species") or [name for scope in inputs for name in scope.species]
        return Scope(own or behind, frozenset(species), tuple(dict.fromkeys(parts)), behind, bool(own))

    def of_input(self, run: Run, parameter: str) -> Scope | None:
        """Of the one estimate that a parameter took from an earlier run, which may hold those of many cruises."""
        taken = (run.resolved_parameters or {}).get(parameter)
        if not (isinstance(taken, dict) and "value" in taken and taken.get("source", "").startswith("run:")):
            return None
        if (source := self._run(int(taken["source"].split(":")[1]))) is None:
            return None
        equal = [output["group"] for output in source.outputs if output["estimate"]["value"] == taken["value"]]
        group: dict[str, Any] = max(equal, key=lambda group: _named_in(taken["source"], group), default={})
        scope = self.of(source)
        cruises = scope.cruises
        if chosen := {path: group[column] for column, path in CRUISE_COLUMNS.items() if group.get(column)}:
            cruises &= set(Cruise.objects.filter(**chosen).values_list("code", flat=True))
        return replace(
            scope,
            cruises=cruises,
            species=frozenset([group["species"]]) if group.get("species") else scope.species,
            parts=(*scope.parts, *(_PARTS[name] % as_text(group[name]) for name in _PARTS if name in group)),
        )

    def _run(self, pk: int) -> Run | None:
        if pk not in self._runs:
            self._runs[pk] = Run.objects.filter(pk=pk).defer("log").first()
        return self._runs[pk]


def _named_in(link: str, group: dict[str, Any]) -> int:
    return sum(f":{column}={as_text(value)}:" in f"{link}:" for column, value in group.items())
