"""From the records of a run to the weight of each examined fish, with warnings of what is borrowed or left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lims.sdk.catch_weights import warn_of_unlike_weights
from lims.sdk.datasets import SPECIMENS
from lims.sdk.errors import Refusal
from lims.sdk.groups import Group
from lims.sdk.lengths import raised_numbers
from lims.sdk.method import Data
from lims.sdk.resampling import Floats
from lims.sdk.result import Result
from lims.sdk.statistics import divide
from lims.sdk.text import count, listing, number
from lims.sdk.weighting.allocation import UNDETERMINED, UNSEXED, Ints, Places, allocate, sex_codes
from lims.sdk.weighting.declaration import EVERY_SEX, FISH_COLUMNS, SURVEY_DATASETS, WeightedParameters, Weighting
from lims.sdk.weighting.frequencies import HAUL_ROW, Frequencies, Hauls
from lims.sdk.weighting.jackknife import Jackknife, add_by
from lims.sdk.weighting.weights import Weights

_MOST_MOVED = 0.1
_PLACING = (HAUL_ROW, "length_mm", "sex", "selection")
_WARNINGS = {
    "chosen-fish": "Left out the fish that were chosen for a special purpose, as they are not a sample of the catch",
    "quota-not-weighted": (
        "These fish were taken by a quota per length class, and each counts once. Rare lengths therefore count too "
        "much, and the result does not describe the stock. To correct that, enter the hauls' length frequencies "
        "and set weighting=auto. If the fish were taken at random, say so on the survey or the specimens"
    ),
    "cruise-not-weighted": (
        "Left out the fish of cruises whose records do not allow the same weighting as the other cruises. To keep "
        "them, set weighting=sample"
    ),
    "weighted-to-catch": "Too few hauls have both a swept area and a stratum, so the result describes the catch and "
    "not the survey's area",
    "haul-not-weighted": "Left out the lengths of hauls without a swept area or a stratum",
    "catch-without-lengths": (
        "Some catches have no lengths, or none that can be raised to the whole catch. The result assumes that they "
        "are like the measured catches"
    ),
    "stratum-without-lengths": "Some strata have catches but no lengths. The result describes only the other strata",
    "not-raised": "Left out of the weighted results the fish that have no length or no haul, or whose haul's length "
    "frequency has no fish in their class",
    "lengths-not-examined": (
        "Many of the fish caught are in length classes in which no fish was examined. They were assumed to be like "
        "the examined fish of the nearest length. The result may not describe the stock"
    ),
    "borrowed-length-classes": "Some length classes have no examined fish in their haul, so other fish represent them",
}


@dataclass(frozen=True, eq=False)
class Kind:
    """A step towards one kind of fish, such as ripe females: those whose kind is known, and which are of it."""

    known: pd.DataFrame
    wanted: ArrayLike


Recount = Callable[[pd.DataFrame], ArrayLike]
"""From rows of `stratum`, `length_mm` and `number` to other amounts to share out, such as their biomass."""


class Population:
    """The fish that a run's specimens were taken from."""

    def __init__(self, data: Data, parameters: WeightedParameters, result: Result) -> None:
        self._data, self._parameters, self._result = data, parameters, result
        self._fish = _complete(next(data[name] for name in (EVERY_SEX, "specimens", "stomachs") if name in data))
        self._frequencies: dict[str, Frequencies] = {}
        self._noted: dict[str, dict[str, float]] = {}
        self._groups: dict[tuple[str, ...], dict[object, NDArray]] = {}

    def weights(
        self,
        group: Group,
        examined: pd.DataFrame | None = None,
        *,
        kinds: Sequence[Kind] = (),
        weighting: Weighting | None = None,
        recount: Recount | None = None,
        pooled: bool = True,
    ) -> Weights:
        """The weights of the group's fish that were `examined` for the variable at hand; by default all its rows.

        `kinds` narrow the fish stood for, step by step, after the group's sex has. Where several cruises are `pooled`,
        each adds up to 1; otherwise the weights are numbers of fish.
        """
        fish = self.unchosen(group.rows if examined is None else examined)
        asked = weighting or self._parameters.weighting
        if asked == "sample" or fish.empty:
            return self._each_once(group, fish)
        hauls, frequencies = self._hauls, self._of(group.keys["species"])
        inside = hauls.within(group)
        haul, has_length = hauls.of(fish), (fish["length_mm"] > 0).to_numpy()
        ways = self._ways(asked, frequencies, inside, haul[has_length])
        if not (raised := ways != "sample").any():
            if asked == "auto":
                return self._each_once(group, fish)
            needs = "swept areas, strata and " if asked == "survey" else ""
            raise Refusal(f"weighting={asked} needs {needs}the length frequency of these fish's cruises.")
        # Without lengths, a cruise can join the others only if its fish are a fair sample as they are.
        by_quota = hauls.by_cruise(haul, (fish["selection"] != "random").to_numpy()) > 0
        alone = ~raised & ~by_quota & (asked == "auto") & pooled
        if (lost := ~(raised | alone)[hauls.cruise[haul]]).any():
            self._note("cruise-not-weighted", fish.loc[lost, "cruise"].unique())
        used = hauls.by_cruise(haul[~lost]) > 0
        inside &= used[hauls.cruise]
        self._note_hauls(group, frequencies, inside, ways, asked)

        unit = np.cumsum(inside) - 1
        stratified = (ways == "survey")[hauls.cruise]
        jackknife = Jackknife.of(np.where(stratified, hauls.stratum, -1 - hauls.cruise)[inside], len(fish))
        multipliers = jackknife.multipliers[unit]
        cells = np.flatnonzero(inside[frequencies.places.haul])
        sources = frequencies.places[cells]
        numbers = frequencies.caught[cells] * np.where(stratified, frequencies.per_fish_caught, 1.0)[sources.haul]
        if recount:
            rows = {
                "stratum": hauls.rows["stratum"].to_numpy()[sources.haul],
                "length_mm": frequencies.length_mm[cells],
            }
            numbers = np.asarray(recount(pd.DataFrame(rows | {"number": numbers})), dtype=float)
        of_haul, counts = np.bincount(sources.haul, numbers, len(multipliers)).astype(float), multipliers
        if pooled and used.sum() > 1:  # So that no cruise counts more for its net or its effort.
            counts = multipliers * divide(1, add_by(hauls.cruise, multipliers, len(used), of_haul), 0.0)[hauls.cruise]
        amounts = counts[sources.haul]
        amounts *= numbers[:, None]

        weights = np.zeros((len(fish), multipliers.shape[1]))
        sharing = has_length & raised[hauls.cruise[haul]]
        placed = pd.DataFrame({name: (haul if name == HAUL_ROW else fish[name].array)[sharing] for name in _PLACING})
        weights[sharing], moved = self._share(group, sources, amounts, kinds, placed, multipliers)
        if (once := alone[hauls.cruise[haul]]).any():
            cruise, own = hauls.cruise[haul[once]], multipliers[haul[once]]
            usual = weights[:, 0].sum() / (used & raised).sum()
            weights[once] = usual * own / add_by(cruise, own, len(used))[cruise]
        found = Weights(fish, ", ".join(dict.fromkeys(sorted(ways[used])[::-1])), weights, haul, jackknife, unit[haul])
        return self._with_weight(replace(found, whole=of_haul @ counts, moved_share=moved), lost)

    def unchosen(self, fish: pd.DataFrame) -> pd.DataFrame:
        """Without the fish that were chosen for a purpose, which a warning names."""
        fish = _complete(fish)
        if not (chosen := fish["selection"] == "chosen").any():
            return fish
        self._note("chosen-fish", _names(fish, chosen.to_numpy()))
        return fish[~chosen]

    def sexed_lengths(self, group: Group) -> bool:
        """Whether the lengths tell the sexes apart, so that the quota may have been taken by sex."""
        return self._parameters.needs_lengths and bool(self._of(group.keys["species"]).places.sex.any())

    def sexes(self, group: Group) -> tuple[str, ...]:
        """The sexes that a group is confined to; none if it is not."""
        return (group.keys["sex"],) if group.keys.get("sex") else self._parameters.sex

    def of_every_sex(self, group: Group, only: Sequence[str] | None = None) -> pd.DataFrame:
        """All the fish of the group's species, place and time, examined or not.

        It is quicker with `only` some columns. Those that a `Kind` needs are kept too.
        """
        columns = tuple(column for column in group.keys if column != "sex")
        if columns not in self._groups:
            self._groups[columns] = self._fish.groupby(list(columns), dropna=False).indices
        key = tuple(group.keys[column] for column in columns)
        rows = self._groups[columns].get(key if len(key) > 1 else key[0])
        fish = self._placed_fish if self._parameters.needs_lengths else self._fish
        if rows is None:
            return _of_any_sex(group).matching(fish)
        return (fish if only is None else fish.filter([*dict.fromkeys([*_PLACING, *only])])).take(rows)

    @cached_property
    def _placed_fish(self) -> pd.DataFrame:
        return self._hauls.numbered(self._fish)

    @cached_property
    def _records(self) -> dict[str, pd.DataFrame]:
        records = {dataset.name: dataset.conform(self._data.get(dataset.name)) for dataset in SURVEY_DATASETS}
        lengths, catches = (
            records[n][records[n]["species"].isin(self._fish["species"].unique())] for n in ("lengths", "catches")
        )
        other = lengths["compartment"].isin(("cover", "test"))
        lengths = self._result.leave_out(
            lengths, other, "compartments-left-out", "of lengths from a cover or a test net"
        )
        lengths = lengths[(raised_numbers(lengths) > 0) & (lengths["length_mm"] >= 0) & (lengths["class_width_mm"] > 0)]
        catches = catches[~catches["compartment"].isin(("cover", "test"))]
        if len(catches) and len(lengths):
            warn_of_unlike_weights(catches, lengths, self._result)
        return records | {"lengths": lengths, "catches": catches}

    @cached_property
    def _hauls(self) -> Hauls:
        records = self._records
        return Hauls(records["hauls"], records["strata"], records["lengths"], records["catches"], self._fish)

    @cached_property
    def _by_species(self) -> list[tuple[pd.DataFrame, dict[str, NDArray]]]:
        """The columns that `Frequencies` reads, and each species' rows."""
        return [
            (self._hauls.numbered(rows)[[HAUL_ROW, *columns]], rows.groupby("species").indices)
            for rows, columns in (
                (self._records["lengths"], ("sex", "length_mm", "class_width_mm", "number", "raising_factor")),
                (self._records["catches"], ("weight_kg", "number")),
                (self._placed_fish, ("length_mm", "length_class_mm", "quota_class_mm")),
            )
        ]

    def _of(self, species: str) -> Frequencies:
        if species not in self._frequencies:
            frames = (rows.take(found.get(species, [])) for rows, found in self._by_species)
            self._frequencies[species] = Frequencies(self._hauls, *frames)
        return self._frequencies[species]

    def _each_once(self, group: Group, fish: pd.DataFrame) -> Weights:
        if (fish["selection"] == "quota").any():
            self._note("quota-not-weighted", [group.label])
        return Weights.fixed(fish)

    def _ways(self, asked: Weighting, frequencies: Frequencies, inside: NDArray[np.bool_], haul: Ints) -> NDArray:
        """Each cruise's weighting: the first that its records allow, unless one is asked for."""
        hauls = self._hauls
        measured = np.flatnonzero(frequencies.measured & inside)
        with_lengths, surveyed = hauls.by_cruise(measured), hauls.by_cruise(measured, hauls.surveyed[measured])
        present = hauls.by_cruise(haul) > 0
        survey = present & (surveyed > (with_lengths / 2 if asked == "auto" else 0)) & (asked != "catch")
        return np.select([survey, present & (with_lengths > 0) & (asked != "survey")], ["survey", "catch"], "sample")

    def _share(
        self,
        group: Group,
        sources: Places,
        amounts: Floats,
        kinds: Sequence[Kind],
        fish: pd.DataFrame,
        multipliers: Floats,
    ) -> tuple[Floats, float]:
        grid = self._of(group.keys["species"]).grid

        def places(rows: pd.DataFrame) -> tuple[Places, NDArray[np.bool_]]:
            """Those of the fish that can take a share, and which these are."""
            length_mm = rows["length_mm"].to_numpy()
            usable = (length_mm > 0) & (rows["selection"].array != "chosen")
            return grid.places(self._hauls.of(rows)[usable], length_mm[usable], sex_codes(rows["sex"])[usable]), usable

        steps = [(*places(kind.known), np.asarray(kind.wanted, dtype=bool)) for kind in kinds]
        steps.append((*places(fish), np.ones(len(fish), dtype=bool)))
        if sexes := self.sexes(group):
            everyone = self.of_every_sex(group, only=())
            receivers, usable = places(everyone)
            sexed = everyone["sex"].array != ""
            steps.insert(0, (receivers[sexed[usable]], usable & sexed, everyone["sex"].isin(sexes).to_numpy()))
            ours = np.isin(sources.sex, [UNSEXED, UNDETERMINED, *sex_codes(sexes)])
            sources, amounts = sources[ours], amounts[ours]
        borrowed, moved = 0.0, 0.0
        for receivers, usable, of_kind in steps:
            total = amounts[:, 0].sum()
            shared = allocate(sources, amounts, receivers, multipliers)
            borrowed = max(borrowed, float(divide(amounts[shared.from_other_hauls, 0].sum(), total, 0.0)))
            moved = max(moved, float(divide(amounts[shared.to_nearest_class, 0].sum(), total, 0.0)))
            wanted = of_kind[usable]
            sources, amounts = receivers[wanted], shared.weights if wanted.all() else shared.weights[wanted]
        if borrowed or moved:
            shares = (
                f"{number(100 * borrowed, 2)}% of the fish are represented by other hauls, and "
                f"{number(100 * moved, 2)}% by the nearest class"
            )
            self._note("borrowed-length-classes", [f"{shares} ({group.label})"], borrowed + moved)
        if moved > _MOST_MOVED:
            self._note("lengths-not-examined", [f"{number(100 * moved, 2)}% ({group.label})"], moved)
        return amounts, moved

    def _with_weight(self, weights: Weights, lost: NDArray[np.bool_]) -> Weights:
        kept = weights.stands_for > 0
        if not kept.any():
            raise Refusal(
                "The examined fish cannot be weighted, because none has a length that is in its cruise's length "
                "frequency."
            )
        if (unraised := ~kept & ~lost).any():
            self._note("not-raised", _names(weights.fish, unraised))
        return weights.where(kept).with_jackknife()

    def _note_hauls(
        self, group: Group, frequencies: Frequencies, inside: NDArray[np.bool_], ways: NDArray, asked: Weighting
    ) -> None:
        hauls, way = self._hauls, ways[self._hauls.cruise]
        for code, where in (
            ("haul-not-weighted", (way == "survey") & frequencies.measured & ~hauls.surveyed),
            ("catch-without-lengths", (way != "sample") & frequencies.unmeasured),
        ):
            if (where := where & inside).any():
                rows = hauls.rows[where]
                self._note(code, f"{group.keys['species']} in " + rows["cruise"] + " haul " + rows["haul"])
        seen = np.bincount(hauls.stratum, frequencies.measured & hauls.surveyed)[hauls.stratum] > 0
        if (missed := inside & (way == "survey") & frequencies.unmeasured & hauls.surveyed & ~seen).any():
            rows = hauls.rows[missed]
            self._note(
                "stratum-without-lengths",
                f"{group.keys['species']} in " + rows["cruise"] + " stratum " + rows["stratum"],
            )
        if asked == "auto" and (designed := inside & (way == "catch") & (hauls.stratum_km2 > 0)).any():
            self._note("weighted-to-catch", hauls.rows.loc[designed, "cruise"].unique())

    def _note(self, code: str, items: ArrayLike, size: float = 0.0) -> None:
        """One warning of each code serves all the groups, and grows as they are weighed."""
        noted = self._noted.setdefault(code, {})
        noted.update(dict.fromkeys(np.asarray(items).tolist(), size))
        ranked = dict.fromkeys(sorted(noted, key=lambda item: -noted[item])) if size else noted
        counted = f" ({count(len(noted), 'record')})" if code in ("chosen-fish", "not-raised") else ""
        self._result.warnings[:] = [warning for warning in self._result.warnings if warning.code != code]
        self._result.warn(code, f"{_WARNINGS[code]}{counted}: {listing(ranked, most=3 if size else 5)}.")


def _of_any_sex(group: Group) -> Group:
    return Group({key: value for key, value in group.keys.items() if key != "sex"}, group.rows)


def _complete(fish: pd.DataFrame) -> pd.DataFrame:
    """A method may have read its fish without asking how they were taken."""
    absent = [column for column in SPECIMENS.columns if column.name in FISH_COLUMNS and column.name not in fish]
    return fish.assign(**{column.name: column.conform(fish) for column in absent}) if absent else fish


def _names(fish: pd.DataFrame, where: NDArray[np.bool_]) -> list[str]:
    cruises, specimens = (fish[name].array[where].tolist() for name in ("cruise", "specimen"))
    return [f"{cruise} specimen {specimen}" for cruise, specimen in zip(cruises, specimens, strict=True)]
