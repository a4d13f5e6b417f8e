"""Fish counted by length class. A tally adds to a count, so those of two people add up, and never conflict."""

from django.utils.translation import gettext_lazy as _

from lims.core.rules import LARGEST
from lims.deck.tables.base import Column, Edit, Fault, Row, as_text, number_in
from lims.deck.tables.catches import OfCatch, catch_key
from lims.sdk.lengths import class_of
from lims.surveys.models import Length

_GROUP = ("fraction", "sex", "capture", "maturity")
_CLASS = ("length_mm", "class_width_mm")


class LengthTable(OfCatch):
    model, key_size = Length, 8
    columns = {"number": Column(_("Fish measured")), "raising_factor": Column(_("Raising factor"))}

    def rows(self) -> list[Row]:
        return [
            {
                "key": [*catch_key(one.catch), *(as_text(getattr(one, name)) for name in (*_GROUP, *_CLASS))],
                "cells": self.cells(one),
                "derived": {"raising_factor": one.raising_factor} if one.raising_factor_derived else {},
            }
            for one in Length.objects.filter(catch__haul=self.haul).select_related("catch").order_by("pk")
        ]

    def find(self, key: list[str]) -> Length:
        catch, group = self.catch(key), dict(zip(_GROUP, key[2:6], strict=True))
        if not all(0 <= float(text) <= LARGEST for text in key[6:]):
            raise ValueError(_("The sheet has no such cell."))
        for stored in catch.lengths.filter(**group) if catch.pk else ():
            if [as_text(getattr(stored, name)) for name in _CLASS] == [as_text(float(text)) for text in key[6:]]:
                return stored
        return Length(catch=catch, length_mm=float(key[6]), class_width_mm=float(key[7]), **group)

    def on_add(self, record: Length, edit: Edit) -> None:
        number = round((record.number or 0) + (number_in(self.tidy(record, edit, edit.text)) or 0), 9)
        if edit.column != "number":
            raise Fault(str(_("The sheet has no such cell.")))
        # To take back a fish that is gone is no fault: that would be sent again, and take the next one.
        self.write(record, edit, as_text(number) if number > 0 else "")

    def write(self, record: Length, edit: Edit, text: str) -> None:
        if edit.column == "number" and not text:
            if record.pk:
                self.remove(record)
        elif record.pk:
            self.put(record, edit.column, number_in(text))
        elif edit.column == "number":
            self.store_catch(record)
            record.__dict__["raising_factor"] = self._typed_factor(record)
            self.put(record, "number", number_in(text))
            self._require_class_limit(record)
        else:
            raise Fault(str(_("Enter the number of fish in this class.")), waits=True)

    def _typed_factor(self, new: Length) -> float | None:
        """A new class among classes with a typed factor stands for as many fish as they do."""
        fellows = list(new.catch.lengths.filter(fraction=new.fraction))
        alike = [one for one in fellows if all(getattr(one, name) == getattr(new, name) for name in _GROUP)]
        typed = {None if one.raising_factor_derived else one.raising_factor for one in alike or fellows}
        if len(typed) > 1:
            reason = _(
                "The other classes have different raising factors. Make them equal, or type the sample's weight."
            )
            raise Fault(str(reason))
        return typed.pop() if typed else None

    def _require_class_limit(self, record: Length) -> None:
        """Classes start from zero, unless the catch has others of that width which start elsewhere."""
        others = record.catch.lengths.filter(class_width_mm=record.class_width_mm).exclude(pk=record.pk)
        other = others.order_by("pk").first()
        lower = float(class_of(record.length_mm, record.class_width_mm, other.length_mm if other else 0))
        if abs(lower - record.length_mm) > 1e-6:
            raise Fault(_("Enter the lower limit of the class, %s.") % as_text(lower))
