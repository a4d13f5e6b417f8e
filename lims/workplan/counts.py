"""What some cruises did, counted so that no fish is counted twice and nothing is raised."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Q, Sum
from django.db.models.functions import Floor
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.lab.models import Otolith, Prey, Specimen, Stomach
from lims.reference.choices import Sex
from lims.sdk.text import listing, number
from lims.surveys.models import Cruise, Haul, Length
from lims.workplan.models import Variable

_SEXES = (Sex.FEMALE, Sex.MALE)
_NOT_STAGED = ("", "0", "ND", "0ND", "NDND")  # MEDITS writes 0 and ND for a stage that was not determined.
_INTACT = Q(stomach__state=Stomach.State.INTACT)
_EMPTIED = Q(stomach__sorted=True) | Q(stomach__empty_weight_g__isnull=False) | Q(has_prey=True)

_DONE_SINGLY: dict[str, Q] = {
    Variable.MEASURED: Q(length_mm__isnull=False),
    Variable.WEIGHED: Q(weight_g__isnull=False),
    Variable.AGED: Q(otolith__age__isnull=False),
    Variable.SEXED: Q(sex__in=_SEXES),
    Variable.STAGED: Q(gonad__stage__isnull=False),
    Variable.OPENED: _INTACT & _EMPTIED,
}
_DONE_IN_CLASSES: dict[str, Q] = {
    Variable.MEASURED: Q(),
    Variable.SEXED: Q(sex__in=_SEXES),
    Variable.STAGED: ~Q(maturity__in=_NOT_STAGED),
}
_TAKEN: dict[str, Q] = {  # Done, or kept for the laboratory to do.
    Variable.AGED: _DONE_SINGLY[Variable.AGED]
    | (Q(otolith__unreadable=False) & ~Q(otolith__condition=Otolith.Condition.LOST)),
    Variable.STAGED: _DONE_SINGLY[Variable.STAGED] | Q(gonad__unstageable=False),
    Variable.OPENED: _INTACT,
}


@dataclass
class Tally:
    done: float = 0
    exact: bool = True
    """If not, `done` is the least that it can be."""
    waiting: float = 0
    """Samples that are taken, and that the laboratory has yet to work up."""
    notes: list[str] = field(default_factory=list)


@dataclass
class _Fish:
    """Of one species on one cruise, by variable."""

    done: Counter[str] = field(default_factory=Counter)
    taken: Counter[str] = field(default_factory=Counter)
    invalid: Counter[str] = field(default_factory=Counter)
    fractional: set[str] = field(default_factory=set)


class Counts:
    """Reads the records of these cruises once, and then tallies any of them."""

    def __init__(self, cruises: Collection[Cruise]) -> None:
        self._hauls: dict[int, list[tuple[bool, datetime | None]]] = defaultdict(list)
        invalid, paths = set[int](), ("pk", "cruise", "start_time", "valid", "validity_code")
        accepted = {c.pk: c.survey.also_valid_codes.upper().replace(",", " ").split() for c in cruises}
        for haul, cruise, start, valid, code in Haul.objects.filter(cruise__in=cruises).values_list(*paths):
            if not (valid or code.upper() in accepted[cruise]):
                invalid.add(haul)
            self._hauls[cruise].append((haul not in invalid, start))
        self._fish = _count_fish(cruises, invalid)

    def tally(self, cruises: Collection[Cruise], variable: str, species_id: int | None) -> Tally:
        """No species stands for all."""
        if variable == Variable.HAULS:
            return self._valid_hauls(cruises)
        if variable == Variable.DAYS:
            return self._days(cruises)
        found = [fish for c in cruises for pk, fish in self._fish[c.pk].items() if species_id in (None, pk)]
        done = sum(fish.done[variable] for fish in found)
        tally = Tally(done, waiting=max(sum(fish.taken[variable] for fish in found) - done, 0))
        if invalid := sum(fish.invalid[variable] for fish in found):
            tally.notes.append(_("Not counted, from invalid hauls or catches: %s.") % number(invalid))
        if any(variable in fish.fractional for fish in found):
            tally.notes.append(_("Some length classes hold fractions of a fish, so they may be raised numbers."))
        return tally

    def _valid_hauls(self, cruises: Collection[Cruise]) -> Tally:
        hauls = Counter(valid for cruise in cruises for valid, _start in self._hauls[cruise.pk])
        text = ngettext("%s invalid haul is not counted.", "%s invalid hauls are not counted.", hauls[False])
        return Tally(hauls[True], notes=[text % number(hauls[False])] if hauls[False] else [])

    def _days(self, cruises: Collection[Cruise]) -> Tally:
        """A vessel's day counts once, even if one cruise ends and the next begins on it. Days to come do not count."""
        days, undated, misdated = set[tuple[int | None, int]](), [], []
        for cruise in cruises:
            zone, first, last = cruise.survey.zone, cruise.start_date, cruise.end_date
            fished = {start.astimezone(zone).toordinal() for _valid, start in self._hauls[cruise.pk] if start}
            if first and last:
                own = set(range(first.toordinal(), min(last, today_of(cruise)).toordinal() + 1))
                misdated += [cruise.code] if any(not first <= date.fromordinal(day) <= last for day in fished) else []
            else:
                own = fished
                undated.append(cruise.code)
            days |= {(cruise.vessel_id, day) for day in own}
        tally = Tally(len(days), exact=not undated)
        if undated:
            text = _("The start or end date of %s is missing, so only its days with hauls are known.")
            tally.notes.append(text % listing(undated))
        if misdated:
            tally.notes.append(_("Check the dates of %s: it has hauls outside them.") % listing(misdated))
        return tally


