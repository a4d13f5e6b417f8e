"""What each species weighed, and the samples that were measured."""

from django.utils.translation import gettext_lazy as _

from lims.core.conflicts import family_versions
from lims.deck.tables.base import Column, Edit, Fault, Row, Table, columns_of, number_in
from lims.surveys.models import Catch, Length, LengthSample


def catch_key(catch: Catch) -> list[str]:
    return [str(catch.species_id), catch.compartment]


class OfCatch(Table):
    """A table whose keys start with a species and a compartment, so that no row can come to another species."""

    def catch(self, key: list[str]) -> Catch:
        found = {"haul": self.haul, "species": self.species(key[0]), "compartment": key[1]}
        return Catch.objects.filter(**found).first() or Catch(**found)

    def store_catch(self, record: Length | LengthSample) -> None:
        """Of a new sample or length class, if it is new too."""
        if not (catch := record.catch).pk:
            self.store(catch)
            record.catch = catch


class CatchTable(OfCatch):
    model, key_size = Catch, 2
    columns = {
        "sorted_weight_kg": Column(_("Sorted part (kg)")),
        "sorted_number": Column(_("Sorted part (number)")),
        "weight_kg": Column(_("Whole haul (kg)")),
        "number": Column(_("Whole haul (number)")),
    }

    def rows(self) -> list[Row]:
        versions = family_versions(self.haul.catches.all())
        return [
            {
                "key": catch_key(catch),
                "id": catch.pk,
                "cells": self.cells(catch),
                "derived": {name: getattr(catch, name) for name, flag in catch.derived.items() if getattr(catch, flag)},
                "version": versions.get(catch.pk),
            }
            for catch in self.haul.catches.order_by("pk")
        ]

    def find(self, key: list[str]) -> Catch:
        return self.catch(key)

    def write(self, record: Catch, edit: Edit, text: str) -> None:
        self.put(record, edit.column, number_in(text))

    def on_add(self, record: Catch, edit: Edit) -> None:
        if not record.pk:
            self.store(record)

    def on_remove(self, record: Catch, edit: Edit) -> None:
        alone = self.haul.catches.filter(species=record.species).count() == 1
        if record.pk and alone and self.haul.specimens.filter(species=record.species).exists():
            raise Fault(str(_("The haul has specimens of this species. Remove those first.")))
        super().on_remove(record, edit)


class SampleTable(OfCatch):
    model, key_size = LengthSample, 3
    columns = columns_of(LengthSample, "fraction_weight_kg", "sample_weight_kg")

    def rows(self) -> list[Row]:
        samples = LengthSample.objects.filter(catch__haul=self.haul)
        versions = family_versions(samples)
        return [
            {"key": [*catch_key(one.catch), one.fraction], "cells": self.cells(one), "version": versions.get(one.pk)}
            for one in samples.select_related("catch").order_by("pk")
        ]

    def find(self, key: list[str]) -> LengthSample:
        catch = self.catch(key)
        stored = catch.samples.filter(fraction=key[2]).first() if catch.pk else None
        return stored or LengthSample(catch=catch, fraction=key[2])

    def write(self, record: LengthSample, edit: Edit, text: str) -> None:
        setattr(record, edit.column, number_in(text))
        if record.sample_weight_kg is not None:
            self.store_catch(record)
            self.store(record)
            if edit.column == "sample_weight_kg":
                self._forget_typed_factors(record)
        elif record.fraction_weight_kg is not None:
            raise Fault(str(_("Enter the weight of the fish that were measured from this fraction.")), waits=True)
        else:
            self.remove(record)

    def _forget_typed_factors(self, sample: LengthSample) -> None:
        """The weight takes their place."""
        typed = sample.catch.lengths.filter(raising_factor_derived=False, raising_factor__isnull=False)
        for length in typed.filter(fraction=sample.fraction):
            self.put(length, "raising_factor", None)
