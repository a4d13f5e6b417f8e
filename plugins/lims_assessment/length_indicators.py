"""ICES's length-based indicators of each cruise, and their trend."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from lims.sdk import (
    Data,
    Dataset,
    Estimate,
    Group,
    Method,
    Refusal,
    Result,
    Selection,
    draw_together,
    fit_groups,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.figures import COLOURS, DATA, GUIDE, add_panels
from lims.sdk.groups import split_groups
from lims.sdk.intervals import interval_of, warn_of_few_hauls, with_percentiles
from lims.sdk.matching import among
from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide, fit_line, t_quantile
from lims.sdk.stratified import (
    AT_LENGTH_DATASETS,
    CRUISE_KEYS,
    AtLengthParameters,
    catch_at_length,
    select_at_length,
    usable_lengths,
)
from lims.sdk.text import listing, number
from lims_assessment.samples import Classes, Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_FISH, ENOUGH_FISH, FEWEST_YEARS = 10, 100, 3
_SLACK = 1e-9
_LABELS = {
    "l25_mm": "L25% (mm)",
    "l95_mm": "L95% (mm)",
    "largest_5pct_mm": "Mean of the largest 5% (mm)",
    "mean_above_lc_mm": "Mean above Lc (mm)",
    "mega_spawners_pct": "Mega-spawners (%)",
    "above_l50_pct": "Above L50 (%)",
}
"""The indicators that get a trend."""


@dataclass(frozen=True)
class _Ratio:
    name: str
    top: str
    bottom: str
    reference: float
    concerns: str


_RATIOS = (
    _Ratio("Lmax5% / L∞", "largest_5pct_mm", "linf_mm", 0.8, "large fish"),
    _Ratio("L95% / L∞", "l95_mm", "linf_mm", 0.8, "large fish"),
    _Ratio("Pmega", "mega_spawners_pct", "all_pct", 0.3, "large fish"),
    _Ratio("L25% / L50", "l25_mm", "l50_mm", 1, "immature fish"),
    _Ratio("Lc / L50", "lc_mm", "l50_mm", 1, "immature fish"),
    _Ratio("Lmean / Lopt", "mean_above_lc_mm", "lopt_mm", 0.9, "optimal yield"),
    _Ratio("Lmean / LF=M", "mean_above_lc_mm", "lfem_mm", 1, "MSY"),
)


def indicators(numbers: Floats, middle_mm: Floats, linf_mm: Floats, l50_mm: Floats, lc_mm: Floats) -> dict[str, Floats]:
    """For each row of `numbers`, which is by class, and the inputs of that row. An unknown Lc comes from the mode."""
    shares = numbers / numbers.sum(axis=1, keepdims=True)
    cumulative = np.cumsum(shares, axis=1)
    half_mode = (shares >= shares.max(axis=1, keepdims=True) / 2 - _SLACK).argmax(axis=1)
    lc_mm, lopt_mm = np.where(np.isnan(lc_mm), middle_mm[half_mode], lc_mm), 2 / 3 * linf_mm
    largest = np.clip(cumulative - 0.95, 0, shares)

    def from_length(limit_mm: Floats) -> Floats:
        return np.where(np.isnan(limit_mm)[:, None], np.nan, shares * (middle_mm >= limit_mm[:, None] - _SLACK))

    return {
        "l25_mm": middle_mm[(cumulative >= 0.25 - _SLACK).argmax(axis=1)],
        "l95_mm": middle_mm[(cumulative >= 0.95 - _SLACK).argmax(axis=1)],
        "largest_5pct_mm": largest @ middle_mm / largest.sum(axis=1),
        "mean_above_lc_mm": divide(from_length(lc_mm) @ middle_mm, from_length(lc_mm).sum(axis=1)),
        "mega_spawners_pct": 100 * from_length(1.1 * lopt_mm).sum(axis=1),
        "above_l50_pct": 100 * from_length(l50_mm).sum(axis=1),
        "lc_mm": lc_mm,
        "lfem_mm": 0.75 * lc_mm + 0.25 * linf_mm,
        "lopt_mm": lopt_mm,
    }


class LengthIndicatorsParameters(AtLengthParameters):
    linf_mm: Estimate = parameter(..., "Asymptotic length of von Bertalanffy's curve", ge=1, le=30_000)
    l50_mm: Estimate | None = parameter(None, "Length at which half of the fish are mature", gt=0, le=30_000)
    lc_mm: Estimate | None = parameter(
        None,
        "Length at first capture; if empty, the first class of each cruise that has half as many fish as the most "
        "common class",
        gt=0,
        le=30_000,
    )
    lengths_from: Literal["auto", "survey", "fishery"] = parameter(
        "auto",
        "Whether the measured fish came from a survey or from the fishery. Automatic treats gears of the "
        "kind 'other' as samples of the fishery",
        rare=True,
        labels={"auto": "Automatic", "survey": "A survey", "fishery": "The fishery"},
    )
    replicates: int = replicates_parameter(500)


class LengthIndicators(Method[LengthIndicatorsParameters]):
    """The size structure of one species on each cruise, its trend over the years, and how it compares with ICES's
    reference points for large fish, immature fish and yield.
    """

    name = "length-indicators"
    title = "Length-based indicators"
    version = "1"
    subject = "Stock assessment"
    rank = 2
    parameters = LengthIndicatorsParameters
    datasets = AT_LENGTH_DATASETS
    references = ("ICES's length-based indicators, as in its script LBindicators.R (WKLIFE V, 2015)",)

    def select(self, dataset: Dataset, parameters: LengthIndicatorsParameters) -> Selection | None:
        return Selection.of(parameters) if dataset.name == "hauls" else select_at_length(dataset, parameters)

    def run(self, data: Data, parameters: LengthIndicatorsParameters) -> Result:
        result, lengths = Result(), data["lengths"]
        if len(species := sorted(parameters.species or lengths["species"].unique())) > 1:
            raise Refusal(f"L∞ describes one species, and {len(species)} are selected: {listing(species)}. Name one.")
        for name, given in (("l50_mm", parameters.l50_mm), ("lc_mm", parameters.lc_mm)):
            if given and given.value >= parameters.linf_mm.value:
                raise Refusal(
                    f"{name} ({number(given.value)}) must be less than linf_mm ({number(parameters.linf_mm.value)})."
                )
        if parameters.weighting == "stratified":
            cruises = catch_at_length(data, parameters, result, by_sex="sex" in parameters.group_by)
            lengths = pd.concat([cruise.by_haul() for cruise in cruises], ignore_index=True)
        else:
            lengths, _ = usable_lengths(data, parameters, result)
        inputs = _inputs(parameters)
        group_by = [*CRUISE_KEYS, *parameters.group_by]
        fits = fit_groups(lengths, group_by, result, lambda group: _fit(group, inputs, parameters))
        fits.sort(key=lambda fit: (fit[0].keys["year"], _month(data["hauls"], fit[0].keys["cruise"])))
        estimates, ratios = (stack((group, fit[part]) for group, fit in fits) for part in (0, 1))
        _warn(result, estimates, parameters)
        warn_of_few_hauls(result, (Group({"cruise": group.keys["cruise"]}, group.rows) for group, _ in fits))
        caution = _caution(result, data["hauls"], lengths, parameters)
        series_by = [column for column in fits[0][0].keys if column not in ("cruise", "year")]
        _add_tables(result, estimates, ratios, series_by, caution)
        group, (row, _) = fits[-1]
        title = Group({k: v for k, v in group.keys.items() if k not in ("survey", "year", "season")}, group.rows).label
        for column in ("l95_mm", "mean_above_lc_mm", "above_l50_pct"):
            label, unit = _LABELS[column].removesuffix(")").split(" (")
            result.add_headline(label, row[column], unit, interval=interval_of(row, column), group=title)
        _add_figures(result, ratios, series_by, (title, group.rows, row), caution)
        return result


def _month(hauls: pd.DataFrame, cruise: str) -> float:
    months = hauls.loc[hauls["cruise"] == cruise, "month"].dropna()
    return float(months.median()) if len(months) else 13.0


def _inputs(parameters: LengthIndicatorsParameters) -> dict[str, Floats]:
    """Each input's value and then its draws, which all the cruises share. NaN where it is not given."""
    names = ("linf_mm", "l50_mm", "lc_mm")
    given = {name: estimate for name in names if (estimate := getattr(parameters, name))}
    draws = draw_together(parameters.rng("inputs"), parameters.replicates, **given)
    found = {name: np.append(estimate.value, draws[name].clip(min=1e-3)) for name, estimate in given.items()}
    return {name: found.get(name, np.full(parameters.replicates + 1, np.nan)) for name in names}


