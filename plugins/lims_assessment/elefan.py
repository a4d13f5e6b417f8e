"""Growth from dated length frequencies. The score is in `scoring`, and the search in `search`."""

from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import ValidationInfo, field_validator, model_validator

from lims.sdk import (
    Data,
    Dataset,
    Group,
    Method,
    Refusal,
    Result,
    Selection,
    SurveyParameters,
    fit_groups,
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.datasets import HAULS
from lims.sdk.datasets.surveys import LONGEST_CRUISE_DAYS
from lims.sdk.intervals import enough_replicates, interval_columns, interval_of, part_column
from lims.sdk.matching import positions_in
from lims.sdk.resampling import FEWEST_REPLICATES, Floats
from lims.sdk.stratified import (
    AT_LENGTH_DATASETS,
    Compartments,
    StratifiedParameters,
    compartments_parameter,
    select_for_samples,
    usable_lengths,
)
from lims.sdk.text import count, listing, number
from lims_assessment.elefan_figures import Fit, add_figures
from lims_assessment.samples import Classes, Sample
from lims_assessment.scoring import CURVE, Peaks, restructure
from lims_assessment.search import Search, Space, powell_wetherall_mm

MAX_SAMPLES, FEWEST_CLASSES, ENOUGH_DATES, ENOUGH_FISH = 300, 5, 4, 50
# The largest fish are longer than the mean curve's L∞, and they set the start, so the range reaches further down.
_LINF_RANGE, _LOWEST_K, _HIGHEST_K = (0.6, 1.25), 0.02, 20
_LONGEST_CRUISE_YEARS, _SAME_DATE_YEARS = LONGEST_CRUISE_DAYS / 365, 14 / 365
_NEAR_BOUND, _WIDE_TIE, _WIDE_INTERVAL = 0.02, 1.2, 2
_STARTS = 700
_SOUND_K = (0.3, 1.0)  # Between the simulated stocks in docs/methods/elefan.md whose intervals did and did not hold.
_NAMES = {"linf_mm": "L∞", "k": "k"}


class ElefanParameters(SurveyParameters):
    linf_mm: float | None = parameter(
        None, "Fix the asymptotic length at this value, instead of estimating it", ge=1, le=30_000
    )
    k: float | None = parameter(
        None,
        "Fix the growth coefficient at this value, instead of estimating it",
        title="k (per year)",
        ge=_LOWEST_K,
        le=_HIGHEST_K,
    )
    t_anchor: float | None = parameter(
        None,
        "Fix the time of the year at which a cohort has length zero, instead of estimating it",
        title="Anchor time",
        ge=0,
        le=1,
    )
    seasonal: bool = parameter(False, "Also fit how much growth varies with the season, and when it is fastest")
    moving_average: int = parameter(
        5, "An odd number of classes, about as many as the youngest cohort spans", ge=3, le=99
    )
    class_width_mm: float | None = parameter(None, "Join the length classes into classes of this width", gt=0, le=1000)
    sample_by: Literal["auto", "cruise", "month"] = parameter(
        "auto",
        "Automatic treats each cruise as one sample, but splits a cruise of more than two months into months",
        rare=True,
        title="One sample is",
        labels={"auto": "Automatic", "cruise": "A cruise", "month": "A month"},
    )
    linf_range_mm: tuple[float, ...] = parameter(
        (), "The lowest and highest L∞ to try; by default 0.6 to 1.25 times the Powell–Wetherall estimate", rare=True
    )
    k_range: tuple[float, ...] = parameter((0.1, 5.0), "The lowest and highest k to try", rare=True)
    compartments: Compartments = compartments_parameter()
    replicates: int = replicates_parameter(200, "Bootstrap replicates, each with a search of its own; 0 for none")

    @model_validator(mode="after")
    def _can_be_searched(self) -> Self:
        if self.moving_average % 2 == 0:
            raise ValueError("moving_average must be an odd number")
        if 0 < self.replicates < FEWEST_REPLICATES:
            raise ValueError(f"replicates must be 0 or at least {FEWEST_REPLICATES}")
        return self

    @field_validator("linf_range_mm", "k_range")
    @classmethod
    def _is_a_range(cls, limits: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        of_k = info.field_name == "k_range"
        least, most = (_LOWEST_K, _HIGHEST_K) if of_k else (1, 30_000)
        if (limits or of_k) and not (len(limits) == 2 and least <= limits[0] < limits[1] <= most):
            raise ValueError(f"must be a lower and a higher number, both from {least:g} to {most:,}")
        return limits


class Elefan(Method[ElefanParameters]):
    """Growth of a species that is not aged: the von Bertalanffy curve that best follows the peaks of its length
    frequencies from date to date. Later runs can take L∞ and k with their joint error.
    """

    name = "elefan"
    title = "Growth from lengths (ELEFAN)"
    version = "1"
    subject = "Stock assessment"
    rank = 3
    parameters = ElefanParameters
    datasets = (HAULS.only("decimal_year"), *AT_LENGTH_DATASETS[-2:])
    references = ("Pauly and David 1981, ELEFAN I; scored as in the R package TropFishR",)

    def select(self, dataset: Dataset, parameters: ElefanParameters) -> Selection:
        return select_for_samples(parameters)

    def run(self, data: Data, parameters: ElefanParameters) -> Result:
        result = Result()
        chosen = StratifiedParameters(**parameters.model_dump(include={"species", "sex", "compartments"}))
        lengths, _ = usable_lengths(data, chosen, result, parameters.class_width_mm)
        lengths = _in_samples(lengths, data["hauls"], parameters.sample_by, result)
        fits = fit_groups(lengths, parameters.group_by, result, lambda group: _fit(group, parameters, result))
        for group, fit in leading(fits):
            for label, column, unit in (("L∞", "linf_mm", "mm"), ("k", "k", "per year")):
                limits = interval_of(fit.row, column)
                result.add_headline(label, fit.row[column], unit, interval=limits, group=group.label)
            result.add_headline("Score", fit.row["score"], group=group.label)
        _add_tables(result, fits)
        add_figures(result, fits)
        return result


def _in_samples(lengths: pd.DataFrame, hauls: pd.DataFrame, sample_by: str, result: Result) -> pd.DataFrame:
    """With each row's `time`, and the name of its sample as `sampled`."""
    time = hauls["decimal_year"]
    by_cruise = time.groupby(hauls["cruise"])
    is_long = by_cruise.transform("max") - by_cruise.transform("min") > _LONGEST_CRUISE_YEARS
    monthly = is_long if sample_by == "auto" else pd.Series(sample_by == "month", hauls.index)
    time = time.fillna(by_cruise.transform("mean").mask(is_long))
    year = np.floor(time.fillna(2000)).astype(int)
    first, following = (pd.to_datetime((year + more).astype(str), format="%Y") for more in (0, 1))
    month = (first + ((following - first) * (time % 1)).dt.round("D")).dt.strftime("%Y-%m")
    row = positions_in(hauls, lengths)
    sampled = np.append(month.where(monthly, hauls["cruise"]).to_numpy(dtype=object), "")[row]
    lengths = lengths.assign(time=np.append(time, np.nan)[row], sampled=sampled)
    why = "without a date; enter its start time, or the dates of its cruise"
    return result.leave_out_hauls(lengths, lengths["time"].isna(), "no-date", why)


def _fit(group: Group, parameters: ElefanParameters, result: Result) -> Fit:
    classes = Classes.of(group.rows)
    dates, samples = _samples(group.rows, classes)
    counts, time = np.array([sample.numbers for sample in samples]), dates["time"].to_numpy()
    start_mm = powell_wetherall_mm(counts, classes)
    space = _space(parameters, start_mm)
    _check_dates(group.label, dates, space, parameters, result)
    if (filled := int(counts.any(axis=0).sum())) < FEWEST_CLASSES:
        raise Refusal(
            f"The fish are in {count(filled, 'length class', 'length classes')}, and at least {FEWEST_CLASSES} are "
            "needed to find peaks."
        )
    peaks, rng = Peaks.of(counts, time, classes, parameters.moving_average), parameters.rng("elefan", group.label)
    if not peaks.available:
        raise Refusal("No length frequency has a peak to follow.")
    search = Search.of(peaks, space, rng)
    best, tied = space.curves(search.best[None])[0], search.around(search.tied)
    draws, shares = _bootstrap(search, peaks, samples, parameters, rng)
    if asked := parameters.replicates * int(space.free.any()):
        draws = draws if enough_replicates(result, group.label, len(draws), asked) else draws[:0]
    intervals = _limits(search, draws, shares)
    row: dict[str, Any] = {"samples": len(samples), "n": dates["measured"].sum()}
    for place, name in enumerate(CURVE[: 5 if parameters.seasonal else 3]):
        own, limits = draws[: len(draws) * space.free[place], place], intervals[:, place]
        se = own.std(ddof=1) if len(own) else np.nan
        row |= {name: best[place], part_column(name, "se"): se, **interval_columns(name, limits)}
        if name in _NAMES:
            result.supply(name, best[place], se=se, interval=limits, replicates=own, group=group.keys)
    row |= {"score": search.scores.max(), "phi_prime": np.log10(best[1]) + 2 * np.log10(best[0] / 10)}
    row |= {"k_tied_low": tied[:, 1].min(), "k_tied_high": tied[:, 1].max(), "linf_start_mm": start_mm}
    _warn_of_estimates(group.label, search, row, result)
    scores = restructure(counts, parameters.moving_average)
    surface = partial(search.outline(peaks).surface, peaks, parameters.rng("surface")) if space.free[:2].any() else None
    return Fit(row, best, draws, dates, classes, counts, scores, surface)


def _samples(lengths: pd.DataFrame, classes: Classes) -> tuple[pd.DataFrame, list[Sample]]:
    """In order of time. A sample's time is the mean of its hauls'."""
    if (size := lengths["sampled"].nunique()) > MAX_SAMPLES:
        raise Refusal(f"There are {size:,} samples, and the limit is {MAX_SAMPLES}. Select fewer years.")
    hauls = lengths.groupby(["sampled", "cruise", "haul"]).agg(time=("time", "first"), measured=("number", "sum"))
    dates = hauls.groupby("sampled").agg(time=("time", "mean"), hauls=("time", "size"), measured=("measured", "sum"))
    dates, rows = dates.sort_values("time", kind="stable"), lengths.groupby("sampled")
    samples = [Sample.of(rows.get_group(name), classes) for name in dates.index]
    return dates.rename_axis("sample").reset_index(), samples


def _space(parameters: ElefanParameters, start_mm: float) -> Space:
    of_season = None if parameters.seasonal else 0.0
    held = (parameters.linf_mm, parameters.k, parameters.t_anchor, of_season, of_season)
    linf_mm = parameters.linf_range_mm or tuple(start_mm * factor for factor in _LINF_RANGE)
    ranges = (linf_mm, parameters.k_range, (0, 1), (0, 1), (0, 1))
    limits = [searched if value is None else (value, value) for value, searched in zip(held, ranges, strict=True)]
    return Space(*np.array(limits, dtype=float).T)


def _check_dates(label: str, dates: pd.DataFrame, space: Space, parameters: ElefanParameters, result: Result) -> None:
    time = dates["time"].to_numpy()
    if space.free.any() and np.ptp(time) < _SAME_DATE_YEARS:
        raise Refusal(
            f"All the lengths are of one date ({listing(dates['sample'], 3)}), so no peak can be seen to grow. "
            "Select samples from other times of the year too."
        )
    # Every year repeats the same cohorts, so dates in different years add only if they are at other times of the year.
    seasons, last = 0, -np.inf
    for part in np.sort(time % 1):
        if part - last >= 2 * _SAME_DATE_YEARS:
            seasons, last = seasons + 1, part
    in_a_year = int((np.searchsorted(days := np.unique(time), days + 1) - np.arange(len(days))).max())
    if (found := min(seasons, in_a_year)) < ENOUGH_DATES:
        result.warn(
            "few-dates",
            f"{label}: no year has more than {count(found, 'date')} at least a month apart. With fewer than "
            f"{ENOUGH_DATES}, very different curves pass through the same "
            f"peaks{', and the seasons cannot be told' * parameters.seasonal}.",
        )
    if len(small := dates[dates["measured"] < ENOUGH_FISH]):
        result.warn(
            "small-samples",
            f"{label}: under {ENOUGH_FISH} fish were measured in {listing(small['sample'])}. Their peaks may be "
            "due to chance, but they count as much as the others.",
        )


def _bootstrap(
    search: Search, peaks: Peaks, samples: list[Sample], parameters: ElefanParameters, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """For each replicate that has a peak: its best curve, and the score of the estimate as a share of that curve's."""
    curves, shares, estimate = [], [], search.space.curves(search.best[None])
    if parameters.replicates and search.space.free.any():
        starts = np.vstack([search.best, search.leading(_STARTS)])
        for counts in np.stack([sample.resampled(rng, parameters.replicates) for sample in samples], axis=1):
            if (resampled := Peaks.of(counts, peaks.time, peaks.classes, parameters.moving_average)).available:
                found = search.again(resampled, starts, rng)
                curves.append(rng.choice(found.tied))
                shares.append(resampled.score(estimate)[0] / found.scores.max())
    return search.around(np.reshape(curves, (-1, len(CURVE)))), np.array(shares)


def _limits(search: Search, draws: Floats, shares: Floats) -> Floats:
    """Low and high × `CURVE`: the replicates' middle 95%, and every curve that chance may have put behind the best.

    The top of a step function jumps about less in a bootstrap than between real samples, so the percentiles alone are
    too narrow. In a replicate the estimate is the truth, so `shares` tell how far behind the true curve can fall.
    """
    if not len(draws):
        return np.full((2, len(CURVE)), np.nan)
    close = search.around(search.within(float(np.quantile(shares, 0.05))))
    held = np.vstack([close, np.quantile(draws, [0.025, 0.975], axis=0)])
    return np.where(search.space.free, [held.min(axis=0), held.max(axis=0)], np.nan)


def _warn_of_estimates(label: str, search: Search, row: dict[str, Any], result: Result) -> None:
    space, tied = search.space, search.tied
    for place, (name, wider) in enumerate((("linf_mm", "linf_range_mm"), ("k", "k_range"))):
        if space.free[place] and (abs(tied[:, place] - 0.5) > 0.5 - _NEAR_BOUND).any():
            result.warn(
                "at-bound",
                f"{label}: a best {_NAMES[name]} lies at a limit of the search, {number(space.low[place], 3)} to "
                f"{number(space.high[place], 3)}, so these lengths do not determine it. Widen {wider}, or give "
                f"{name}.",
            )
        elif (abs(np.log(interval_of(row, name)) - np.log([space.low[place], space.high[place]])) < _NEAR_BOUND).any():
            message = f"the interval of {_NAMES[name]} ends at a limit of the search, and may reach further"
            result.warn("interval-at-bound", f"{label}: {message}. {wider} sets the limits.")
    if space.free[1] and not _SOUND_K[0] < row["k"] < _SOUND_K[1]:
        result.warn(
            "biased-growth",
            f"{label}: for simulated stocks that grow {'slowly' if row['k'] < _SOUND_K[1] else 'fast'}, k came out "
            "a fifth to a quarter too low, and half of its intervals missed the truth. Check it against other studies.",
        )
    if row["k_tied_high"] > _WIDE_TIE * row["k_tied_low"]:
        result.warn(
            "tied-curves",
            f"{label}: curves with k from {number(row['k_tied_low'], 2)} to {number(row['k_tied_high'], 2)} have the "
            "same best score. The middle one is given.",
        )
    if row["k_high"] > _WIDE_INTERVAL * row["k_low"]:
        result.warn(
            "weak-growth",
            f"{label}: k is very uncertain from these lengths. Its interval is {number(row['k_low'], 2)} to "
            f"{number(row['k_high'], 2)}. Look at the score surface before you use it.",
        )


def _add_tables(result: Result, fits: list[tuple[Group, Fit]]) -> None:
    labels = {"k": "k (per year)", "phi_prime": "φ′", "n": "Fish measured", "linf_start_mm": "First L∞ (mm)"}
    for name, label in (("t_anchor", "Anchor time"), ("c", "C"), ("ts", "ts")):
        labels |= {name: label, f"{name}_se": f"{label} SE"} | {
            f"{name}_{end}": f"{label} {end}" for end in ("low", "high")
        }
    main = ("linf_mm", "linf_low_mm", "linf_high_mm", "k", "k_low", "k_high", "t_anchor", "c", "ts", "score")
    result.add_table(
        "estimates",
        stack((group, fit.row) for group, fit in fits),
        "Growth from lengths",
        labels=labels,
        main_columns=(*fits[0][0].keys, "samples", *main),
        note="Describes the fish caught. The score tends to favour too high an L∞ and too low a k, and the "
        "intervals do not include all of that error. If the fish can be aged, use the ages instead. A value that "
        "you fixed has no interval.",
        further_note="The interval of a time of the year can reach below 0 or above 1, into the next year.",
    )
    dates = stack((group, fit.dates) for group, fit in fits)
    result.add_table("samples", dates, labels={"time": "Time (years)", "measured": "Fish measured"})
