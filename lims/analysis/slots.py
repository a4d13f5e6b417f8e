"""The places that an adopted run fills, and what it displaces there.

A slot is a cruise, a method and a part, such as one sex. Two runs overlap if they share a slot and a species.
A migration uses this on its own models, so it imports none.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.utils.translation import gettext as _

from lims.analysis.scopes import BIOMASS_METHOD, Scope, Scopes

WHOLE, SERIES, POOLED = "", "series", "pooled"


@dataclass(frozen=True)
class Slot:
    run: Any
    cruise_id: int
    part: str
    species: frozenset[str]

    def rivals(self, adoptions: Any) -> Any:
        """The standing ones among `adoptions` that are in this slot, of any species."""
        return adoptions.filter(cruise=self.cruise_id, method=self.run.method, part=self.part, ended_at=None)


def covers(species: Iterable[str], other: Iterable[str]) -> bool:
    """No species stands for all."""
    species, other = set(species), set(other)
    return not species or (bool(other) and species >= other)


def slots_of(run: Any, scope: Scope, cruise: Any = None) -> list[Slot]:
    """Those of one cruise, or else of all the run's own. None if the run is about other cruises.

    A run that pools cruises is the result of their pool, unless it is adopted for one of them by name.
    """
    if cruise and scope.cruises and cruise.code not in scope.cruises:
        return []
    own = run.cruises.model._base_manager.filter(code__in=scope.cruises).order_by("pk")
    terms = [f"{name}={value}" for name, value in sorted(scope.narrowed)]
    terms += [f"group_by={','.join(scope.split_by)}"] if scope.split_by else []
    if scope.pooled and not cruise:
        terms.insert(0, f"{POOLED} {min(scope.cruises)} … {max(scope.cruises)} ({len(scope.cruises)})")
    is_series = run.method == BIOMASS_METHOD and scope.several
    return [
        Slot(run, pk, part, scope.species)
        for pk in ([cruise.pk] if cruise else own.values_list("pk", flat=True))
        for part in ("; ".join(terms), *(["; ".join([SERIES, *terms])] if is_series else []))
    ]


def slots_of_steps(runs: list[Any], cruise: Any) -> list[Slot]:
    """Of a pipeline's runs that overlap, it takes one that is no series, then one drawn on, then the first."""
    scopes, taken = Scopes(), list[Slot]()
    drawn_on = {pk for run in runs for pk in run.sources.values_list("pk", flat=True)}
    for run in sorted(runs, key=lambda r: (r.method == BIOMASS_METHOD and scopes.of(r).several, r.pk not in drawn_on)):
        for slot in slots_of(run, scopes.of(run), cruise):
            alike = (t for t in taken if (t.run.method, t.cruise_id, t.part) == (run.method, slot.cruise_id, slot.part))
            if not any(covers(other.species, slot.species) for other in alike):
                taken.append(slot)
    return taken[::-1]  # Where they share only some species, the one adopted last holds.


def fill(adoptions: Any, slot: Slot, *, user: str, reason: str, time: datetime, pipeline: str = "") -> list[Any]:
    """Adopt the slot's run, and return the adoptions that it ends. A pipeline never overrules a scientist."""
    rivals = list(slot.rivals(adoptions))
    if pipeline:
        refused = adoptions.filter(run=slot.run.pk, cruise=slot.cruise_id, withdrawn=True).exists()
        kept = (r for r in rivals if r.run_id == slot.run.pk or (not r.pipeline and covers(r.species, slot.species)))
        if refused or any(kept):
            return []
    ended = [rival for rival in rivals if covers(slot.species, rival.species) and (rival.pipeline or not pipeline)]
    adoptions.filter(pk__in=[rival.pk for rival in ended]).update(
        ended_at=time, ended_by=user, end_reason=_("Replaced by run %s.") % slot.run.pk
    )
    adoptions.create(
        **{"cruise_id": slot.cruise_id, "method": slot.run.method, "part": slot.part, "species": sorted(slot.species)},
        **{"run_id": slot.run.pk, "run_number": slot.run.pk, "time": time, "chosen_at": time},
        **{"pipeline": pipeline, "user": user, "reason": reason},
    )
    return ended