def _fit(
    group: Group, inputs: dict[str, Floats], parameters: LengthIndicatorsParameters
) -> tuple[dict[str, Any], pd.DataFrame]:
    classes = Classes.of(group.rows)
    sample = Sample.of(group.rows, classes)
    if (measured := sample.measured.sum()) < FEWEST_FISH:
        raise Refusal(f"Only {number(measured)} fish were measured, and at least {FEWEST_FISH} are needed.")
    numbers = np.vstack([sample.numbers, sample.resampled(parameters.rng(group.label), parameters.replicates)])
    found = indicators(numbers, classes.middle_mm, **inputs)
    row: dict[str, Any] = {"hauls": len(sample.measured), "n": measured}
    for name, values in found.items():
        row |= with_percentiles(name, values[0], values[1:])
    row |= {name: inputs[name][0] for name in ("linf_mm", "l50_mm")}
    terms, ratios = inputs | found | {"all_pct": np.array(100.0)}, []
    for ratio in _RATIOS:
        if np.isfinite((values := terms[ratio.top] / terms[ratio.bottom])[0]):
            ratios.append(
                {"indicator": ratio.name, "concerns": ratio.concerns}
                | with_percentiles("ratio", values[0], values[1:])
                | {"reference": float(ratio.reference), "met": bool(values[0] >= ratio.reference - _SLACK)}
            )
    return row, pd.DataFrame(ratios)


