"""What the laboratory shows on the pages of a fish, its samples, a haul and a cruise."""

from typing import Any

from django.db.models import Count, F, Max, Min, Q, Sum
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from lims.core import locks
from lims.core.admin.extensions import panel_on
from lims.lab import blindness, labels
from lims.lab.models import Gonad, Otolith, OtolithImage, Specimen, Stomach
from lims.lab.quota import otolith_quotas
from lims.lab.worklists import waiting_counts
from lims.reference.models import Species
from lims.surveys import raising
from lims.surveys.factors import Factors, Gap
from lims.surveys.models import Catch, Cruise, Haul, LengthSample

_MOST_HAULS = 500
_FEW_SPECIES = 3
"""Where a survey has no target species, all of a haul with no more than these are taken to be aged."""


def _render(request: HttpRequest, template: str, record: Any, **context: Any) -> SafeString:
    context |= {"open": not locks.is_locked(record), "lab_open": not locks.is_locked(record, locks.LAB)}
    return render_to_string(f"lab/{template}", context, request)


def _otolith_details(user: Any, otolith: Otolith | None) -> dict[str, Any]:
    if otolith is None or not user.has_perm("lab.view_otolith"):
        return {}
    readings = list(blindness.visible_readings(user, otolith.readings.order_by("pk").prefetch_related("radii")))
    has_read = any(reading.reader == user.get_username() for reading in readings)
    may_list = has_read or user.has_perm("lab.view_agereading") or user.has_perm(blindness.RESOLVE)
    return {
        "otolith": otolith,
        "hidden": blindness.is_hidden(user, otolith),
        "has_read": has_read,
        "readings": readings if may_list else [],
        "images": otolith.images.defer("content") if user.has_perm("lab.view_otolithimage") else (),
    }


@panel_on(Specimen, 10)
def whole_fish(request: HttpRequest, fish: Specimen) -> SafeString:
    gonad, stomach = getattr(fish, "gonad", None), getattr(fish, "stomach", None)
    return _render(
        request,
        "fish.html",
        fish,
        fish=fish,
        label=labels.spaced(labels.label_number(fish.cruise.code, fish.code)),
        gonad=gonad,
        oocyte_counts=gonad and gonad.oocyte_counts.order_by("subsample"),
        stomach=stomach,
        prey=stomach
        and stomach.prey.select_related("taxon").order_by("taxon__code", "digestion_stage", "prey_length_mm"),
        **_otolith_details(request.user, getattr(fish, "otolith", None)),
    )


@panel_on(Otolith, 10)
def otolith_panel(request: HttpRequest, otolith: Otolith) -> SafeString:
    details = _otolith_details(request.user, otolith)
    return _render(request, "otolith_panel.html", otolith, fish=otolith.specimen, **details)


@panel_on(OtolithImage, 10)
def picture(request: HttpRequest, image: OtolithImage) -> SafeString:
    return _render(request, "image_panel.html", image, fish=image.otolith.specimen, images=[image])


@panel_on(Gonad, 10)
@panel_on(Stomach, 10)
def fish_line(request: HttpRequest, sample: Gonad | Stomach) -> SafeString:
    return _render(request, "fish_line.html", sample, fish=sample.specimen)


@panel_on(Haul, 20)
def haul_sampling(request: HttpRequest, haul: Haul) -> SafeString | None:
    if not request.user.has_perms(["surveys.view_length", "lab.view_specimen"]):
        return None
    catches = haul.catches.select_related("species").annotate(
        raised=Sum(F("lengths__number") * F("lengths__raising_factor")),
        unraised=Count("lengths", filter=Q(lengths__raising_factor=None)),
        measured=Sum("lengths__number"),
        shortest=Min("lengths__length_mm"),
        longest=Max("lengths__length_mm"),
    )
    rows: list[Any] = list(catches.order_by("species__scientific_name", "compartment"))
    sections = _species_sections(haul, {catch.species_id for catch in rows if catch.measured is not None})
    samples = LengthSample.objects.filter(catch__haul=haul).order_by()
    sample_kg = dict(samples.values_list("catch").annotate(Sum("sample_weight_kg")))
    # Working out the factors is slow, and tells nothing of a haul whose catches are whole and whose lengths are raised.
    to_raise = any(c.unraised or c.sorted_weight_kg is not None or c.sorted_number is not None for c in rows)
    found = raising.factors_of(Haul.objects.filter(pk=haul.pk)) if to_raise else None
    for catch in rows:
        catch.sample_kg = sample_kg.get(catch.pk)
        catch.gaps = _gaps(found, catch.pk, unraised=catch.unraised > 0) if found else []
    part = {
        "any_sorted": any(catch.sorted_weight_kg is not None for catch in rows),
        "factor": found.hauls["factor"].dropna().get(haul.pk) if found else None,
    }
    return _render(request, "haul_panel.html", haul, haul=haul, catches=rows, sections=sections, **part)


