"""The stored records as frames indexed by id, and what an export of them lacks."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.analysis.loaders.context import same, selected
from lims.core.bulk import read_frame
from lims.exchange.formats.trawl.blocks import Dialect
from lims.exchange.formats.trawl.kept import kept_in
from lims.exchange.formats.trawl.lists import CODE_FIELDS
from lims.exchange.formats.trawl.numbers import each, joined, known
from lims.exchange.formats.trawl.numbers import same as same_numbers
from lims.lab.models import Specimen
from lims.reference.models import Species, SpeciesCode
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal, Selection
from lims.sdk.effort import haul_effort
from lims.sdk.text import listing
from lims.surveys.factors import sampled_fraction
from lims.surveys.models import Catch, Cruise, Haul, Length, LengthSample

_CRUISE = {"cruise": "code", "survey": "survey__code", "vessel": "vessel__code", **same("year", "season")} | {
    name: f"survey__{name}" for name in ("country", "area", "time_zone", "also_valid_codes")
}
_HAUL = {
    **{"cruise_id": "cruise", "haul": "code", "stratum": "stratum__code", "gear": "gear__code"},
    **same("start_time", "end_time", "duration_min", "start_lat", "start_lon", "end_lat", "end_lon", "depth_m"),
    **same("speed_kn", "course_deg", "current_kn", "current_deg", "distance_m", "wing_spread_m", "nets"),
    **same("vertical_opening_m", "swept_area_km2", "valid", "validity_code", "species_recorded"),
    **{name: f"gear__{name}" for name in ("headrope_m", "headrope_fraction")},
    "gear_wing_spread_m": "gear__wing_spread_m",
}
_CATCH = {"haul_id": "haul", "species_id": "species", **same("compartment", "weight_kg", "number", "valid")}
_LENGTH = {"catch_id": "catch"} | same(
    "sex", "fraction", "maturity", "length_mm", "class_width_mm", "number", "raising_factor", "raising_factor_derived"
)
_SPECIMEN = {
    **{"cruise_id": "cruise", "haul_id": "haul", "species_id": "species", "specimen": "code", "age": "otolith__age"},
    **{"scale": "gonad__stage__scale__code", "stage": "gonad__stage__code", **same("length_mm", "weight_g", "sex")},
    **same("length_class_mm", "age_plus"),
}


def at(frame: Any, ids: pd.Series) -> Any:
    """The rows of `frame` that `ids` name, under the index of `ids`."""
    return frame.reindex(ids).set_axis(ids.index)


def _named(pattern: str, cruises: pd.Series, codes: pd.Series) -> pd.Series:
    """For notes and refusals only."""
    names = [pattern % {"cruise": cruise, "code": code} for cruise, code in zip(cruises, codes, strict=True)]
    return pd.Series(names, cruises.index, "str")


class Records:
    """`kept` is what a file of this format left with a record, and `imported` whether one did."""

    def __init__(self, dialect: Dialect, selection: Selection) -> None:
        self.dialect, self.selection = dialect, selection
        self.notes: list[str] = []
        self._lacks: dict[str, list[str]] = defaultdict(list)

    def _read(self, model: Any, paths: dict[str, str]) -> pd.DataFrame:
        rows = read_frame(selected(model, self.selection).order_by("pk"), paths | same("id", "source_fields"))
        rows.index = pd.Index(rows.pop("id").to_numpy(dtype="int64"))
        kept = kept_in(self.dialect, rows.pop("source_fields"))
        return rows.assign(kept=kept, imported=kept.map(bool).astype(bool))

    @cached_property
    def cruises(self) -> pd.DataFrame:
        return read_frame(selected(Cruise, self.selection), _CRUISE | same("id")).set_index("id")

    @cached_property
    def hauls(self) -> pd.DataFrame:
        hauls = self._read(Haul, _HAUL).join(self.cruises, on="cruise_id")
        widened = [
            code.upper() in codes.upper().replace(",", " ").split()
            for code, codes in zip(hauls["validity_code"], hauls["also_valid_codes"], strict=True)
        ]
        valid = hauls["valid"].astype(bool)
        name = _named(_("%(cruise)s haul %(code)s"), hauls["cruise"], hauls["haul"])
        return hauls.assign(valid=valid, counts=valid | pd.Series(widened, hauls.index, bool), name=name)

    @cached_property
    def catches(self) -> pd.DataFrame:
        rows = self._read(Catch, _CATCH)
        name = joined(at(self.hauls["name"], rows["haul_id"]), self.species_names(rows), separator=" ")
        return rows.assign(valid=rows["valid"].astype(bool), name=name)

    @cached_property
    def lengths(self) -> pd.DataFrame:
        rows = self._read(Length, _LENGTH).join(self.catches[["haul_id", "species_id"]], on="catch_id")
        raised = rows["number"] * rows["raising_factor"]
        # Weight goes with the cube of length, which is near enough to split a catch's weight among its parts.
        cube = (rows["length_mm"] + rows["class_width_mm"] / 2) ** 3
        return rows.assign(raised=raised, bulk=raised * cube, sample_bulk=rows["number"] * cube)

    def samples_of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For each `catch_id` and `fraction`, the weights of its length sample, and a key for that `sample`."""
        paths = same("catch", "fraction", "fraction_weight_kg", "sample_weight_kg")
        samples = read_frame(selected(LengthSample, self.selection), paths)
        samples["sample"] = joined(samples["catch"], samples["fraction"])
        fractions = sampled_fraction(rows["catch_id"], rows["fraction"], samples)
        return at(samples.set_axis(samples["sample"]), joined(rows["catch_id"], fractions))

    @cached_property
    def specimens(self) -> pd.DataFrame:
        rows = self._read(Specimen, _SPECIMEN)
        cruises = at(self.cruises["cruise"], rows["cruise_id"])
        return rows.assign(name=_named(_("%(cruise)s specimen %(code)s"), cruises, rows["specimen"]))

    @cached_property
    def index(self) -> SpeciesIndex:
        return SpeciesIndex()

    def species_names(self, rows: pd.DataFrame) -> pd.Series:
        return each(rows["species_id"], self.index.names.get)

    def species_codes(self, rows: pd.DataFrame, system: str) -> pd.Series:
        """The species' own code, else another that it has in that system."""
        codes = dict(SpeciesCode.objects.filter(system=system).order_by("-pk").values_list("species", "code"))
        if system in CODE_FIELDS:
            codes |= {pk: str(code) for pk, code in Species.objects.values_list("pk", CODE_FIELDS[system]) if code}
        return each(rows["species_id"], codes.get)

    def still_names(self, codes: pd.Series, rows: pd.DataFrame) -> pd.Series:
        """Whether a file's code still means the species that the record has now."""
        ids = each(known(codes), lambda code: min(self.index.candidates(code), default=None), "float64")
        return ids == rows["species_id"].astype("float64")

    def from_sisters(self, cells: pd.Series) -> pd.Series:
        """For each cruise, the first value that its hauls have."""
        return cells.groupby(self.hauls["cruise_id"]).first().reindex(self.cruises.index).astype("str")

    def lack(self, what: str, names: Iterable[str]) -> None:
        self._lacks[what] += list(names)

    def note(self, what: str, names: Iterable[str]) -> None:
        if names := list(dict.fromkeys(names)):
            self.notes.append(f"{what}: {listing(names)}.")

    def effort(self) -> pd.DataFrame:
        """Distance and width as the methods take them. Neither format has a swept area, so they must give it."""
        hauls = self.hauls
        effort = haul_effort(hauls.assign(swept_area_km2=float("nan"), nets=1.0))
        area_km2, given_km2 = effort["swept_area_km2"], hauls["swept_area_km2"]
        differs = given_km2.notna() & ~same_numbers(area_km2, given_km2) & hauls["counts"]
        self.lack(_("a distance and a wing spread that give the recorded swept area"), hauls["name"][differs])
        self.lack(_("a haul of its own for each net"), hauls["name"][hauls["nets"] != 1])
        derived = (hauls["distance_m"].isna() & effort["distance_m"].notna()) | (
            hauls["wing_spread_m"].isna() & effort["width_m"].notna()
        )
        what = _("Distance or wing spread comes from speed, positions or the gear")
        self.note(what, hauls["name"][derived & ~hauls["imported"]])
        return effort.where(~hauls["imported"], axis=0)

    def require(self, cells: pd.DataFrame, needs: dict[str, str], hauls: pd.Series | None = None) -> None:
        """Of hauls that no file of this format gave. By column, `needs` says what a user must enter."""
        checked = ~self.hauls["imported"] & (True if hauls is None else hauls)
        for column, what in needs.items():
            self.lack(what, self.hauls["name"][checked & cells[column].isna()])

    def begin(self) -> None:
        if self.hauls.empty and self.specimens.empty:
            raise Refusal(_("The selected cruises have no hauls to export."))
        others = self.catches["name"][self.catches["compartment"] != "codend"]
        self.lack(_("a catch in the codend alone, since the format has no cover, test or control"), others)
        unraised = self.catches.index.isin(self.lengths["catch_id"][self.lengths["raising_factor"].isna()])
        names = self.catches["name"][unraised & self.catches["valid"]]
        self.lack(_("the weights that a catch's lengths are raised by, as the quality checks list them"), names)

    def refuse_if_lacking(self, title: str) -> None:
        lacks = {what: list(dict.fromkeys(names)) for what, names in self._lacks.items() if names}
        if lacks:
            lines = [_lack_line(what, names) for what, names in lacks.items()]
            raise Refusal("\n".join([_("Nothing was exported. %s needs:") % title, *lines]))


def _lack_line(what: str, names: list[str]) -> str:
    line = ngettext("%(what)s (%(count)s record): %(names)s", "%(what)s (%(count)s records): %(names)s", len(names))
    return "- " + line % {"what": what, "count": f"{len(names):,}", "names": listing(names)}
