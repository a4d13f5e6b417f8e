"""Relative selection by gillnets of several meshes. The curves and their fit are in `gillnet_curves`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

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
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.datasets import CATCHES, HAULS, LENGTHS
from lims.sdk.figures import DATA, FIT, add_panels
from lims.sdk.intervals import enough_replicates, with_interval
from lims.sdk.resampling import Floats, percentile_interval
from lims.sdk.statistics import t_quantile
from lims.sdk.text import number
from lims_selectivity import nets, records, scoring
from lims_selectivity.gillnet_curves import Curve, NetFit, NetModel, fit_nets
from lims_selectivity.mesh_colours import mesh_colours, mesh_legend
from lims_selectivity.nets import NetCatches

if TYPE_CHECKING:
    from matplotlib.axes import Axes
_CURVE_LABELS = {
    "normal-location": "Normal, fixed spread",
    "normal-scale": "Normal, spread proportional to mesh",
    "gamma": "Gamma",
    "lognormal": "Lognormal",
    "binormal": "Binormal",
}


class GillnetSelectivityParameters(SurveyParameters):
    curves: tuple[Curve, ...] = parameter(
        get_args(Curve), "Shapes of the selection curve to fit", min_length=1, labels=_CURVE_LABELS
    )
    power: Literal["equal", "mesh"] = parameter(
        "equal",
        "Whether nets with larger meshes catch more at their best length",
        title="Fishing power",
        labels={"equal": "Equal for all nets", "mesh": "In proportion to mesh size"},
    )
    replicates: int = replicates_parameter(
        500, "How many bootstrap samples to draw, if the nets were set several times; 0 for none"
    )


@dataclass(frozen=True)
class _Outcome:
    counts: Floats
    """Raised, and scaled back to the number measured."""
    per_fish: float
    fits: list[NetFit]
    rows: list[dict[str, Any]]

    @property
    def best(self) -> NetFit:
        return min(self.fits, key=lambda fit: fit.aic)


_Fitted = tuple[Group, _Outcome]


class GillnetSelectivity(Method[GillnetSelectivityParameters]):
    """Selection curves of gillnets, from the catches of several meshes fished together (Millar's SELECT model).

    Five shapes are fitted and ranked by AIC. Each peaks at 1, so they give relative selection only.
    """

    name = "gillnet-selectivity"
    title = "Gillnet selectivity"
    version = "1"
    subject = "Selectivity"
    rank = 3
    parameters = GillnetSelectivityParameters
    code_labels = {"curve": _CURVE_LABELS}
    datasets = (
        LENGTHS.only("number", "raising_factor"),
        CATCHES.only("number", "weight_kg"),
        HAULS.only(*nets.HAUL_COLUMNS),
    )
    references = (
        "Millar, R. B. and Fryer, R. J. 1999. Estimating the size-selection curves of towed gears, traps, nets and "
        "hooks. Reviews in Fish Biology and Fisheries 9: 89–116.",
    )

    def select(self, dataset: Dataset, parameters: GillnetSelectivityParameters) -> Selection:
        return records.whole_catch(parameters)

    def run(self, data: Data, parameters: GillnetSelectivityParameters) -> Result:
        result = Result()
        hauls, rows = nets.gillnet_records(data, parameters, result)
        unknown = records.unknown_catches(data, parameters, result)
        fits = fit_groups(
            rows,
            parameters.group_by,
            result,
            lambda group: _fit(group, nets.net_catches(group, hauls, unknown, result), parameters, result),
        )
        for group, outcome in leading(fits, _fish):
            row = min(outcome.rows, key=lambda row: row["aic"])
            label = f"Modal length in {number(row['mesh_mm'])} mm mesh, {row['curve']}"
            limits = (row["mode_low_mm"], row["mode_high_mm"])
            result.add_headline(label, row["mode_mm"], "mm", interval=limits, group=group.label)
        main = ("curve", "mode_mm", "mode_low_mm", "mode_high_mm", "sd_mm", "deviance", "delta_aic")
        result.add_table(
            "estimates",
            stack((group, pd.DataFrame(outcome.rows)) for group, outcome in fits),
            "Selection curves",
            labels={"delta_aic": "ΔAIC", "n": "Fish measured", "mesh_mm": "Smallest mesh (mm)"},
            main_columns=(*fits[0][0].keys, *main),
            note="Modes and standard deviations are those of the smallest mesh.",
        )
        result.add_table(
            "selection",
            stack((group, _cells(outcome, fit)) for group, outcome in fits for fit in outcome.fits),
            "Catch and selection by mesh and length",
            labels={"length_mm": "Class midpoint (mm)", "residual": "Deviance residual"},
        )
        best = "The curve with the lowest AIC."
        add_panels(result, "selection", "Selection curves", fits, _draw_selection, weight=_fish, caption=best)
        caption = f"Points are catches, and lines the fit. {best}"
        add_panels(result, "catches", "Observed and fitted catches", fits, _draw_catches, weight=_fish, caption=caption)
        caption = f"Area grows with the residual: blue where more were caught than fitted, orange where fewer. {best}"
        add_panels(result, "residuals", "Deviance residuals", fits, _draw_residuals, weight=_fish, caption=caption)
        return result


def _fit(group: Group, catches: NetCatches, parameters: GillnetSelectivityParameters, result: Result) -> _Outcome:
    measured = float(catches.rows["number"].sum())
    per_fish = float(catches.rows["raised"].sum()) / measured
    power = catches.meshes_mm if parameters.power == "mesh" else 1.0

    def sample(weights: Floats, rng: np.random.Generator | None = None) -> tuple[Floats, Floats]:
        return catches.counts(weights, rng) / per_fish, catches.by_mesh(weights, catches.hauls["effort"]) * power

    (counts,), (effort,) = sample(catches.as_fished())
    _refuse_without_contrast(catches.meshes_mm, counts)
    fits, reasons = [], []
    for curve in dict.fromkeys(parameters.curves):
        try:
            fits.append(fit_nets(NetModel(curve, catches.meshes_mm, catches.lengths_mm), counts, effort))
        except Refusal as refusal:
            reasons.append(f"{curve}: {refusal}")
    if not fits:
        raise Refusal(" ".join(reasons))
    for reason in reasons:
        result.warn("curve-not-fitted", f"{group.label}, {reason}")

    rng, asked = parameters.rng(group.label), parameters.replicates * catches.replicated
    draws = [[fit.theta[:0]] for fit in fits]
    block = max(scoring.CELLS_AT_ONCE // counts.size, 1)
    for done in range(0, asked, block):
        resampled = sample(catches.resample(rng, min(block, asked - done)), rng)
        for fit, thetas in zip(fits, draws, strict=True):
            thetas.append(fit.model.fit_many(*resampled, fit.theta))
    lowest = min(fit.aic for fit in fits)
    about = {"mesh_mm": catches.meshes_mm[0], "meshes": len(counts), "hauls": len(catches.hauls), "n": measured}
    rows = [
        _row(fit, np.vstack(thetas), f"{group.label}, {fit.model.curve}", result)
        | {"delta_aic": fit.aic - lowest, **about}
        for fit, thetas in zip(fits, draws, strict=True)
    ]
    outcome = _Outcome(counts, per_fish, fits, rows)
    if special.chdtrc(outcome.best.df, outcome.best.deviance) < 0.01:
        result.warn(
            "poor-fit",
            f"{group.label}: the best curve's deviance is {number(outcome.best.deviance)} on {outcome.best.df} "
            "degrees of freedom (p < 0.01). It does not fit, or the catches vary more than chance alone would "
            "explain. The differences in AIC are then too large.",
        )
    return outcome


def _refuse_without_contrast(meshes_mm: Floats, counts: Floats) -> None:
    if len(catching := meshes_mm[counts.sum(axis=1) > 0]) < 2:
        raise Refusal(
            f"Only one mesh caught any fish ({nets.name_meshes(catching)}). The method needs catches from several "
            "meshes."
        )
    if ((counts > 0).sum(axis=0) > 1).sum() < 2:
        raise Refusal("The meshes' catches do not overlap in length: fewer than 2 classes were caught by two meshes.")


def _row(fit: NetFit, replicates: Floats, label: str, result: Result) -> dict[str, Any]:
    model, fitted = fit.model, replicates[np.isfinite(replicates[:, 0])]
    resampled = enough_replicates(result, label, len(fitted), len(replicates))

    def measures(theta: Floats) -> Floats:
        return np.column_stack([model.peak(theta)[0], model.sd_mm(theta)])

    values = measures(fit.theta)[0]
    errors = scoring.standard_errors(measures, fit.theta[0], fit.covariance * max(fit.deviance / fit.df, 1.0))
    reach = t_quantile(fit.df) * errors / values  # On the log scale, which keeps the limits positive.
    row: dict[str, Any] = {"curve": model.curve}
    for at, name in enumerate(("mode_mm", "sd_mm")):
        low, high = values[at] * np.exp(np.clip([-reach[at], reach[at]], -50, 50))
        row |= with_interval(
            name, values[at], percentile_interval(measures(fitted)[:, at]) if resampled else (low, high)
        )
    row |= {"mode_se_mm": errors[0], "mode_per_mesh": values[0] / model.meshes_mm[0]}
    if model.curve == "binormal":
        first, spread1, second, spread2, weight = np.exp(fit.theta[0])
        row |= {"lower_mode_mm": first, "lower_sd_mm": first * spread1, "upper_mode_mm": second}
        row |= {"upper_sd_mm": second * spread2, "upper_weight": weight}
    if (
        not model.lengths_mm[0] <= values[0] * model.meshes_mm[-1] / model.meshes_mm[0]
        or values[0] > model.lengths_mm[-1]
    ):
        result.warn("extrapolated", f"{label}: the mode of every mesh lies outside the lengths caught.")
    interval = "bootstrap" if resampled else "Hessian"
    return row | {"interval": interval, "deviance": fit.deviance, "df": fit.df, "aic": fit.aic}


def _cells(outcome: _Outcome, fit: NetFit) -> pd.DataFrame:
    model = fit.model
    return pd.DataFrame(
        {
            "curve": model.curve,
            "mesh_mm": np.repeat(model.meshes_mm, len(model.lengths_mm)),
            "length_mm": np.tile(model.lengths_mm, len(model.meshes_mm)),
            "number": outcome.counts.ravel() * outcome.per_fish,
            "fitted_number": fit.expected.ravel() * outcome.per_fish,
            "selection": model.selection(fit.theta, model.lengths_mm).ravel(),
            "residual": fit.residuals.ravel(),
        }
    )


def _fish(item: _Fitted) -> float:
    return float(item[1].counts.sum())


def _draw_selection(axes: "Axes", item: _Fitted) -> None:
    group, fit = item[0], item[1].best
    model = fit.model
    grid = np.linspace(0.8 * model.lengths_mm[0], 1.15 * model.lengths_mm[-1], 300)
    for curve, style in zip(model.selection(fit.theta, grid)[0], mesh_colours(model.meshes_mm), strict=True):
        axes.plot(grid, curve, **style)
    axes.set(title=f"{group.label}, {model.curve}", xlabel="Length (mm)", ylabel="Relative selection")
    mesh_legend(axes)


def _draw_catches(axes: "Axes", item: _Fitted) -> None:
    group, outcome = item
    model = outcome.best.model
    for caught, fitted, style in zip(outcome.counts, outcome.best.expected, mesh_colours(model.meshes_mm), strict=True):
        axes.plot(model.lengths_mm, fitted * outcome.per_fish, **style)
        axes.scatter(model.lengths_mm, caught * outcome.per_fish, 12, color=style["color"])
    axes.set(title=f"{group.label}, {model.curve}", xlabel="Length (mm)", ylabel="Number caught")
    mesh_legend(axes)


def _draw_residuals(axes: "Axes", item: _Fitted) -> None:
    group, fit = item[0], item[1].best
    lengths_mm, meshes_mm = np.meshgrid(fit.model.lengths_mm, fit.model.meshes_mm)
    residuals = fit.residuals.ravel()
    largest = np.abs(residuals).max()
    colours = [DATA if residual > 0 else FIT for residual in residuals]
    axes.scatter(lengths_mm.ravel(), meshes_mm.ravel(), 160 * np.abs(residuals) / max(largest, 2), colours, alpha=0.8)
    title = f"{group.label}, {fit.model.curve} (largest residual {largest:.1f})"
    axes.set(title=title, xlabel="Length (mm)", ylabel="Mesh (mm)")
    axes.set_yticks(fit.model.meshes_mm[:: len(fit.model.meshes_mm) // 16 + 1])
    axes.margins(0.08)
