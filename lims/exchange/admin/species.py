"""The curator's page for provisional species."""

from typing import Any

from django.contrib import admin
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from lims.core.actor import acting
from lims.core.admin.extensions import action_on
from lims.core.admin.impact_page import confirming
from lims.core.admin.pages import page, require
from lims.exchange.species_merge import resolve_species, suggested_names
from lims.reference.models import Species
from lims.sdk import Refusal

MOST_AT_ONCE = 2000
_PERMISSIONS = ("reference.change_species", "reference.delete_species", "surveys.change_catch", "lab.change_specimen")


@action_on(Species)
@admin.action(description=_("Name or merge provisional species"), permissions=["delete"])
def name_or_merge(model_admin: Any, request: HttpRequest, selected: Any) -> HttpResponse | None:
    require(request, *_PERMISSIONS)
    rows = Species.objects.filter(pk__in=selected.values("pk"), provisional=True).annotate(caught=Count("catches"))
    species = list(rows.order_by("scientific_name")[:MOST_AT_ONCE])
    if not species:
        model_admin.message_user(request, _("None of the selected species is provisional."), "warning")
        return None
    names, problem = suggested_names(species), ""
    if "apply" in request.POST:
        names = {own.pk: " ".join(request.POST.get(f"name-{own.pk}", "").split()) for own in species}
        try:
            with acting(reason=str(_("Provisional species named or merged"))), confirming(request):
                given = {Species.objects.get(pk=pk): name for pk, name in names.items() if name}
                merged, named = resolve_species(given)
        except Refusal as refusal:
            problem = str(refusal)
        else:
            done = _("Provisional species merged: %(merged)d. Given a new name: %(named)d.")
            model_admin.message_user(request, done % {"merged": merged, "named": named})
            return None
    known = Species.objects.filter(provisional=False).order_by("scientific_name")
    return page(
        request,
        "exchange/species_merge.html",
        _("Name or merge provisional species"),
        opts=Species._meta,
        rows=[(own, names.get(own.pk, "")) for own in species],
        known=known.values_list("scientific_name", flat=True),
        problem=problem,
    )