def _gaps(found: Factors, catch_id: int, *, unraised: bool) -> list[Any]:
    """Why the catch or, if some are `unraised`, its lengths are unknown."""
    catch, fractions = found.catches.loc[catch_id], found.fractions[found.fractions["catch"] == catch_id]
    gaps = {*([catch["gap"]] if catch["is_sorted"] else []), *(fractions["gap"] if unraised else [])}
    return [gap.label for gap in Gap if gap.value in gaps]


def _species_sections(haul: Haul, measured: set[int]) -> list[dict[str, Any]]:
    """The species that are aged, with their quotas, and then the others that have specimens."""
    counts = list(haul.specimens.values_list("species").annotate(Count("pk"), Count("otolith")))
    specimens = {species: fish for species, fish, _otoliths in counts}
    sampled, target = measured | set(specimens), haul.cruise.survey.target_species_id
    aged = {species for species, _fish, otoliths in counts if otoliths} | (sampled & {target})
    if not target and len(sampled) <= _FEW_SPECIES:
        aged = sampled
    quotas = {pk: quota for pk, quota in otolith_quotas(haul, aged).items() if quota.classes}
    shown = Species.objects.filter(pk__in={*quotas, *specimens}).order_by("scientific_name")
    return [
        {"species": species, "quota": quotas.get(species.pk), "specimens": specimens.get(species.pk, 0)}
        for species in sorted(shown, key=lambda species: species.pk not in quotas)
    ]


@panel_on(Catch, 20)
def catch_lengths(request: HttpRequest, catch: Catch) -> SafeString | None:
    if not request.user.has_perm("surveys.view_length"):
        return None
    found = raising.factors_of(Haul.objects.filter(pk=catch.haul_id))
    weights = found.fractions[found.fractions["catch"] == catch.pk].set_index("fraction").to_dict("index")
    alike = ("fraction", "raising_factor", "raising_factor_derived")
    sums = {"measured": Sum("number"), "raised": Sum(F("number") * F("raising_factor"))}
    rows = [
        weights.get(row["fraction"], {}) | row for row in catch.lengths.values(*alike).annotate(**sums).order_by(*alike)
    ]
    gaps = _gaps(found, catch.pk, unraised=any(row["raising_factor"] is None for row in rows))
    factor = found.catches.loc[catch.pk, "factor"]
    return _render(request, "catch_panel.html", catch, catch=catch, fractions=rows, gaps=gaps, factor=factor)


@panel_on(Cruise, 20)
def cruise_progress(request: HttpRequest, cruise: Cruise) -> SafeString | None:
    if not request.user.has_perms(["surveys.view_haul", "lab.view_specimen"]):
        return None
    sorted_out = Q(stomach__sorted=True) | Q(stomach__in=Stomach.objects.filter(prey__isnull=False))
    work = cruise.specimens.values("haul").annotate(
        fish=Count("pk"),
        otoliths=Count("otolith"),
        aged=Count("otolith__age"),
        staged=Count("gonad__stage"),
        stomachs=Count("stomach"),
        sorted=Count("pk", filter=sorted_out),
    )
    by_haul = {row["haul"]: row for row in work}
    catches = Catch.objects.filter(haul__cruise=cruise).values_list("haul")
    weights = dict(catches.annotate(Sum("weight_kg")))
    measured = dict(catches.annotate(Sum("lengths__number")))
    hauls = sorted(cruise.hauls.all(), key=lambda haul: (len(haul.code), haul.code))
    return _render(
        request,
        "cruise_panel.html",
        cruise,
        cruise=cruise,
        rows=[(h, weights.get(h.pk), measured.get(h.pk), by_haul.get(h.pk, {})) for h in hauls[:_MOST_HAULS]],
        hauls=len(hauls),
        fish=sum(row["fish"] for row in by_haul.values()),
        waiting=[entry for entry in waiting_counts(request.user, cruise_id=cruise.pk) if entry.count],
    )
