"""The pages of the two grids. Each takes its rows back as JSON, so that the page stays as typed if that fails."""

from dataclasses import asdict
from typing import Any
from urllib.parse import urlencode

import pydantic
from django.core.exceptions import RequestDataTooBig
from django.db import IntegrityError
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from lims.core import locks
from lims.core.admin.pages import given_id, page, require
from lims.core.errors import Conflict
from lims.lab.admin.samples import usual_scale_id
from lims.lab.grids.base import MOST_ROWS, Grid, NotSaved, Submission
from lims.lab.grids.lengths import LengthGrid
from lims.lab.grids.specimens import SpecimenGrid
from lims.lab.grids.texts import TEXTS
from lims.reference.models import MaturityScale, Species
from lims.sdk import Refusal
from lims.surveys.models import Haul
from lims.surveys.models.hauls import Compartment


def lengths(request: HttpRequest, pk: str) -> HttpResponse:
    require(request, "surveys.view_length")
    haul, species = _subject(request, pk)
    if (compartment := request.GET.get("compartment", Compartment.CODEND.value)) not in Compartment.values:
        raise Http404
    grid = LengthGrid(haul, species, request.user, compartment) if species else None
    option = {"name": "compartment", "label": _("Compartment"), "value": compartment, "choices": Compartment.choices}
    return _respond(request, haul, grid, "lengths", _("Lengths of %s") % haul, option, "surveys.add_length")


def specimens(request: HttpRequest, pk: str) -> HttpResponse:
    require(request, "lab.view_specimen")
    haul, species = _subject(request, pk)
    scale_id = given_id(request, "scale") if "scale" in request.GET else usual_scale_id(haul.cruise)
    scale = get_object_or_404(MaturityScale, pk=scale_id) if scale_id else None
    grid = SpecimenGrid(haul, species, request.user, scale) if species else None
    choices = [("", "–"), *MaturityScale.objects.order_by("code").values_list("pk", "code")]
    option = {"name": "scale", "label": _("Maturity scale"), "value": scale_id or "", "choices": choices}
    return _respond(request, haul, grid, "specimens", _("Specimens of %s") % haul, option, "lab.add_specimen")


def _subject(request: HttpRequest, pk: str) -> tuple[Haul, Species | None]:
    haul = get_object_or_404(Haul.objects.select_related("cruise__survey", "gear"), pk=pk)
    heaviest = haul.catches.filter(weight_kg__isnull=False).order_by("-weight_kg").values_list("species", flat=True)
    species_id = given_id(request, "species") or haul.cruise.survey.target_species_id or heaviest.first()
    return haul, get_object_or_404(Species, pk=species_id) if species_id else None


def _respond(
    request: HttpRequest, haul: Haul, grid: Grid | None, kind: str, title: str, option: dict[str, Any], permission: str
) -> HttpResponse:
    if request.method == "POST" and grid:
        return _save(request, grid)
    here = Species.objects.filter(Q(pk__in=haul.catches.values("species")) | Q(pk__in=haul.specimens.values("species")))
    groups = {_("In this haul"): here, _("Other species"): Species.objects.exclude(pk__in=here)}
    locked_reason = locks.why_locked(haul, locks.LAB if kind == "specimens" else locks.DECK)
    context: dict[str, Any] = {
        "opts": Haul._meta,
        "object": haul,
        "kind": kind,
        "grid": grid,
        "option": option,
        "species_groups": {name: rows.order_by("scientific_name") for name, rows in groups.items()},
        "locked_reason": locked_reason,
        "editable": request.user.has_perm(permission) and not locked_reason,
    }
    if grid:
        query = {"species": grid.species.pk, option["name"]: option["value"]}
        # Stages that were typed before a scale was chosen are still there after it.
        drafted = query if kind == "lengths" else {"species": grid.species.pk}
        whose = {"user": request.user.get_username(), "cruise": haul.cruise.code, "haul": haul.code, "kind": kind}
        context["setup"] = {
            "kind": kind,
            "url": f"{request.path}?{urlencode(query)}",
            "draft": "lims-grid?" + urlencode(whose | drafted),
            "signIn": reverse("admin:login"),
            "fishUrl": reverse("admin:lab_specimen_change", args=["ID"]) if kind == "specimens" else "",
            "editable": context["editable"],
            "columns": [asdict(column) for column in grid.columns],
            "state": grid.state(),
            "texts": TEXTS,
        }
    return page(request, "lab/grid.html", title, **context)


def _save(request: HttpRequest, grid: Grid) -> JsonResponse:
    try:
        return JsonResponse({"state": grid.save(Submission.model_validate_json(request.body).rows)})
    except NotSaved as failure:
        return JsonResponse({"faults": [asdict(fault) for fault in failure.faults]}, status=400)
    except (pydantic.ValidationError, RequestDataTooBig):
        reason = _("A save holds at most %d rows, with cells of at most 500 ordinary characters.") % MOST_ROWS
    except IntegrityError:
        reason = _("Someone stored the same row at the same moment. Save again to see which.")
    except Refusal as refusal:
        return JsonResponse({"refusal": str(refusal)}, status=409 if isinstance(refusal, Conflict) else 400)
    return JsonResponse({"refusal": reason}, status=400)
