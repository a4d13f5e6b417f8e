"""The answer to a question: its rows or its groups, and what a reader must know of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
from django.conf import settings
from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import Count, F, Max, Min, Q, QuerySet
from django.db.models.lookups import GreaterThan
from django.utils.translation import gettext as _

from lims.core.paths import join
from lims.core.time_limit import limited_read
from lims.explore.columns import Column
from lims.explore.expressions import class_of
from lims.explore.filters import RANGES, Filter
from lims.explore.questions import Group, Question, column_named, ranges, wraps
from lims.explore.summaries import Output, counts, summary_outputs
from lims.lab.blindness import is_blind
from lims.sdk import Refusal
from lims.sdk.text import code_order, listing, suggestion

ROWS_PER_PAGE = 100
RECORD_ID = "record_id"
_DTYPES = {"number": "float64", "whole": "Int64"}
_ARROW_TYPES = {"number": pa.float64(), "whole": pa.int64()}


class Note(NamedTuple):
    code: str
    message: str
    changes: dict[str, Any] | None = None
    """To the address, for the question that the note suggests."""
    suggests: str = ""

    @property
    def warns(self) -> bool:
        return self.code not in ("definition", "sample")


@dataclass
class Answer:
    question: Question
    outputs: list[Output]
    frame: pd.DataFrame
    """The outputs by name, and `RECORD_ID` where a row is one record or one haul."""
    count: int
    """Of rows, on all pages."""
    fish: float | None = None
    """How many were measured, where a row is several."""
    notes: list[Note] = field(default_factory=list)

    @property
    def table(self) -> pd.DataFrame:
        return self.frame[[output.name for output in self.outputs]]


def answer(question: Question, user: Any, *, page: int = 0, most: int = 0, by_haul: bool = False) -> Answer:
    """One page of it, or with page 0 all of it. More than `most` rows, or than the installation allows, are refused."""
    most = min(most or settings.LIMS_EXPLORE_MAX_ROWS, settings.LIMS_EXPLORE_MAX_ROWS)
    too_slow = _("The question took more than %s seconds. Narrow it by year, cruise or species, or ask in parts.")
    with limited_read(settings.LIMS_EXPLORE_MAX_S, too_slow % settings.LIMS_EXPLORE_MAX_S):
        reading = _Reading(question, user, most)
        found = reading.groups(page, by_haul) if question.summarised else reading.records(page)
        found.notes = list({note.message: note for note in (*reading.left_out(), *reading.notes)}.values())
        return found


class _Reading:
    def __init__(self, question: Question, user: Any, most: int) -> None:
        self.question, self.subject, self.user, self.most = question, question.subject, user, most
        self.notes: list[Note] = []
        self._values: dict[str, Any] = {}
        named = {one.column.name for one in question.filters} | {group.column.name for group in question.groups}
        self.usual = {name: usual for name, usual in self.subject.usual.items() if name not in named}
        self.asked: QuerySet = self.subject.model._base_manager.filter(*self._conditions())
        self.rows = self.asked.filter(*self._usual_conditions(self.subject).values())

    def value(self, column: Column) -> Any:
        if column.name not in self._values:
            self._values[column.name] = column.expression(self.user)
        return self._values[column.name]

    def amount(self, column: Column) -> Any:
        return self.value(column) if column.midpoint is None else column.midpoint

    def _conditions(self) -> Iterable[Q]:
        filters = self.question.filters
        conditions = {one.key: one.condition(self.value(one.column)) for one in filters}
        for low, high in ranges(filters):
            if low.values > high.values and wraps(low.column):
                conditions[low.key] = conditions[high.key] = conditions[low.key] | conditions[high.key]
        return conditions.values()

    def _usual_conditions(self, subject: Any) -> dict[str, Q]:
        return {
            name: Filter(subject.columns[name], "is", one.values).condition(None) for name, one in self.usual.items()
        }

    def left_out(self) -> Iterator[Note]:
        if not (conditions := self._usual_conditions(self.subject)):
            return
        if self.subject.above:
            path, above = self.subject.above
            shared = tuple(
                replace(one, column=above.columns[one.column.name])
                for one in self.question.filters
                if one.column.name in above.columns and (one.column.inherited or one.column.name == "species")
            )
            unusual = _Reading(Question(above, shared), self.user, self.most).asked.exclude(
                Q(*self._usual_conditions(above).values())
            )
            rows = self.asked.filter(**{f"{path}__in": unusual.values("pk")})
        else:
            rows = self.asked.exclude(Q(*conditions.values()))
        found = rows.aggregate(**{f"not_{name}": Count("pk", filter=~kept) for name, kept in conditions.items()})
        for name, usual in self.usual.items():
            if number := found[f"not_{name}"]:
                every = list(self.subject.columns[name].options())  # type: ignore[misc]
                yield Note("left-out", usual.left_out % f"{number:,}", {name: every}, _("Include them"))

    def records(self, page: int) -> Answer:
        question, columns = self.question, list(self.question.columns)
        qualifiers = self._qualifiers(self._compared(), whole=columns, present=columns)
        checks = self._checks(qualifiers, [*columns, *self._compared()])
        tally = counts(self.subject, self.value)[0]
        totals = self._fetch({}, {"rows": Count("*"), "tally": tally.value, **checks}).iloc[0]
        count = int(totals["rows"])
        if not page:
            self._require_few(count)
        self._note_columns([*columns, *(one.column for one in question.filters)], totals.to_frame().T)
        for column in qualifiers:
            if pd.notna(low := totals[f"low:{column.name}"]) and low != totals[f"high:{column.name}"]:
                columns.append(column)
                self._note_mixed(column, _("The rows differ in %s, so that column is added."))
        order = [F("pk").asc()]
        if question.sort:
            key = self.value(column_named(self.subject, question.sort.removeprefix("-")))
            order.insert(0, (key.desc if question.sort.startswith("-") else key.asc)(nulls_last=True))
        rows = self.rows.order_by(*order)
        if page:  # The ids first, or the database would work out every column of each row that it sorts or skips.
            ids = list(rows.values_list("pk", flat=True)[_span(page, count)]) if count else []
            rows = self.subject.model._base_manager.filter(pk__in=ids).order_by(*order)
        outputs = [Output(column.name, column.label, column.kind, self.value(column)) for column in columns]
        return Answer(
            question, outputs, _records(rows, outputs), count, totals["tally"] if self.subject.weights else None
        )

    def groups(self, page: int, by_haul: bool) -> Answer:
        question, groups = self.question, list(self.question.groups)
        grouped, summarised = [g.column for g in groups], [summary.column for summary in question.summaries]
        used = [*grouped, *summarised, *self._compared()]
        qualifiers = self._qualifiers(used, whole=[g.column for g in groups if not g.width], present=grouped)
        measures = counts(self.subject, self.value)
        for summary in question.summaries:
            measures += summary_outputs(self.subject, summary, self.amount(summary.column), self.value)
        measures = list({output.name: output for output in measures}.values())
        aggregates = {output.name: output.value for output in measures} | self._checks(qualifiers, used)
        if classed := next((group for group in groups if group.width and group.column.midpoint is not None), None):
            aggregates["across"] = self._across(classed)
        haul = {RECORD_ID: F(join(self.subject.haul, "pk"))} if by_haul else {}

        def fetch() -> pd.DataFrame:
            return self._fetch(haul | {key.name: key.value for key in map(self._key, groups)}, aggregates)

        frame = fetch()
        if mixed := [column for column in qualifiers if _differ(frame, column).any()]:
            groups += map(Group, mixed)
            frame = fetch()
        for column in qualifiers:
            if column in mixed:
                self._note_mixed(column, _("The rows differ in %s, so they are grouped by that too."))
            elif frame[f"low:{column.name}"].nunique() > 1:
                frame[column.name] = frame[f"low:{column.name}"]
                groups.append(Group(column))
        outputs = [*map(self._key, groups), *measures]
        frame = _typed(frame, outputs)
        for group in groups:
            if group.width:
                frame[group.column.name] = frame[group.column.name].round(9)
        self._note_groups(frame, measures, [*used, *(one.column for one in question.filters)])
        frame = _sorted(frame, [group.column.name for group in groups], question.sort, outputs)
        return Answer(question, outputs, frame.iloc[_span(page, len(frame))] if page else frame, len(frame))

    def _key(self, group: Group) -> Output:
        column = group.column
        if not group.width:
            return Output(column.name, column.label, column.kind, self.value(column), is_group=True)
        label = _("%(column)s, classes of %(width)g") % {"column": column.label, "width": group.width}
        return Output(column.name, label, column.kind, class_of(self.amount(column), group.width), is_group=True)

    def _across(self, group: Group) -> Any:
        """Counts the recorded classes that lie across a limit of the asked ones."""
        low, width = self.value(group.column), group.width or 1.0
        high = low + self.value(self.subject.columns["class_width_mm"])
        return Count("pk", filter=Q(GreaterThan(high, class_of(low, width) + (width + 1e-6))))

    def _compared(self) -> list[Column]:
        return [one.column for one in self.question.filters if one.test in (*RANGES, "is", "not")]

    def _qualifiers(self, used: list[Column], whole: list[Column], present: list[Column]) -> list[Column]:
        """The columns that say what the values of the `used` ones mean, and what those that stand `whole` do."""
        names = [*(column.unit for column in (*used, *whole)), *(part for column in whole for part in column.parts)]
        there = {"", *(column.name for column in present)}
        return [self.subject.columns[name] for name in dict.fromkeys(names) if name not in there]

    def _checks(self, qualifiers: list[Column], used: list[Column]) -> dict[str, Any]:
        """Aggregates that the notes need. They share the question's own pass over the rows."""
        checks: dict[str, Any] = {f"caveat:{c.name}": Count("pk", filter=c.caveat[0]) for c in used if c.caveat}
        for column in qualifiers:
            checks |= {f"low:{column.name}": Min(self.value(column)), f"high:{column.name}": Max(self.value(column))}
        return checks

    def _fetch(self, keys: dict[str, Any], aggregates: dict[str, Any]) -> pd.DataFrame:
        named = {f"aggregate_{place}": value for place, value in enumerate(aggregates.values())}
        if not keys:
            totals = self.rows.aggregate(**named)
            return pd.DataFrame([[totals[name] for name in named]], columns=list(aggregates), dtype=object)
        by = {f"key_{place}": value for place, value in enumerate(keys.values())}
        rows = self.rows.values(**by).annotate(**named).order_by().values_list(*by, *named)
        frame = pd.DataFrame(_tuples(rows[: self.most + 1]), columns=[*keys, *aggregates], dtype=object)
        if len(frame) > self.most:
            message = _("The answer has more than %s groups. Group by fewer columns or in classes, or add a filter.")
            raise Refusal(message % f"{self.most:,}")
        return frame

    def _require_few(self, count: int) -> None:
        if count > self.most:
            message = _(
                "The answer has %(count)s rows, and the limit is %(most)s. "
                "Narrow it by year, cruise or species, or group the rows."
            )
            raise Refusal(message % {"count": f"{count:,}", "most": f"{self.most:,}"})

    def _note_mixed(self, column: Column, message: str) -> None:
        self.notes.append(Note("mixed", message % f"“{column.label}”"))

    def _note_columns(self, columns: list[Column], totals: pd.DataFrame) -> None:
        for column in columns:
            if column.caveat and (name := f"caveat:{column.name}") in totals and (number := int(totals[name].sum())):
                self.notes.append(Note("caveat", column.caveat[1] % f"{number:,}"))
            if column.name == "age" and is_blind(self.user):
                self.notes.append(
                    Note("blind", _("An age counts as unknown until you have read its otolith yourself."))
                )
            if column.definition:
                self.notes.append(Note("definition", str(column.definition)))

    def _note_groups(self, frame: pd.DataFrame, measures: list[Output], used: list[Column]) -> None:
        self.notes.append(Note("sample", str(self.subject.sample)))
        self._note_columns([*used, *(self.subject.columns[name] for name in self.subject.weights.values())], frame)
        if "across" in frame and frame["across"].any():
            message = _(
                "Some recorded length classes overlap two of your classes. Each is counted in the class that "
                "contains its midpoint."
            )
            self.notes.append(Note("caveat", message))
        if frame.empty or not frame[measures[0].name].any():
            return
        for output in measures:
            if (column := output.needs_all) and frame[output.name].isna().any():
                message = _("Where a row lacks its %s, the total is unknown and stays empty.") % column.label
                self.notes.append(Note("unknown", message, {f"{column.name}.known": "yes"}, _("Leave those rows out")))
        self.notes += (Note("caveat", str(message)) for message in self._caveats_of_means())

    def _caveats_of_means(self) -> Iterator[Any]:
        question = self.question
        if not (averaged := [summary.column for summary in question.summaries if summary.kind == "mean"]):
            return
        if self.subject.of_means:
            yield self.subject.of_means
        if repeated := [column.label for column in averaged if column.inherited]:
            yield _("This is not a mean of hauls: %s counts once for each catch or fish.") % listing(repeated)
        single = [one.column.name for one in question.filters if one.test == "is" and len(one.values) == 1]
        if self.subject.haul and "species" not in (*single, *(group.column.name for group in question.groups)):
            yield _("This mean mixes several species. Filter or group by species to keep them apart.")


