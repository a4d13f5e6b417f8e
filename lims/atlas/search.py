"""What the search box finds: cruises, hauls, fish, labels, runs and species."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from operator import or_
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis.descriptions import method_title, outdated_as
from lims.analysis.models import Run
from lims.analysis.plain_words import settings_words
from lims.core.admin.columns import admin_url
from lims.core.text import as_id
from lims.lab.labels import find_fish
from lims.lab.models import Specimen
from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.reference.provisional import described
from lims.surveys.models import Cruise, Haul

MOST_CHARACTERS = 200
MOST_OF_A_KIND = 20


@dataclass(frozen=True)
class Hit:
    name: str
    about: str
    url: str
    certain: bool = False
    """The text names it in full."""


def _holds(text: str, *names: object) -> bool:
    """Here and not in the database, since SQLite knows the letter case of English alone."""
    return all(any(word in str(name).casefold() for name in names) for word in text.casefold().split())


def _cruises(text: str) -> Iterator[Hit]:
    cruises = Cruise.objects.select_related("survey").order_by("-year", "-code")
    for cruise in sorted(cruises, key=lambda cruise: cruise.code.casefold() != text.casefold()):
        about = [cruise.survey.code, str(cruise.year), cruise.season]
        if _holds(text, cruise.code, *about):
            certain = cruise.code.casefold() == text.casefold()
            yield Hit(cruise.code, ", ".join(filter(None, about)), admin_url(cruise), certain)


def _in_cruises(model: Any, text: str) -> Iterator[tuple[Any, bool]]:
    """By a code alone, or with a cruise's before or after it. Each comes with whether that cruise is named in full."""
    cruises = dict(Cruise.objects.values_list("pk", "code"))
    ways = [("", text)]
    for place, character in enumerate(text):
        if character in " /":
            ways += [(text[:place], text[place + 1 :]), (text[place + 1 :], text[:place])]
    asked, in_full = [], set()
    for cruise, code in ((cruise.strip(" ,").casefold(), code.strip(" ,")) for cruise, code in ways):
        exact = [pk for pk, own in cruises.items() if own.casefold() == cruise]
        in_full |= set(exact)
        if near := exact or [pk for pk, own in cruises.items() if cruise in own.casefold()]:
            asked.append(Q(cruise__in=near, code__in={code, code.upper(), code.lower()}))
    rows = model.objects.filter(reduce(or_, asked)) if asked else model.objects.none()
    for record in rows.select_related("cruise").order_by("-cruise__year", "-cruise__code")[: MOST_OF_A_KIND + 1]:
        yield record, record.cruise_id in in_full


def _hauls(text: str) -> Iterator[Hit]:
    for haul, certain in _in_cruises(Haul, text):
        name = _("Haul %(haul)s of %(cruise)s") % {"haul": haul.code, "cruise": haul.cruise.code}
        yield Hit(name, "" if haul.valid else _("invalid"), admin_url(haul), certain)


def _fish(text: str) -> Iterator[Hit]:
    labelled = [(fish, True) for fish in Specimen.objects.filter(pk__in=find_fish(text)).select_related("cruise")]
    found = labelled or list(_in_cruises(Specimen, text))
    species = Species.objects.in_bulk({fish.species_id for fish, _certain in found})
    for fish, certain in found:
        name = _("Fish %(specimen)s of %(cruise)s") % {"specimen": fish.code, "cruise": fish.cruise.code}
        yield Hit(name, species[fish.species_id].scientific_name, admin_url(fish), certain)


def _species(text: str) -> Iterator[Hit]:
    meant = SpeciesIndex().meant_by(text)
    for species in sorted(described(Species.objects.all()), key=lambda species: int(species["id"]) not in meant):
        pk, (name, *others) = int(species["id"]), species["names"]
        if pk in meant or _holds(text, name, *(other for other in others if not other.isdecimal())):
            yield Hit(name, ", ".join(filter(None, others[:3])), admin_url(Species(pk=pk)), pk in meant)


def _runs(text: str) -> Iterator[Hit]:
    methods = Run.objects.order_by().values_list("method", flat=True).distinct()
    asked = Q(method__in=[name for name in methods if _holds(text, name, method_title(name))])
    number = as_id(text.removeprefix("run:").removeprefix("#"))
    asked = Q(pk=number) if number else asked | Q(published_in__icontains=text)
    for run in Run.objects.filter(asked).defer("log", "outputs", "warnings").order_by("-pk")[: MOST_OF_A_KIND + 1]:
        about = [settings_words(run.method, run.parameters), outdated_as(run), run.published_in]
        yield Hit(f"{run}: {method_title(run.method)}", "; ".join(filter(None, about)), run.get_absolute_url())


_KINDS: tuple[tuple[Any, Any, str, Callable[[str], Iterator[Hit]]], ...] = (
    (gettext_lazy("Species"), gettext_lazy("species"), "reference.view_species", _species),
    (gettext_lazy("Cruises"), gettext_lazy("cruise"), "surveys.view_cruise", _cruises),
    (gettext_lazy("Hauls"), gettext_lazy("haul"), "surveys.view_haul", _hauls),
    (gettext_lazy("Fish"), gettext_lazy("fish"), "lab.view_specimen", _fish),
    (gettext_lazy("Fish"), gettext_lazy("specimen"), "lab.view_specimen", _fish),
    (gettext_lazy("Runs"), gettext_lazy("run"), "analysis.view_run", _runs),
)


def search(user: Any, text: str) -> dict[str, list[Hit]]:
    """By heading, with one more than `MOST_OF_A_KIND` if there are more. A word such as "haul" asks for that kind."""
    words = text.split()
    allowed = [(title, str(word), find) for title, word, permission, find in _KINDS if user.has_perm(permission)]
    folded = [word.casefold() for word in words]
    for title, word, find in reversed(allowed):  # In "cruise 2024-S haul 3" it is the haul.
        if word in folded:
            rest = " ".join(w for w in words if w.casefold() not in (word, _("cruise"), _("of")))
            if rest and (hits := _first(find(rest))):
                return {str(title): hits}
    finders = {str(title): find for title, _word, find in allowed} if words else {}
    return {title: hits for title, find in finders.items() if (hits := _first(find(" ".join(words))))}


def _first(hits: Iterator[Hit]) -> list[Hit]:
    return list(islice(hits, MOST_OF_A_KIND + 1))


def the_one(found: dict[str, list[Hit]]) -> Hit | None:
    """The only hit, or the only one that is named in full. The box goes straight there."""
    hits = [hit for listed in found.values() for hit in listed]
    best = [hit for hit in hits if hit.certain] or hits
    return best[0] if len(best) == 1 else None
