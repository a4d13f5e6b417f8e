"""What was understood of a sheet, for the user to check."""

from typing import Any

import pandas as pd
from django.utils.formats import date_format

from lims.core.tables import Table
from lims.core.text import storable
from lims.exchange.importing.derived import copy_headers
from lims.exchange.importing.headers import meanings, target_of
from lims.exchange.importing.rows import Rows
from lims.exchange.sheets import SEPARATORS, ImportOptions, Sheet

_ROWS_SHOWN = 5


def preview(
    sheet: Sheet, options: ImportOptions, table: Table | None, rows: Rows | None, across: dict[str, str]
) -> dict[str, Any]:
    """A column that is read shows its values as parsed, and any other its cells. `across` is of a wide sheet."""
    found = meanings(table, sheet, options) if table else {}
    columns = []
    copies = list(copy_headers(table, sheet.cells.columns)) if table else []
    for header in sheet.cells.columns.difference(copies, sort=False):
        meaning, shown = found.get(header), _first(sheet.cells[header])
        if rows and meaning and (column := rows.columns.get(meaning.column)):
            shown = list(map(_shown, _first(rows.values[column.path]), rows.local_times[column.path]))
        columns.append(
            {
                "header": storable(header),
                "column": meaning.column if meaning else "",
                "read_as": target_of(*meaning) if meaning else "",
                "across": storable(across.get(header, "")),
                "left_out": header in found and not meaning,
                "values": [storable(text[:100]) for text in shown],
            }
        )
    return {
        "file": sheet.file,
        "table": table.name if table else "",
        "converted": not sheet.typed_by_hand and bool(sheet.table),
        "encoding": sheet.encoding,
        "separator": next((name for name, mark in SEPARATORS.items() if mark == sheet.separator), ""),
        "rows": len(sheet.cells),
        "columns": columns,
    }


def _first(values: pd.Series) -> list[Any]:
    return list(values.array[:_ROWS_SHOWN].astype(object))


def _shown(value: Any, local: bool) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        clock = "" if value.tzinfo is None else f" {value:%H:%M}{'' if local else ' UTC'}"
        return date_format(value.date(), "j M Y") + clock
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.8g}" if isinstance(value, float) else str(value)
