"""The installed methods."""

from functools import cache
from typing import Any

from django.utils.translation import gettext as _

from lims.analysis.declarations import describe_parameters
from lims.core.plugins import Plugin, discover
from lims.sdk import Method, Parameters, Refusal
from lims.sdk.text import listing, suggestion

SUBJECTS = (  # In English, as methods declare them.
    "Abundance",
    "Growth and age",
    "Reproduction",
    "Feeding",
    "Mortality and yield",
    "Stock assessment",
    "Selectivity",
    "Mesh assessment",
)
"""In the order of the work. Other subjects follow these."""


def _checked(name: str, declared: Any) -> Method[Any]:
    if not (isinstance(declared, type) and issubclass(declared, Method)):
        raise TypeError("the entry point is not a subclass of lims.sdk.Method")
    if absent := [part for part in ("name", "title", "version", "parameters") if not hasattr(declared, part)]:
        raise TypeError(f"the method does not declare its {listing(absent)}")
    if declared.name != name:
        raise TypeError(f"the method is named '{declared.name}', but is registered as '{name}'")
    method = declared()
    if not issubclass(method.parameters, Parameters):
        raise TypeError("its parameters are not a subclass of lims.sdk.Parameters")
    describe_parameters(method.parameters)
    return method


@cache
def plugins() -> dict[str, Plugin[Method[Any]]]:
    return discover("lims.methods", _checked)


def find_method(name: str) -> Method[Any] | None:
    """None if it is not installed, or fails to load."""
    plugin = plugins().get(name)
    return plugin.loaded if plugin and not isinstance(plugin.loaded, str) else None


def is_older(name: str, version: str) -> bool:
    """Whether another version of the method is installed."""
    return (method := find_method(name)) is not None and method.version != version


def get_method(name: str) -> Method[Any]:
    if name not in plugins():
        hint = suggestion(name, plugins()) or " " + _("`lims methods` lists them.")
        raise Refusal(_("There is no method '%s'.") % name + hint)
    if isinstance(method := plugins()[name].loaded, str):
        raise Refusal(_("The method %(name)s failed to load: %(error)s") % {"name": name, "error": method})
    return method


def all_methods() -> list[Method[Any]]:
    """Those that load, by subject; within one, by rank."""
    methods = [plugin.loaded for plugin in plugins().values() if not isinstance(plugin.loaded, str)]
    rank = {subject: position for position, subject in enumerate(SUBJECTS)}
    return sorted(methods, key=lambda m: (rank.get(m.subject, len(rank)), m.subject, m.rank, m.name))


def load_errors() -> dict[str, str]:
    return {name: plugin.loaded for name, plugin in plugins().items() if isinstance(plugin.loaded, str)}
