"""Which length classes of a haul still lack their otoliths."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from django.db.models import F, Q, QuerySet, Sum
from django.db.models.functions import Coalesce

from lims.lab.models import Otolith, Specimen
from lims.reference.choices import Selection
from lims.sdk.lengths import class_of
from lims.surveys.models import Haul, Length


@dataclass
class LengthClass:
    length_mm: float
    measured: float = 0
    caught: float = 0
    otoliths: int = 0
    wanted: int = 0

    @property
    def lacking(self) -> int:
        return max(self.wanted - self.otoliths, 0)


@dataclass
class Quota:
    class_width_mm: float
    classes: list[LengthClass]

    @property
    def lacking(self) -> list[LengthClass]:
        return [entry for entry in self.classes if entry.lacking]


def without_chosen(fish: QuerySet) -> QuerySet:
    """A fish that was picked for a purpose stands for no others."""
    return fish.exclude(Q(selection=Selection.CHOSEN) | Q(selection="", cruise__survey__selection=Selection.CHOSEN))


def otolith_quotas(haul: Haul, species_ids: Collection[int]) -> dict[int, Quota]:
    """By species id, over all compartments. A class is asked for no more otoliths than it had fish.

    A survey that does not take its specimens by quota has no classes to fill.
    """
    survey = haul.cruise.survey
    if survey.selection != Selection.QUOTA:
        return {species: Quota(survey.class_width_mm, []) for species in species_ids}
    lengths, fish = defaultdict(list), defaultdict(list)
    rows = Length.objects.filter(catch__haul=haul, catch__species__in=species_ids)
    counted = rows.values_list("catch__species", "length_mm", "class_width_mm")
    caught = Sum(F("number") * Coalesce("raising_factor", 1.0))  # At least those measured.
    for species, *row in counted.annotate(measured=Sum("number"), caught=caught):
        lengths[species].append(row)
    measured = Specimen.objects.filter(haul=haul, species__in=species_ids, length_mm__isnull=False)
    names = ("species", "length_mm", "length_class_mm", "otolith__condition")
    for species, length, width, condition in without_chosen(measured).values_list(*names):
        fish[species].append((length, width or 0, condition not in (None, Otolith.Condition.LOST)))
    return {
        species: _quota(lengths[species], fish[species], survey.class_width_mm, survey.otoliths_per_class)
        for species in species_ids
    }


def _quota(
    lengths: list[list[float]], fish: list[tuple[float, float, bool]], usual_width_mm: float, per_class: int
) -> Quota:
    width = max([usual_width_mm, *(row[1] for row in [*lengths, *fish])])
    origin = next((row[0] % width for row in [*lengths, *fish] if row[1] == width), 0.0)
    midpoints = [length_mm + own_width_mm / 2 for length_mm, own_width_mm, *_counts in lengths]
    of_rows = class_of(midpoints, width, origin).tolist()
    of_fish = class_of(
        [length_mm + own_width_mm / 2 for length_mm, own_width_mm, _has_otolith in fish], width, origin
    ).tolist()
    classes = {lower: LengthClass(lower) for lower in sorted({*of_rows, *of_fish})}
    for lower, (*_limits, measured, caught) in zip(of_rows, lengths, strict=True):
        classes[lower].measured += measured
        classes[lower].caught += caught
    for lower, (*_class, has_otolith) in zip(of_fish, fish, strict=True):
        classes[lower].otoliths += has_otolith
    specimens = Counter(of_fish)
    for lower, entry in classes.items():
        entry.wanted = min(per_class, max(math.ceil(round(entry.caught, 6)), specimens[lower]))
    return Quota(width, list(classes.values()))
