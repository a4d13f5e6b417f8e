from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Measure, Notes, Text, Whole
from lims.core.models import Record
from lims.core.rules import After, Either, Together
from lims.reference.models import Species


class Stock(Record):
    """Life-history parameters. A method's parameter of the same name can be given as `stock:CODE`."""

    noun = "stock"
    key_fields = ("code",)

    code = Text(_("stock"), required=True)
    species = models.ForeignKey(Species, models.PROTECT, related_name="stocks", verbose_name=_("species"))
    fishery = Text(_("fishery"), help_text=_("Stocks that are fished together share this name."))
    linf_mm = Measure(_("L∞ (mm)"), above=0)
    linf_se_mm = Measure(_("L∞ SE (mm)"))
    k = Measure(_("k (per year)"), above=0)
    k_se = Measure(_("k SE"))
    t0 = Measure(_("t0 (years)"), low=-100, high=100)
    winf_g = Measure(_("W∞ (g)"), above=0)
    m = Measure(_("natural mortality M (per year)"))
    m_se = Measure(_("M SE"))
    max_age = Measure(_("oldest age (years)"), above=0)
    temperature_c = Measure(_("mean water temperature (°C)"), low=-3, high=45)
    recruitment_index = Measure(_("recruitment index"))
    catch_rate_per_h = Measure(_("catch rate (fish per hour)"))
    f = Measure(_("F at that catch rate (per year)"))
    lc_mm = Measure(
        _("length at first capture Lc (mm)"), above=0, help_text=_("Where the fishery's gear keeps half the fish.")
    )
    lc_se_mm = Measure(_("Lc SE (mm)"))
    selection_factor = Measure(_("selection factor"), above=0)
    selection_range_mm = Measure(_("selection range (mm)"))
    reference_mesh_mm = Measure(_("mesh of that range (mm)"), above=0)
    price_per_kg = Measure(_("price per kg"))
    relative_catchability = Measure(_("relative catchability"))
    notes = Notes(_("sources and notes"))

    class Meta:
        verbose_name = _("stock")
        verbose_name_plural = _("stocks")


class Fleet(Record):
    """Each limb is a logistic curve through two lengths, and is 1 where they are absent."""

    noun = "fleet"
    key_fields = ("stock", "code")
    rules = (
        *(Together(f"{x}_l75_mm", f"{x}_l50_mm") for x in ("descent", "recruitment", "derecruitment", "discard")),
        *(After(f"{rising}_l75_mm", f"{rising}_l50_mm") for rising in ("recruitment", "discard")),
        *(After(f"{falling}_l50_mm", f"{falling}_l75_mm") for falling in ("descent", "derecruitment")),
    )

    stock = models.ForeignKey(Stock, models.CASCADE, related_name="fleets", verbose_name=_("stock"))
    code = Text(_("fleet"), required=True)
    mesh_mm = Measure(_("mesh (mm)"), above=0)
    f_max = Measure(_("full F (per year)"), required=True)
    selection_factor = Measure(_("selection factor"), above=0, required=True)
    l75_l50_ratio = Measure(_("L75 / L50"), above=1, required=True)
    descent_l50_mm = Measure(_("selection's descent L50 (mm)"))
    descent_l75_mm = Measure(_("selection's descent L75 (mm)"))
    recruitment_l50_mm = Measure(_("recruitment L50 (mm)"))
    recruitment_l75_mm = Measure(_("recruitment L75 (mm)"))
    derecruitment_l50_mm = Measure(_("de-recruitment L50 (mm)"))
    derecruitment_l75_mm = Measure(_("de-recruitment L75 (mm)"))
    discard_l50_mm = Measure(_("length at which 50% are kept (mm)"))
    discard_l75_mm = Measure(_("length at which 75% are kept (mm)"))

    class Meta:
        verbose_name = _("fleet")
        verbose_name_plural = _("fleets")


class Landing(Record):
    """The number that a fleet landed of one length class, or of one age."""

    key_fields = ("fleet", "year", "length_mm", "class_width_mm", "age")
    rules = (Either("length_mm", "age"), Together("class_width_mm", "length_mm"))

    fleet = models.ForeignKey(Fleet, models.CASCADE, related_name="landings", verbose_name=_("fleet"))
    year = Whole(_("year"), low=1800, high=2200)
    length_mm = Measure(_("length (mm)"), help_text=_("Lower limit of the class."))
    class_width_mm = Measure(_("class width (mm)"), above=0)
    age = Measure(_("age (years)"))
    number = Measure(_("number"), required=True)

    class Meta:
        verbose_name = _("landing")
        verbose_name_plural = _("landings")
