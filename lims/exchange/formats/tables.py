"""The import tables themselves."""

from typing import Any

import pandas as pd
from django.db import models
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis.loaders.context import filtered, selected
from lims.core.models import Record
from lims.core.spreadsheets import csv_bytes, xlsx_bytes
from lims.core.tables import all_tables
from lims.exchange.formats.base import Export, Format
from lims.exchange.sheets import File
from lims.exchange.table_export import table_frame
from lims.reference.models import Species
from lims.sdk import Refusal, Selection
from lims.stocks.models import Stock
from lims.surveys.models import Cruise, Survey

Chosen = dict[type[Record], models.QuerySet]


class Tables(Format):
    name = "tables"
    title = gettext_lazy("All tables")
    about = gettext_lazy(
        "Every table, in the form that imports again, with the reference rows that the selection needs."
    )
    filters = ("survey", "cruise", "year", "species")

    def write(self, selection: Selection) -> Export:
        frames = _frames(selection)
        return Export([File(f"{name}.csv", csv_bytes(frame)) for name, frame in frames.items()], _notes(selection))

    def workbook(self, selection: Selection) -> Export:
        return Export([File("tables.xlsx", xlsx_bytes(_frames(selection)))], _notes(selection))


def _frames(selection: Selection) -> dict[str, pd.DataFrame]:
    chosen = {} if selection == Selection() else _chosen(selection)
    return {name: table_frame(table, chosen.get(table.model)) for name, table in all_tables().items()}


def _notes(selection: Selection) -> list[str]:
    notes = []
    if selected(Cruise, selection).exclude(state=Cruise.State.ENTRY).exists():
        notes.append(
            _("The tables do not include sign-off. If you import them again, each cruise is open for data entry.")
        )
    if selection.species:
        notes.append(_("Other species are left out. Imported elsewhere, the hauls would seem to have caught none."))
    return notes


def _chosen(selection: Selection) -> Chosen:
    cruises = selected(Cruise, selection)
    if (selection.cruise or selection.year) and not cruises.exists():
        raise Refusal(_("No cruise matches all of the filters."))
    surveys = filtered(Survey.objects.all(), selection, survey="code")
    if selection.cruise or selection.year:
        surveys = surveys.filter(pk__in=cruises.values("survey"))
    by_cruise = selection.survey or selection.cruise or selection.year
    kinds = list(dict.fromkeys(table.model for table in all_tables().values()))
    chosen: Chosen = {}
    for model in kinds:
        species = _path_to(model, Species)
        of_species = {"species": f"{species}scientific_name"} if species else {}
        if model.cruise_path is not None:
            chosen[model] = selected(model, selection, **of_species)
        elif (survey := _path_to(model, Survey)) is not None:
            chosen[model] = model.objects.filter(**{f"{survey}pk__in": surveys})
        elif _path_to(model, Stock) is not None:
            chosen[model] = (
                model.objects.none() if by_cruise else filtered(model.objects.all(), selection, **of_species)
            )
    return chosen | _references([model for model in kinds if model not in chosen], chosen)


def _references(kinds: list[type[Record]], chosen: Chosen) -> Chosen:
    """The rows that the chosen ones name, and the parts of those, such as all the stages of a scale."""
    found: Chosen = {}
    for model in reversed(kinds):
        ids: set[int] = set()
        for rows in (chosen | found).values():
            for link in _links(rows.model):
                if link.related_model is model:
                    ids.update(rows.values_list(link.name, flat=True).distinct())
        found[model] = model.objects.filter(pk__in=ids - {None})
    for model in kinds:
        for link in _links(model):
            if link.remote_field.on_delete is models.CASCADE and link.related_model in found:
                found[model] |= model.objects.filter(**{f"{link.name}__in": found[link.related_model]})
    return found


def _links(model: Any) -> list[Any]:
    return [field for field in model.value_fields() if field.is_relation]


def _path_to(model: Any, target: type[Record]) -> str | None:
    """The start of a lookup that reaches `target` through relations that every record has."""
    if model is target:
        return ""
    for link in _links(model):
        followed = not link.null and issubclass(link.related_model, Record)
        if followed and (rest := _path_to(link.related_model, target)) is not None:
            return f"{link.name}__{rest}"
    return None
