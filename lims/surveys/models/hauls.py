"""A haul and what it caught."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Choice, Flag, Measure, Notes, SourceFields, Text, Whole
from lims.core.models import Record
from lims.core.rules import After
from lims.reference.choices import LENGTH_TYPE_SYNONYMS, SEX_SYNONYMS, Capture, LengthType, Sex
from lims.reference.models import Gear, Species
from lims.surveys.models.cruises import Cruise
from lims.surveys.models.design import GridField, Stratum, latitude, longitude
from lims.surveys.models.raised import AtLeast, Raised


class Compartment(models.TextChoices):
    CODEND = "codend", _("codend")
    COVER = "cover", _("cover")
    TEST = "test", _("test")
    CONTROL = "control", _("control")


class Haul(Raised):
    """Any one deployment of a gear, a gillnet set or a market sample included."""

    class SpeciesRecorded(models.TextChoices):
        ALL = "all", _("all")
        SOME = "some", _("some")
        NONE = "none", _("none")

    noun = "haul"
    key_fields = ("cruise", "code")
    cruise_path = "cruise"
    fixed = ("cruise",)
    scopes = {
        "stratum": {"survey": "cruise__survey", "design": "cruise__design"},
        "field": {"survey": "cruise__survey"},
    }
    rules = (After("end_time", "start_time", equal_allowed=True), AtLeast("baskets", "baskets_sorted"))
    haul_path = ""
    raising_inputs = ("total_catch_kg", "baskets", "baskets_sorted")

    cruise = models.ForeignKey(Cruise, models.PROTECT, related_name="hauls", db_index=False, verbose_name=_("cruise"))
    code = Text(_("haul"), required=True)
    stratum = models.ForeignKey(
        Stratum,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="hauls",
        verbose_name=_("stratum"),
        help_text=_("Leave empty to let the depth decide."),
    )
    field = models.ForeignKey(
        GridField, models.PROTECT, null=True, blank=True, related_name="hauls", verbose_name=_("grid field")
    )
    gear = models.ForeignKey(Gear, models.PROTECT, null=True, blank=True, related_name="hauls", verbose_name=_("gear"))
    start_time = models.DateTimeField(_("start time"), null=True, blank=True)
    end_time = models.DateTimeField(_("end time"), null=True, blank=True)
    duration_min = Measure(
        _("duration (min)"), help_text=_("Towing or soak time. If empty, it follows from the times.")
    )
    start_lat = latitude(_("start latitude (°N)"))
    start_lon = longitude(_("start longitude (°E)"))
    end_lat = latitude(_("end latitude (°N)"))
    end_lon = longitude(_("end longitude (°E)"))
    positions_typed = Text(
        _("positions as typed"),
        max_length=200,
        help_text=_(
            "The four coordinates as they were typed, separated by semicolons. The haul's sheet shows them in "
            "this form until they are changed."
        ),
    )
    depth_m = Measure(_("mean depth (m)"), high=11_000)
    speed_kn = Measure(_("speed (kn)"))
    course_deg = Measure(_("course (°)"), high=360)
    current_kn = Measure(_("current (kn)"))
    current_deg = Measure(_("current towards (°)"), high=360)
    distance_m = Measure(_("distance (m)"))
    wing_spread_m = Measure(_("wing spread (m)"), above=0)
    vertical_opening_m = Measure(_("vertical opening (m)"))
    spread_measured = Flag(_("spread was measured"), help_text=_("No, if the net's spread and opening are estimates."))
    straight_course = Flag(_("straight course"))
    warp_m = Measure(_("warp out (m)"))
    bridles_m = Measure(_("bridles (m)"), help_text=_("Only if they differ from the gear's usual ones."))
    medits_observations = Whole(
        _("MEDITS observations"), high=9, help_text=_("The MEDITS handbook's code, 0 to 9, for how the tow went.")
    )
    swept_area_km2 = Measure(_("swept area (km²)"), above=0, help_text=_("If empty, it is distance × width."))
    surface_temperature_c = Measure(_("surface temperature (°C)"), low=-3, high=45)
    bottom_temperature_c = Measure(_("bottom temperature (°C)"), low=-3, high=45)
    surface_salinity_psu = Measure(_("surface salinity (PSU)"), high=350)
    bottom_salinity_psu = Measure(_("bottom salinity (PSU)"), high=350)
    wind_kn = Measure(_("wind (kn)"), high=250)
    wind_deg = Measure(_("wind from (°)"), high=360)
    sea_state = Whole(_("sea state"), high=9, help_text=_("From 0 (glassy) to 9, as in WMO code 3700."))
    total_catch_kg = Measure(
        _("total catch (kg)"), help_text=_("All that the codend held, with the fish that were picked out whole.")
    )
    baskets = Measure(_("baskets"), above=0, help_text=_("Without the fish that were picked out whole."))
    baskets_sorted = Measure(_("baskets sorted"), above=0)
    station = Text(_("station"), help_text=_("Gears fished together, such as a gang of gillnets, share a station."))
    nets = Measure(
        _("nets"),
        above=0,
        default=1.0,
        help_text=_("The number of identical nets whose catches are added together in this record."),
    )
    valid = Flag(_("valid"), default=True, help_text=_("Invalid hauls are left out of results."))
    validity_code = Text(
        _("validity code"), max_length=10, help_text=_("The code in the imported MEDITS or DATRAS file.")
    )
    species_recorded = Choice(
        _("species looked for"),
        choices=SpeciesRecorded,
        default=SpeciesRecorded.ALL,
        help_text=_("A species without a catch counts as zero only if it was looked for."),
    )
    notes = Notes(_("notes"))
    source_fields = SourceFields()

    class Meta:
        verbose_name = _("haul")
        verbose_name_plural = _("hauls")


class Catch(Raised):
    key_fields = ("haul", "species", "compartment")
    cruise_path = "haul__cruise"
    haul_path = "haul"
    derived = {"weight_kg": "weight_kg_derived", "number": "number_derived"}
    raising_inputs = ("haul", "compartment", "weight_kg", "number", "sorted_weight_kg", "sorted_number")

    haul = models.ForeignKey(Haul, models.CASCADE, related_name="catches", db_index=False, verbose_name=_("haul"))
    species = models.ForeignKey(Species, models.PROTECT, related_name="catches", verbose_name=_("species"))
    compartment = Choice(_("compartment"), choices=Compartment, default=Compartment.CODEND)
    weight_kg = Measure(_("weight (kg)"), help_text=_("In the whole haul. If empty, the sorted weight is raised."))
    number = Measure(_("number"), help_text=_("In the whole haul. If empty, the sorted number is raised."))
    sorted_weight_kg = Measure(_("sorted weight (kg)"), help_text=_("Found in the part of the haul that was sorted."))
    sorted_number = Measure(_("sorted number"), help_text=_("Found in the part of the haul that was sorted."))
    weight_kg_derived = Flag(
        _("weight is raised from the sorted part"), default=False, db_default=False, editable=False
    )
    number_derived = Flag(_("number is raised from the sorted part"), default=False, db_default=False, editable=False)
    length_type = Choice(_("length measured"), choices=LengthType, synonyms=LENGTH_TYPE_SYNONYMS)
    valid = Flag(_("valid"), default=True, help_text=_("An invalid catch counts as unknown, not as zero."))
    source_fields = SourceFields()

    class Meta:
        verbose_name = _("catch")
        verbose_name_plural = _("catches")


class LengthSample(Raised):
    """What the measured fish of a catch, or of one size category of it, weighed."""

    key_fields = ("catch", "fraction")
    cruise_path = "catch__haul__cruise"
    haul_path = "catch__haul"
    raising_inputs = ("catch", "fraction", "fraction_weight_kg", "sample_weight_kg")

    catch = models.ForeignKey(Catch, models.CASCADE, related_name="samples", db_index=False, verbose_name=_("catch"))
    fraction = Text(
        _("sorting fraction"),
        help_text=_(
            "The same name as in the length frequency. Leave empty if the species was not sorted into fractions."
        ),
    )
    fraction_weight_kg = Measure(
        _("fraction weight (kg)"),
        above=0,
        help_text=_(
            "If only part of the haul was sorted, the weight in that part. Leave empty if this fraction is the "
            "whole catch."
        ),
    )
    sample_weight_kg = Measure(
        _("sample weight (kg)"), above=0, required=True, help_text=_("The weight of the fish that were measured.")
    )

    class Meta:
        verbose_name = _("length sample")
        verbose_name_plural = _("length samples")


class Length(Raised):
    """The fish of one catch that were counted in one length class."""

    key_fields = ("catch", "sex", "capture", "fraction", "maturity", "length_mm", "class_width_mm")
    cruise_path = "catch__haul__cruise"
    haul_path = "catch__haul"
    derived = {"raising_factor": "raising_factor_derived"}
    presumed = {"raising_factor": 1.0}
    raising_inputs = ("catch", "fraction", "raising_factor")

    catch = models.ForeignKey(Catch, models.CASCADE, related_name="lengths", db_index=False, verbose_name=_("catch"))
    sex = Choice(_("sex"), choices=Sex, synonyms=SEX_SYNONYMS)
    capture = Choice(_("capture"), choices=Capture)
    fraction = Text(
        _("sorting fraction"),
        help_text=_("The name of a part of the catch that was sampled separately, such as large or small fish."),
    )
    maturity = Text(_("maturity"), max_length=20)
    length_mm = Measure(_("length (mm)"), high=50_000, required=True, help_text=_("Lower limit of the class."))
    class_width_mm = Measure(_("class width (mm)"), above=0, high=10_000, required=True)
    number = Measure(_("number measured"), required=True)
    raising_factor = Measure(
        _("raising factor"),
        above=0,
        help_text=_("Fish caught per fish measured. If empty, it follows from the weights: 1 if all were measured."),
    )
    raising_factor_derived = Flag(_("factor follows from the weights"), default=False, db_default=False, editable=False)
    source_fields = SourceFields()

    class Meta:
        verbose_name = _("length class")
        verbose_name_plural = _("length frequencies")


class MeshReading(Record):
    """One mesh, measured with a gauge."""

    key_fields = ("haul", "compartment", "reading")
    cruise_path = "haul__cruise"

    haul = models.ForeignKey(Haul, models.CASCADE, related_name="mesh_readings", db_index=False, verbose_name=_("haul"))
    compartment = Choice(_("compartment"), choices=Compartment, default=Compartment.CODEND)
    reading = Whole(_("reading number"), required=True)
    mesh_mm = Measure(_("stretched mesh (mm)"), above=0, required=True)

    class Meta:
        verbose_name = _("mesh reading")
        verbose_name_plural = _("mesh readings")
