import re
from collections.abc import Callable

from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Choice, Flag, Measure, Notes, Text, Whole
from lims.core.models import Record
from lims.core.rules import After, Together
from lims.reference.choices import LENGTH_TYPE_SYNONYMS, LengthType
from lims.reference.names import SpeciesIndex

_GFCM_EXAMPLE = "G.1 - Bony fish / 2c"  # In English: it is a code.


def _unspaced_capitals(code: str) -> str:
    return "".join(code.split()).upper()


def _like(pattern: str, example: str, spelt: Callable[[str], str]) -> Callable[[str], str]:
    def tidy(code: str) -> str:
        if code and not re.fullmatch(pattern, code := spelt(code)):
            raise ValueError(_("is not a code such as %s.") % example)
        return code

    return tidy


class Species(Record):
    noun = "species"
    key_fields = ("scientific_name",)
    unique_fields = ("fao_code", "aphia_id", "tsn", "medits_code")
    rules = (After("length_max_mm", "length_min_mm"), Together("length_weight_b", "length_weight_a"))

    scientific_name = Text(_("scientific name"), max_length=200, required=True)
    common_name = Text(_("common name"), max_length=200)
    local_name = Text(_("local name"), max_length=200)
    fao_code = Text(_("FAO code"), max_length=3, tidy=_unspaced_capitals)
    aphia_id = Whole(_("WoRMS Aphia ID"), low=1)
    tsn = Whole(_("ITIS TSN"), low=1)
    medits_code = Text(_("MEDITS code"), max_length=12, tidy=_unspaced_capitals)
    medits_category = Text(
        _("MEDITS faunistic category"),
        max_length=3,
        tidy=_like("[A-Z][a-z]*", "Ao", str.capitalize),
        help_text=_("Such as Ao for bony fish, or Ae for sharks and rays."),
    )
    spawning_season = Text(_("spawning season"), help_text=_("In English, for data calls, such as May-September."))
    spawning_peak = Text(_("spawning peak"), help_text=_("Such as June-July."))
    birthday_month = Whole(
        _("birthday month"),
        low=1,
        high=12,
        default=1,
        help_text=_("The date on which every fish of this species becomes one year older."),
    )
    birthday_day = Whole(_("birthday day"), low=1, high=28, default=1)
    length_min_mm = Measure(_("smallest plausible length (mm)"))
    length_max_mm = Measure(_("largest plausible length (mm)"), above=0)
    length_weight_a = Measure(
        _("usual a"), above=0, high=100, help_text=_("W = a·L^b, in g and cm. Catches' weights are checked against it.")
    )
    length_weight_b = Measure(_("usual b"), low=1.5, high=4.5)
    length_weight_type = Choice(_("length type of the relation"), choices=LengthType, synonyms=LENGTH_TYPE_SYNONYMS)
    length_weight_source = Text(_("source of the relation"), max_length=500)
    provisional = Flag(
        _("provisional"),
        default=False,
        help_text=_("Added on deck, or from an unknown code in a file. Confirm it, or merge it."),
    )

    class Meta:
        verbose_name = _("species")
        verbose_name_plural = _("species")

    @classmethod
    def find(cls, text: str) -> int:
        """The id of the species with this name or code. For many, keep a `SpeciesIndex`."""
        return SpeciesIndex().find(text)


class SpeciesCode(Record):
    """A synonym, or a code beyond the one that the species itself holds."""

    class System(models.TextChoices):
        SYNONYM = "synonym", _("synonym")
        FAO = "fao", _("FAO")
        APHIA = "aphia", _("WoRMS Aphia ID")
        TSN = "tsn", _("ITIS TSN")
        MEDITS = "medits", _("MEDITS")
        NODC = "nodc", _("NODC")

    noun = "code"
    key_fields = ("system", "code")

    system = Choice(_("system"), choices=System, default=System.SYNONYM)
    code = Text(_("name or code"), max_length=200, required=True)
    species = models.ForeignKey(Species, models.CASCADE, related_name="other_codes", verbose_name=_("species"))

    class Meta:
        verbose_name = _("synonym or other code")
        verbose_name_plural = _("synonyms and other codes")


class Vessel(Record):
    noun = "vessel"
    key_fields = ("code",)

    code = Text(_("vessel"), required=True, help_text=_("A short code. Imported files use it to refer to this record."))
    name = Text(_("name"), max_length=200)
    country = Text(_("country"), max_length=20)
    length_m = Measure(_("length (m)"), above=0)
    datras_code = Text(
        _("DATRAS code"), max_length=20, help_text=_("The ICES code of the ship, if it differs from your own code.")
    )
    provisional = Flag(_("provisional"), default=False)

    class Meta:
        verbose_name = _("vessel")
        verbose_name_plural = _("vessels")


