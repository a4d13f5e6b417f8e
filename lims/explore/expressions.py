"""SQL for the values that are not stored. Each gives what the methods' datasets hold, on both databases."""

from datetime import UTC, datetime
from functools import lru_cache
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import (
    Case,
    CharField,
    Count,
    Exists,
    F,
    FloatField,
    Func,
    OuterRef,
    Q,
    Subquery,
    Sum,
    Value,
    When,
)
from django.db.models.functions import Coalesce, Floor, Upper
from django.db.models.lookups import Exact, GreaterThanOrEqual, In, LessThan

from lims.analysis.loaders.context import STRATUM_PATHS
from lims.core.bulk import read_frame
from lims.core.paths import join
from lims.lab.models import Prey, Stomach
from lims.sdk.depths import stratum_at_depth
from lims.surveys.models import Haul, Stratum, Survey

_TIME_PARTS = {  # Python's format, and PostgreSQL's.
    "date": ("%Y-%m-%d", "to_char({}, 'YYYY-MM-DD')"),
    "time": ("%H:%M", "to_char({}, 'HH24:MI')"),
    "month": ("%m", "date_part('month', {})::integer"),
    "hour": ("%H", "date_part('hour', {})::integer"),
}


@lru_cache(maxsize=2**16)  # A haul's time is asked for once for each of its rows.
def _local_time(stored: str | None, zone: str, part: str) -> str | int | None:
    if stored is None:
        return None
    text = datetime.fromisoformat(stored).replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).strftime(_TIME_PARTS[part][0])
    return int(text) if text.isdecimal() else text


class LocalTime(Func):
    """A part of a haul's start time, on the clock of its own survey."""

    def __init__(self, part: str, haul: str, cruise: str, output_field: Any) -> None:
        super().__init__(join(haul, "start_time"), join(cruise, "survey__time_zone"), output_field=output_field)
        self.part = part

    @property
    def identity(self) -> Any:
        return type(self), self.part, *self.source_expressions

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        connection.ensure_connection()
        if getattr(connection, "knows_local_time", None) is not connection.connection:
            connection.connection.create_function("lims_local_time", 3, _local_time, deterministic=True)
            connection.knows_local_time = connection.connection
        return self.as_sql(compiler, connection, template=f"lims_local_time(%(expressions)s, '{self.part}')")

    def as_postgresql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        # Without the colon, a zone such as EET is read as an abbreviation, which has no summer time.
        template = _TIME_PARTS[self.part][1].format("%(expressions)s)")
        return self.as_sql(compiler, connection, template=template, arg_joiner=" AT TIME ZONE (':' || ")


class Minutes(Func):
    """From the second time to the first."""

    output_field = FloatField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "(round(86400 * (julianday(%(expressions)s)), 3) / 60)"
        return self.as_sql(compiler, connection, template=template, arg_joiner=") - julianday(")

    def as_postgresql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(
            compiler, connection, template="(date_part('epoch', %(expressions)s) / 60)", arg_joiner=" - "
        )


class Tidy(Func):
    """To nine decimals, so that the last digits of a sum or a difference do not put it beyond a limit."""

    template = "(round((%(expressions)s) * 1e9) / 1e9)"
    output_field = FloatField()


def class_of(value: Any, width: float) -> Any:
    """The lower limit of its class. A value on a limit, such as 0.3 in classes of 0.1, is in the class above it."""
    return Floor(value / Value(width) + Value(1e-9), output_field=FloatField()) * Value(width)


def whole_sum(value: Any) -> Any:
    """Unknown if any part is."""
    return Case(When(Exact(Count(value), Count("*")), then=Sum(value)), output_field=FloatField())


def valid_haul(haul: str) -> Q:
    """Marked as valid, or with a validity code that its survey accepts."""
    valid = Q(**{join(haul, "valid"): True})
    for survey, codes in Survey.objects.exclude(also_valid_codes="").values_list("pk", "also_valid_codes"):
        accepted = In(Upper(join(haul, "validity_code")), codes.upper().replace(",", " ").split())
        valid |= Q(accepted, **{join(haul, "cruise__survey"): survey})
    return valid


def stratum(haul: str) -> Any:
    """The recorded one, or else the one of the cruise's design that holds the haul's depth."""
    design = {"survey": "cruise__survey", "design": "cruise__design"}
    unplaced = Haul.objects.filter(stratum=None, depth_m__isnull=False).distinct().order_by(*design.values(), "depth_m")
    strata = read_frame(Stratum.objects.all(), {"survey": "survey", "design": "design"} | STRATUM_PATHS)
    spans = []
    for (survey, name), hauls in read_frame(unplaced, design | {"depth_m": "depth_m"}).groupby(list(design)):
        codes = stratum_at_depth(hauls["depth_m"], strata[(strata["survey"] == survey) & (strata["design"] == name)])
        for code, run in groupby(zip(codes, hauls["depth_m"], strict=True), key=lambda pair: pair[0]):
            depths = [depth for _code, depth in run]
            within = {design["survey"]: survey, design["design"]: name, "depth_m__range": (depths[0], depths[-1])}
            if code:
                spans.append(When(Q(**{join(haul, path): value for path, value in within.items()}), then=Value(code)))
    return Coalesce(join(haul, "stratum__code"), Case(*spans), output_field=CharField())


def fish_length_mm() -> Any:
    return F("length_mm") + Coalesce("length_class_mm", 0.0) / 2.0


def gsi_pct() -> Any:
    gonad, body = F("gonad__weight_g"), F("weight_g")
    return Case(When(LessThan(gonad, body), then=100.0 * gonad / (body - gonad)), output_field=FloatField())


def fulton() -> Any:
    return 100_000.0 * F("weight_g") / (fish_length_mm() * fish_length_mm() * fish_length_mm())


def food_g() -> Any:
    """Full less empty weight, or else the weight of the prey. Unknown unless the stomach is intact."""
    prey = Prey.objects.filter(stomach=OuterRef("stomach__pk"))
    absent = Q(number=0, weight_g=None)  # Zero of a taxon weighs nothing, with or without a unit weight.
    counted_g = F("number") * F("taxon__unit_weight_g")
    weight_g = Case(When(absent, then=0.0), default=Coalesce("weight_g", counted_g), output_field=FloatField())
    prey_g = Case(
        When(Exists(prey), then=Subquery(prey.values("stomach").annotate(g=whole_sum(weight_g)).values("g"))),
        When(stomach__sorted=True, then=0.0),
        output_field=FloatField(),
    )
    food = Coalesce(Tidy(F("stomach__full_weight_g") - F("stomach__empty_weight_g")), prey_g)
    possible = Q(GreaterThanOrEqual(food, 0.0)) & (Q(weight_g=None) | Q(LessThan(food, F("weight_g"))))
    return Case(When(Q(stomach__state=Stomach.State.INTACT) & possible, then=food), output_field=FloatField())