def today_of(cruise: Cruise) -> date:
    return timezone.localdate(timezone=cruise.survey.zone)


def _count_fish(cruises: Collection[Cruise], invalid_hauls: set[int]) -> dict[int, dict[int, _Fish]]:
    """By cruise and species.

    Specimens are mostly taken from the measured fish, so a haul gives the larger of its two counts and never their
    sum. Specimens without a haul may be among the measured fish of any haul.
    """
    found: dict[int, dict[int, _Fish]] = defaultdict(lambda: defaultdict(_Fish))
    by_haul: dict[tuple[int, int, int], list[dict[str, Any]]] = defaultdict(list)
    specimens: Counter[tuple[int, int, str]] = Counter()
    for row in _specimen_counts(cruises):
        cruise, species = row["cruise"], row["species"]
        if row["haul"]:
            by_haul[cruise, species, row["haul"]].append(row | {"usable": row["haul"] not in invalid_hauls})
        if row["haul"] not in invalid_hauls:
            specimens.update({(cruise, species, variable): row[variable] for variable in _DONE_SINGLY})
            found[cruise][species].taken.update({variable: row[f"taken_{variable}"] for variable in _TAKEN})
    for row in _class_counts(cruises):
        row["usable"] = row["haul"] not in invalid_hauls and row["catch_valid"]
        by_haul[row["cruise"], row["species"], row["haul"]].append(row | {"in_classes": True})
        if row["usable"] and row["fractions"]:
            found[row["cruise"]][row["species"]].fractional |= {name for name in _DONE_IN_CLASSES if row[name]}
    for (cruise, species, _haul), rows in by_haul.items():
        for variable in _DONE_SINGLY:
            done = _larger([row for row in rows if row["usable"]], variable)
            found[cruise][species].done[variable] += done
            found[cruise][species].invalid[variable] += _larger(rows, variable) - done
    for (cruise, species, variable), singly in specimens.items():
        found[cruise][species].done[variable] = max(found[cruise][species].done[variable], singly)
    return found


def _larger(rows: list[dict[str, Any]], variable: str) -> Any:
    return max(sum(row.get(variable) or 0 for row in rows if ("in_classes" in row) == kind) for kind in (True, False))


def _specimen_counts(cruises: Collection[Cruise]) -> Any:
    conditions = _DONE_SINGLY | {f"taken_{variable}": taken for variable, taken in _TAKEN.items()}
    fish = Specimen.objects.filter(cruise__in=cruises)
    fish = fish.alias(has_prey=Exists(Prey.objects.filter(stomach=OuterRef("stomach"))))
    counts = {str(name): Count("pk", filter=condition) for name, condition in conditions.items()}
    return fish.values("cruise", "species", "haul").annotate(**counts)


def _class_counts(cruises: Collection[Cruise]) -> Any:
    groups = {name: F(f"catch__{name}") for name in ("species", "haul")}
    groups |= {"cruise": F("catch__haul__cruise")}
    sums = {str(variable): Sum("number", filter=condition or None) for variable, condition in _DONE_IN_CLASSES.items()}
    rows = Length.objects.filter(catch__haul__cruise__in=cruises).values(**groups, catch_valid=F("catch__valid"))
    return rows.annotate(**sums, fractions=Count("pk", filter=Q(number__gt=Floor("number"))))
