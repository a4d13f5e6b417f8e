from django.utils.translation import gettext_lazy as _

from lims.core.tables import Table
from lims.surveys import models, raising

TABLES = (
    Table("surveys", models.Survey, _("The settings of each survey")),
    Table("strata", models.Stratum, _("The strata of each survey, with their areas"), implied=("survey",)),
    Table(
        "fields",
        models.GridField,
        _("The grid that stations are drawn from"),
        extra={"design": "stratum__design"},
        implied=("survey",),
    ),
    Table(
        "cruises",
        models.Cruise,
        _("One row per cruise"),
        omit=models.Cruise.sign_off_fields,
        implied=("survey", "vessel"),
    ),
    Table("hauls", models.Haul, _("One row per deployment of a gear, whatever it caught"), implied=("field",)),
    Table(
        "catches", models.Catch, _("What each haul caught of each species"), omit=tuple(models.Catch.derived.values())
    ),
    Table("length_samples", models.LengthSample, _("What the measured fish weighed"), implied=("catch",)),
    Table(
        "lengths",
        models.Length,
        _("Fish counted by length class"),
        omit=tuple(models.Length.derived.values()),
        implied=("catch",),
        after_import=raising.after_import,
        derives_from=("hauls", "catches", "length_samples"),
    ),
    Table("mesh_readings", models.MeshReading, _("Meshes measured with a gauge")),
    Table("plankton_samples", models.PlanktonSample, _("Vertical hauls of a plankton net")),
    Table("plankton_counts", models.PlanktonCount, _("Animals counted in each plankton sample")),
)
