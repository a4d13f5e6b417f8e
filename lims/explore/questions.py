"""A question, and the address that holds it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlencode

from django.utils.translation import gettext_lazy as _

from lims.core.text import storable
from lims.explore.columns import Column
from lims.explore.filters import RANGES, Filter, read_filter, read_number
from lims.explore.subjects import Subject
from lims.sdk import Refusal
from lims.sdk.text import listing, suggestion

SUMMARIES = {"mean": _("mean"), "sum": _("total"), "min": _("least"), "max": _("greatest")}
VIEWS = {"table": _("Table"), "chart": _("Chart"), "map": _("Map")}
WORDS = ("columns", "group", "count", *SUMMARIES, "sort", "view", "x", "y", "page", "format")
"""The names in an address that are not filters."""
MOST_VALUES = 500
MOST_GROUPS = 6
_NARROWEST_CLASS = 1e-6


class Group(NamedTuple):
    column: Column
    width: float | None = None
    """Of the classes that a number is put in."""

    def __str__(self) -> str:
        return self.column.name + (f":{self.width!r}".removesuffix(".0") if self.width else "")


class Summary(NamedTuple):
    kind: str
    column: Column


@dataclass(frozen=True)
class Question:
    subject: Subject
    filters: tuple[Filter, ...] = ()
    chosen: tuple[Column, ...] = ()
    groups: tuple[Group, ...] = ()
    summaries: tuple[Summary, ...] = ()
    counted: bool = False
    sort: str = ""
    view: str = "table"
    x: str = ""
    y: str = ""

    @property
    def summarised(self) -> bool:
        return bool(self.groups or self.summaries or self.counted)

    @property
    def columns(self) -> tuple[Column, ...]:
        """The chosen ones, or the usual ones with those that are filtered by."""
        names = dict.fromkeys([*self.subject.shown, *(one.column.name for one in self.filters)])
        return self.chosen or tuple(self.subject.columns[name] for name in names)

    def query(self, **changes: object) -> str:
        """Its part of the address, in one spelling. A change to nothing removes the name."""
        parts: dict[str, object] = {one.key: one.texts for one in self.filters}
        parts |= {"columns": _joined(column.name for column in self.chosen), "group": _joined(self.groups)}
        parts |= {kind: _joined(s.column.name for s in self.summaries if s.kind == kind) for kind in SUMMARIES}
        parts |= {"count": "yes" if self.counted else "", "sort": self.sort, "x": self.x, "y": self.y}
        parts |= {"view": "" if self.view == "table" else self.view} | changes
        return urlencode({name: value for name, value in parts.items() if value}, doseq=True, safe=",:")


def _joined(items: Iterable[object]) -> str:
    return ",".join(map(str, items))


def read_question(subject: Subject, address: Mapping[str, Sequence[str]]) -> Question:
    """Refuses whatever it does not know, since a filter that was passed over would give the wrong rows."""
    given = {
        storable(key): [text for raw in texts if (text := storable(raw).strip())] for key, texts in address.items()
    }
    if sum(1 + text.count(",") for texts in given.values() for text in texts) > MOST_VALUES:
        raise Refusal(_("A question can hold %d values. Use a range, or ask in parts.") % MOST_VALUES)

    def names(key: str) -> list[str]:
        return list(dict.fromkeys(filter(None, map(str.strip, ",".join(given.get(key, ())).split(",")))))

    def word(key: str, allowed: Iterable[str] = ()) -> str:
        if len(words := names(key)) > 1 or (words and allowed and words[0] not in allowed):
            raise Refusal(_("Give one value for %s.") % key + (f" ({listing(allowed)})" if allowed else ""))
        return "".join(words)

    question = Question(
        subject,
        filters=_filters(subject, {key: texts for key, texts in given.items() if key not in WORDS}),
        chosen=tuple(column_named(subject, name) for name in names("columns")),
        groups=tuple(_group(subject, text) for text in names("group")),
        summaries=tuple(_summary(subject, kind, name) for kind in SUMMARIES for name in names(kind)),
        counted=word("count", ("yes", "no")) == "yes",
        sort=word("sort"),
        view=word("view", VIEWS) or "table",
        x=word("x"),
        y=word("y"),
    )
    if not len(question.groups) == len({group.column.name for group in question.groups}) <= MOST_GROUPS:
        raise Refusal(_("Group by at most %d columns, and by each only once.") % MOST_GROUPS)
    return question


def column_named(subject: Subject, name: str) -> Column:
    if name not in subject.columns:
        details = {"subject": subject.title, "name": name}
        raise Refusal(_("%(subject)s have no column '%(name)s'.") % details + suggestion(name, subject.columns))
    return subject.columns[name]


def _filters(subject: Subject, given: Mapping[str, Sequence[str]]) -> tuple[Filter, ...]:
    asked: dict[tuple[str, str], list[str]] = {}
    for key, texts in given.items():
        name, _dot, test = key.partition(".")
        asked.setdefault((column_named(subject, name).name, test or "is"), []).extend(texts)
    filters = [read_filter(subject.columns[name], test, texts) for (name, test), texts in asked.items() if texts]
    for low, high in ranges(filters):
        if low.values > high.values and not wraps(low.column):
            raise Refusal(_("Nothing can be both %(low)s and %(high)s.") % {"low": low, "high": high})
    return tuple(filters)


def ranges(filters: Iterable[Filter]) -> list[tuple[Filter, Filter]]:
    """Each lower limit with an upper limit of the same column."""
    limits = [one for one in filters if one.test in RANGES]
    lows, highs = ([one for one in limits if (one.test in ("over", "from")) == side] for side in (True, False))
    return [(low, high) for low in lows for high in highs if low.column is high.column]


def wraps(column: Column) -> bool:
    """A range of it can pass midnight, the new year, north or the date line."""
    return column.name in ("time", "hour", "month") or column.name.endswith(("_lon", "_deg"))


def _group(subject: Subject, text: str) -> Group:
    name, colon, width = text.partition(":")
    column = column_named(subject, name)
    if name in subject.weights.values():
        raise Refusal(_("The %s is summarised for each group, so you cannot also group by it.") % column.label)
    if not colon:
        return Group(column)
    try:
        if column.numeric and (number := read_number(column, width)) >= _NARROWEST_CLASS:
            return Group(column, float(number))
    except ValueError:
        pass
    raise Refusal(_("%(column)s cannot be put in classes of '%(width)s'.") % {"column": column.label, "width": width})


def _summary(subject: Subject, kind: str, name: str) -> Summary:
    column = column_named(subject, name)
    if not column.allows(kind):
        details = {"subject": subject.title, "kind": SUMMARIES[kind], "column": column.label}
        raise Refusal(_("%(subject)s have no meaningful %(kind)s of %(column)s.") % details)
    return Summary(kind, column)