def _warn(result: Result, estimates: pd.DataFrame, parameters: LengthIndicatorsParameters) -> None:
    for code, where, message in (
        (
            "few-fish",
            estimates["n"] < ENOUGH_FISH,
            f"Under {ENOUGH_FISH} fish were measured, which is too few to estimate the largest 5%",
        ),
        (
            "no-fish-above-lc",
            estimates["mean_above_lc_mm"].isna(),
            "No fish is as long as Lc, so the mean length above Lc is unknown",
        ),
        (
            "fish-above-linf",
            estimates["l95_mm"] > 1.1 * estimates["linf_mm"],
            (
                "Over 5% of the fish are at least a tenth longer than L∞, so the indicators look better than they are. "
                "Check L∞ and its unit"
            ),
        ),
    ):
        if where.any():
            result.warn(code, f"{message}: {listing(estimates.loc[where, 'cruise'])}.")
    if parameters.l50_mm is None:
        result.warn("no-l50", "Without l50_mm, the indicators of immature fish are unknown.")


def _caution(result: Result, hauls: pd.DataFrame, lengths: pd.DataFrame, parameters: LengthIndicatorsParameters) -> str:
    is_market = among(lengths, hauls[hauls["gear_kind"] == "other"]).all()
    if parameters.lengths_from == "fishery" or (parameters.lengths_from == "auto" and is_market):
        return ""
    caution = (
        "The reference points are for a fishery's catch. These lengths are from a survey, whose net keeps smaller "
        "fish. Look at the trend, and not at whether a reference point is met."
    )
    result.warn("survey-lengths", f"{caution} If the lengths are from a fishery, set lengths_from=fishery.")
    return f" {caution}"


def _trends(result: Result, estimates: pd.DataFrame, series_by: list[str]) -> pd.DataFrame:
    """A line over the years for each indicator. Seasons are kept apart, and the cruises of one year count as one."""
    parts, short = [], []
    for group in split_groups(estimates, series_by):
        rows = []
        for name, label in _LABELS.items():
            yearly = group.rows.groupby("year")[name].mean().dropna()
            row = {"indicator": label, "years": len(yearly)} | dict.fromkeys(
                ("slope", "slope_low", "slope_high", "p"), np.nan
            )
            if len(yearly) >= FEWEST_YEARS:
                line = fit_line(yearly.index, yearly)
                reach = t_quantile(line.n - 2) * line.slope_se
                row |= {"slope": line.slope, "slope_low": line.slope - reach, "slope_high": line.slope + reach}
                row["p"] = float(2 * special.stdtr(line.n - 2, -divide(abs(line.slope), line.slope_se)))
            rows += [row] if len(yearly) else []
        short += [group.label] if group.rows["year"].nunique() < FEWEST_YEARS else []
        parts.append((group, pd.DataFrame(rows)))
    if short:
        result.warn(
            "short-series", f"A trend needs {FEWEST_YEARS} years of one survey and season: {listing(short, 3)}."
        )
    return stack(parts)


