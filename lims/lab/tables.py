from django.utils.translation import gettext_lazy as _

from lims.core.tables import Table
from lims.lab import ageing, models, prey, radii

TABLES = (
    Table(
        "specimens",
        models.Specimen,
        _("One row per fish, with its accepted age and its gonad"),
        extra={
            "age": "otolith__age",
            "maturity_scale": "gonad__stage__scale__code",
            "maturity_stage": "gonad__stage__code",
            "gonad_weight_g": "gonad__weight_g",
        },
        also_required=("haul",),
    ),
    Table(
        "otoliths",
        models.Otolith,
        _("Where each otolith is kept, and its condition"),
        omit=("age", "age_agreed", "disputed"),
    ),
    Table(
        "age_readings",
        models.AgeReading,
        _("Each reader's reading of each otolith"),
        omit=("age_from_rings", "marks"),
        screen=radii.screen_readings,
        implied=("otolith",),
        own_words=("edge", "quality"),
        after_import=ageing.after_import,
        derives_from=("species", "surveys", "cruises", "hauls", "specimens", "otoliths"),
    ),
    Table(
        "ring_radii",
        models.RingRadius,
        _("The radius of each ring in a reading"),
        omit=("from_marks",),
        screen=radii.screen_radii,
    ),
    Table("gonads", models.Gonad, _("The histology of each gonad"), omit=("weight_g", "stage")),
    Table("oocyte_counts", models.OocyteCount, _("Hydrated oocytes in weighed pieces of an ovary"), implied=("gonad",)),
    Table("stomachs", models.Stomach, _("One row per stomach")),
    Table(
        "prey",
        models.Prey,
        _("What each stomach held of each taxon, by digestion stage and length"),
        implied=("stomach",),
        screen=prey.screen,
        adds_up=("number", "weight_g"),
    ),
)
