"""Whether an age is too unlikely to be saved unasked.

Only other fish are consulted, and no figure is given, so the query says nothing of this otolith's other readings.
"""

import numpy as np
from django.utils.translation import gettext as _

from lims.core.bulk import read_frame
from lims.lab.models import Otolith

_LATEST_FISH = 3000
_FEWEST_FISH = 30
_MARGIN_YEARS = 2
_LIKE_LENGTH = 0.1
_OLD_FOR_ANY_SPECIES_YEARS = 20


def doubt(otolith: Otolith, age: float) -> str:
    """Empty for a plausible age. A length that is hidden from readers is not used."""
    fish = otolith.specimen
    others = Otolith.objects.filter(specimen__species=fish.species_id, age__isnull=False).exclude(pk=otolith.pk)
    aged = read_frame(others.order_by("-pk")[:_LATEST_FISH], {"age": "age", "length_mm": "specimen__length_mm"})
    if len(aged) < _FEWEST_FISH:
        return _("Few fish are so old.") if age > _OLD_FOR_ANY_SPECIES_YEARS else ""
    if age > _usual(aged["age"].to_numpy())[1] + _MARGIN_YEARS:
        return _("This is far older than the other fish of this species.")
    if fish.length_mm and not fish.cruise.survey.hide_length:
        alike = aged["age"][(aged["length_mm"] / fish.length_mm - 1).abs() <= _LIKE_LENGTH].to_numpy()
        if len(alike) >= _FEWEST_FISH:
            youngest, oldest = _usual(alike)
            if not youngest - _MARGIN_YEARS <= age <= oldest + _MARGIN_YEARS:
                return _("This is far from the ages of other fish of this length.")
    return ""


def _usual(ages: np.ndarray) -> tuple[float, float]:
    """Rounded inwards, so that one wrong age among few does not widen the range."""
    return float(np.quantile(ages, 0.01, method="higher")), float(np.quantile(ages, 0.99, method="lower"))
