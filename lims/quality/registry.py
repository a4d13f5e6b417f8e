"""The installed checks."""

import re
from functools import cache
from typing import Any

from django.utils.translation import gettext as _

from lims.core.plugins import discover
from lims.quality.base import ENABLED, Check, Limit
from lims.sdk.text import suggestion


@cache
def plugins() -> dict[str, Check | str]:
    """Each check by its name, or why it cannot be used."""
    return {name: plugin.loaded for name, plugin in discover("lims.checks", _checked).items()}


def _checked(name: str, declared: Any) -> Check:
    if not (isinstance(declared, type) and issubclass(declared, Check)):
        raise TypeError("the entry point is not a subclass of lims.quality.base.Check")
    if declared.name != name or not declared.title:
        raise TypeError(f"the check needs a title, and the name '{name}' that it is registered under")
    if not all(isinstance(limit, Limit) and re.fullmatch(r"[a-z0-9_]+", limit.name) for limit in declared.limits):
        raise TypeError("each of its limits must be a Limit with a name in small letters")
    return declared()


def all_checks() -> list[Check]:
    return [check for check in plugins().values() if isinstance(check, Check)]


def load_errors() -> dict[str, str]:
    return {name: error for name, error in plugins().items() if isinstance(error, str)}


def title_of(name: str) -> str:
    return str(check.title) if isinstance(check := plugins().get(name), Check) else name


def all_limits() -> dict[str, Limit]:
    return {f"{check.name}.{limit.name}": limit for check in all_checks() for limit in (*check.limits, ENABLED)}


def threshold_name(text: str) -> str:
    """The declared spelling. A misspelt threshold would otherwise be stored and never used."""
    known = {name.casefold(): name for name in all_limits()}
    if (folded := text.strip().casefold()) not in known:
        hint = suggestion(text, known.values()) or " " + _("The page “Quality checks” lists them.")
        raise ValueError(_("is not a threshold of any installed check.") + hint)
    return known[folded]


def described() -> list[dict[str, Any]]:
    """Every check as users see it, those that failed to load first."""
    failed = [{"name": n, "title": n, "about": "", "thresholds": [], "error": e} for n, e in load_errors().items()]
    return failed + [
        {
            "name": check.name,
            "title": str(check.title),
            "about": str(check.about),
            "thresholds": [
                {"name": f"{check.name}.{limit.name}", "default": limit.default, "about": str(limit.about)}
                for limit in check.limits
            ],
            "error": "",
        }
        for check in all_checks()
    ]
