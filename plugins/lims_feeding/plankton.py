"""Densities from vertical hauls of a plankton net."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lims.sdk import Data, Refusal, Result
from lims.sdk.matching import among
from lims.sdk.resampling import Floats
from lims.sdk.text import listing

SAMPLE = ["cruise", "sample"]


def filtered_volume_m3(mouth_diameter_m: ArrayLike, layer_m: ArrayLike, efficiency: float = 1.0) -> Floats:
    """The cylinder that the net's mouth passes through, × the share of that water which enters the net."""
    return np.pi * (np.asarray(mouth_diameter_m, dtype=float) / 2) ** 2 * np.asarray(layer_m, dtype=float) * efficiency


def depth_covered_m(top_m: ArrayLike, bottom_m: ArrayLike) -> float:
    """The height of water that the layers cover together, counting an overlap once. Unknown if a limit is."""
    tops, bottoms = np.asarray(top_m, dtype=float), np.asarray(bottom_m, dtype=float)
    order = np.argsort(tops)
    reached = np.maximum.accumulate(np.concatenate([[-np.inf], bottoms[order]]))
    return float(np.sum(reached[1:] - np.minimum(np.maximum(reached[:-1], tops[order]), reached[1:])))


def sample_densities(data: Data, efficiency: float, result: Result) -> pd.DataFrame:
    """The counts of the usable samples, each with its sample's volume and layer, number_m3 and biomass_g_m3."""
    samples, counts = data["plankton_samples"], data["plankton_counts"]
    if samples.empty:
        raise Refusal("No plankton samples are selected.")
    layer_m = samples["depth_bottom_m"] - samples["depth_top_m"]
    cylinder = pd.Series(filtered_volume_m3(samples["mouth_diameter_m"], layer_m, efficiency), samples.index)
    samples = samples.assign(layer_m=layer_m, volume_m3=samples["volume_m3"].fillna(cylinder))
    for code, where, why in (
        ("uncounted-samples", pd.Series(~among(samples, counts, SAMPLE)), "of samples that are not counted"),
        ("impossible-layer", layer_m <= 0, "of samples whose bottom is not below their top"),
        ("no-volume", ~(samples["volume_m3"] > 0), "of samples with neither a volume, nor a mouth and both depths"),
    ):
        samples = result.leave_out(samples, where[samples.index], code, why)
    rows = samples.merge(
        counts[[*SAMPLE, "taxon", "group", "number", "unit_weight_g"]].assign(own=counts["fraction_counted"])
    )
    fraction = rows["own"].fillna(rows["fraction_counted"])
    number_m3 = rows["number"].where(rows["number"] >= 0) / fraction.where((fraction > 0) & (fraction <= 1))
    rows = rows.assign(number_m3=number_m3 / rows["volume_m3"])
    why = "without a number or a fraction counted, which count as unknown and not as zero"
    known = result.leave_out(rows, rows["number_m3"].isna(), "unknown-counts", why)
    rows = rows[among(rows, known, SAMPLE)]
    flat = rows.drop_duplicates(SAMPLE)
    result.leave_out(
        flat,
        flat["layer_m"].isna(),
        "no-layer",
        "from the densities per m², because the top or bottom depth is missing",
    )
    if len(unweighed := rows.loc[rows["unit_weight_g"].isna(), "taxon"]):
        result.warn("no-unit-weight", f"Biomass leaves out the taxa without a unit weight: {listing(unweighed)}.")
    return rows.assign(biomass_g_m3=rows["number_m3"] * rows["unit_weight_g"])


@dataclass(frozen=True)
class Stations:
    """Densities as stations × taxa. A station is the samples of one haul, or a sample that has no haul."""

    number_m3: pd.DataFrame
    biomass_g_m3: pd.DataFrame
    depth_m: pd.Series

    @classmethod
    def of(cls, densities: pd.DataFrame) -> "Stations":
        """A taxon that a counted sample lacks is 0 there. A station's samples count by the height of their layers."""
        samples = densities.drop_duplicates(SAMPLE).set_index(SAMPLE, drop=False)
        names = pd.DataFrame({"cruise": samples["cruise"], "haul": samples["haul"]})
        names["alone"] = samples["sample"].where(samples["haul"] == "", "")
        station = names.reset_index(drop=True).groupby(list(names)).ngroup().to_numpy()
        tops, bottoms = samples["depth_top_m"].to_numpy(), samples["depth_bottom_m"].to_numpy()
        depth_m = pd.Series([depth_covered_m(tops[station == s], bottoms[station == s]) for s in np.unique(station)])
        weights = samples["layer_m"].where(depth_m.notna().to_numpy()[station], 1.0)

        def average(column: str) -> pd.DataFrame:
            table = densities.set_index([*SAMPLE, "taxon"])[column].unstack(fill_value=0.0).reindex(samples.index)
            table.loc[:, densities.groupby("taxon")[column].count() == 0] = np.nan
            sums = table.mul(weights, axis=0).groupby(station).sum(min_count=1)
            return sums / table.notna().mul(weights, axis=0).groupby(station).sum()

        return cls(average("number_m3"), average("biomass_g_m3"), depth_m)

    def measures(self) -> dict[tuple[str, str], pd.DataFrame]:
        """The four densities, by name and unit."""
        return {
            ("number", "_m3"): self.number_m3,
            ("number", "_m2"): self.number_m3.mul(self.depth_m, axis=0),
            ("biomass", "_g_m3"): self.biomass_g_m3,
            ("biomass", "_g_m2"): self.biomass_g_m3.mul(self.depth_m, axis=0),
        }


def added_up(table: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Stations × taxa, added up under each taxon's entry in `names`. An unknown count takes its taxon's mean there.

    The sum is unknown at a station where all of its taxa are.
    """

    def sums(cells: pd.DataFrame) -> pd.DataFrame:
        return cells.T.groupby(names).sum(min_count=1).T

    return sums(table.fillna(table.mean())).where(sums(table).notna())