def _differ(frame: pd.DataFrame, column: Column) -> pd.Series:
    low, high = frame[f"low:{column.name}"], frame[f"high:{column.name}"]
    return low.notna() & (low != high)


def _span(page: int, count: int) -> slice:
    """A page beyond the last is the last."""
    start = min(page - 1, max(count - 1, 0) // ROWS_PER_PAGE) * ROWS_PER_PAGE
    return slice(start, start + ROWS_PER_PAGE)


def _tuples(rows: QuerySet) -> list[tuple[Any, ...]]:
    """Past Django's conversion of each value, which takes longer than the query."""
    try:
        sql, parameters = rows.query.sql_with_params()
    except EmptyResultSet:
        return []
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall()


def _records(rows: QuerySet, outputs: list[Output]) -> pd.DataFrame:
    outputs = [Output(RECORD_ID, "", "whole", F("pk")), *outputs]
    shape = pa.struct([(output.name, _ARROW_TYPES.get(output.kind, pa.large_string())) for output in outputs])
    fetched = _tuples(rows.values(**{f"column_{place}": output.value for place, output in enumerate(outputs)}))
    table = pa.Table.from_struct_array(pa.array(fetched, shape))
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


def _typed(frame: pd.DataFrame, outputs: list[Output]) -> pd.DataFrame:
    return frame.astype({output.name: _DTYPES.get(output.kind, "str") for output in outputs})


def _sorted(frame: pd.DataFrame, keys: list[str], sort: str, outputs: list[Output]) -> pd.DataFrame:
    def rank(values: pd.Series) -> pd.Series:
        if values.dtype != "str":
            return values
        return values.map({text: place for place, text in enumerate(sorted(values.dropna().unique(), key=code_order))})

    names, first = [output.name for output in outputs], sort.removeprefix("-")
    if sort and first not in names:
        raise Refusal(_("The answer has no column '%s' to sort by.") % first + suggestion(first, names))
    rising = ({first: first == sort} if sort else {}) | {key: True for key in keys if key != first}
    return frame.sort_values(list(rising), ascending=list(rising.values()), key=rank) if rising else frame
