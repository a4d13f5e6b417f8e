"""The stored cruises that `pool_cruises` treats as one: those of a survey, year and season."""

from collections.abc import Iterable

from django.db.models import Exists, OuterRef

from lims.sdk.pooling import POOL_KEYS, pool_name
from lims.surveys.models import Cruise, Haul


def whole_pools(codes: Iterable[str]) -> list[str]:
    """These cruises, and then the others of their pools that have hauls."""
    codes = list(codes)
    named = Cruise.objects.filter(code__in=codes, **{key: OuterRef(key) for key in POOL_KEYS})
    fellows = Cruise.objects.filter(Exists(named), Exists(Haul.objects.filter(cruise=OuterRef("pk"))))
    return list(dict.fromkeys([*codes, *fellows.order_by("code").values_list("code", flat=True)]))


def names_in_results(codes: Iterable[str]) -> list[str]:
    """What a result's column `cruise` can hold for these cruises: their codes, or the names of their pools."""
    codes = list(codes)
    seasons = Cruise.objects.filter(code__in=codes).values_list("survey__code", "year", "season")
    return [*codes, *(pool_name(*season) for season in seasons)]
