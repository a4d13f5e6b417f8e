"""Species in the lists of forms and filters, where they are found by any name or code."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet

from lims.core.admin.pickers import SearchableChoice
from lims.reference.models import Species
from lims.reference.provisional import described


def species_choices(species: QuerySet) -> dict[int, tuple[str, SearchableChoice]]:
    """By id: the scientific name, and a label with the common name."""
    return {
        int(one["id"]): (names[0], SearchableChoice(f"{names[0]} ({names[1]})" if names[1] else names[0], names))
        for one in described(species)
        if (names := one["names"])
    }


def labelled_species(species: QuerySet) -> dict[str, SearchableChoice]:
    return dict(species_choices(species).values())


class SpeciesFilter(admin.RelatedFieldListFilter):
    template = "reference/species_filter.html"

    def field_choices(self, field: Any, request: Any, model_admin: Any) -> list[tuple[Any, Any]]:
        return [(pk, label) for pk, (_name, label) in species_choices(Species.objects.all()).items()]


class SpeciesNameFilter(admin.AllValuesFieldListFilter):
    """For a field that holds a scientific name as text."""

    template = SpeciesFilter.template

    def choices(self, changelist: Any) -> Iterator[Any]:
        labels = labelled_species(Species.objects.filter(scientific_name__in=list(self.lookup_choices)))
        for choice in super().choices(changelist):
            yield {**choice, "display": labels.get(str(choice["display"]), choice["display"] or "–")}
