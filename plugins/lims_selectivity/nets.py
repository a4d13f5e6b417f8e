"""Gillnet sets: which nets fished, for how long, and what each caught. A haul is one net."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lims.sdk import Data, Group, Refusal, Result, SurveyParameters
from lims.sdk.matching import HAUL_KEY, among, positions_in
from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide
from lims.sdk.text import count, listing, number
from lims_selectivity import records

HAUL_COLUMNS = ("gear_kind", "mesh_mm", "duration_min", "nets", "station", "species_recorded")
STATION = ["cruise", "station"]


@dataclass(frozen=True)
class NetCatches:
    """One species in the nets that fished for it."""

    hauls: pd.DataFrame
    rows: pd.DataFrame
    """Length rows, with the position `net` of their haul and `at` of their class."""
    lengths_mm: Floats
    """Class midpoints."""
    meshes_mm: Floats

    @property
    def mesh_of(self) -> NDArray[np.intp]:
        return np.searchsorted(self.meshes_mm, self.hauls["mesh_mm"])

    @property
    def class_width_mm(self) -> float:
        return float(self.rows["class_width_mm"].iloc[0])

    @property
    def replicated(self) -> bool:
        return len(self.hauls) > len(self.meshes_mm)

    def by_mesh(self, weights: Floats, values: Floats | pd.Series) -> Floats:
        """Sums over each mesh's hauls, for each row of haul weights. `values` have a haul on their first axis."""
        given, mesh_of = np.asarray(values, dtype=float), self.mesh_of
        return np.stack([weights[:, mesh_of == m] @ given[mesh_of == m] for m in range(len(self.meshes_mm))], axis=1)

    def counts(self, weights: Floats, rng: np.random.Generator | None = None, capture: str | None = None) -> Floats:
        """Raised numbers, (rows of weights, meshes, classes). With `rng`, the fish measured are drawn anew."""
        rows = self.rows if capture is None else self.rows[self.rows["capture"] == capture]
        raised, variance = np.zeros((2, len(self.hauls), len(self.lengths_mm)))
        np.add.at(raised, (rows["net"], rows["at"]), rows["raised"].to_numpy())
        mean = self.by_mesh(weights, raised)
        if rng is None:
            return mean
        np.add.at(variance, (rows["net"], rows["at"]), (rows["raised"] * rows["raising_factor"]).to_numpy())
        per_fish = divide(self.by_mesh(weights, variance), mean, 1.0)
        return rng.poisson(mean / per_fish) * per_fish

    def as_fished(self) -> Floats:
        """The one row of haul weights that counts each haul once."""
        return np.ones((1, len(self.hauls)))

    def resample(self, rng: np.random.Generator, replicates: int) -> Floats:
        """Rows of haul weights: whole stations where every net has one and several compare meshes, else nets."""
        station = self.hauls.groupby(STATION).ngroup().to_numpy()
        stations = station.max() + 1
        if (self.hauls["station"] != "").all() and (self.hauls.groupby(STATION)["mesh_mm"].nunique() > 1).sum() > 1:
            return rng.multinomial(stations, np.full(stations, 1 / stations), replicates)[:, station].astype(float)
        weights = np.zeros((replicates, len(self.hauls)))
        for mesh, nets in enumerate(np.bincount(self.mesh_of)):
            weights[:, self.mesh_of == mesh] = rng.multinomial(nets, np.full(nets, 1 / nets), replicates)
        return weights


def gillnet_records(data: Data, parameters: SurveyParameters, result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The gillnet hauls of known mesh and effort, and their selected length rows."""
    hauls, rows = data["hauls"], records.chosen_fish(data["lengths"], parameters)
    if (kind := "gillnet" if (hauls["gear_kind"] == "gillnet").any() else "") == "":
        result.warn(
            "gear-kind-unknown",
            "No gear is marked as a gillnet, so gears without a recorded kind were treated as gillnets.",
        )
    hauls = result.leave_out_hauls(hauls, hauls["gear_kind"] != kind, "not-gillnet", "of gears that are not gillnets")
    hauls = result.leave_out_hauls(hauls, ~(hauls["mesh_mm"] > 0), "unknown-mesh", "of unknown mesh size")
    if hauls.empty:
        raise Refusal("No gillnet haul with a mesh size is selected. A haul is one net, and its gear gives the mesh.")
    return hauls, rows[among(rows, hauls)]


def net_catches(group: Group, hauls: pd.DataFrame, unknown: pd.DataFrame, result: Result) -> NetCatches:
    """A net without the species counts as zero, unless it was not looked for or is among the `unknown` catches."""
    hauls, species = group.matching(hauls), group.keys["species"]
    hauls = hauls[hauls["cruise"].isin(group.rows["cruise"])]
    hauls = records.without_unknown(hauls, species, unknown, result)
    unsought = (hauls["species_recorded"] != "all") & ~among(hauls, group.rows)
    hauls = result.leave_out_hauls(
        hauls, unsought, "species-not-recorded", f"where {species} may not have been looked for"
    )
    if (timed := hauls["duration_min"] > 0).any():
        hauls = result.leave_out_hauls(
            hauls, ~timed, "unknown-duration", "without a soak time, which the other nets have"
        )
    else:
        hauls = hauls.assign(duration_min=np.nan)
        result.warn(
            "equal-soak-assumed",
            f"{group.label}: no net has a soak time, so all nets are assumed to have fished equally long.",
        )
    hauls = hauls[hauls["nets"] > 0].sort_values(HAUL_KEY)
    rows = group.rows[among(group.rows, hauls)]
    if rows.empty:
        raise Refusal("No usable net caught any.")
    rows, lengths_mm = records.in_classes(rows, result, group.label)
    catches = NetCatches(
        hauls.assign(effort=hauls["nets"] * (hauls["duration_min"] / 60).fillna(1.0)),
        rows.assign(net=positions_in(hauls, rows)),
        lengths_mm,
        np.unique(hauls["mesh_mm"]),
    )
    if lacking := int((hauls.groupby(STATION)["mesh_mm"].nunique() < len(catches.meshes_mm)).sum()):
        result.warn(
            "incomplete-stations",
            f"{group.label}: not every mesh was fished at {count(lacking, 'station')}. Where meshes are pooled "
            "over stations, differences between places can be mistaken for selection.",
        )
    return catches


def name_meshes(meshes_mm: Floats) -> str:
    return f"{listing(number(mesh) for mesh in meshes_mm)} mm"