def _add_tables(
    result: Result, estimates: pd.DataFrame, ratios: pd.DataFrame, series_by: list[str], caution: str
) -> None:
    parts = [column for column in series_by if column not in ("species", *CRUISE_KEYS)]
    result.add_table(
        "estimates",
        estimates,
        "Size structure",
        labels=_LABELS | {"n": "Fish measured", "lfem_mm": "LF=M (mm)", "lopt_mm": "Lopt (mm)"},
        main_columns=("cruise", *parts, "n", "lc_mm", *_LABELS),
        note="Each class is taken at its midpoint. Mega-spawners are at least 1.1 × ⅔ L∞.",
        further_note="The intervals resample hauls and then fish, and include the errors of L∞, L50 and Lc where "
        "given.",
    )
    result.add_table(
        "ratios",
        ratios,
        "Ratios and their references",
        main_columns=(
            "cruise",
            *parts,
            "indicator",
            "concerns",
            "ratio",
            "ratio_low",
            "ratio_high",
            "reference",
            "met",
        ),
        note="Each ratio should be at or above its reference point. The reference points assume steady "
        f"recruitment, and M/k = 1.5.{caution}",
    )
    result.add_table(
        "trends",
        trends := _trends(result, estimates, series_by),
        "Trend over the years",
        labels={"slope": "Change a year", "slope_low": "Change low", "slope_high": "Change high"},
        main_columns=[column for column in trends if column != "species"],
        note="A straight line, with the years taken as independent. One strong year class can look like a trend.",
    )


def _add_figures(result: Result, ratios: pd.DataFrame, series_by: list[str], latest: Any, caution: str) -> None:
    varying = [column for column in series_by if ratios[column].nunique() > 1]

    def draw(axes: "Axes", name: str) -> None:
        from matplotlib.ticker import MaxNLocator

        rows = ratios[ratios["indicator"] == name]
        series = split_groups(rows.drop(columns="species"), varying)[: len(COLOURS)]
        for place, group in enumerate(series):
            own, shift = group.rows, 0.15 * (place - (len(series) - 1) / 2)
            # A missing year breaks the line.
            line = own.groupby("year")["ratio"].mean().reindex(range(own["year"].min(), own["year"].max() + 1))
            axes.plot(line.index + shift, line, color=COLOURS[place], linewidth=1)
            axes.plot(own["year"] + shift, own["ratio"], "o", color=COLOURS[place], markersize=4, label=group.label)
            axes.vlines(own["year"] + shift, own["ratio_low"], own["ratio_high"], COLOURS[place], linewidth=0.7)
        axes.axhline(rows["reference"].iloc[0], color=GUIDE, linestyle="--")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.set(title=f"{name} ({rows['concerns'].iloc[0]})", xlabel="Year", ylabel="Ratio")
        axes.set_xlim(rows["year"].min() - 0.7, rows["year"].max() + 0.7)
        if varying and name == shown[0]:
            axes.legend()

    shown = [name for name in ratios["indicator"].unique() if name != "L95% / L∞"]
    caption = f"A ratio should lie above the dashed reference. Upright lines are 95% intervals.{caution}"
    add_panels(result, "ratios", "Length-based indicators by year", shown, draw, caption=caption)
    add_panels(result, "lengths", "The latest cruise's lengths and their reference points", [latest], _draw_lengths)


def _draw_lengths(axes: "Axes", panel: tuple[str, pd.DataFrame, dict[str, Any]]) -> None:
    title, lengths, row = panel
    classes = Classes.of(lengths)
    numbers = Sample.of(lengths, classes).numbers
    axes.bar(classes.middle_mm, 100 * numbers / numbers.sum(), 0.95 * classes.width_mm, color=DATA, alpha=0.35)
    marks = {
        "lc_mm": "Lc",
        "l50_mm": "L50",
        "mean_above_lc_mm": "Lmean",
        "lfem_mm": "LF=M",
        "lopt_mm": "Lopt",
        "linf_mm": "L∞",
    }
    for colour, (name, label) in zip(COLOURS[1:], marks.items(), strict=False):
        if np.isfinite(row[name]):
            style = "-" if name == "mean_above_lc_mm" else "--"
            axes.axvline(row[name], color=colour, linestyle=style, label=f"{label} = {number(row[name], 3)} mm")
    axes.set(title=title, xlabel="Length (mm)", ylabel="Share of the fish (%)")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
