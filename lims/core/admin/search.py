"""The admin's search, in a form that a database can answer quickly on a long list.

Django's own compares every word with every code of every row. Here the few cruises, hauls or species that hold a word
are found first, and the long table is asked for their ids.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.text import smart_split, unescape_string_literal

from lims.core.paths import field_at

_NAMED = "__named"
_MOST_IDS = 300
_MOST_ROWS_OF_A_SHORT_TABLE = 20_000


@models.ForeignKey.register_lookup
class _Named(models.Lookup):
    """The related species has this text in one of its names, or as its FAO code. Each species is tried only once."""

    lookup_name = "named"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        names = {f"{kind}_name__icontains": self.rhs for kind in ("scientific", "common", "local")}
        either = models.Q(**names, fao_code__iexact=self.rhs, _connector=models.Q.OR)
        found = self.lhs.target.related_model._base_manager.filter(either).values("pk")
        (column, own), (ids, given) = compiler.compile(self.lhs), found.query.sql_with_params()
        return f"{column} IN ({ids})", (*own, *given)


def is_plain(model: type[models.Model], paths: Sequence[str]) -> bool:
    """Whether each path leads to one text or species, without a prefix or lookup of Django's."""
    for path in paths:
        field: Any = None
        for name in path.removesuffix(_NAMED).split("__"):
            owner = model if field is None else field.related_model
            fields = owner._meta.concrete_fields if owner else ()
            if (field := next((field for field in fields if field.name == name), None)) is None:
                return False
        if not (path.endswith(_NAMED) or isinstance(field, models.CharField | models.TextField)):
            return False
    return bool(paths)


def matching(model: type[models.Model], paths: Sequence[str], words: str) -> Q:
    """Each word, or phrase in quotes, is part of the text at one of the paths."""
    terms = [unescape_string_literal(w) if w[0] in "\"'" and w[0] == w[-1] else w for w in smart_split(words)]
    return Q(*(reduce(or_, (_holding(model, path, term) for path in paths)) for term in terms if term))


def _holding(model: type[models.Model], path: str, term: str) -> Q:
    if path.endswith(_NAMED):
        return Q(**{path: term})
    lookup = "contains" if term.lower() == term.upper() else "icontains"  # Changing the case takes most of the time.
    above, _sign, name = path.rpartition("__")
    field: Any = field_at(model, path)
    if above and _is_short(field.model):
        found = field.model._base_manager.filter(**{f"{name}__{lookup}": term}).order_by()
        if len(ids := list(found.values_list("pk", flat=True)[: _MOST_IDS + 1])) <= _MOST_IDS:
            return Q(**{f"{above}__in": ids})
    if field.choices:
        return Q(**{f"{path}__in": [value for value, _label in field.flatchoices if term.upper() in value.upper()]})
    held = Q(**{f"{path}__{lookup}": term})
    return Q(**{f"{path}__gt": ""}) & held if field.blank else held


def _is_short(model: type[models.Model]) -> bool:
    last = model._base_manager.order_by("-pk").values_list("pk", flat=True).first()
    return (last or 0) <= _MOST_ROWS_OF_A_SHORT_TABLE
