"""The panels on the pages of cruises and species. What they show is fetched after the page."""

from django.db.models import Q
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from lims.atlas.views import MAY_SEE_CATCHES, SPECIES_PARTS
from lims.core.admin.extensions import panel_on
from lims.reference.models import Species
from lims.surveys.models import Cruise


@panel_on(Cruise, 99)
def cruise_map(request: HttpRequest, cruise: Cruise) -> SafeString | None:
    placed = cruise.hauls.filter(Q(start_lat__isnull=False) | Q(end_lat__isnull=False))
    if not (request.user.has_perms(MAY_SEE_CATCHES) and placed.exists()):
        return None
    return render_to_string("atlas/cruise_panel.html", {"cruise": cruise}, request)


@panel_on(Species, 50)
def species_overview(request: HttpRequest, species: Species) -> SafeString | None:
    caught, sampled = species.catches.exists(), species.specimens.exists()
    titles = {
        "biomass": caught and _("Adopted biomass"),
        "catches": caught and _("Where it was caught"),
        "lengths": caught and _("Lengths by year"),
        "biology": sampled and _("Growth and maturity"),
    }
    parts = [
        (part, title) for part, title in titles.items() if title and request.user.has_perms(SPECIES_PARTS[part][0])
    ]
    return render_to_string("atlas/species_panel.html", {"species": species, "parts": parts}, request)
