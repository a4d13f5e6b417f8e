"""Spawning biomass: an abundance run's biomass × the share of the population's weight that is mature."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lims.sdk import EarlierRun, Group, Refusal, Result, stack
from lims.sdk.lengths import midpoints_mm
from lims.sdk.resampling import Floats
from lims.sdk.statistics import Z_95, fit_line
from lims.sdk.text import listing, number
from lims_reproduction.raising import Raising, catch_classes, nearest

_FEWEST_WEIGHED = 10
_BIOMASS_COLUMNS = {"cruise", "species", "biomass_t", "biomass_se_t"}


@dataclass(frozen=True)
class WeightShare:
    share: float
    se: float
    borrowed: float
    """The share of the weight that lies in classes without a staged fish."""


def mature_share_by_weight(catch: pd.DataFrame, *samples: pd.DataFrame) -> WeightShare:
    """Σ weight × share mature over length classes, with its linearised standard error between hauls.

    `catch` has haul, stratum, length_mm (the class) and `part`, its part of the population's weight. A sample has haul,
    length_mm (the class) and `yes`. The shares of several samples multiply: female, then mature among females.
    """
    part, classes = catch["part"].to_numpy(), catch["length_mm"].to_numpy()
    factors = [_ClassShares.of(sample, classes) for sample in samples]
    at_length = np.prod([factor.at_catch for factor in factors], axis=0)
    stratum = pd.factorize(catch["stratum"])[0]
    in_stratum = np.bincount(stratum, part * at_length) / np.bincount(stratum, part)
    by_haul, by_fish = [pd.Series(part * (at_length - in_stratum[stratum]), index=catch["haul"])], 0.0
    for factor, sample in zip(factors, samples, strict=True):
        others = np.prod([part, *(other.at_catch for other in factors if other is not factor)], axis=0)
        influence = factor.influence(others)
        by_haul.append(pd.Series(influence, index=sample["haul"]))
        by_fish += float(influence @ influence)
    totals = pd.concat(by_haul).groupby(level=0).sum().to_numpy()
    between = len(totals) / (len(totals) - 1) * (totals @ totals) if len(totals) > 1 else 0.0
    borrowed = part[~np.isin(classes, samples[-1]["length_mm"])].sum()
    return WeightShare(float(part @ at_length), float(np.sqrt(max(between, by_fish))), float(borrowed))


@dataclass(frozen=True)
class _ClassShares:
    at_catch: Floats
    """The share for each row of the catch."""
    source: NDArray[np.intp]
    position: NDArray[np.intp]
    """Which of the sample's classes each row of the catch, and each fish, belongs to."""
    residuals: Floats

    @classmethod
    def of(cls, sample: pd.DataFrame, catch_mm: Floats) -> "_ClassShares":
        classes, position, n = np.unique(sample["length_mm"], return_inverse=True, return_counts=True)
        yes = sample["yes"].to_numpy(dtype=float)
        shares, source = np.bincount(position, yes) / n, nearest(classes, catch_mm)
        residuals = (yes - shares[position]) / np.sqrt(n * np.maximum(n - 1, 1))[position]
        return cls(shares[source], source, position, residuals)

    def influence(self, weights: Floats) -> Floats:
        """What each fish adds to the error of Σ weights × at_catch."""
        return np.bincount(self.source, weights, self.position.max() + 1)[self.position] * self.residuals


def add_spawning_biomass(
    result: Result, groups: Sequence[Group], run: EarlierRun, raising: Raising, *, essential: bool
) -> None:
    """A row for each group and each cruise that it shares with the run. With none, an `essential` one is refused."""
    totals = run.table("totals")
    if not set(totals) >= _BIOMASS_COLUMNS:
        raise Refusal(f"abundance: {run.source} has no biomass by cruise and species.")
    if totals.duplicated(["cruise", "species"]).any():
        raise Refusal(f"abundance: {run.source} has several totals for a cruise and species. Give an ungrouped run.")
    rows, reasons = [], []
    for group in groups:
        for cruise, fish in group.rows.groupby("cruise"):
            try:
                rows.append((group, _cruise_row(Group(group.keys | {"cruise": cruise}, fish), run, raising, result)))
            except Refusal as refusal:
                reasons.append(f"{Group(group.keys | {'cruise': cruise}, fish).label} ({refusal})")
    if essential and not rows:
        raise Refusal(f"No spawning biomass can be given: {listing(reasons)}.")
    if reasons:
        result.warn("no-spawning-biomass", f"No spawning biomass for {listing(reasons)}.")
    if not rows:
        return
    for group, row in rows:
        keys = group.keys | {"cruise": row["cruise"]}
        result.supply("spawning_biomass_t", row["spawning_biomass_t"], se=row["spawning_biomass_se_t"], group=keys)
    _warn_of_borrowing(result, rows)
    _add_headlines(result, rows, totals)
    main = ["cruise", "biomass_t", "mature_weight_pct", "spawning_biomass_t", "spawning_biomass_se_t"]
    result.add_table(
        "spawning_biomass",
        stack(rows),
        labels={
            "mature_weight_pct": "Mature, by weight (%)",
            "mature_weight_se_pct": "Mature, by weight, SE (%)",
            "borrowed_pct": "In classes without a staged fish (%)",
        },
        main_columns=[*groups[0].keys, *(column for column in main if column not in groups[0].keys)],
        note=f"Biomass is that of {run.source.replace(':', ' ')}, of all sexes.",
    )


def _label(group: Group, row: dict[str, Any]) -> str:
    return Group(group.keys | {"cruise": row["cruise"]}, group.rows).label


