"""A method's parameters as plain facts, for the form, the API schema, the command line's help and the reference."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic.fields import FieldInfo

from lims.sdk import EarlierRun, Estimate, FromRun, Method, Names, Parameters
from lims.sdk.parameters import plain_type
from lims.sdk.text import label, number

Kind = Literal["switch", "integer", "number", "text", "choice", "estimate", "run"]
Marker = TypeVar("Marker")

_KINDS: dict[Any, Kind] = {
    bool: "switch",
    int: "integer",
    float: "number",
    str: "text",
    Estimate: "estimate",
    EarlierRun: "run",
}
# In English, for `expects`.
_BOUNDS = {"gt": "above", "ge": "from", "lt": "below", "le": "up to"}


@dataclass(frozen=True)
class ParameterInfo:
    name: str
    label: str
    about: str
    kind: Kind
    shape: Literal["one", "list", "mapping"]
    required: bool
    default: Any
    rare: bool
    choices: tuple[Any, ...]
    bounds: dict[str, float]
    names: str
    """The kind of stored record that it names, if any."""
    from_run: FromRun | None
    choice_labels: dict[str, str] = dataclasses.field(default_factory=dict)

    @property
    def expects(self) -> str:  # In English: it is for help, the API schema and the reference.
        """What to write, in a few words."""
        one = {
            "switch": "yes or no",
            "choice": ", ".join(map(self._explained, self.choices)),
            "estimate": "number, number+-SE, stock:CODE or run:ID",
            "run": f"run:ID of {' or '.join(self.from_run.methods)}" if self.from_run else "run:ID",
        }.get(self.kind, self.names or self.kind)
        bounds = "".join(f", {_BOUNDS[name]} {number(bound)}" for name, bound in self.bounds.items())
        return {"one": one, "list": f"list of {one}", "mapping": f"list of name:{one}"}[self.shape] + bounds

    def _explained(self, choice: Any) -> str:
        words = self.choice_labels.get(choice, "")
        return f"{choice} “{words}”" if words.lower() not in ("", choice) else str(choice)


def as_text(value: Any) -> str:
    """A value as it is written on the command line."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Estimate):
        return as_text(value.value) + ("" if value.se is None else f"+-{as_text(value.se)}")
    if isinstance(value, dict):
        return ",".join(f"{key}:{as_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def describe_parameters(parameters: type[Parameters]) -> dict[str, ParameterInfo]:
    described = {name: _describe(name, field) for name, field in parameters.model_fields.items()}
    return dict(sorted(described.items(), key=lambda item: (item[1].rare, item[0] == "seed")))


def declared_texts(method: Method[Any]) -> set[str]:
    """Those of its texts that pages show through `gettext`. A plugin does not mark them, so the catalogue asks here."""
    infos = describe_parameters(method.parameters).values()
    of_parameters = {text for info in infos for text in (info.label, info.about, *info.choice_labels.values())}
    of_codes = {text for labels in method.code_labels.values() for text in labels.values()}
    return {method.title, method.subject, method.about(), *of_parameters, *of_codes} - {""}


def _describe(name: str, field: FieldInfo) -> ParameterInfo:
    item, shape = plain_type(field.annotation), "one"
    if get_origin(item) in (list, tuple):
        item, shape = plain_type(get_args(item)[0]), "list"
    elif get_origin(item) is dict:
        item, shape = plain_type(get_args(item)[1]), "mapping"
    choices = get_args(item) if get_origin(item) is Literal else ()
    if not choices and item not in _KINDS:
        raise TypeError(f"the parameter {name} has a type that no form can show: {field.annotation}")
    markers = [*field.metadata, *_nested_markers(field.annotation)]
    names = _first(Names, markers)
    extra: dict[str, Any] = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    return ParameterInfo(
        name=name,
        label=field.title or label(name),
        about=field.description or "",
        kind="choice" if choices else _KINDS[item],
        shape=shape,  # type: ignore[arg-type]
        required=field.is_required(),
        default=None if field.is_required() else field.get_default(call_default_factory=True),
        rare=bool(extra.get("rare")),
        choices=choices,
        bounds={bound: getattr(m, bound) for m in field.metadata for bound in _BOUNDS if hasattr(m, bound)},
        names=names.kind if names else "",
        from_run=_first(FromRun, markers),
        choice_labels=extra.get("labels", {}),
    )


def _nested_markers(annotation: Any) -> list[Any]:
    return [found for part in get_args(annotation) for found in (part, *_nested_markers(part))]


def _first(kind: type[Marker], markers: list[Any]) -> Marker | None:
    return next((marker for marker in markers if isinstance(marker, kind)), None)
