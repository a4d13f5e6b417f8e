"""The haul's own cells: when, where, with what, in what weather, and how much of it was sorted."""

from contextlib import suppress
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from lims.core.admin.numbers import typed_number
from lims.deck import times
from lims.deck.tables.base import Cells, Edit, Fault, Row, Table, columns_of, number_in, one_of
from lims.reference.models import Gear
from lims.sdk.text import suggestion
from lims.surveys.models import Haul

POSITIONS = ("start_lat", "start_lon", "end_lat", "end_lon")
TIMES = ("start_time", "end_time")
_LISTED = ("gear", "field", "stratum")
_NUMBERS = (
    *("depth_m", "speed_kn", "duration_min", "distance_m", "wing_spread_m", "vertical_opening_m", "swept_area_km2"),
    *("surface_temperature_c", "bottom_temperature_c", "surface_salinity_psu", "bottom_salinity_psu"),
    *("wind_kn", "wind_deg", "sea_state", "baskets", "baskets_sorted", "total_catch_kg"),
    *("warp_m", "bridles_m", "medits_observations"),
)
_FLAGS = ("valid", "spread_measured", "straight_course")
_WHOLE = ("sea_state", "medits_observations")


class HaulTable(Table):
    model, key_size = Haul, 0
    columns = (
        columns_of(Haul, *_NUMBERS)
        | columns_of(Haul, *TIMES, kind="time")
        | columns_of(Haul, *POSITIONS, kind="position")
        | columns_of(Haul, *_LISTED, *_FLAGS, "notes", kind="text")
    )

    def rows(self) -> list[Row]:
        return [{"key": [], "cells": self.cells(self.haul)}]

    def find(self, key: list[str]) -> Haul:
        return Haul.objects.select_related("cruise__survey", *_LISTED).get(pk=self.haul.pk)

    def cells(self, record: Haul) -> Cells:
        cells = super().cells(record) | _typed_positions(record)
        cells |= {name: {True: "y", False: "n", None: ""}[getattr(record, name)] for name in _FLAGS}
        cells |= {name: getattr(getattr(record, name), "code", "") for name in _LISTED}
        return cells | {name: times.shown(getattr(record, name), record) for name in TIMES}

    def tidy(self, record: Haul, edit: Edit, text: str) -> str:
        name = edit.column
        if name == "valid" or (text and name in _FLAGS):
            return one_of(
                text,
                {"y": "y", "yes": "y", "1": "y", "n": "n", "no": "n", "0": "n"},
                _("Enter y for yes, or n for no."),
            )
        if text and name in TIMES:
            return times.shown(times.typed_time(text, name, record, edit.at), record)
        if text and name in _LISTED:
            return self._listed(name, text).code
        return super().tidy(record, edit, text)

    def write(self, record: Haul, edit: Edit, text: str) -> None:
        if edit.column in POSITIONS:
            typed = _typed_positions(record) | {edit.column: text}
            record.positions_typed = ";".join(typed.get(name, "") for name in POSITIONS).rstrip(";")
        self.put(record, edit.column, self.value(record, edit, text))

    def value(self, record: Haul, edit: Edit, text: str) -> Any:
        """Of a tidied cell."""
        name = edit.column
        if name == "notes":
            return text
        if not text:
            return None
        if name in _FLAGS:
            return text == "y"
        if name in _LISTED:
            return self._listed(name, text)
        if name in TIMES:
            return times.typed_time(text, name, record, edit.at)
        if name in _WHOLE and not float(text).is_integer():
            raise ValueError(_("Enter a whole number."))
        return typed_number(text, name) if name in POSITIONS else number_in(text)

    def on_remove(self, record: Haul, edit: Edit) -> None:
        raise Fault(_("To delete a haul, open its page with “Record and history”."))

    def choices(self, name: str) -> QuerySet:
        strata = self.survey.strata.filter(design=self.haul.cruise.design)
        lists: dict[str, Any] = {"gear": Gear.objects, "field": self.survey.grid_fields, "stratum": strata}
        return lists[name].order_by("code")

    def _listed(self, name: str, text: str) -> Any:
        rows = self.choices(name)
        found = list(rows.filter(code=text)) or list(rows.filter(code__iexact=text))
        if len(found) != 1:
            hint = suggestion(text, rows.values_list("code", flat=True))
            raise ValueError(_("“%s” is not in the list.") % text + hint)
        return found[0]


def _typed_positions(haul: Haul) -> Cells:
    """Those that still hold: another door may have changed the number since."""
    typed = {}
    for name, text in zip(POSITIONS, haul.positions_typed.split(";"), strict=False):
        with suppress(ValueError):
            if text and typed_number(text, name) == getattr(haul, name):
                typed[name] = text
    return typed
