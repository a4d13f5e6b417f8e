"""A species or prey taxon that the list lacks. Whoever enters records may add one, for a curator to confirm."""

from collections import defaultdict
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from lims.core.admin.pages import page, posted, require
from lims.reference.models import PreyTaxon, Species, SpeciesCode
from lims.reference.names import SpeciesIndex

MAY_ADD = "surveys.add_catch"
_NAMES = ("scientific_name", "common_name", "local_name", "fao_code", "medits_code", "aphia_id", "tsn")


class ProvisionalForm(forms.Form):
    kind = forms.ChoiceField(label=_("Kind"), choices=[("species", _("species")), ("prey", _("prey taxon"))])
    name = forms.CharField(label=_("Name"), max_length=200, help_text=_("The scientific name, or a short description."))


@transaction.atomic
def add_provisional(kind: str, name: str) -> tuple[Species | PreyTaxon, bool]:
    """The record, and whether it is new. A name that the list has already is not added again."""
    name, new = " ".join(name.split()), Species() if kind == "species" else PreyTaxon()
    if isinstance(new, Species):
        index = SpeciesIndex()
        known = meant if len(meant := index.meant_by(name)) == 1 else index.candidates(name)
    else:
        known = {pk for pk, code in PreyTaxon.objects.values_list("pk", "code") if code.casefold() == name.casefold()}
    if known:
        return type(new).objects.get(pk=min(known)), False
    setattr(new, new.key_fields[0], name)
    new.provisional = True
    new.full_clean()
    new.save()
    return new, True


def described(species: QuerySet) -> list[dict[str, Any]]:
    """Each with all the names and codes that it is found by, the scientific and the common name first."""
    others = defaultdict(list)
    for pk, code in SpeciesCode.objects.values_list("species", "code"):
        others[pk].append(code)
    rows = species.order_by("scientific_name").values_list("pk", "length_min_mm", "length_max_mm", *_NAMES)
    return [
        {"id": str(pk), "names": [str(name or "") for name in (*names, *others[pk])], "range": [least, most]}
        for pk, least, most, *names in rows
    ]


def provisional_page(request: HttpRequest) -> HttpResponse:
    require(request, MAY_ADD)
    form = ProvisionalForm(posted(request), initial={"kind": request.GET.get("kind")})
    if not form.is_valid():
        return page(request, "reference/provisional.html", _("Add a missing species or prey taxon"), form=form)
    record, is_new = add_provisional(**form.cleaned_data)
    if isinstance(record, Species) and request.headers.get("Accept") == "application/json":
        return JsonResponse(described(Species.objects.filter(pk=record.pk))[0])
    said = _("%s can be used now. A curator will confirm it.") if is_new else _("The list has %s already.")
    messages.success(request, said % record)
    return redirect(f"{request.path}?kind={form.cleaned_data['kind']}")
