"""The stored records as frames indexed by id, and what an export of them lacks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.analysis.loaders.context import same, selected
from lims.core.bulk import read_frame
from lims.exchange.formats.objections import Effect, Objection, Place, places_of
from lims.exchange.formats.stages import Stages
from lims.exchange.formats.trawl.blocks import Dialect
from lims.exchange.formats.trawl.file_values import kept_in
from lims.exchange.formats.trawl.lists import CODE_FIELDS
from lims.exchange.formats.trawl.numbers import each, joined, known
from lims.exchange.formats.trawl.numbers import same as same_numbers
from lims.lab.models import Specimen
from lims.reference.models import Gear, Species, SpeciesCode, Vessel
from lims.reference.names import SpeciesIndex
from lims.sdk import Selection
from lims.sdk.effort import haul_effort
from lims.sdk.text import listing
from lims.surveys.factors import sampled_fraction
from lims.surveys.models import Catch, Cruise, Haul, Length, LengthSample, Survey

_OF_SURVEY = ("country", "area", "time_zone", "also_valid_codes", "datras_country", "medits_recorded_species")
_OF_GEAR = ("wing_spread_m", "bridles_m", "medits_code", "datras_code")
_CRUISE = {
    **{"cruise": "code", "survey": "survey__code", "vessel": "vessel__code", **same("year", "season")},
    **{"survey_id": "survey", "vessel_id": "vessel", "vessel_datras_code": "vessel__datras_code"},
    **{name: f"survey__{name}" for name in (*_OF_SURVEY, "leave_out")},
    "maturity_scale": "survey__maturity_scale__code",
}
_HAUL = {
    **{"cruise_id": "cruise", "haul": "code", "stratum": "stratum__code", "gear": "gear__code"},
    **same("start_time", "end_time", "duration_min", "start_lat", "start_lon", "end_lat", "end_lon", "depth_m"),
    **same("speed_kn", "course_deg", "current_kn", "current_deg", "distance_m", "wing_spread_m", "nets"),
    **same("vertical_opening_m", "swept_area_km2", "valid", "validity_code", "species_recorded"),
    **same("spread_measured", "straight_course", "warp_m", "bridles_m", "medits_observations"),
    **same("surface_temperature_c", "bottom_temperature_c", "surface_salinity_psu", "bottom_salinity_psu"),
    **{"gear_id": "gear", **same("wind_kn", "wind_deg")},
    **{name: f"gear__{name}" for name in ("headrope_m", "headrope_fraction", "warp_diameter_mm", "mesh_mm")},
    **{name: f"gear__{name}" for name in ("medits_rigging", "medits_doors")},
    **{f"gear_{name}": f"gear__{name}" for name in _OF_GEAR},
}
_CATCH = {"haul_id": "haul", "species_id": "species", **same("compartment", "weight_kg", "number", "valid")}
_CATCH |= same("number_derived", "length_type")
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


def with_bulk(lengths: pd.DataFrame) -> pd.DataFrame:
    raised = lengths["number"] * lengths["raising_factor"]
    # Weight goes with the cube of length, which is near enough to split a catch's weight among its parts.
    cube = (lengths["length_mm"] + lengths["class_width_mm"] / 2) ** 3
    return lengths.assign(raised=raised, bulk=raised * cube, sample_bulk=lengths["number"] * cube)


def _losses() -> dict[str, str]:
    """What can be left out. `lengths` are named by their catch."""
    return {
        "haul": _("the whole haul is left out"),
        "species": _("all records of the species are left out"),
        "catch": _("the catch is left out"),
        "lengths": _("the lengths are left out, and the catch is kept"),
        "specimen": _("the specimen is left out"),
    }


class Records:
    """`kept` is what a file of this format left with a record, and `imported` whether one did.

    `without` has the ids of what is left out, by kind, in the form of `unfit`.
    """

    def __init__(self, dialect: Dialect, selection: Selection, without: Mapping[str, set[int]] | None = None) -> None:
        self.dialect, self.selection, self._without = dialect, selection, without or {}
        self.notes: list[str] = []
        self.unfit: dict[str, set[int]] = defaultdict(set)
        self._needs: dict[tuple[Effect, str, str, str], dict[int, None]] = defaultdict(dict)
        self._taken: list[Objection] = []

    def _read(self, model: Any, paths: dict[str, str], kind: str = "") -> pd.DataFrame:
        rows = read_frame(selected(model, self.selection).order_by("pk"), paths | same("id", "source_fields"))
        rows.index = pd.Index(rows.pop("id").to_numpy(dtype="int64"))
        rows = self._wanted(rows[~rows.index.isin(self._without.get(kind, ()))], haul="haul_id", species="species_id")
        kept = kept_in(self.dialect, rows.pop("source_fields"))
        return rows.assign(kept=kept, imported=kept.map(bool).astype(bool))

    def _wanted(self, rows: pd.DataFrame, **columns: str) -> pd.DataFrame:
        for kind, column in columns.items():
            if column in rows and kind in self._without:
                rows = rows[~rows[column].isin(self._without[kind])]
        return rows

    @cached_property
    def cruises(self) -> pd.DataFrame:
        return read_frame(selected(Cruise, self.selection), _CRUISE | same("id")).set_index("id")

    @cached_property
    def hauls(self) -> pd.DataFrame:
        hauls = self._read(Haul, _HAUL, "haul").join(self.cruises, on="cruise_id")
        widened = [
            code.upper() in codes.upper().replace(",", " ").split()
            for code, codes in zip(hauls["validity_code"], hauls["also_valid_codes"], strict=True)
        ]
        valid = hauls["valid"].astype(bool)
        name = _named(_("%(cruise)s haul %(code)s"), hauls["cruise"], hauls["haul"])
        return hauls.assign(valid=valid, counts=valid | pd.Series(widened, hauls.index, bool), name=name)

    @cached_property
    def catches(self) -> pd.DataFrame:
        rows = self._read(Catch, _CATCH, "catch")
        name = joined(at(self.hauls["name"], rows["haul_id"]), self.species_names(rows), separator=" ")
        return rows.assign(valid=rows["valid"].astype(bool), name=name)

    @cached_property
    def lengths(self) -> pd.DataFrame:
        rows = self._wanted(self._read(Length, _LENGTH), lengths="catch_id")
        rows = rows[rows["catch_id"].isin(self.catches.index)]
        return with_bulk(rows.join(self.catches[["haul_id", "species_id"]], on="catch_id"))

    def samples_of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For each `catch_id` and `fraction`, the weights of its length sample, and a key for that `sample`."""
        paths = same("catch", "fraction", "fraction_weight_kg", "sample_weight_kg")
        samples = read_frame(selected(LengthSample, self.selection), paths)
        samples["sample"] = joined(samples["catch"], samples["fraction"])
        fractions = sampled_fraction(rows["catch_id"], rows["fraction"], samples)
        return at(samples.set_axis(samples["sample"]), joined(rows["catch_id"], fractions))

    @cached_property
    def specimens(self) -> pd.DataFrame:
        rows = self._read(Specimen, _SPECIMEN, "specimen")
        cruises = at(self.cruises["cruise"], rows["cruise_id"])
        return rows.assign(name=_named(_("%(cruise)s specimen %(code)s"), cruises, rows["specimen"]))

    @cached_property
    def index(self) -> SpeciesIndex:
        return SpeciesIndex()

    def species_names(self, rows: pd.DataFrame) -> pd.Series:
        return each(rows["species_id"], self.index.names.get)

    def categories(self, rows: pd.DataFrame) -> pd.Series:
        """MEDITS's faunistic category of each row's species; empty if unknown."""
        of_species = dict(Species.objects.exclude(medits_category="").values_list("pk", "medits_category"))
        return each(rows["species_id"], of_species.get).fillna("")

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

    def lack(self, need: str, kind: str, ids: Iterable[Any]) -> None:
        """These cannot be written, and must be mended or left out."""
        self._need(Effect.BLOCKS, need, kind, ids := list(ids), kind)
        self.unfit[kind].update(int(pk) for pk in ids)

    def lack_hauls(self, need: str, where: pd.Series, mended_on: str = "haul") -> None:
        self._need(Effect.BLOCKS, need, mended_on, self._of_hauls(mended_on, where), "haul")
        self.unfit["haul"].update(self.hauls.index[where])

    def reject(self, need: str, kind: str, ids: Iterable[Any]) -> None:
        """These are written, but the recipient would not take them."""
        self._need(Effect.REJECTED, need, kind, ids)

    def reject_hauls(self, need: str, mended_on: str, where: pd.Series) -> None:
        self.reject(need, mended_on, self._of_hauls(mended_on, where))

    def left_out(self, need: str, kind: str, ids: Iterable[Any]) -> None:
        self._need(Effect.LEFT_OUT, need, kind, ids, kind)

    def take(self, stages: Stages) -> None:
        self.notes += stages.notes()
        self._taken += stages.objections()

    def _of_hauls(self, kind: str, where: pd.Series) -> Iterable[Any]:
        return self.hauls.index[where] if kind == "haul" else self.hauls[f"{kind}_id"][where]

    def _need(self, effect: Effect, need: str, kind: str, ids: Iterable[Any], lost: str = "") -> None:
        self._needs[effect, need, kind, lost] |= {int(pk): None for pk in ids if pd.notna(pk)}

    def objections(self) -> list[Objection]:
        own = [
            Objection(effect, need, self._places(kind, list(ids)), _losses().get(lost, ""))
            for (effect, need, kind, lost), ids in self._needs.items()
            if ids
        ]
        return [*own, *self._taken]

    def _places(self, kind: str, ids: list[int]) -> list[Place]:
        few = {"survey": Survey, "cruise": Cruise, "vessel": Vessel, "gear": Gear, "species": Species}
        if model := few.get(kind):
            return places_of(model.objects.filter(pk__in=ids), model.key_fields[0])
        many = {"haul": (Haul, self.hauls), "specimen": (Specimen, self.specimens)}
        model, rows = many.get(kind, (Catch, self.catches))
        return [Place(name, model, pk) for pk, name in zip(ids, rows["name"].loc[ids], strict=True)]

    def note(self, what: str, names: Iterable[str]) -> None:
        if names := list(dict.fromkeys(names)):
            self.notes.append(f"{what}: {listing(names)}.")

    def effort(self) -> pd.DataFrame:
        """Distance and width as the methods take them. Neither format has a swept area, so they must give it."""
        hauls = self.hauls
        effort = haul_effort(hauls.assign(swept_area_km2=float("nan"), nets=1.0))
        area_km2, given_km2 = effort["swept_area_km2"], hauls["swept_area_km2"]
        differs = given_km2.notna() & ~same_numbers(area_km2, given_km2) & hauls["counts"]
        self.lack_hauls(_("a distance and a wing spread that give the recorded swept area"), differs)
        self.lack_hauls(_("a haul of its own for each net"), hauls["nets"] != 1)
        derived = (hauls["distance_m"].isna() & effort["distance_m"].notna()) | (
            hauls["wing_spread_m"].isna() & effort["width_m"].notna()
        )
        what = _("Distance or wing spread comes from speed, positions or the gear")
        self.note(what, hauls["name"][derived & ~hauls["imported"]])
        return effort.where(~hauls["imported"], axis=0)

    def require(self, cells: pd.DataFrame, needs: dict[str, tuple[str, str]], hauls: pd.Series | None = None) -> None:
        """Of hauls that no file of this format gave. By column, `needs` says what a user must enter, and on what."""
        checked = ~self.hauls["imported"] & (True if hauls is None else hauls)
        for column, (what, mended_on) in needs.items():
            self.lack_hauls(what, checked & cells[column].isna(), mended_on)

    def begin(self) -> None:
        catches = self.catches
        self.lack(_("a catch in the codend, not in a cover"), "catch", catches.index[catches["compartment"] == "cover"])
        # Without its catches, such a haul would seem to have caught nothing.
        paired = catches["haul_id"][catches["compartment"].isin(["test", "control"])]
        self.lack(_("catches in the codend, not in a test or control net"), "haul", paired)
        unraised = catches.index.isin(self.lengths["catch_id"][self.lengths["raising_factor"].isna()])
        need = _("the weights that a catch's lengths are raised by, as the quality checks list them")
        self.lack(need, "lengths", catches.index[unraised & catches["valid"]])
