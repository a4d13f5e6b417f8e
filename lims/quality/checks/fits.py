"""Robust fits to one cruise's fish. Wrong records must not bend the curve that they are judged by."""

import numpy as np
import pandas as pd

from lims.quality.checks.comparisons import MAD_TO_SD, typical
from lims.quality.data import CruiseData
from lims.sdk.catch_weights import length_sums, weight_conflicts
from lims.sdk.resampling import Floats

FEWEST_FISH = 15
FEWEST_CATCHES = 5
_FEWEST_AT_AGE = 5
_BISQUARE = 4.685
_SMALLEST_SD = 0.02
_PLAUSIBLE_EXPONENTS = (2, 4)


def robust_line(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Intercept, slope and residual SD of log weight on log length: a median slope, refined by Tukey's bisquare.

    Where the lengths are too alike to give a plausible slope, it is 3.
    """
    order, half = np.argsort(x, kind="stable"), len(x) // 2
    run, rise = (values[order[-half:]] - values[order[:half]] for values in (x, y))
    slope = float(np.median(rise[run > 0] / run[run > 0])) if (run > 0).any() else 3.0
    intercept = float(np.median(y - slope * x))
    for _ in range(8):
        residuals = y - intercept - slope * x
        weights = np.clip(1 - (residuals / (_BISQUARE * _sd(residuals))) ** 2, 0, None) ** 2
        mean_x, mean_y = np.average(x, weights=weights), np.average(y, weights=weights)
        spread = weights @ (x - mean_x) ** 2
        slope = float(weights @ ((x - mean_x) * (y - mean_y)) / spread) if spread > 1e-9 else 3.0
        intercept = mean_y - slope * mean_x
    if not _PLAUSIBLE_EXPONENTS[0] <= slope <= _PLAUSIBLE_EXPONENTS[1]:
        slope, intercept = 3.0, float(np.median(y - 3 * x))
    return intercept, slope, _sd(y - intercept - slope * x)


def _sd(residuals: Floats) -> float:
    return max(MAD_TO_SD * float(np.median(np.abs(residuals))), _SMALLEST_SD)


def reading_step(values: pd.Series, steps: tuple[float, ...]) -> float:
    """The coarsest of `steps` that nearly all the values are multiples of."""
    known = values.dropna().to_numpy()
    fitting = (step for step in steps if (np.abs(known / step - np.round(known / step)) < 1e-6).mean() > 0.9)
    return next(fitting, 0.0) if len(known) else 0.0


def weight_curves(data: CruiseData) -> pd.DataFrame:
    """W = `a` L^`b` by `species` and `length_type`, with the residual `sd` and the steps that were read to."""
    fish = data.specimens.dropna(subset=["length_mm", "weight_g"])
    curves = []
    for (species, length_type), part in fish.groupby(["species", "length_type"]):
        if len(part) >= FEWEST_FISH:
            length, weight = part["length_mm"], part["weight_g"]
            log_a, b, sd = robust_line(np.log(length.to_numpy()), np.log(weight.to_numpy()))
            steps = reading_step(length, (10, 5, 1)), reading_step(weight, (10, 5, 2, 1, 0.5, 0.1, 0.01))
            curves.append((species, length_type, np.exp(log_a), b, sd, len(part), *steps))
    numbers = dict.fromkeys(["a", "b", "sd", "fish", "step_mm", "step_g"], "float64")
    types = {"species": "str", "length_type": "str"} | numbers
    return pd.DataFrame(curves, columns=list(types)).astype(types)


def weighed_fish(data: CruiseData) -> pd.DataFrame:
    """The specimens with their curve, `expected_g`, and `excess`: the log residual that rounding cannot explain."""
    key = ["species", "length_type"]
    fish = data.specimens.join(data.shared(weight_curves).set_index(key), on=key)
    length, weight = fish["length_mm"], fish["weight_g"]
    expected = fish["a"] * length ** fish["b"]
    rounding = fish["b"] * np.log1p(fish["step_mm"] / 2 / length) + np.log1p(
        fish["step_g"] / np.minimum(weight, expected)
    )
    return fish.assign(expected_g=expected, excess=np.log(weight / expected).abs() - rounding)


def weighed_catches(data: CruiseData) -> pd.DataFrame:
    """The catches with `lengths_kg`, what their raised lengths weigh, and whether that goes `by_weighed_fish`.

    They also have the columns of `weight_conflicts`.
    """
    key, catches, lengths, curves = ["species", "length_type"], data.catches, data.lengths, data.shared(weight_curves)
    sums = length_sums(lengths, catches.index.get_indexer(lengths["catch_id"]), len(catches)).set_axis(catches.index)
    catches = catches.join(weight_conflicts(catches.assign(**sums, cruise=data.cruise.code)))
    exact = catches[key].join(curves.set_index(key)[["a", "b"]], on=key)[["a", "b"]]
    commonest = curves.sort_values("fish").drop_duplicates("species", keep="last").set_index("species")
    other = catches[["species"]].join(commonest, on="species")
    curve = exact.fillna(other.loc[(catches["length_type"] == "") | (other["length_type"] == ""), ["a", "b"]])
    power = lengths["mid_length_mm"] ** lengths["catch_id"].map(curve["b"]).fillna(3)
    size = (lengths["raised_number"] * power).groupby(lengths["catch_id"]).sum().reindex(catches.index)
    size = size.where(size > 0)
    # Without weighed fish, W = a L³ with the median a of the species' catches. A catch's number guards against lengths
    # that were not raised.
    own_a = 1000 * catches["weight_kg"] / size * (catches["raised_number"] / catches["number"]).fillna(1)
    sound = catches["valid"] & np.isfinite(own_a) & catches["lengths_limit_kg"].isna()
    usual_a, _ = typical(own_a.where(sound), [catches[k] for k in key], FEWEST_CATCHES)
    return catches.assign(lengths_kg=curve["a"].fillna(usual_a) * size / 1000, by_weighed_fish=curve["a"].notna())


def length_at_age(fish: pd.DataFrame) -> pd.DataFrame:
    """For one species: `expected_mm`, and `z`, the log residual in robust SDs.

    The curve joins the median lengths at age, made never to fall. Beyond the well-sampled ages it is only a bound: an
    older fish cannot be too long, nor a younger one too short.
    """
    from scipy.optimize import isotonic_regression

    age, logs = fish["age"], np.log(fish["length_mm"])
    year = np.floor(age)
    classes = pd.DataFrame({"age": age, "log": logs}).groupby(year).median()
    classes = classes.assign(fish=year.value_counts()).loc[lambda rows: rows["fish"] >= _FEWEST_AT_AGE]
    if len(fish) < FEWEST_FISH or classes.empty:
        return pd.DataFrame({"expected_mm": np.nan, "z": np.nan}, index=fish.index)
    curve = isotonic_regression(classes["log"], weights=classes["fish"]).x
    expected = pd.Series(np.interp(age, classes["age"], curve), index=fish.index)
    residuals = logs - expected
    sampled = year.isin(classes.index)
    # Young fish vary more. An age's own spread counts where it is the larger.
    own_sd = (MAD_TO_SD * residuals.abs().groupby(year).transform("median")).where(sampled)
    z = residuals / np.fmax(own_sd, _sd(residuals[sampled].to_numpy()))
    beyond = ((year > classes.index[-1]) & (z > 0)) | ((year < classes.index[0]) & (z < 0))
    return pd.DataFrame({"expected_mm": np.exp(expected), "z": z.mask(beyond, 0.0)})
