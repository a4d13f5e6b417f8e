"""Size selection by a codend, from covered or paired hauls. The curves and their fit are in `retention`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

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
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.figures import DATA, FIT, GUIDE, add_panels
from lims.sdk.intervals import enough_replicates, warn_of_few_hauls, with_interval, with_percentiles
from lims.sdk.resampling import Floats, percentile_interval
from lims.sdk.statistics import Z_95, divide
from lims.sdk.text import listing, number
from lims_selectivity import records, scoring, trials
from lims_selectivity.range_figure import add_range_figure
from lims_selectivity.retention import Classes, Curve, RetentionFit, RetentionModel, Subsampling, fit_retention
from lims_selectivity.trials import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOORS = {"sr_mm": 0.0, "delta": 0.0, "l75_l50_ratio": 1.0}


def undersized_pct(trial: Trial, measured: Floats, limit_mm: float) -> Floats:
    """Of the number in the codend or test gear, for each set of measured counts. A class that straddles is shared."""
    catch = trial.scaled(measured)[:, 0]
    below = np.clip((limit_mm - trial.lengths_mm) / trial.class_width_mm + 0.5, 0, 1)
    return 100 * divide(catch @ below, catch.sum(axis=1))


class CodendSelectivityParameters(SurveyParameters):
    curve: Curve = parameter(
        "logistic",
        "The shape of the retention curve",
        labels={"logistic": "Logistic", "probit": "Probit", "richards": "Richards (can be asymmetric)"},
    )
    split: float | None = parameter(
        None, "In paired hauls, the share of fish that enter the test gear; estimated if empty", ge=0.01, le=0.99
    )
    subsampling: Subsampling = parameter(
        "raise",
        "How hauls in which only a sample was measured are combined",
        rare=True,
        labels={"raise": "Add up the raised counts", "offset": "Use the measured counts, with an offset for each haul"},
    )
    classes: Classes = parameter(
        "midpoint",
        "Spreading the fish over their class is more accurate when classes are wide",
        title="Lengths within a class",
        labels={"midpoint": "All at the midpoint", "spread": "Spread over the class"},
    )
    minimum_landing_size_mm: float | None = parameter(
        None, "If given, the result shows the share of the catch that is below this length", gt=0, le=10_000
    )
    replicates: int = replicates_parameter()


@dataclass(frozen=True)
class _Outcome:
    fit: RetentionFit
    row: dict[str, Any]
    replicates: Floats
    """Rows of coefficients."""


class CodendSelectivity(Method[CodendSelectivityParameters]):
    """The lengths at which a codend retains 25%, 50% and 75% of the fish that enter it, for each species and gear.

    The compartments tell the design: codend and cover, or test and control. Intervals come from resampling hauls, and
    fish within them.
    """

    name = "codend-selectivity"
    title = "Codend selectivity"
    version = "3"
    subject = "Selectivity"
    rank = 1
    parameters = CodendSelectivityParameters
    datasets = trials.DATASETS
    references = (
        "Millar, R. B. and Walsh, S. J. 1990. Analysis of trawl selectivity studies with an application to trouser "
        "trawls. ICES CM 1990/B:14.",
        "Pope, J. A., Margetts, A. R., Hamley, J. M. and Akyüz, E. F. 1975. Manual of methods for fish stock "
        "assessment. Part III. Selectivity of fishing gear. FAO Fisheries Technical Paper 41, revision 1.",
    )

    def select(self, dataset: Dataset, parameters: CodendSelectivityParameters) -> Selection:
        return records.whole_catch(parameters)

    def run(self, data: Data, parameters: CodendSelectivityParameters) -> Result:
        result = Result()
        rows = trials.trial_lengths(data, parameters, result)
        fits = fit_groups(
            rows, ("gear", *parameters.group_by), result, lambda g: _fit(g, data["hauls"], parameters, result)
        )
        warn_of_few_hauls(result, (group for group, _ in fits))
        estimates = [(group, outcome.row) for group, outcome in fits]
        trials.add_selection_headlines(result, estimates)
        main = ("l50_mm", "l50_low_mm", "l50_high_mm", "sr_mm", "selection_factor", "undersized_pct")
        result.add_table(
            "estimates",
            stack(estimates),
            "Selection lengths",
            labels=trials.ESTIMATE_LABELS | {"v1": "v1", "v2": "v2 (per mm)", "delta": "δ", "n": "Fish measured"},
            main_columns=(*fits[0][0].keys, *main),
            note="Standard errors come from the fit itself (the Hessian), and leave out the variation between hauls.",
        )
        curves = stack((group, _curve(outcome)) for group, outcome in fits)
        result.add_table("curve", curves, "Catch and retention at length", labels=trials.CURVE_LABELS)
        caption = "Points grow with the number measured. The band is the retention curve's 95% bootstrap interval."
        add_panels(
            result, "selection", "Selection curves", fits, _draw, weight=lambda f: f[1].row["n"], caption=caption
        )
        add_range_figure(result, estimates)
        return result


def _fit(group: Group, hauls: pd.DataFrame, parameters: CodendSelectivityParameters, result: Result) -> _Outcome:
    trial = trials.make_trial(group, result)
    if parameters.split is not None and not trial.paired:
        raise Refusal("A split applies to test and control gears, and these hauls have a cover.")
    model = RetentionModel(trial, parameters.curve, parameters.subsampling, parameters.split, parameters.classes)
    fit = fit_retention(model)
    about = trials.describe_trial(group, trial, hauls, result)

    def measures(theta: Floats) -> dict[str, Floats]:
        selection = trials.selection_measures(model.quartiles_mm(theta), about["mesh_mm"])
        return selection | {"split": model.split(theta)} | ({"delta": model.delta(theta)} if richards else {})

    richards, limit_mm = parameters.curve == "richards", parameters.minimum_landing_size_mm
    thetas, undersized = [fit.theta[:0]], [np.empty(0)]
    for measured in trial.resample(parameters.rng(group.label), parameters.replicates):
        thetas.append(model.fit_many(measured, fit.theta))
        undersized.append(undersized_pct(trial, measured, limit_mm) if limit_mm else np.empty(0))
    replicates = np.vstack(thetas)
    replicates = replicates[np.isfinite(replicates[:, 0])]
    if not enough_replicates(result, group.label, len(replicates), parameters.replicates):
        replicates = replicates[:0]
    values, draws = measures(fit.theta), measures(replicates)
    spread = scoring.standard_errors(
        lambda t: np.column_stack(list(measures(t).values())), fit.theta[0], fit.covariance
    )
    errors, resampled = dict(zip(values, spread, strict=True)), len(replicates) > 0

    row: dict[str, Any] = {"curve": parameters.curve}
    for name, (value,) in values.items():
        limits = percentile_interval(draws[name]) if resampled else _hessian_interval(name, value, errors[name])
        row |= with_interval(name, value, limits)
    if limit_mm:
        share = undersized_pct(trial, trial.measured[None], limit_mm)[0]
        row |= with_percentiles("undersized_pct", share, np.concatenate(undersized))
    (v1,), (v2,) = model.v1_v2(fit.theta)
    row |= {"l50_se_mm": errors["l50_mm"], "sr_se_mm": errors["sr_mm"], "v1": v1, "v2": v2}
    row |= {"deviance": fit.deviance, "df": fit.df, "aic": fit.aic, **about}
    row["interval"] = "Hessian" if not resampled else "double bootstrap" if trial.hauls > 1 else "bootstrap of fish"
    _warn_of_doubts(result, group.label, row, trial)
    if parameters.classes == "midpoint":
        trials.warn_of_coarse_classes(result, group.label, trial, row["sr_mm"])
    trials.supply_selection(result, group, row, draws, errors)
    return _Outcome(fit, row, replicates)


def _hessian_interval(name: str, value: float, se: float) -> Floats:
    """On a scale on which it cannot reach impossible values. A limit too far off to compute is unknown."""
    reach = np.array([-Z_95, Z_95]) * se
    if name == "split":
        return special.expit(special.logit(value) + reach / (value * (1 - value)))
    if name not in _FLOORS:
        return np.maximum(value + reach, min(value, 0.0))
    with np.errstate(over="ignore"):
        limits = _FLOORS[name] + (above := value - _FLOORS[name]) * np.exp(reach / above)
    return np.where(np.isfinite(limits), limits, np.nan)


def _warn_of_doubts(result: Result, label: str, row: dict[str, Any], trial: Trial) -> None:
    if row["interval"] == "Hessian":
        result.warn(
            "hauls-not-resampled",
            f"{label}: with too few bootstrap replicates, the intervals come from the fit itself (the Hessian), "
            "and ignore that fish from the same haul are alike. The intervals of retention and of the undersized "
            "share may be unknown.",
        )
    low, high = trial.lengths_mm[[0, -1]] + np.array([-0.5, 0.5]) * trial.class_width_mm
    if outside := [name[:3].upper() for name in trials.LENGTH_NAMES[:3] if not low <= row[name] <= high]:
        result.warn(
            "extrapolated",
            f"{label}: the lengths caught, {number(low)}–{number(high)} mm, do not include {listing(outside)}.",
        )
    if special.chdtrc(row["df"], row["deviance"]) < 0.01:
        result.warn(
            "poor-fit",
            f"{label}: the deviance is {number(row['deviance'])} on {row['df']} degrees of freedom (p < 0.01). The "
            "curve does not fit, or the catches vary more than chance alone would explain.",
        )


def _band(outcome: _Outcome, lengths_mm: Floats) -> Floats:
    if not len(outcome.replicates):
        return np.full((2, len(lengths_mm)), np.nan)
    return np.quantile(outcome.fit.model.retention(outcome.replicates, lengths_mm), [0.025, 0.975], axis=0)


def _curve(outcome: _Outcome) -> pd.DataFrame:
    model, theta = outcome.fit.model, outcome.fit.theta
    lengths_mm = model.trial.lengths_mm
    low, high = _band(outcome, lengths_mm)
    return trials.class_counts(model.trial).assign(
        share_in_test=model.share_of_classes(theta)[0],
        retention=model.retention(theta, lengths_mm)[0],
        retention_low=low,
        retention_high=high,
    )


def _draw(axes: "Axes", item: tuple[Group, _Outcome]) -> None:
    group, outcome = item
    model, theta = outcome.fit.model, outcome.fit.theta
    trial = model.trial
    counts, grid = trials.class_counts(trial), np.linspace(trial.lengths_mm[0], trial.lengths_mm[-1], 200)
    sizes = 6 + 50 * counts["measured"] / counts["measured"].max()
    label = "Share in the test net" if trial.paired else "Share in the codend"
    axes.scatter(counts["length_mm"], counts["observed_share"], sizes, color=DATA, label=label, zorder=3)
    if trial.paired:
        axes.plot(grid, model.share(theta, grid)[0], color=DATA, label="Fitted share")
    axes.fill_between(grid, *_band(outcome, grid), color=FIT, alpha=0.2, linewidth=0)
    axes.plot(grid, model.retention(theta, grid)[0], color=FIT, label="Retention")
    axes.vlines(
        outcome.row["l50_mm"], 0, 0.5, color=GUIDE, linestyle=":", label=f"L50 {number(outcome.row['l50_mm'])} mm"
    )
    axes.set(title=group.label, xlabel="Length (mm)", ylabel="Share", ylim=(-0.04, 1.3), yticks=np.linspace(0, 1, 5))
    axes.legend(loc="upper left", ncols=2)
