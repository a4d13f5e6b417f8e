"""Records as the tables that import again, and those tables blank."""

import pandas as pd
from django.db import models

from lims.core import bulk
from lims.core.paths import join
from lims.core.tables import NO_RECORD, Table
from lims.exchange.importing.derived import copy_columns


def table_frame(table: Table, records: models.QuerySet | None = None) -> pd.DataFrame:
    """The table's rows for `records`, or for all. Times are in their survey's zone, with its offset."""
    records = (table.model.objects.all() if records is None else records).order_by("pk")
    paths = {name: column.path for name, column in table.columns.items()}
    times = [name for name, column in table.columns.items() if isinstance(column.field, models.DateTimeField)]
    zone_path = {"zone": join(table.model.cruise_path or "", "survey__time_zone")} if times else {}
    copies = copy_columns(table)
    frame = bulk.read_frame(records, paths | zone_path | {copies[name]: table.model.derived[name] for name in copies})
    for name, copy in copies.items():
        frame[copy] = frame[name].where(frame[copy].astype(bool))
    for name, column in table.columns.items():
        if name in times:
            pairs = zip(frame[name], frame["zone"], strict=True)
            shown = ["" if pd.isna(time) else time.tz_convert(zone).isoformat(sep=" ") for time, zone in pairs]
            frame[name] = pd.Series(shown, dtype="str")
        elif isinstance(column.field, models.DateField):
            frame[name] = frame[name].dt.strftime("%Y-%m-%d")
        elif column.required and frame[name].dtype == "str":
            frame[name] = frame[name].fillna(NO_RECORD)
    unused = [name for name in ("source_fields", *copies.values()) if name in frame and frame[name].isna().all()]
    return frame.drop(columns=[*zone_path, *unused])


def blank_frame(table: Table) -> pd.DataFrame:
    return table_frame(table, table.model.objects.none())
