"""Each method's parameters as JSON Schema, from its declaration."""

from typing import Any

from lims.analysis import registry
from lims.analysis.declarations import ParameterInfo, describe_parameters
from lims.sdk import Method

_TYPES: dict[str, dict[str, Any]] = {
    "switch": {"type": "boolean"},
    "integer": {"type": "integer"},
    "number": {"type": "number"},
    "estimate": {"oneOf": [{"type": "number"}, {"type": "string"}]},
}


def parameters_schema(method: Method[Any]) -> dict[str, Any]:
    infos = describe_parameters(method.parameters)
    required = [name for name, info in infos.items() if info.required]
    properties = {name: _schema(info) for name, info in infos.items()}
    return {"type": "object", "properties": properties, "additionalProperties": False} | (
        {"required": required} if required else {}
    )


def _schema(info: ParameterInfo) -> dict[str, Any]:
    one = {"enum": list(info.choices)} if info.choices else _TYPES.get(info.kind, {"type": "string"})
    shapes = {
        "one": one,
        "list": {"type": "array", "items": one},
        "mapping": {"type": "object", "additionalProperties": one},
    }
    default = {"default": info.default} if isinstance(info.default, bool | int | float | str) else {}
    return shapes[info.shape] | default | {"title": info.label, "description": f"{info.about} ({info.expects})"}


# In English, like the rest of the schema.
def add_methods(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """A hook of drf-spectacular: the body that starts a run is one of the installed methods."""
    schemas, choices = result["components"]["schemas"], []
    for method in registry.all_methods():
        name = f"Run{method.name.title().replace('-', '')}"
        schemas[name] = {
            "type": "object",
            "description": method.about(),
            "required": ["method"],
            "properties": {
                "method": {"type": "string", "enum": [method.name]},
                "parameters": parameters_schema(method),
            },
        }
        choices.append({"$ref": f"#/components/schemas/{name}"})
    schemas["NewRunRequest"] = {"oneOf": choices}
    return result
