"""Whole columns in and out of the database, several times faster than through model instances."""

import io
import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from django.core.exceptions import EmptyResultSet
from django.db import connection, models, transaction
from django.utils.translation import gettext_noop
from pyarrow import csv

from lims.core import locks
from lims.core.foreign_keys import checked_together
from lims.core.language import stored_text
from lims.core.models import Change, Record
from lims.core.models.record import change_of
from lims.core.paths import field_at

_ROWS_AT_ONCE = 50_000
_ROWS_PER_FETCH = 2000
_IDS_AT_ONCE = 5000
_SQLITE_PARAMETERS = 999
_DTYPES = {
    "FloatField": "float64",
    "BooleanField": "boolean",
    "CharField": "str",
    "TextField": "str",
    "JSONField": "str",
    "DateField": "datetime64[us]",
    "DateTimeField": "datetime64[us, UTC]",
}
_FETCHED = {
    "float64": pa.float64(),
    "boolean": pa.bool_(),
    "str": pa.large_string(),
    "datetime64[us]": pa.date32(),
    "datetime64[us, UTC]": pa.timestamp("us", "UTC"),
}
_MASKED = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def dtype_of(field: models.Field) -> str:
    """How a field's values are held in a frame. JSON is text in one spelling, and ids and whole numbers are Int64."""
    return _DTYPES.get(field.get_internal_type(), "Int64")


