"""The search's page, and the answers that pages fetch after they have opened."""

from collections.abc import Callable
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from lims.analysis.models import Run
from lims.atlas import hauls, runs, search, species
from lims.atlas.choices import Choices
from lims.core.admin.pages import page, require, row_or_404
from lims.core.plots import Plots
from lims.core.text import storable
from lims.reference.models import Species
from lims.surveys.models import Cruise

Part = tuple[tuple[str, ...], Callable[[Any, Any, Choices], Plots]]
"""The permissions that it needs, and what makes it."""

MAY_SEE_CATCHES = ("surveys.view_haul", "surveys.view_catch")
SPECIES_PARTS: dict[str, Part] = {
    "biomass": (("analysis.view_run",), species.biomass),
    "catches": (MAY_SEE_CATCHES, species.catches),
    "lengths": (("surveys.view_length",), species.lengths),
    "biology": (("lab.view_specimen", "lab.view_gonad", "lab.view_otolith"), species.biology),
}
_RUN_PARTS = {"records": runs.record_plots, "tables": runs.table_plots}


def cruise_map(request: HttpRequest, pk: str) -> HttpResponse:
    require(request, *MAY_SEE_CATCHES)
    return hauls.cruise_plots(request.user, row_or_404(Cruise.objects, pk), Choices(request.GET)).response()


def species_plots(request: HttpRequest, pk: str, part: str) -> HttpResponse:
    if part not in SPECIES_PARTS:
        raise Http404
    permissions, make = SPECIES_PARTS[part]
    require(request, "reference.view_species", *permissions)
    return make(request.user, row_or_404(Species.objects, pk), Choices(request.GET)).response()


def species_stored(request: HttpRequest, pk: str) -> HttpResponse:
    require(request, "reference.view_species")
    return render(request, "atlas/stored.html", species.stored(request.user, row_or_404(Species.objects, pk)))


def run_plots(request: HttpRequest, pk: str, part: str) -> HttpResponse:
    require(request, "analysis.view_run")
    if part not in _RUN_PARTS:
        raise Http404
    return _RUN_PARTS[part](request.user, row_or_404(Run.objects, pk), Choices(request.GET)).response()


def search_page(request: HttpRequest) -> HttpResponse:
    text = storable(request.GET.get("find", "")).strip()
    too_long = len(text) > search.MOST_CHARACTERS
    found = {} if too_long else search.search(request.user, text)
    if hit := search.the_one(found):
        return redirect(hit.url)
    kinds = [(title, hits[: search.MOST_OF_A_KIND], len(hits) > search.MOST_OF_A_KIND) for title, hits in found.items()]
    limit = too_long and search.MOST_CHARACTERS
    return page(request, "atlas/search.html", _("Search"), sought=text, kinds=kinds, limit=limit)
