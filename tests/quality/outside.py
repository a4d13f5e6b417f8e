"""Checks such as another package would bring."""

from django.db import connection
from django.utils.translation import gettext

from lims.lab.models import AgeReading, Otolith, Specimen
from lims.quality.base import Check, Flagged, Limit
from lims.sdk import Refusal
from lims.surveys.models import Haul


class Deep(Check):
    name, title = "deep", "Too deep"
    about = "A haul is deeper than the warps allow."
    limits = (Limit("max_m", 42, "The deepest haul"),)

    def run(self, data, limit):
        rows = data.hauls[data.hauls["depth_m"] > limit("max_m", data.hauls)]
        yield Flagged(Haul, rows, "It is {depth_m} m deep.", rests_on=("depth_m",), error=True)


class Crashing(Deep):
    def run(self, data, limit):
        connection.cursor().execute("SELECT nothing FROM nowhere")


class Refusing(Deep):
    def run(self, data, limit):
        raise Refusal(gettext("The warps are not known."))


class Misnaming(Deep):
    def run(self, data, limit):
        yield Flagged(Haul, data.hauls.assign(suggested=1.0), "It is odd.", suggests="no_such_field")


class Old(Check):
    """Tells ages in every way, and declares none of them."""

    name, title = "old", "Too old"

    def run(self, data, limit):
        for model in (Specimen, Otolith, AgeReading):
            rows = data.frame(model).query("age > 100").assign(suggested=41.75)
            yield Flagged(model, rows, "It is {age}.", error=True, suggests="age")
