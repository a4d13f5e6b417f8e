"""The stored records that a parameter can name."""

from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.reference.models import Gear, Species
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal
from lims.sdk.text import listing, suggestion
from lims.stocks.models import Stock
from lims.surveys.models import Cruise, Stratum, Survey

_SOURCES: dict[str, tuple[Any, str, str]] = {
    "survey": (Survey, "code", "code"),
    "cruise": (Cruise, "code", "-code"),
    "year": (Cruise, "year", "-year"),
    "species": (Species, "scientific_name", "scientific_name"),
    "stratum": (Stratum, "code", "code"),
    "gear": (Gear, "code", "code"),
    "stock": (Stock, "code", "code"),
    "fishery": (Stock, "fishery", "fishery"),
}
_UNKNOWN = {
    "survey": gettext_lazy("There is no survey '%s'."),
    "cruise": gettext_lazy("There is no cruise '%s'."),
    "year": gettext_lazy("There is no year '%s'."),
    "stratum": gettext_lazy("There is no stratum '%s'."),
    "gear": gettext_lazy("There is no gear '%s'."),
    "stock": gettext_lazy("There is no stock '%s'."),
    "fishery": gettext_lazy("There is no fishery '%s'."),
}


def known_names(kind: str) -> list[Any]:
    model, field, order = _SOURCES[kind]
    return [name for name in model.objects.order_by(order).values_list(field, flat=True).distinct() if name != ""]


def named_cruise(code: str) -> Cruise:
    return Cruise.objects.get(code=stored_names("cruise", [code])[0])


def stored_names(kind: str, given: list[Any]) -> list[Any]:
    """Each name as results show it, or a refusal of one that names nothing."""
    if kind == "species":
        index = SpeciesIndex()
        return [index.names[index.find(name)] for name in given]
    known = known_names(kind)
    for name in given:
        if name not in known:
            others = " " + _("There are: %s.") % listing(known) if known else ""
            raise Refusal(_UNKNOWN[kind] % str(name) + (suggestion(str(name), map(str, known)) or others))
    return given
