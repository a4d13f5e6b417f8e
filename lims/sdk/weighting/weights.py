"""Weighted fish, and their means and shares with errors that allow for fish of one haul being alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from lims.sdk.resampling import Floats, haul_numbers
from lims.sdk.statistics import divide, exact_interval
from lims.sdk.weighting.jackknife import Jackknife, add_by

_WHOM = {
    "survey": "the fish in the survey's area (weighting=survey)",
    "catch": "the fish caught (weighting=catch)",
    "sample": "the fish examined, each counted once (weighting=sample)",
}


def weighting_note(weightings: Iterable[str]) -> str:
    """A sentence for a table's note, from the `weighting` of its groups."""
    used = {name for weighting in weightings for name in weighting.split(", ")}
    return f"Describes {' or '.join(whom for name, whom in _WHOM.items() if name in used)}." if used else ""


@dataclass(frozen=True, eq=False)
class Weights:
    """Examined fish and what each stands for. Values and classes are given in the order of `fish`."""

    fish: pd.DataFrame
    weighting: str
    """survey, catch or sample; several with commas between, where pooled cruises differ."""
    replicated: Floats
    """Fish × (1 + replicates): the weights, and then those of each replicate."""
    hauls: NDArray[np.int64]
    """A number for each fish's haul."""
    jackknife: Jackknife | None = None
    """None where the weights are fixed."""
    units: NDArray[np.int64] | None = None
    """Each fish's row in the jackknife."""
    whole: Floats | None = None
    """The total of the lengths, of every sex and kind, and its replicates."""
    moved_share: float = 0.0
    """How much of the weight comes from classes without an examined fish in their cruise."""

    @classmethod
    def fixed(cls, fish: pd.DataFrame, weights: ArrayLike = 1.0, hauls: ArrayLike | None = None) -> "Weights":
        """Weights that do not depend on the hauls drawn: by default, each fish once."""
        numbers = haul_numbers(fish) if hauls is None else np.unique(np.asarray(hauls), return_inverse=True)[1]
        return cls(fish, "sample", np.broadcast_to(np.asarray(weights, dtype=float), len(numbers))[:, None], numbers)

    @property
    def stands_for(self) -> Floats:
        return self.replicated[:, 0]

    def where(self, kept: ArrayLike) -> "Weights":
        """Some of the fish, with the weights that they have among all."""
        if (rows := np.asarray(kept, dtype=bool)).all():
            return self
        units = None if self.units is None else self.units[rows]
        return replace(
            self, fish=self.fish[rows], replicated=self.replicated[rows], hauls=self.hauls[rows], units=units
        )

    def with_jackknife(self) -> "Weights":
        """With replicates that vary the fish. Fixed weights get a haul left out in each. Where all the fish are from
        one haul, further replicates leave out some of the fish."""
        units = np.unique(self.hauls, return_inverse=True)[1]
        if self.jackknife and units.any():
            return self
        if not units.any():
            units = np.arange(len(units)) % 1000
        added = Jackknife.of(np.zeros(units.max(initial=0) + 1), len(units))
        earlier = self.jackknife.multipliers[self.units] if self.jackknife else np.ones((len(units), 1))
        jackknife = Jackknife(np.hstack([earlier, added.multipliers[units, 1:]]), added.df)
        more = self.replicated[:, :1] * added.multipliers[units, 1:]
        whole = self.whole
        if whole is not None:
            whole = np.append(whole, whole[0] * more.sum(axis=0) / self.stands_for.sum())
        replicated = np.hstack([self.replicated, more])
        return replace(self, replicated=replicated, jackknife=jackknife, units=np.arange(len(units)), whole=whole)

    def totals(self, values: ArrayLike) -> Floats:
        """Σ weight × value, for each column of `values`, with the estimate and its replicates along the last axis."""
        return np.asarray(np.asarray(values, dtype=float).T @ self.replicated)

    def error(self, estimates: Floats) -> tuple[Floats, Floats]:
        """The standard error and its degrees of freedom, for anything worked out from `totals`."""
        if self.jackknife is None:
            raise ValueError("Fixed weights have no replicates; call with_jackknife first")
        return self.jackknife.error(estimates)

    def means(self, values: ArrayLike, by: ArrayLike | None = None) -> pd.DataFrame:
        """For each class of `by`: n, mean, se, and the 95% interval from low to high, which stops at 0.

        The error is never less than that over fish, since a few hauls can agree by chance.
        """
        names, means = self._means(values, by)
        return pd.DataFrame(means, index=names)

    def mean(self, values: ArrayLike) -> tuple[float, ...]:
        """`means` of all the fish: mean, se, low and high. Unknown if there are none."""
        means = self._means(values, None)[1]
        return tuple(float(next(iter(means[part]), np.nan)) for part in ("mean", "se", "low", "high"))

    def means_by(self, column: str, by: Sequence[str]) -> pd.DataFrame:
        """`means` of a column of `fish`, after the columns `by`. Unknown values of those form a class too."""
        classes = np.zeros(len(self.fish), dtype=np.int64)
        for name in by:
            codes, distinct = pd.factorize(self.fish[name], sort=True, use_na_sentinel=False)
            classes = classes * len(distinct) + codes
        first = np.unique(classes, return_index=True)[1]
        keys = {name: self.fish[name].array[first] for name in by}
        return pd.DataFrame(keys | self._means(self.fish[column], classes)[1])

    def _means(self, values: ArrayLike, by: ArrayLike | None) -> tuple[NDArray, dict[str, NDArray]]:
        parts = self._parts(values, by)
        se = np.sqrt(np.fmax(parts["between"], parts["within"]))
        df = np.where(parts["hauls"] > 1, parts["df"], parts["n"] - 1)
        reach = se * special.stdtrit(np.maximum(df, 1), 0.975)
        limits = {"low": np.maximum(parts["mean"] - reach, 0.0), "high": parts["mean"] + reach}
        return parts["names"], {"n": parts["n"], "mean": parts["mean"], "se": se, **limits}

    def shares(self, yes: ArrayLike, by: ArrayLike | None = None) -> pd.DataFrame:
        """For each class of `by`: n, yes (a count), share, n_effective, and the 95% interval from low to high.

        n_effective independent fish would give the variance seen between hauls. It is lowered where few hauls tell
        that variance, and is never more than the weights allow, (Σw)²/Σw².
        """
        parts = self._parts(yes, by)
        n, share = parts["n"], np.clip(parts["mean"], 0, 1)
        few_hauls = (special.stdtrit(np.maximum(n - 1, 1), 0.975) / special.stdtrit(parts["df"], 0.975)) ** 2
        variance = np.where(parts["between"] > 1e-20, parts["between"], 0.0)
        between = divide(share * (1 - share) * np.minimum(few_hauls, 1), variance, np.inf)
        n_effective = np.minimum(parts["kish"], np.maximum(between, 1.0))
        low, high = exact_interval(share, n_effective)
        columns = {"n": n, "yes": parts["sum"].astype(int), "share": share, "n_effective": n_effective}
        return pd.DataFrame(columns | {"low": low, "high": high}, index=parts["names"])

    def _parts(self, values: ArrayLike, by: ArrayLike | None) -> dict[str, NDArray]:
        y, w = np.asarray(values, dtype=float), self.stands_for
        names, place = np.unique(np.zeros(len(y)) if by is None else np.asarray(by), return_inverse=True)
        size = len(names)
        n, total = np.bincount(place, minlength=size), np.bincount(place, w, size)
        mean = divide(np.bincount(place, w * y, size), total)
        offsets = y - mean[place]
        influence = w * offsets / total[place]
        cells, cell = np.unique(self.hauls * size + place, return_inverse=True)
        owner = cells % max(size, 1)
        hauls = np.bincount(owner, minlength=size)
        df = np.maximum(hauls - 1.0, 1)
        if self.jackknife:
            moved = divide(add_by(place, self.replicated, size, offsets), add_by(place, self.replicated, size))
            se, own_df = self.jackknife.error(moved)
            between, df = se**2, np.where(hauls > 1, np.minimum(df, own_df), np.maximum(n - 1.0, 1))
        else:  # The variance of a ratio over hauls (Cochran 1977, section 9A).
            between = np.bincount(owner, np.bincount(cell, influence) ** 2, size) * hauls / df
        return {
            "names": names,
            "n": n,
            "hauls": hauls,
            "sum": np.bincount(place, y, size),
            "mean": mean,
            "kish": divide(total**2, np.bincount(place, w**2, size)),
            "within": divide(np.bincount(place, influence**2, size) * n, n - 1),
            "between": np.where(n > 1, between, np.nan),
            "df": df,
        }