def json_text(value: Any) -> str:
    return json.dumps(value, sort_keys=True, ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def read_frame(rows: models.QuerySet, columns: Mapping[str, str] | Collection[str]) -> pd.DataFrame:
    """A frame of the given lookup paths, named by the mapping's keys if it is one."""
    named = dict(columns) if isinstance(columns, Mapping) else {path: path for path in columns}
    fields = {path: field_at(rows.model, path) for path in named.values()}
    shape = pa.struct([(path, _FETCHED.get(dtype_of(field), pa.int64())) for path, field in fields.items()])
    texts = [place for place, field in enumerate(fields.values()) if isinstance(field, models.JSONField)]
    blocks = [pa.array(_respelt(block, texts), shape) for block in _blocks(rows.values_list(*fields))]
    fetched = dict(zip(fields, pa.chunked_array(blocks, shape).flatten(), strict=True))
    return pd.DataFrame({name: _typed(fetched[path], fields[path]) for name, path in named.items()}, copy=False)


def alike_in_all(rows: models.QuerySet, names: Collection[str]) -> dict[str, Any]:
    """Those of these required fields that have one value in all of many rows. To ask is quicker than to fetch them."""
    head = list(rows.order_by().values(*names)[:_ROWS_PER_FETCH]) if names else []
    if len(head) < _ROWS_PER_FETCH:
        return {}
    alike = {name: value for name, value in head[0].items() if all(row[name] == value for row in head)}
    if not alike or not rows.exclude(**alike).exists():
        return alike
    return {name: value for name, value in alike.items() if not rows.exclude(**{name: value}).exists()}


def _blocks(rows: models.QuerySet) -> Iterator[list[Any]]:
    try:
        sql, parameters = rows.query.sql_with_params()
    except EmptyResultSet:
        return
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        while block := cursor.fetchmany(_ROWS_PER_FETCH):
            yield block


def _respelt(block: list[Any], places: list[int]) -> list[Any]:
    """With the JSON at these places of each row in the one spelling."""
    if not places:
        return block
    columns = list(zip(*block, strict=True))
    for place in places:
        texts = [value if value is None or isinstance(value, str) else json.dumps(value) for value in columns[place]]
        spelt = {text: text and json_text(json.loads(text)) for text in set(texts)}
        columns[place] = tuple(map(spelt.__getitem__, texts))
    return list(zip(*columns, strict=True))


def _typed(values: pa.ChunkedArray, field: models.Field) -> pd.Series:
    dtype, whole = dtype_of(field), values.combine_chunks()
    if dtype == "str":
        return pd.Series(whole, dtype=dtype)
    column = whole.to_pandas(date_as_object=False, types_mapper=_MASKED.get)
    return column.astype(dtype) if dtype.startswith("datetime") else column.copy()  # Arrow's memory is read-only.


def among(rows: models.QuerySet, path: str, ids: pd.Series) -> models.QuerySet:
    """At least the rows whose `path` is one of `ids`: a range serves where a list would be too long for a query."""
    wanted = ids.dropna().unique()
    if len(wanted) > _IDS_AT_ONCE:
        return rows.filter(**{f"{path}__gte": int(wanted.min()), f"{path}__lte": int(wanted.max())})
    return rows.filter(**{f"{path}__in": wanted.tolist()})


def follow(model: type[models.Model], rows: pd.DataFrame, path: str) -> pd.Series:
    """The value at `path` for each of `rows`, records of `model`, stored or not, with columns by field name."""
    first, _sign, rest = path.partition("__")
    if not rest:
        return rows[first]
    related = field_at(model, first).related_model
    found = read_frame(among(related._base_manager.all(), "id", rows[first]), ["id", rest]).set_index("id")[rest]
    return found.reindex(rows[first]).set_axis(rows.index)


def insert_rows(model: type[models.Model], rows: pd.DataFrame) -> None:
    """Insert a frame whose columns are field names. The caller answers for locks and for provenance."""
    insert = _copy if connection.vendor == "postgresql" else _insert_many
    with connection.cursor() as cursor, connection.wrap_database_errors:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            insert(cursor, model, rows.iloc[start : start + _ROWS_AT_ONCE])
    if (path := getattr(model, "cruise_path", None)) and len(rows) and locks.validated_cruises().exists():
        cruises = follow(model, rows[[path.partition("__")[0]]].drop_duplicates(), path).dropna().unique()
        locks.withdraw_validation(
            cruises,
            stored_text(gettext_noop("%s were imported"), model._meta.verbose_name_plural),
            locks.part_of(model),
        )


def _target(model: type[models.Model], names: Iterable[str]) -> str:
    quote = connection.ops.quote_name
    return f"{quote(model._meta.db_table)} ({', '.join(quote(field_at(model, name).column) for name in names)})"


def _copy(cursor: Any, model: type[models.Model], rows: pd.DataFrame) -> None:
    text = io.BytesIO()
    csv.write_csv(pa.Table.from_pandas(rows, preserve_index=False), text, csv.WriteOptions(include_header=False))
    columns = {field_at(model, name).column: rows[name] for name in rows.columns}
    with (
        checked_together(cursor, model._meta.db_table, columns),
        cursor.copy(f"COPY {_target(model, rows.columns)} FROM STDIN (FORMAT csv)") as copy,
    ):
        copy.write(text.getvalue())


def _insert_many(cursor: Any, model: type[models.Model], rows: pd.DataFrame) -> None:
    """Many rows to a statement, for which SQLite prepares its checks once. A column of one value is bound once too."""
    constant = [name for name in rows.columns[1:] if _is_constant(rows[name])]
    varying = [name for name in rows.columns if name not in constant]
    shared = [_for_sqlite(rows[name].iloc[:1], field_at(model, name))[0] for name in constant]
    values = np.column_stack([_for_sqlite(rows[name], field_at(model, name)) for name in varying])
    head = f"INSERT INTO {_target(model, [*constant, *varying])} SELECT {'%s, ' * len(shared)}* FROM"
    row, per_statement = f"({', '.join(['%s'] * len(varying))})", (_SQLITE_PARAMETERS - len(shared)) // len(varying)
    for part in filter(len, np.split(values, [len(values) - len(values) % per_statement])):
        size = min(len(part), per_statement)
        parameters = [shared + own for own in part.reshape(-1, size * len(varying)).tolist()]
        cursor.executemany(f"{head} (VALUES {', '.join([row] * size)})", parameters)


def _is_constant(column: pd.Series) -> bool:
    return bool(column.isna().all() if column.hasnans else (column == column.iloc[0]).all())


def _for_sqlite(column: pd.Series, field: models.Field) -> np.ndarray:
    if isinstance(field, models.DateField):
        return np.array([field.get_db_prep_save(v, connection) for v in python_values(column, field)], dtype=object)
    return column.to_numpy(dtype=object, na_value=None)


def analyse(model: type[models.Model]) -> None:
    """After many new rows, so that the database plans its queries for the table as it now is."""
    with connection.cursor() as cursor:
        table = connection.ops.quote_name(model._meta.db_table)
        cursor.execute(f"ANALYZE (SKIP_LOCKED) {table}" if connection.vendor == "postgresql" else f"ANALYZE {table}")


def column_of(field: Any, values: list[Any]) -> pd.Series:
    """Values as history holds them, as a frame does."""
    if isinstance(field, models.JSONField):
        values = [None if value is None else json_text(value) for value in values]
    elif isinstance(field, models.DateField):
        values = [value and pd.Timestamp(value) for value in values]
    return pd.Series(values, dtype=dtype_of(field))


def python_values(column: pd.Series, field: models.Field) -> list[Any]:
    """A frame's column as the values that a model instance holds."""
    values = column.astype(object).where(column.notna(), None).tolist()
    if isinstance(field, models.JSONField):
        return [value and json.loads(value) for value in values]
    if isinstance(field, models.DateTimeField):
        return [value and value.to_pydatetime() for value in values]
    return [value and value.date() for value in values] if isinstance(field, models.DateField) else values


def overwrite_rows(model: type[models.Model], rows: pd.DataFrame) -> None:
    """Write a frame of `id` and field names over stored records. The caller answers for locks and for history."""
    if rows.empty:
        return
    fields, quote = [field_at(model, name) for name in rows.columns if name != "id"], connection.ops.quote_name
    settings = ", ".join(f"{quote(field.column)} = %s" for field in fields)
    columns = [[f.get_db_prep_save(v, connection) for v in python_values(rows[f.name], f)] for f in fields]
    with connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {quote(model._meta.db_table)} SET {settings} WHERE id = %s",
            list(zip(*columns, rows["id"].tolist(), strict=True)),
        )


