"""What an exchange file left for a curator to settle."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from django.utils.translation import gettext_lazy as _

from lims.lab.models import Prey, Specimen
from lims.quality.base import Check, Flagged, Limits
from lims.quality.data import CruiseData
from lims.reference.models import Gear, MaturityScale, PreyTaxon, Species, Vessel
from lims.surveys.models import Catch, Haul, Length, PlanktonCount

_PROVISIONAL: dict[Any, Any] = {
    Species: _(
        "This species is provisional, and is used by {uses} of the cruise's records. Give it its scientific "
        "name, or merge it with the correct species."
    ),
    PreyTaxon: _(
        "This prey taxon is provisional, and is used by {uses} of the cruise's records. "
        "Check its name, give its group, and mark it as no longer provisional."
    ),
    Gear: _(
        "This gear is provisional, and is used by {uses} of the cruise's records. "
        "Describe it, and mark it as no longer provisional."
    ),
    Vessel: _(
        "This vessel is provisional, and is used by {uses} of the cruise's records. "
        "Name it, and mark it as no longer provisional."
    ),
    MaturityScale: _(
        "This maturity scale is provisional, and is used by {uses} of the cruise's records. "
        "Say which of its stages are mature."
    ),
}


class Provisional(Check):
    name = "provisional"
    title = _("Provisional code in use")
    about = _(
        "The cruise uses a species, prey taxon, gear, vessel or maturity scale that no curator has confirmed yet."
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        species = pd.concat([data.catches["species"], data.specimens["species"]])
        vessel = pd.Series([data.cruise.vessel.code] if data.cruise.vessel else [], dtype="str")
        taxa = [
            code
            for model in (Prey, PlanktonCount)
            for code in data.records(model).filter(taxon__provisional=True).values_list("taxon__code", flat=True)
        ]
        codes = {
            Species: species,
            PreyTaxon: pd.Series(taxa, dtype="str"),
            Gear: data.hauls["gear"],
            Vessel: vessel,
            MaturityScale: data.specimens["maturity_scale"],
        }
        for model, message in _PROVISIONAL.items():
            if model.objects.filter(provisional=True).exists():
                rows = data.frame(model)
                rows = rows.assign(uses=rows[model.key_fields[0]].map(codes[model].value_counts()).astype(float))
                yield Flagged(model, rows[rows["provisional"] & (rows["uses"] > 0)], message, ("provisional",))


class RejectedValue(Check):
    name = "rejected-value"
    title = _("Impossible value in a file")
    about = _("A MEDITS or DATRAS file gave an impossible value, which is kept as text and counts as unknown.")

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        for model in (Haul, Catch, Length, Specimen):
            rows = data.frame(model)
            message = _("Its file gave {rejected}, which is impossible and was not used.")
            yield Flagged(model, rows[rows["rejected"] != ""], message, ("rejected",))
