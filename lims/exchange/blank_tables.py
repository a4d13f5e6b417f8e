"""Tables to fill in, with each column explained."""

from collections.abc import Iterable

import pandas as pd
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from lims.core.positions import hemispheres
from lims.core.spreadsheets import csv_bytes, xlsx_bytes
from lims.core.tables import Table, TableColumn, all_tables
from lims.exchange.sheets import File
from lims.exchange.table_export import blank_frame
from lims.reference.models import Species
from lims.sdk import Refusal

ALL = "all"

GUIDE = "guide"


def blank_file(name: str) -> File:
    """For a name such as hauls.csv, hauls.xlsx or all.xlsx. A workbook has a guide as its last sheet."""
    stem, _dot, suffix = name.rpartition(".")
    tables = [table for table in all_tables().values() if stem in (table.name, ALL)]
    if tables and suffix == "xlsx":
        return File(name, xlsx_bytes({table.name: blank_frame(table) for table in tables} | {GUIDE: _guide(tables)}))
    if len(tables) == 1 and suffix == "csv":
        return File(name, csv_bytes(blank_frame(tables[0])))
    raise Refusal(_("There is no template '%s'. Use a name such as hauls.csv, hauls.xlsx or all.xlsx.") % name)


def _guide(tables: Iterable[Table]) -> pd.DataFrame:
    rows = [row | {"table": table.name} for table in tables for row in explained(table)]
    return pd.DataFrame(rows, columns=["table", "column", "required", "meaning", "values"])


def explained(table: Table) -> list[dict[str, object]]:
    return [
        {"column": name, "required": column.required, "meaning": _meaning(column), "values": _values(table, column)}
        for name, column in table.columns.items()
        if name != "source_fields"
    ]


def _meaning(column: TableColumn) -> str:
    return f"{capfirst(column.field.verbose_name)}. {column.field.help_text}".strip()


def _values(table: Table, column: TableColumn) -> str:
    field = column.field
    if field.model is Species and table.model is not Species:
        return _("scientific name, synonym, FAO code, or a code such as aphia:126425")
    if field.choices:
        text = ", ".join(str(value) for value, _label in field.flatchoices)
    elif hemispheres(field.name):
        text = _("degrees, as 43.175 or 43°10.5'")
    else:
        text = {
            "FloatField": _("number"),
            "IntegerField": _("whole number"),
            "BooleanField": _("yes, no"),
            "DateField": _("date, as 2024-05-13"),
            "DateTimeField": _("date and time in the survey's zone, as 2024-05-13 08:30"),
        }.get(field.get_internal_type(), _("text"))
    if not field.has_default() or column.required:
        return text
    default = field.get_default()
    shown = ("yes" if default else "no") if isinstance(default, bool) else str(default).removesuffix(".0")
    return _("%(values)s; empty is %(default)s") % {"values": text, "default": shown}
