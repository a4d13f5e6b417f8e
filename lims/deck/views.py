"""The sheet's page, which then sends its edits to its own address as JSON."""

from dataclasses import asdict
from typing import Any
from urllib.parse import urlencode

import pydantic
from django.core.exceptions import RequestDataTooBig, ValidationError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from lims.core import locks
from lims.core.admin.pages import given_id, page, require
from lims.core.language import installation_language
from lims.core.text import storable
from lims.deck import sheet, stations
from lims.deck.tables.base import Token, as_text
from lims.deck.tables.haul import HaulTable
from lims.deck.texts import TEXTS
from lims.lab.admin.samples import usual_scale_id
from lims.lab.weights import ANY_FISH
from lims.reference.choices import Capture, Sex
from lims.reference.models import Gear, MaturityScale, Species
from lims.reference.provisional import MAY_ADD, described
from lims.sdk import Refusal
from lims.surveys.models import Cruise, Haul
from lims.surveys.models.hauls import Compartment

MOST_EDITS = 500
_MAY_SEE = ("surveys.view_haul", "surveys.view_catch", "surveys.view_length", "lab.view_specimen")
_MOST_CHOICES = 12


class _Sent(pydantic.BaseModel, extra="allow"):
    """The rest of an edit is checked on its own, so that a bad one holds up no other."""

    id: Token


class _Submission(pydantic.BaseModel):
    edits: list[_Sent] = pydantic.Field([], max_length=MOST_EDITS)
    typing: dict[str, Any] | None = None


def _haul(pk: str) -> Haul:
    return get_object_or_404(Haul.objects.select_related("cruise__survey", "gear", "field", "stratum"), pk=pk)


def haul_sheet(request: HttpRequest, pk: str) -> HttpResponse:
    require(request, *_MAY_SEE)
    haul = _haul(pk)
    if request.method == "POST":
        return _save(request, haul)
    may_start = request.user.has_perm("surveys.add_haul") and not locks.is_locked(haul)
    return page(
        request,
        "deck/sheet.html",
        _("Haul %(haul)s of %(cruise)s") % {"haul": haul.code, "cruise": haul.cruise.code},
        haul=haul,
        setup=_setup(request, haul),
        locked_reason=locks.why_locked(haul),
        next_code=may_start and stations.next_code(haul.cruise),
        is_nav_sidebar_enabled=False,
    )


def _save(request: HttpRequest, haul: Haul) -> JsonResponse:
    try:
        sent = _Submission.model_validate_json(request.body)
    except (pydantic.ValidationError, RequestDataTooBig):
        return JsonResponse({"refusal": _("A save holds at most %d edits, each with an id.") % MOST_EDITS}, status=400)
    faults = sheet.save(haul, request.user, {edit.id: edit.model_dump() for edit in sent.edits})
    return JsonResponse({"faults": faults, "state": sheet.state(_haul(str(haul.pk)), request.user, sent.typing)})


def _setup(request: HttpRequest, haul: Haul) -> dict[str, Any]:
    survey, table, left = haul.cruise.survey, HaulTable(haul, request.user), stations.stations_left(haul.cruise)
    others = haul.cruise.hauls.exclude(pk=haul.pk).filter(start_lat__isnull=False, start_lon__isnull=False)
    choices = {name: list(table.choices(name).values_list("code", flat=True)) for name in ("gear", "stratum")}
    choices["field"] = [station.field for station in left]
    return {
        "url": request.path,
        "urls": {
            "signIn": reverse("admin:login"),
            "coast": reverse("coast"),
            "fish": reverse("admin:lab_specimen_change", args=["ID"]),
            "catch": reverse("admin:surveys_catch_change", args=["ID"]),
            "labels": f"{reverse('admin:lab_labels')}?{urlencode({'haul': haul.pk})}",
            "provisional": request.user.has_perm(MAY_ADD) and reverse("admin:reference_provisional"),
        },
        "user": request.user.get_username(),
        "title": str(haul),
        "cruise": haul.cruise.code,
        "zone": survey.time_zone,
        "classWidth": as_text(survey.class_width_mm),
        "target": survey.target_species_id,
        "anyFish": ANY_FISH._asdict(),
        "isGillnet": bool(haul.gear and haul.gear.kind == Gear.Kind.GILLNET),
        "opening": _opening(request, haul),
        "columns": {
            name: {key: asdict(column) for key, column in kind.columns.items()} for name, kind in sheet.TABLES.items()
        },
        "choices": {name: codes[:_MOST_CHOICES] for name, codes in choices.items()},
        "words": {"compartment": Compartment.choices, "sex": Sex.choices, "capture": Capture.choices},
        "species": described(Species.objects.all()),
        "scales": {
            scale.code: [
                {"code": stage.code, "name": stage.name, "F": stage.female_description, "M": stage.male_description}
                for stage in sorted(scale.stages.all(), key=lambda stage: stage.pk)
            ]
            for scale in MaturityScale.objects.prefetch_related("stages").order_by("code")
        },
        "stations": [station for station in left if None not in station],
        "hauls": list(others.values_list("code", "start_lat", "start_lon")),
        "state": sheet.state(haul, request.user),
        "texts": TEXTS,
        "storedTexts": _stored_texts(),
    }


@installation_language()
def _stored_texts() -> dict[str, str]:
    """For the note that goes into history when a doubtful value is kept."""
    return {name: str(text) for name, text in TEXTS.items()}


def _opening(request: HttpRequest, haul: Haul) -> dict[str, Any]:
    """What the address asks to see first."""
    if (compartment := request.GET.get("compartment", Compartment.CODEND.value)) not in Compartment.values:
        raise Http404
    species, scale = given_id(request, "species"), given_id(request, "scale") or usual_scale_id(haul.cruise)
    return {
        "section": request.GET.get("section", ""),
        "subject": [str(get_object_or_404(Species, pk=species).pk), compartment] if species else None,
        "scale": get_object_or_404(MaturityScale, pk=scale).code if scale else "",
    }


def start(request: HttpRequest, pk: str) -> HttpResponse:
    require(request, "surveys.add_haul")
    cruise = get_object_or_404(Cruise, pk=pk)
    if request.method != "POST":
        return redirect("admin:surveys_cruise_change", cruise.pk)
    try:
        haul = stations.start_haul(cruise, storable(request.POST.get("code", "")).strip() or stations.next_code(cruise))
    except ValidationError as error:
        raise Refusal(" ".join(error.messages)) from None
    return redirect("deck:sheet", haul.pk)
