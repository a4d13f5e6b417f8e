"""The hauls of a run, and a species' raised lengths in them: the numbers that its examined fish share."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lims.sdk.effort import haul_effort
from lims.sdk.groups import Group
from lims.sdk.lengths import midpoints_mm, raised_numbers
from lims.sdk.matching import HAUL_KEY, among, look_up, numbered, positions_in, run_starts
from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide
from lims.sdk.weighting.allocation import UNDETERMINED, UNSEXED, Ints, Places, sex_codes

HAUL_ROW = "weighting_haul_row"
_CONTEXT = ["survey", "cruise", "year", "season", "haul", "month", "stratum", "gear"]
# With a specimen in this share of the measured classes, the quota was taken in those and not in wider ones.
_COVERED = 0.95


class Hauls:
    """Every haul that the records name, each with a row number. Fish without a haul share one per cruise."""

    def __init__(self, hauls: pd.DataFrame, strata: pd.DataFrame, *others: pd.DataFrame) -> None:
        self.rows, self._positions = hauls[_CONTEXT].reset_index(drop=True), numbered(hauls, HAUL_KEY)
        for rows in (frame[_CONTEXT].take(run_starts(frame, HAUL_KEY)) for frame in others):
            if len(unlisted := rows.loc[~among(rows, self.rows), _CONTEXT]):
                self.rows = pd.concat([self.rows, unlisted.drop_duplicates(HAUL_KEY)], ignore_index=True)
                self._positions = numbered(self.rows, HAUL_KEY)
        self.cruise, self.cruises = pd.factorize(self.rows["cruise"])
        self.stratum: Ints = self.rows.groupby(["cruise", "stratum"]).ngroup().to_numpy()
        self.stratum_km2: Floats = np.append(strata["area_km2"], np.nan)[
            positions_in(strata, self.rows, ["cruise", "stratum"])
        ]
        self.swept_km2: Floats = np.full(len(self.rows), np.nan)
        self.not_sought = np.zeros(len(self.rows), dtype=bool)
        own = self.of(hauls)
        # The geodesic is slow to load, and serves only where nothing else tells the distance.
        told = (hauls[["swept_area_km2", "distance_m"]].max(axis=1) > 0) | (
            hauls["speed_kn"] * hauls["duration_min"] > 0
        )
        effort = haul_effort(hauls.assign(start_lat=hauls["start_lat"].mask(told)))
        self.swept_km2[own] = effort["swept_area_km2"].mask(hauls["gear_kind"] == "gillnet")
        self.not_sought[own] = hauls["species_recorded"] == "none"
        self.surveyed: NDArray[np.bool_] = (self.swept_km2 > 0) & (self.stratum_km2 > 0)

    def of(self, rows: pd.DataFrame) -> Ints:
        """Each row's haul. A frame that is read often keeps that in a column."""
        found = rows[HAUL_ROW] if HAUL_ROW in rows else look_up(self._positions, rows, HAUL_KEY)
        return np.asarray(found, dtype=np.int64)

    def numbered(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`rows` with their hauls' numbers, for `of`."""
        if HAUL_ROW in rows:
            return rows
        return rows.assign(**{HAUL_ROW: positions_in(self.rows, rows)})

    def within(self, group: Group) -> NDArray[np.bool_]:
        """Which hauls are of the group's place and time."""
        inside = np.ones(len(self.rows), dtype=bool)
        for column, value in group.keys.items():
            if column in _CONTEXT:
                inside &= (self.rows[column].isna() if pd.isna(value) else self.rows[column] == value).to_numpy()
        return inside

    def by_cruise(self, haul: Ints, amounts: NDArray | None = None) -> Floats:
        return np.bincount(self.cruise[haul], amounts, len(self.cruises)).astype(float)


@dataclass(frozen=True, eq=False)
class Grid:
    """The length classes of each haul, and those in which a cruise's hauls lend each other fish."""

    hauls: Hauls
    width_mm: Floats
    origin_mm: Floats
    usual: Ints
    """For each cruise, a haul that has its usual classes."""

    def classes(self, haul: Ints, length_mm: Floats) -> Ints:
        steps = np.floor((length_mm - self.origin_mm[haul]) / self.width_mm[haul] + 1e-9)
        return np.maximum(steps + 1, 0).astype(np.int64)

    def places(self, haul: Ints, length_mm: Floats, sex: Ints) -> Places:
        cruise = self.hauls.cruise[haul]
        usual, own = self.classes(self.usual[cruise], length_mm), self.classes(haul, length_mm)
        return Places(haul, self.hauls.stratum[haul], cruise, usual, own, sex)


class Frequencies:
    """One species' raised numbers by haul, class and sex."""

    def __init__(self, hauls: Hauls, lengths: pd.DataFrame, catches: pd.DataFrame, fish: pd.DataFrame) -> None:
        haul, sex = hauls.of(lengths), sex_codes(lengths["sex"])
        middle_mm, raised = midpoints_mm(lengths).to_numpy(), raised_numbers(lengths).to_numpy()
        sexed = np.bincount(haul, (sex != UNSEXED) & (sex != UNDETERMINED), len(hauls.rows)) > 0
        sex = np.where(sexed[haul], sex, UNSEXED)
        measured = fish["length_mm"].to_numpy() > 0
        self.grid = _quota_grid(hauls, haul, lengths, middle_mm, fish if measured.all() else fish[measured])
        places = self.grid.places(haul, middle_mm, sex)
        keys = haul * 4 + sex
        for classes in (places.length_class, places.haul_class):
            keys = keys * (classes.max(initial=0) + 1) + classes
        _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
        self.places, self.caught = places[first], np.bincount(cell, raised).astype(float)
        self.length_mm: Floats = divide(np.bincount(cell, raised * middle_mm), self.caught)
        self.measured: NDArray[np.bool_] = np.bincount(haul, minlength=len(hauls.rows)) > 0
        weight_kg = catches["weight_kg"].to_numpy()
        some = np.fmax(weight_kg, catches["number"].to_numpy()) != 0
        caught = hauls.of(catches)[some]
        self.unmeasured = (np.bincount(caught, minlength=len(hauls.rows)) > 0) & ~self.measured
        self.per_fish_caught = self._expansion(hauls, np.bincount(caught, weight_kg[some], len(hauls.rows)))

    def _expansion(self, hauls: Hauls, weight_kg: NDArray) -> Floats:
        """Fish in the sea for each one caught: the stratum's area ÷ its valid hauls ÷ the haul's swept area.

        The measured catches of a stratum stand in for the unmeasured: by their weights if all are known, else as hauls.
        """

        def in_stratum(values: NDArray) -> NDArray:
            return np.bincount(hauls.stratum, np.where(hauls.surveyed, values, 0.0))[hauls.stratum]

        known = ~hauls.not_sought | self.measured | self.unmeasured
        density = divide(weight_kg, hauls.swept_km2)
        by_weight = divide(in_stratum(density), in_stratum(np.where(self.measured, density, 0.0)))
        by_count = divide(in_stratum(known), in_stratum(known & ~self.unmeasured))
        stand_in = np.where(np.isfinite(by_weight), by_weight, by_count)
        return np.nan_to_num(divide(hauls.stratum_km2 * stand_in, in_stratum(known) * hauls.swept_km2))


def _quota_grid(hauls: Hauls, haul: Ints, lengths: pd.DataFrame, middle_mm: Floats, fish: pd.DataFrame) -> Grid:
    """In each haul, the finest classes that both the lengths and the fish were recorded in; or the survey's usual ones,
    if those are wider and the fish were taken in them. One haul's wide classes must not blur the quota of the rest."""
    own, size = hauls.of(fish), len(hauls.rows)
    both = np.concatenate([haul, own])
    widths = np.concatenate([lengths["class_width_mm"], fish["length_class_mm"].fillna(0)])
    middles = np.concatenate([middle_mm, fish["length_mm"]])
    width_mm, origin_mm, quota_mm = np.full(size, 1e-3), np.zeros(size), np.zeros(len(hauls.cruises))
    np.maximum.at(width_mm, both, widths)
    widest = np.flatnonzero(widths == width_mm[both])[::-1]
    origin_mm[both[widest]] = np.round((middles[widest] - widths[widest] / 2) % widths[widest], 6) % widths[widest]
    of_lengths, of_fish = (_median_hauls(hauls, rows, width_mm) for rows in (np.unique(haul), own))
    fine = Grid(hauls, width_mm, origin_mm, np.where(width_mm[of_fish] > width_mm[of_lengths], of_fish, of_lengths))
    quota_mm[hauls.cruise[own]] = fish["quota_class_mm"].fillna(0)
    steps = quota_mm[hauls.cruise] / width_mm
    if not (wider := (steps > 1.5) & (abs(steps - steps.round()) < 1e-6))[haul].any():
        return fine
    classes = fine.classes(both, middles)
    cells = both * (classes.max() + 1) + classes
    sampled = (wider[haul] & np.isin(haul, own)) * lengths["number"].to_numpy()
    covered = hauls.by_cruise(haul, sampled * np.isin(cells[: len(haul)], cells[len(haul) :]))
    wider &= (covered < _COVERED * hauls.by_cruise(haul, sampled))[hauls.cruise]
    return replace(fine, width_mm=np.where(wider, quota_mm[hauls.cruise], width_mm))


def _median_hauls(hauls: Hauls, haul: Ints, width_mm: Floats) -> Ints:
    """For each cruise, the one among `haul` with classes of the median width; if there is none, any of its own."""
    ranked = haul[np.lexsort((width_mm[haul], hauls.cruise[haul]))]
    cruises, first, count = np.unique(hauls.cruise[ranked], return_index=True, return_counts=True)
    found = np.unique(hauls.cruise, return_index=True)[1]
    found[cruises] = ranked[first + count // 2]
    return found
