"""Which cruises, species and part of the records a run's numbers stand for.

A migration uses this on its own models of `Run`, so it reads only what the first release stored.
"""

from dataclasses import dataclass, replace
from typing import Any

from django.utils.translation import gettext_lazy as _

from lims.analysis.declarations import as_text
from lims.sdk.pooling import POOL_KEYS, pool_name

BIOMASS_METHOD = "swept-area"
CRUISE_COLUMNS = {"cruise": "code", "survey": "survey__code", "year": "year", "season": "season"}
_SHARES_OF_SPECIES = "catch-composition"
_FILTERS = ("stratum", "sex", "gear")
_PARTS = {
    "stratum": _("stratum %s"),
    "sex": _("sex %s"),
    "gear": _("gear %s"),
    "haul": _("haul %s"),
    "month": _("month %s"),
}


@dataclass(frozen=True)
class Scope:
    cruises: frozenset[str] = frozenset()
    """Whose records it read or, if it read none, those behind its inputs."""
    species: frozenset[str] = frozenset()
    """Empty for all."""
    narrowed: tuple[tuple[str, str], ...] = ()
    """Such as ("sex", "F")."""
    behind: frozenset[str] = frozenset()
    """The cruises behind the values that it took from other runs."""
    reads_records: bool = False
    by_cruise: bool = False
    """Its first table keeps the cruises apart."""
    split_by: tuple[str, ...] = ()
    """Its groups within a cruise."""
    one_pool: bool = False
    """Its cruises are one season's, and it treats them as one. So it is the result of each."""

    @property
    def several(self) -> bool:
        return len(self.cruises) > 1 and not self.one_pool

    @property
    def parts(self) -> list[str]:
        """What it is narrowed to, in words."""
        return [_PARTS.get(name, "%s") % value for name, value in self.narrowed]

    @property
    def pooled(self) -> bool:
        return self.reads_records and self.several and not self.by_cruise

    def has_species(self, names: Any) -> bool:
        return not self.species or self.species >= set(names)


class Scopes:
    """Remembers its answers, since many runs draw on the same few."""

    def __init__(self) -> None:
        self._known: dict[int, Scope] = {}
        self._runs: dict[int, Any] = {}

    def of(self, run: Any) -> Scope:
        if run.pk not in self._known:
            self._known[run.pk] = self._find(run)
        return self._known[run.pk]

    def _find(self, run: Any) -> Scope:
        values = run.resolved_parameters or {}
        inputs = {name: scope for name in values if (scope := self._of_input(run, name))}
        own = frozenset(run.cruises.values_list("code", flat=True))
        behind = frozenset(code for scope in inputs.values() for code in scope.cruises | scope.behind)
        narrowed = [(name, ", ".join(sorted(_listed(values[name])))) for name in _FILTERS if values.get(name)]
        narrowed += [part for scope in inputs.values() for part in scope.narrowed] if not own else []
        species = _listed(values.get("species")) or [name for scope in inputs.values() for name in scope.species]
        if species and run.method == _SHARES_OF_SPECIES:
            narrowed, species = [*narrowed, ("species", ", ".join(sorted(species)))], []
        # A yield is of the cruise whose biomass it took, wherever its mortality came from.
        cruises = own or (inputs["biomass_t"].cruises if "biomass_t" in inputs else behind)
        groups = () if run.method == BIOMASS_METHOD else _listed(values.get("group_by"))  # Its totals are never split.
        return Scope(
            cruises,
            frozenset(species),
            tuple(dict.fromkeys(narrowed)),
            behind,
            bool(own),
            "cruise" in (run.tables.order_by("pk").values_list("labels", flat=True).first() or ()),
            tuple(sorted(set(groups) - set(CRUISE_COLUMNS))),
            bool(values.get("pool_cruises")) and len(set(run.cruises.values_list(*POOL_KEYS))) == 1,
        )

    def _of_input(self, run: Any, parameter: str) -> Scope | None:
        """Of the one estimate that a parameter took from an earlier run, which may hold those of many cruises."""
        taken = run.resolved_parameters[parameter]
        if not (isinstance(taken, dict) and "value" in taken and str(taken.get("source")).startswith("run:")):
            return None
        if (pk := int(taken["source"].split(":")[1])) not in self._runs:
            self._runs[pk] = run.sources.filter(pk=pk).defer("log").first()
        if (source := self._runs[pk]) is None:
            return None
        equal = [output["group"] for output in source.outputs if output["estimate"]["value"] == taken["value"]]
        group: dict[str, Any] = max(equal, key=lambda group: _named_in(taken["source"], group), default={})
        scope = self.of(source)
        cruises = scope.cruises
        chosen = {path: group[column] for column, path in CRUISE_COLUMNS.items() if group.get(column)}
        if group.get("cruise") == pool_name(group.get("survey", ""), group.get("year", 0), group.get("season", "")):
            chosen = {CRUISE_COLUMNS[column]: group.get(column, "") for column in POOL_KEYS}
        if chosen:
            cruises &= set(source.cruises.model._base_manager.filter(**chosen).values_list("code", flat=True))
        return replace(
            scope,
            cruises=cruises,
            species=frozenset([group["species"]]) if group.get("species") else scope.species,
            narrowed=(*scope.narrowed, *((name, as_text(group[name])) for name in _PARTS if name in group)),
        )


def _listed(value: Any) -> list[str]:
    return [value] if value and isinstance(value, str) else list(value or ())


def _named_in(link: str, group: dict[str, Any]) -> int:
    return sum(f":{column}={as_text(value)}:" in f"{link}:" for column, value in group.items())
