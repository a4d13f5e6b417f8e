"""The records that stand in the way of an undo or a merge, for its message."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

MOST_NAMED = 5


def some_of(first: Iterable[object], total: int) -> str:
    """With semicolons, since a record's name has commas in it."""
    names = [str(record) for record in first]
    shown, rest = "; ".join(names), total - len(names)
    return _("%(some)s and %(rest)s more") % {"some": shown, "rest": f"{rest:,}"} if rest else shown
