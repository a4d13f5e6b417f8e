"""A survey and how it divides its sea."""

from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Choice, Flag, Measure, Notes, Text, Whole
from lims.core.models import Record
from lims.core.rules import After
from lims.reference.choices import Selection
from lims.reference.models import MaturityScale, Species
from lims.sdk.text import suggestion


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def _time_zone(name: str) -> str:
    if name.casefold() not in _zones():
        raise ValueError(_("is not a time zone such as UTC or Europe/Paris.") + suggestion(name, _zones().values()))
    return _zones()[name.casefold()]


def latitude(label: object) -> Measure:
    return Measure(label, low=-90, high=90)


def longitude(label: object) -> Measure:
    return Measure(label, low=-180, high=180)


class Survey(Record):
    """A series of cruises with one design."""

    noun = "survey"
    key_fields = ("code",)
    rules = (After("north_lat", "south_lat"),)

    code = Text(_("survey"), required=True, help_text=_("A short code. Imported files use it to refer to this record."))
    name = Text(_("name"), max_length=200)
    country = Text(_("country"), max_length=20, help_text=_("The three-letter ISO code, for data calls."))
    area = Text(_("area"), help_text=_("The area's name in data calls, such as GSA 10."))
    time_zone = Text(
        _("time zone"),
        required=True,
        default="UTC",
        tidy=_time_zone,
        help_text=_("Haul times are entered in this time zone."),
    )
    design = Text(
        _("current design"),
        required=True,
        default="original",
        help_text=_("To restratify, give a new name here and add strata under it. Earlier cruises keep their strata."),
    )
    target_species = models.ForeignKey(
        Species, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("target species")
    )
    maturity_scale = models.ForeignKey(
        MaturityScale, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("usual maturity scale")
    )
    class_width_mm = Measure(_("usual length class (mm)"), above=0, default=5.0)
    otoliths_per_class = Whole(_("otoliths per length class and haul"), high=1000, default=5)
    selection = Choice(
        _("usual way to take specimens"),
        choices=Selection,
        default=Selection.QUOTA,
        help_text=_("Used for every specimen whose own sampling method is not recorded."),
    )
    hide_length = Flag(
        _("hide lengths from age readers"),
        default=False,
        help_text=_("The reading page and its worklist leave out the fish's length and weight."),
    )
    also_valid_codes = Text(
        _("further valid haul codes"), help_text=_("Hauls with these validity codes count as valid, such as A N.")
    )
    gfcm_segment = Text(
        _("GFCM fleet segment"), max_length=20, help_text=_("The fleet segment of the survey's vessel, such as T-12.")
    )
    datras_country = Text(_("DATRAS country"), max_length=20, help_text=_("The two-letter ISO code, such as DK."))
    medits_recorded_species = Whole(
        _("MEDITS recorded species"),
        high=4,
        help_text=_("The MEDITS handbook's code, 0 to 4, for which species are recorded."),
    )
    leave_out = Flag(
        _("exports leave out what they cannot hold"),
        default=False,
        db_default=False,
        help_text=_(
            "For example, a species that has no code in the format. Each export lists what it left out, and "
            "still asks before it leaves out a whole haul."
        ),
    )
    south_lat = latitude(_("southern limit (°N)"))
    north_lat = latitude(_("northern limit (°N)"))
    west_lon = longitude(_("western limit (°E)"))
    east_lon = longitude(_("eastern limit (°E)"))
    notes = Notes(_("notes"))

    class Meta:
        verbose_name = _("survey")
        verbose_name_plural = _("surveys")

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)


class Stratum(Record):
    noun = "stratum"
    key_fields = ("survey", "design", "code")
    inherited = {"design": "survey__design"}
    fixed = ("survey",)
    rules = (After("depth_max_m", "depth_min_m"),)

    survey = models.ForeignKey(Survey, models.PROTECT, related_name="strata", verbose_name=_("survey"))
    design = Text(_("design"), help_text=_("Leave empty for the survey's current design."))
    code = Text(_("stratum"), required=True)
    area_km2 = Measure(_("area (km²)"), above=0, required=True)
    depth_min_m = Measure(_("shallowest depth (m)"), high=11_000)
    depth_max_m = Measure(_("deepest depth (m)"), high=11_000)

    class Meta:
        verbose_name = _("stratum")
        verbose_name_plural = _("strata")


class GridField(Record):
    """A cell of the grid that stations are drawn from."""

    noun = "field"
    key_fields = ("survey", "code")
    scopes = {"stratum": {"survey": "survey"}}
    fixed = ("survey",)
    rules = (After("north_lat", "south_lat"),)

    survey = models.ForeignKey(Survey, models.PROTECT, related_name="grid_fields", verbose_name=_("survey"))
    code = Text(_("field"), required=True)
    stratum = models.ForeignKey(
        Stratum,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="grid_fields",
        verbose_name=_("stratum"),
        help_text=_("Leave empty to let the depth decide."),
    )
    south_lat = latitude(_("southern edge (°N)"))
    north_lat = latitude(_("northern edge (°N)"))
    west_lon = longitude(_("western edge (°E)"))
    east_lon = longitude(_("eastern edge (°E)"))
    depth_m = Measure(_("depth (m)"), high=11_000)
    area_km2 = Measure(_("area (km²)"), above=0)
    trawlable = Flag(_("trawlable"), default=True)

    class Meta:
        verbose_name = _("grid field")
        verbose_name_plural = _("grid fields")
