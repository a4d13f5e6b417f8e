"""PostgreSQL checks each foreign key of each new row with a query of its own: half of a large import's time."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
from django.db import connection

FEWEST_ROWS = 2000

# Every trigger that an insert fires. Its parent is unknown unless it only checks one column that has no default.
_TRIGGERS = """
    SELECT own.attname, CASE WHEN c.contype = 'f' AND cardinality(c.conkey) = 1 AND NOT own.atthasdef
        THEN c.confrelid::regclass::text END, quote_ident(theirs.attname)
    FROM pg_trigger t LEFT JOIN pg_constraint c ON c.oid = t.tgconstraint
    LEFT JOIN pg_attribute own ON own.attrelid = c.conrelid AND own.attnum = c.conkey[1]
    LEFT JOIN pg_attribute theirs ON theirs.attrelid = c.confrelid AND theirs.attnum = c.confkey[1]
    WHERE t.tgrelid = %s::regclass AND t.tgtype & 4 <> 0
"""


@contextmanager
def checked_together(cursor: Any, table: str, columns: Mapping[str, pd.Series]) -> Iterator[None]:
    """For one insert of these columns. Finds and locks their parents as the server would, with one query for each key.

    The server's checks stay on if a parent is missing, the table has another trigger, or the user may not skip them.
    """
    if not (_may_skip_checks(cursor, columns) and _lock_parents(cursor, table, columns)):
        yield
        return
    cursor.execute("SET LOCAL session_replication_role = replica")
    yield  # After an error, the rollback puts it back.
    cursor.execute("SET LOCAL session_replication_role = origin")


def _may_skip_checks(cursor: Any, columns: Mapping[str, pd.Series]) -> bool:
    if not connection.in_atomic_block or len(next(iter(columns.values()))) < FEWEST_ROWS:
        return False
    if connection.get_database_version() < (15,):
        cursor.execute("SELECT current_setting('is_superuser')::boolean")
    else:
        cursor.execute("SELECT has_parameter_privilege('session_replication_role', 'SET')")
    return bool(cursor.fetchone()[0])


def _lock_parents(cursor: Any, table: str, columns: Mapping[str, pd.Series]) -> bool:
    cursor.execute(_TRIGGERS, [connection.ops.quote_name(table)])
    for column, parent, key in cursor.fetchall():
        if parent is None:
            return False
        if column not in columns or (named := columns[column].dropna()).empty:
            continue
        if named.dtype.kind not in "iu":
            return False
        ids = named.unique().tolist()
        found = f"SELECT FROM {parent} WHERE {key} = ANY(%s::bigint[]) FOR KEY SHARE"
        cursor.execute(f"SELECT count(*) FROM ({found}) found", [f"{{{','.join(map(str, ids))}}}"])
        if cursor.fetchone()[0] != len(ids):
            return False
    return True