class Gear(Record):
    class Kind(models.TextChoices):
        TRAWL = "trawl", _("trawl")
        GILLNET = "gillnet", _("gillnet")
        OTHER = "other", _("other")

    class MeshShape(models.TextChoices):
        DIAMOND = "diamond", _("diamond")
        SQUARE = "square", _("square")
        T90 = "t90", _("T90")
        HEXAGONAL = "hexagonal", _("hexagonal")

    noun = "gear"
    key_fields = ("code",)

    code = Text(_("gear"), required=True, help_text=_("A short code. Imported files use it to refer to this record."))
    name = Text(_("name"), max_length=200)
    kind = Choice(_("kind"), choices=Kind)
    mesh_mm = Measure(_("mesh (mm)"), above=0, help_text=_("Stretched mesh: twice the bar length."))
    mesh_shape = Choice(_("mesh shape"), choices=MeshShape)
    headrope_m = Measure(_("headrope (m)"), above=0)
    headrope_fraction = Measure(
        _("headrope fraction"), above=0, high=1, help_text=_("The width of the swept path, as a share of the headrope.")
    )
    wing_spread_m = Measure(_("wing spread (m)"), above=0)
    hanging_ratio = Measure(_("hanging ratio"), above=0, high=1)
    saturation_limit = Measure(
        _("saturation limit (fish)"), above=0, help_text=_("The most fish, of all species, that one gillnet holds.")
    )
    bridles_m = Measure(
        _("bridles (m)"), help_text=_("The usual length of the bridles. You can enter a different one for a haul.")
    )
    warp_diameter_mm = Measure(_("warp diameter (mm)"), above=0)
    medits_code = Text(
        _("MEDITS code"), max_length=20, help_text=_("Such as GOC73 or TRAWL, if it differs from your own code.")
    )
    medits_rigging = Text(_("MEDITS rigging"), max_length=20, help_text=_("Such as GC73 or TRW."))
    medits_doors = Text(_("MEDITS doors"), max_length=20, help_text=_("Such as WHS8 or TRW."))
    datras_code = Text(
        _("DATRAS code"), max_length=20, help_text=_("Such as GOV or PEL, if it differs from your own code.")
    )
    provisional = Flag(_("provisional"), default=False)

    class Meta:
        verbose_name = _("gear")
        verbose_name_plural = _("gears")


class MaturityScale(Record):
    noun = "scale"
    key_fields = ("code",)

    code = Text(_("scale"), required=True)
    source = Text(_("source"), max_length=500)
    provisional = Flag(_("provisional"), default=False)

    class Meta:
        verbose_name = _("maturity scale")
        verbose_name_plural = _("maturity scales")


class MaturityStage(Record):
    noun = "stage"
    key_fields = ("scale", "code")

    scale = models.ForeignKey(MaturityScale, models.CASCADE, related_name="stages", verbose_name=_("scale"))
    code = Text(_("stage"), required=True)
    name = Text(_("name"), max_length=200)
    mature = Flag(_("mature"), help_text=_("If this is unknown, fish at this stage are left out of maturity ogives."))
    spawning = Flag(_("spawning"))
    actively_spawning = Flag(_("actively spawning"))
    smsf_stage = Text(
        _("same stage in SMSF"),
        max_length=2,
        tidy=_like("[AEF]|[BCD][ab]?", "A, Bb, Ca", str.capitalize),
        help_text=_("The code of this stage in DATRAS files, such as Bb."),
    )
    medits_stage = Text(
        _("same stage in MEDITS"),
        max_length=2,
        tidy=_like("[0-4][A-E]?", "1, 2C, 4A", str.upper),
        help_text=_("Stage and substage, such as 2C."),
    )
    gfcm_stage = Text(
        _("same stage in GFCM"),
        tidy=_like(r"G\.\d \S .+ / \d[a-z]?", _GFCM_EXAMPLE, str.strip),
        help_text=_("Group and stage, such as G.1 - Bony fish / 2c."),
    )
    female_description = Notes(_("description of a female"))
    male_description = Notes(_("description of a male"))

    class Meta:
        verbose_name = _("maturity stage")
        verbose_name_plural = _("maturity stages")


class PreyTaxon(Record):
    noun = "taxon"
    key_fields = ("code",)

    code = Text(_("taxon"), max_length=200, required=True)
    group = Text(_("group"), max_length=200)
    unit_weight_g = Measure(_("unit weight (g)"), above=0, help_text=_("Wet weight of one animal."))
    provisional = Flag(
        _("provisional"), default=False, db_default=False, help_text=_("A curator has yet to confirm it.")
    )

    class Meta:
        verbose_name = _("prey taxon")
        verbose_name_plural = _("prey taxa")
