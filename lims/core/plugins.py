"""Plugins of any kind. Built-in and outside ones are found alike, and one that fails to load stops nothing else."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Generic, TypeVar

from django.utils.translation import gettext as _

from lims.core.text import error_text
from lims.sdk.text import listing

Loaded = TypeVar("Loaded")
_LONGEST_NAME = 100


@dataclass
class Plugin(Generic[Loaded]):
    """Loaded on first use, so a run imports only its own method."""

    name: str
    claims: list[EntryPoint]
    prepare: Callable[[str, Any], Loaded]
    """From its name and what the entry point names. Raises what is wrong with that."""

    @property
    def package(self) -> str:
        return listing(f"{claim.dist.name} {claim.dist.version}" for claim in self.claims if claim.dist)

    @cached_property
    def loaded(self) -> Loaded | str:
        """The plugin, or why it cannot be used."""
        if len(targets := {claim.value for claim in self.claims}) > 1:
            return _("more than one package registers this name: %s") % listing(sorted(targets))
        try:
            return self.prepare(self.name, self.claims[0].load())
        except (Exception, SystemExit) as error:
            return error_text(error)


def discover(group: str, prepare: Callable[[str, Any], Loaded]) -> dict[str, Plugin[Loaded]]:
    found: dict[str, Plugin[Loaded]] = {}
    for claim in entry_points(group=group):
        name = claim.name[:_LONGEST_NAME]
        found.setdefault(name, Plugin(name, [], prepare)).claims.append(claim)
    return dict(sorted(found.items()))