def update_rows(model: type[Record], rows: pd.DataFrame) -> None:
    """Give stored records the values in a frame of `id` and field names, with history, unless they are locked."""
    fields = [field_at(model, name) for name in rows.columns if name != "id"]
    related = filter(None, [*model.key_relations(), model.cruise_path])
    stored = model._base_manager.select_related(*related).select_for_update(no_key=True, of=("self",))
    for start in range(0, len(rows), _IDS_AT_ONCE):
        block = rows.iloc[start : start + _IDS_AT_ONCE]
        ids = block["id"].tolist()
        values = list(zip(*(python_values(block[field.name], field) for field in fields), strict=True))
        with transaction.atomic():
            records = stored.in_bulk(ids)
            locks.require_unlocked(*records.values())
            cruises = {pk: cruise.pk for pk, record in records.items() if (cruise := record.owning_cruise)}
            changes = []
            for record, new in zip(map(records.__getitem__, ids), values, strict=True):
                before = record.snapshot()
                record.__dict__.update(zip((field.attname for field in fields), new, strict=True))
                changes.append(change_of(record, Change.Action.CHANGED, before, record.snapshot()))
            overwrite_rows(model, block)
            changes = Change.objects.bulk_create(change for change in changes if change.before != change.after)
            edited = {cruises[change.record_id] for change in changes if cruises}
            locks.withdraw_validation(
                edited,
                stored_text(gettext_noop("%s were changed"), model._meta.verbose_name_plural),
                locks.part_of(model),
            )


@contextmanager
def consistent_read() -> Iterator[None]:
    """One view of the database for all reads inside, which keeps no writer waiting."""
    if connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    sqlite: Any = connection if connection.vendor == "sqlite" else None
    if sqlite:
        usual, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
    try:
        with transaction.atomic():
            if not sqlite:
                with connection.cursor() as cursor:
                    cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
    finally:
        if sqlite:
            sqlite.transaction_mode = usual
