"""Typed parameters. The launch form, the API schema, the command line's help and the reference derive from them."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from lims.sdk.errors import Refusal
from lims.sdk.text import suggestion
from lims.sdk.translation import gettext as _

MAX_ITEMS = 1000
MAX_REPLICATES = 10_000

GroupColumn = Literal["survey", "cruise", "year", "season", "month", "haul", "stratum", "gear", "sex"]


@dataclass(frozen=True)
class Names:
    """Marks a text parameter, or a list of them, as naming stored records.

    A value that names nothing is refused before the run, and a species arrives as its scientific name.
    """

    kind: Literal["survey", "cruise", "year", "species", "stratum", "gear", "stock", "fishery"]


def parameter(
    default: Any, about: str, *, rare: bool = False, labels: Mapping[str, str] | None = None, **limits: Any
) -> Any:
    """Declare a parameter; `...` as the default makes it required. Forms fold `rare` ones away.

    `labels` are the words that pages show for its choices, by choice.
    `limits` are those of `pydantic.Field`: `gt`, `le`, `max_length` and so on, and `title` for a better label.
    """
    extra: dict[str, Any] = {"rare": True} if rare else {}
    if labels:
        extra["labels"] = dict(labels)
    return Field(default, description=about, json_schema_extra=extra or None, **limits)


# In English, like all that a method declares. Pages translate it when they show it.
def replicates_parameter(
    default: int = 1000, about: str = "How many bootstrap samples to draw for the confidence intervals; 0 for none"
) -> Any:
    return parameter(default, about, rare=True, ge=0, le=MAX_REPLICATES)


def plain_type(annotation: Any) -> Any:
    """The annotation without `Annotated` and `| None`."""
    if get_origin(annotation) is Annotated:
        return plain_type(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        others = [member for member in get_args(annotation) if member is not NoneType]
        return plain_type(others[0]) if len(others) == 1 else annotation
    return annotation


def split_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def split_mapping(text: str) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for item in split_list(text):
        key, colon, value = (part.strip() for part in item.rpartition(":"))
        if not colon or not key:
            raise ValueError(_("'%s' is not a name and a value, as in A:150,B:120") % item)
        if key in mapping:
            raise ValueError(_("'%s' is given twice") % key)
        mapping[key] = value
    return mapping


class Parameters(BaseModel):
    """Base of every method's parameters. Unknown names and non-finite numbers are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    seed: int = parameter(  # In English, as declared.
        1, "Starting value for the random numbers. The same seed gives the same result", rare=True, ge=0, lt=2**31
    )

    @field_validator("*", mode="before")
    @classmethod
    def _from_text(cls, given: Any, info: ValidationInfo) -> Any:
        """Read `1,2,3` as a list and `A:150,B:120` as a mapping."""
        container = get_origin(plain_type(cls.model_fields[str(info.field_name)].annotation))
        if container in (list, tuple) and isinstance(given, str | int | float):
            given = split_list(given) if isinstance(given, str) else [given]
        elif container is dict and isinstance(given, str):
            given = split_mapping(given)
        if container in (list, tuple, dict) and isinstance(given, list | tuple | dict) and len(given) > MAX_ITEMS:
            sizes = {"given": f"{len(given):,}", "most": f"{MAX_ITEMS:,}"}
            raise ValueError(_("has %(given)s values, and the limit is %(most)s") % sizes)
        return given

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Validate values as a user gave them, or refuse with every fault."""
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            raise InvalidParameters([cls._explain(fault) for fault in error.errors()]) from None

    @classmethod
    def _explain(cls, fault: Any) -> tuple[str, str]:
        name = str(fault["loc"][0]) if fault["loc"] else ""
        if fault["type"] == "extra_forbidden" and len(fault["loc"]) == 1:
            return name, _("no such parameter.") + suggestion(name, cls.model_fields)
        if fault["type"] == "missing":
            return name, _("a value is required.")
        if not name or fault["type"] == "value_error":
            return name, f"{_broken_rule(fault)}."
        given = fault["input"].value if hasattr(fault["input"], "value") else fault["input"]
        return name, _("%(rule)s, but is %(value)s.") % {"rule": _broken_rule(fault), "value": repr(given)}

    def rng(self, *labels: object) -> np.random.Generator:
        """Random numbers for one part of the work. With its own labels, a group's draws do not depend on the others."""
        return np.random.default_rng([self.seed, *(zlib.crc32(str(label).encode()) for label in labels)])


def _broken_rule(fault: Any) -> str:
    """The usual ones in words of our own, since pydantic's cannot be translated."""
    rules = {
        "greater_than": _("should be greater than %(gt)s"),
        "greater_than_equal": _("should be greater than or equal to %(ge)s"),
        "less_than": _("should be less than %(lt)s"),
        "less_than_equal": _("should be less than or equal to %(le)s"),
        "literal_error": _("should be %(expected)s"),
        "finite_number": _("should be a finite number"),
        **dict.fromkeys(("float_parsing", "float_type"), _("should be a number")),
        **dict.fromkeys(("int_parsing", "int_type", "int_from_float"), _("should be a whole number")),
        **dict.fromkeys(("bool_parsing", "bool_type"), _("should be yes or no")),
    }
    if rule := rules.get(fault["type"]):
        return rule % {
            name: np.format_float_positional(limit, trim="-") if isinstance(limit, float) else limit
            for name, limit in fault.get("ctx", {}).items()
        }
    return fault["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")  # In English, from pydantic.


class InvalidParameters(Refusal):
    """A refusal that knows which parameter each reason belongs to; the name is empty where it is about several."""

    def __init__(self, faults: list[tuple[str, str]]) -> None:
        super().__init__("\n".join(f"{name}: {reason}" if name else reason for name, reason in faults))
        self.faults = faults


class SurveyParameters(Parameters):  # In English, as declared.
    """The filters of every method on survey records. An empty filter selects all."""

    survey: Annotated[tuple[str, ...], Names("survey")] = parameter((), "Only these surveys")
    cruise: Annotated[tuple[str, ...], Names("cruise")] = parameter((), "Only these cruises")
    year: Annotated[tuple[int, ...], Names("year")] = parameter((), "Only these years", rare=True)
    species: Annotated[tuple[str, ...], Names("species")] = parameter(
        (), "Only these species. Each species gets its own result"
    )
    sex: tuple[Literal["F", "M", "U"], ...] = parameter(
        (), "Only these sexes", rare=True, labels={"F": "Female", "M": "Male", "U": "Undetermined"}
    )
    stratum: Annotated[tuple[str, ...], Names("stratum")] = parameter((), "Only these strata", rare=True)
    gear: Annotated[tuple[str, ...], Names("gear")] = parameter((), "Only these gears", rare=True)
    group_by: tuple[GroupColumn, ...] = parameter(
        (), "Give a separate result for each cruise, sex or other group chosen here"
    )
    include_invalid: bool = parameter(
        False, "Also use hauls and catches that are marked invalid", rare=True, title="Include invalid hauls"
    )
