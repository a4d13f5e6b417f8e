"""Pages of long lists, for the admin and the API."""

from functools import cached_property
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import F, QuerySet

_FEW_TO_SORT = 250_000


class IdsFirstPaginator(Paginator):
    """Finds a page's ids before joining what its rows show, which the database would else do for every row it skips."""

    @cached_property
    def count(self) -> int:
        count = super().count
        if not count and isinstance(self.object_list, QuerySet):
            self.object_list.query.set_empty()  # The admin would search again for the rows of its only page.
        return count

    def page(self, number: Any) -> Page:
        page, rows = super().page(number), self.object_list
        if self.count and isinstance(rows, QuerySet) and rows.query.select_related:
            page.object_list = _unfiltered(rows).filter(
                pk__in=self._ids(rows, page.start_index() - 1, page.end_index())
            )
        return page

    def _ids(self, rows: QuerySet, start: int, stop: int) -> list[Any]:
        order = next(iter(rows.query.order_by), "")
        if order not in ("pk", "-pk", "id", "-id") or not _is_plain(rows):
            return list(rows.values_list("pk", flat=True)[start:stop])
        # To find a few rows in the order of their ids, a database walks the table. Adding 0 makes it filter first.
        key = F("pk") + 0 if rows.query.where and self.count <= _FEW_TO_SORT else F("pk")
        descending = str(order).startswith("-")
        if start > self.count - stop:  # Nearer to the end.
            descending, start, stop = not descending, self.count - stop, self.count - start
        return list(rows.order_by(key.desc() if descending else key.asc()).values_list("pk", flat=True)[start:stop])


def _is_plain(rows: QuerySet) -> bool:
    """One row for each record, in a table that is numbered."""
    query = rows.query
    ways: list[Any] = [getattr(join, "join_field", None) for join in query.alias_map.values()]
    many = any(way and (way.one_to_many or way.many_to_many) for way in ways)
    numbered = rows.model._meta.auto_field is not None
    return numbered and query.standard_ordering and not (many or query.distinct or query.group_by or query.combinator)


def _unfiltered(rows: QuerySet) -> QuerySet:
    """For rows whose ids have passed the filters, which may be a long search."""
    if _is_plain(rows := rows.all()):
        rows.query.clear_where()
    return rows
