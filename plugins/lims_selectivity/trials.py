"""Trawl selectivity trials: the two compartments of each haul, as counts by length."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lims.sdk import Data, Group, Refusal, Result, SurveyParameters, leading
from lims.sdk.datasets import CATCHES, HAULS, LENGTHS
from lims.sdk.intervals import interval_of
from lims.sdk.matching import HAUL_KEY, among, positions_in
from lims.sdk.resampling import FEWEST_REPLICATES, Floats
from lims.sdk.statistics import divide
from lims.sdk.text import listing, number
from lims_selectivity import records
from lims_selectivity.scoring import CELLS_AT_ONCE

DATASETS = (
    LENGTHS.only("number", "raising_factor"),
    CATCHES.only("number", "weight_kg"),
    HAULS.only("mesh_mm", "measured_mesh_mm", "mesh_shape"),
)
LEVELS = np.array([0.25, 0.5, 0.75])
LENGTH_NAMES = ("l25_mm", "l50_mm", "l75_mm", "sr_mm")
_POINTS_IN_A_CLASS = 7
_PAIRED = ("test", "control")
_SELECTING = ("codend", "test")
_OPPOSITE = {"codend": "cover", "cover": "codend", "test": "control", "control": "test"}


@dataclass(frozen=True)
class Trial:
    """Counts have the shape (hauls, 2, classes): first the codend or test gear, then the cover or control."""

    lengths_mm: Floats
    """Class midpoints."""
    measured: Floats
    raised: Floats
    paired: bool = False
    class_width_mm: float = 10.0

    @property
    def hauls(self) -> int:
        return len(self.measured)

    @property
    def compartments(self) -> tuple[str, str]:
        return _PAIRED if self.paired else ("codend", "cover")

    def pooled(self) -> "Trial":
        """All the hauls as one."""
        sums = (counts.sum(axis=0, keepdims=True) for counts in (self.measured, self.raised))
        return Trial(self.lengths_mm, next(sums), next(sums), self.paired, self.class_width_mm)

    def raising_factors(self) -> Floats:
        """Of each count. An empty class takes its compartment's."""
        overall = divide(self.raised.sum(axis=2, keepdims=True), self.measured.sum(axis=2, keepdims=True), 1.0)
        return divide(self.raised, self.measured, overall)

    def offsets(self) -> Floats:
        """The log ratio of the compartments' sampling fractions, by haul and class."""
        factors = self.raising_factors()
        return np.log(factors[:, 1] / factors[:, 0])

    def scaled(self, measured: Floats) -> Floats:
        """Measured counts, such as resampled ones: raised, pooled over hauls and scaled back to the number measured."""
        raised = (measured * self.raising_factors()).sum(axis=-3)
        scale = divide(measured.sum(axis=(-3, -2, -1)), raised.sum(axis=(-2, -1)), 0.0)
        return raised * scale[..., None, None]

    def points_in_classes(self) -> tuple[Floats, Floats]:
        """Lengths across each class, and the log of the share of its entering fish that each stands for.

        Numbers change exponentially within a class, at the rate between its two neighbours. The lengths are those of
        Gauss–Legendre quadrature.
        """
        width_mm, nodes, weights = self.class_width_mm, *np.polynomial.legendre.leggauss(_POINTS_IN_A_CLASS)
        sides = slice(1, 2) if self.paired else slice(2)
        entering = self.raised[:, sides].sum(axis=(0, 1))
        place = np.rint((self.lengths_mm - self.lengths_mm[0]) / width_mm).astype(np.int64) + 1
        # Half a fish in every class gives an empty neighbour a logarithm.
        numbers = np.bincount(place, entering, place[-1] + 2) + 0.5 * entering.sum() / self.measured[:, sides].sum()
        rise = np.log(numbers[place + 1] / numbers[place - 1]) / 2
        log_shares = special.log_softmax(np.log(weights) + np.outer(rise, nodes / 2), axis=1)
        return self.lengths_mm[:, None] + nodes * width_mm / 2, log_shares

    def resample(self, rng: np.random.Generator, replicates: int) -> Iterator[Floats]:
        """The double bootstrap: hauls, then the fish measured in each. Blocks of measured counts."""
        cells = self.measured.reshape(self.hauls, -1)
        totals = cells.sum(axis=1, keepdims=True)
        fish = np.maximum(np.rint(totals), 1).astype(np.int64)
        block = max(CELLS_AT_ONCE // cells.size, 1)
        for done in range(0, replicates, block):
            times = rng.multinomial(self.hauls, np.full(self.hauls, 1 / self.hauls), min(block, replicates - done))
            drawn = rng.multinomial(times * fish[:, 0], cells / totals) * (totals / fish)
            yield drawn.reshape(-1, *self.measured.shape)


def trial_lengths(data: Data, parameters: SurveyParameters, result: Result) -> pd.DataFrame:
    """The selected length rows of hauls that have both compartments, each with its lengths known."""
    lengths, catches = data["lengths"], data["catches"]
    rows = records.chosen_fish(lengths, parameters)
    if rows.empty:
        raise Refusal("No lengths are selected.")
    place = [*HAUL_KEY, "compartment"]
    recorded = pd.concat([lengths[place], catches[place]]).drop_duplicates()
    two_sided = among(rows.assign(compartment=rows["compartment"].map(_OPPOSITE)), recorded, place)
    if not two_sided.any():
        raise Refusal(
            f"Each haul has only one compartment of a trial ({listing(rows['compartment'].unique())}). "
            "Selectivity needs a codend and its cover, or a test and a control gear, in the same haul."
        )
    rows = result.leave_out_hauls(rows, ~two_sided, "one-compartment", "with no catch recorded in a second compartment")
    unknown = records.unknown_catches(data, parameters, result)
    return pd.concat(records.without_unknown(its, str(name), unknown, result) for name, its in rows.groupby("species"))


def make_trial(group: Group, result: Result) -> Trial:
    paired = group.rows["compartment"].isin(_PAIRED)
    if paired.any() and not paired.all():
        raise Refusal("Covered and paired hauls are mixed. Select one design, or group by cruise or haul.")
    rows, lengths_mm = records.in_classes(group.rows, result, group.label)
    hauls = rows[HAUL_KEY].drop_duplicates().sort_values(HAUL_KEY)
    at = (positions_in(hauls, rows), np.where(rows["compartment"].isin(_SELECTING), 0, 1), rows["at"])
    measured, raised = np.zeros((2, len(hauls), 2, len(lengths_mm)))
    np.add.at(measured, at, rows["number"].to_numpy())
    np.add.at(raised, at, rows["raised"].to_numpy())
    trial = Trial(lengths_mm, measured, raised, bool(paired.any()), float(rows["class_width_mm"].iloc[0]))
    for name, fish in zip(trial.compartments, measured.sum(axis=(0, 2)), strict=True):
        if not fish:
            raise Refusal(f"All the fish are in one compartment: the {name} holds none.")
    if len(lengths_mm) < 3:
        raise Refusal(f"A selection curve needs at least 3 length classes, and there are {len(lengths_mm)}.")
    return trial


def describe_trial(group: Group, trial: Trial, hauls: pd.DataFrame, result: Result) -> dict[str, Any]:
    """The design, the mesh and the sample size, as columns. The mesh is the mean of the gauged hauls, if any are."""
    hauls = hauls[among(hauls, group.rows)]
    gauged = hauls["measured_mesh_mm"].dropna()
    mesh_mm = float((gauged if len(gauged) else hauls["mesh_mm"]).mean())
    if not mesh_mm > 0:
        mesh_mm = np.nan
        result.warn("unknown-mesh", f"{group.label}: the mesh size is unknown, and so is the selection factor.")
    elif 0 < len(gauged) < len(hauls):
        result.warn(
            "partly-gauged",
            f"{group.label}: {len(gauged)} of {len(hauls)} hauls have gauge readings. Their mean, "
            f"{number(mesh_mm)} mm, is used for all hauls.",
        )
    return {
        "design": "paired" if trial.paired else "covered",
        "mesh_mm": mesh_mm,
        "mesh_source": "measured" if len(gauged) else "nominal" if mesh_mm > 0 else "",
        "mesh_shape": listing(hauls.loc[hauls["mesh_shape"] != "", "mesh_shape"]),
        "hauls": trial.hauls,
        "n": trial.measured.sum(),
    }


def selection_measures(quartiles_mm: Floats, mesh_mm: float) -> dict[str, Floats]:
    """What follows from rows of L25, L50 and L75."""
    l25, l50, l75 = quartiles_mm.T
    lengths = dict(zip(LENGTH_NAMES, (l25, l50, l75, l75 - l25), strict=True))
    return lengths | {"selection_factor": l50 / mesh_mm, "l75_l50_ratio": divide(l75, l50)}


def warn_of_coarse_classes(result: Result, label: str, trial: Trial, sr_mm: float) -> None:
    """For a fit that takes every fish to lie at the midpoint of its class."""
    if trial.class_width_mm > sr_mm / 3:
        result.warn(
            "coarse-classes",
            f"{label}: the {number(trial.class_width_mm)} mm classes are over a third of the selection range, "
            f"{number(sr_mm, 3)} mm. Using their midpoints widens the range and can move L50. codend-selectivity with "
            "classes=spread allows for that.",
        )


def supply_selection(
    result: Result, group: Group, row: Mapping[str, Any], draws: Mapping[str, Floats], errors: Mapping[str, float]
) -> None:
    """Offer the selection to the yield and mesh methods. `errors` stand in where there are too few replicates."""
    columns = {"lc_mm": "l50_mm", "selection_range_mm": "sr_mm"} | {n: n for n in ("selection_factor", "l75_l50_ratio")}
    known = {name: column for name, column in columns.items() if np.isfinite(row[column])}
    complete = np.all([np.isfinite(draws[column]) for column in known.values()], axis=0)
    for name, column in known.items():
        replicates = draws[column][complete] if complete.sum() >= FEWEST_REPLICATES else np.empty(0)
        se = replicates.std(ddof=1) if len(replicates) else errors.get(column)
        result.supply(name, row[column], se=se, replicates=replicates, group=group.keys)
    result.supply("reference_mesh_mm", row["mesh_mm"], group=group.keys)


def add_selection_headlines(result: Result, rows: list[tuple[Group, dict[str, Any]]]) -> None:
    shown = (("L50", "l50_mm", "mm"), ("Selection range", "sr_mm", "mm"), ("Selection factor", "selection_factor", ""))
    for group, row in leading(rows, lambda item: item[1]["n"]):
        for label, name, unit in shown:
            result.add_headline(label, row[name], unit, interval=interval_of(row, name), group=group.label)


def class_counts(trial: Trial) -> pd.DataFrame:
    """The raised numbers of all hauls by class, and the share of them in the codend or test gear."""
    first, second = trial.raised.sum(axis=0)
    return pd.DataFrame(
        {
            "length_mm": trial.lengths_mm,
            "measured": trial.measured.sum(axis=(0, 1)),
            "number_in_test": first,
            "number_in_control": second,
            "observed_share": divide(first, first + second),
        }
    )


CURVE_LABELS = {
    "length_mm": "Class midpoint (mm)",
    "number_in_test": "Number in codend or test",
    "number_in_control": "Number in cover or control",
    "share_in_test": "Fitted share in codend or test",
}
ESTIMATE_LABELS = {"l75_l50_ratio": "L75/L50", "l75_l50_ratio_low": "L75/L50 low", "l75_l50_ratio_high": "L75/L50 high"}