def _warn_of_borrowing(result: Result, rows: list[tuple[Group, dict[str, Any]]]) -> None:
    worst_first = sorted(rows, key=lambda pair: -pair[1]["borrowed_pct"])
    shares = [
        f"{number(row['borrowed_pct'], 2)}% of the biomass ({_label(group, row)})"
        for group, row in worst_first
        if row["borrowed_pct"]
    ]
    if shares:
        result.warn(
            "borrowed-length-classes",
            "Length classes without a staged fish took the share mature of the nearest class that has one. They hold, "
            f"largest first: {listing(shares, most=3)}.",
        )


def _add_headlines(result: Result, rows: list[tuple[Group, dict[str, Any]]], totals: pd.DataFrame) -> None:
    """Of each group's latest cruise. The abundance run lists its cruises in order of time."""
    position = {cruise: place for place, cruise in enumerate(totals["cruise"].unique())}
    latest = dict(sorted(rows, key=lambda pair: (pair[1]["year"], position[pair[1]["cruise"]])))
    for group, row in sorted(latest.items(), key=lambda pair: -pair[1]["spawning_biomass_t"])[:3]:
        interval = row["spawning_biomass_low_t"], row["spawning_biomass_high_t"]
        label = _label(group, row)
        result.add_headline("Spawning biomass", row["spawning_biomass_t"], "t", interval=interval, group=label)


def _cruise_row(group: Group, run: EarlierRun, raising: Raising, result: Result) -> dict[str, Any]:
    cruise, total = group.keys["cruise"], _rows_of(run, "totals", group)
    fish = group.rows[group.rows["mature"].notna() & (group.rows["length_mm"] > 0)]
    catch = raising.catch(group, cruise)
    for lacking, reason in (
        (group.keys.get("sex") == "", "their share of the catch is unknown"),
        (total.empty or total["biomass_t"].isna().all(), f"no biomass in {run.source}"),
        (fish.empty, "no staged fish with a length"),
        (catch.empty, "no length frequency"),
    ):
        if lacking:
            raise Refusal(reason)
    samples = [fish.assign(length_mm=catch_classes(fish, catch), yes=fish["mature"])]
    if sexes := raising.sexes(group):
        sexed = raising.sexed(group, cruise)
        samples.insert(0, sexed.assign(length_mm=catch_classes(sexed, catch), yes=sexed["sex"].isin(sexes)))
    weight = catch["raised"] * midpoints_mm(catch) ** _weight_exponent(group, result)
    catch = catch.assign(part=_parts(weight, catch["stratum"], _rows_of(run, "strata", group), group, result))
    mature = mature_share_by_weight(catch[catch["part"] > 0], *samples)
    biomass, biomass_se = total[["biomass_t", "biomass_se_t"]].astype(float).iloc[0]
    if np.isnan(biomass_se):
        result.warn("no-standard-error", f"{group.label}: the biomass has no standard error, so neither has its part.")
    spawning, se = biomass * mature.share, float(np.hypot(mature.share * biomass_se, biomass * mature.se))
    factor = np.exp(Z_95 * np.sqrt(np.log1p((se / spawning) ** 2))) if spawning else 1.0
    return {
        "cruise": cruise,
        "year": int(fish["year"].iloc[0]),
        "n": len(fish),
        "biomass_t": biomass,
        "mature_weight_pct": 100 * mature.share,
        "mature_weight_se_pct": 100 * mature.se,
        "spawning_biomass_t": spawning,
        "spawning_biomass_se_t": se,
        "spawning_biomass_low_t": spawning / factor,
        "spawning_biomass_high_t": spawning * factor,
        "borrowed_pct": 100 * mature.borrowed,
    }


def _rows_of(run: EarlierRun, table: str, group: Group) -> pd.DataFrame:
    wanted = (group.keys["cruise"], group.keys["species"])
    return pd.DataFrame([row for row in run.tables.get(table, []) if (row["cruise"], row["species"]) == wanted])


def _weight_exponent(group: Group, result: Result) -> float:
    """b of W = a·L^b; a cancels from a share."""
    fish = group.rows[(group.rows["length_mm"] > 0) & (group.rows["weight_g"] > 0)]
    if len(fish) >= _FEWEST_WEIGHED and fish["length_mm"].nunique() > 1:
        b = fit_line(np.log(fish["length_mm"]), np.log(fish["weight_g"])).slope
        if 2 <= b <= 4:
            return b
    result.warn(
        "cubic-weight",
        f"{group.label}: fewer than {_FEWEST_WEIGHED} weighed fish, or no length-weight exponent between 2 and 4, so "
        "weight was taken as proportional to length cubed.",
    )
    return 3.0


def _parts(weight: pd.Series, stratum: pd.Series, strata: pd.DataFrame, group: Group, result: Result) -> pd.Series:
    """Each length row's part of the biomass. A stratum counts by its biomass, however many hauls it had."""
    biomass = pd.Series(dtype=float) if strata.empty else strata.set_index("stratum")["biomass_t"].astype(float)
    biomass = biomass[biomass > 0]
    if len(unmeasured := biomass.index.difference(stratum.unique())):
        result.warn(
            "borrowed-strata",
            f"{group.label}: no lengths in stratum {listing(unmeasured)}, which took the share mature of the rest.",
        )
    parts = weight / weight.groupby(stratum).transform("sum") * stratum.map(biomass).astype(float).fillna(0.0)
    return parts / parts.sum() if parts.any() else weight / weight.sum()
