"""Natural mortality from empirical formulas on growth, temperature and longevity."""

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from lims.sdk import Data, Estimate, Method, Parameters, Result, parameter
from lims.sdk.intervals import interval_of
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import Floats
from lims.sdk.text import listing
from lims_mortality import uncertainty

Formula = Literal["pauly-length", "pauly-weight", "then-max-age", "then-growth"]
_FORMULA_LABELS = {
    "pauly-length": "Pauly, from length",
    "pauly-weight": "Pauly, from weight",
    "then-max-age": "Then et al., from maximum age",
    "then-growth": "Then et al., from growth",
}


def pauly_length(linf_mm: ArrayLike, k: ArrayLike, temperature_c: ArrayLike) -> Floats:
    """log₁₀ M = −0.0066 − 0.279·log₁₀ L∞ + 0.6543·log₁₀ k + 0.4634·log₁₀ T, with L∞ in centimetres."""
    return _power_law(10**-0.0066, (np.divide(linf_mm, 10), -0.279), (k, 0.6543), (temperature_c, 0.4634))


def pauly_weight(winf_g: ArrayLike, k: ArrayLike, temperature_c: ArrayLike) -> Floats:
    """log₁₀ M = −0.2107 − 0.0824·log₁₀ W∞ + 0.6757·log₁₀ k + 0.4627·log₁₀ T."""
    return _power_law(10**-0.2107, (winf_g, -0.0824), (k, 0.6757), (temperature_c, 0.4627))


def then_max_age(max_age: ArrayLike) -> Floats:
    """M = 4.899·tmax^−0.916."""
    return _power_law(4.899, (max_age, -0.916))


def then_growth(linf_mm: ArrayLike, k: ArrayLike) -> Floats:
    """M = 4.118·k^0.73·L∞^−0.33, with L∞ in centimetres."""
    return _power_law(4.118, (k, 0.73), (np.divide(linf_mm, 10), -0.33))


def _power_law(constant: float, *terms: tuple[ArrayLike, float]) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(constant * np.exp(sum(power * np.log(value) for value, power in terms)))


FORMULAS: dict[str, tuple[Callable[..., Floats], tuple[str, ...]]] = {
    "pauly-length": (pauly_length, ("linf_mm", "k", "temperature_c")),
    "pauly-weight": (pauly_weight, ("winf_g", "k", "temperature_c")),
    "then-max-age": (then_max_age, ("max_age",)),
    "then-growth": (then_growth, ("linf_mm", "k")),
}
_TITLES = {
    "pauly-length": "Pauly, from length",
    "pauly-weight": "Pauly, from weight",
    "then-max-age": "Then et al., from maximum age",
    "then-growth": "Then et al., from growth",
}


class NaturalMortalityParameters(Parameters):
    linf_mm: Estimate | None = uncertainty.linf_parameter(None)
    k: Estimate | None = uncertainty.k_parameter(None)
    winf_g: Estimate | None = parameter(None, "Asymptotic weight", ge=0.001, le=1e8)
    temperature_c: Estimate | None = parameter(None, "Annual mean temperature where the stock lives", gt=0, le=40)
    max_age: Estimate | None = parameter(
        None,
        "The greatest age that the fish reach when the stock is only lightly fished",
        title="Maximum age (years)",
        ge=0.1,
        le=500,
    )
    formula: Formula | None = parameter(
        None,
        "Which formula's M is passed on to later runs. If empty, it is the first in this list for which "
        "you gave the inputs",
        labels=_FORMULA_LABELS,
    )
    prediction_cv: float = parameter(
        0.0,
        "How far the true M may lie from a formula's prediction, as the CV of a lognormal error. With 0, "
        "the intervals include only the errors of the inputs",
        rare=True,
        ge=0,
        le=3,
    )
    replicates: int = uncertainty.draws_parameter()

    @property
    def formulas(self) -> list[str]:
        """Those whose inputs are all given."""
        return [name for name, (_, inputs) in FORMULAS.items() if set(inputs) <= set(uncertainty.given(self))]

    @model_validator(mode="after")
    def _has_inputs(self) -> Self:
        if self.formula and self.formula not in self.formulas:
            raise ValueError(f"{self.formula} needs {listing(FORMULAS[self.formula][1])}")
        if not self.formulas:
            needs = "; ".join(f"{name} needs {listing(inputs)}" for name, (_, inputs) in FORMULAS.items())
            raise ValueError(f"No formula has all its inputs: {needs}")
        return self


class NaturalMortality(Method[NaturalMortalityParameters]):
    """Predicts natural mortality M from growth, temperature or maximum age, by each of four empirical formulas whose
    inputs are given. Later runs take the M of one of them, with its error.
    """

    name = "natural-mortality"
    title = "Natural mortality"
    version = "1"
    subject = "Mortality and yield"
    rank = 1
    parameters = NaturalMortalityParameters
    code_labels = {"formula": _FORMULA_LABELS}
    references = (
        f"Pauly 1980, as equations 14 and 15 of {BLACK_SEA_SURVEY}",
        "Then, Hoenig, Hall and Hewitt 2015. ICES Journal of Marine Science 72: 82–92",
    )

    def run(self, data: Data, parameters: NaturalMortalityParameters) -> Result:
        result = Result()
        rows: list[dict[str, Any]] = []
        inputs = _used_inputs(parameters, result)
        draws = uncertainty.draw_inputs(inputs, parameters.replicates, parameters, result)
        chosen = parameters.formula or parameters.formulas[0]
        for name in parameters.formulas:
            formula, needed = FORMULAS[name]
            m_draws = formula(*(draws[each] for each in needed))
            rng = parameters.rng(self.name, name)
            m_draws *= rng.lognormal(0, np.sqrt(np.log1p(parameters.prediction_cv**2)), len(m_draws))
            m = float(formula(*(inputs[each].value for each in needed)))
            rows.append({"formula": name, **uncertainty.summary("m", m, m_draws), "supplied": name == chosen})
            row = rows[-1]
            uncertainty.warn_of_no_interval(result, row, "m")
            if name == chosen:
                result.add_headline(f"M ({_TITLES[name]})", m, "per year", interval=interval_of(row, "m"))
                result.supply("m", m, se=row["m_se"], replicates=uncertainty.paired(m_draws, rng))
        _add_results(result, rows, parameters.prediction_cv)
        return result


def _used_inputs(parameters: NaturalMortalityParameters, result: Result) -> dict[str, Estimate]:
    inputs = uncertainty.given(parameters)
    used = {each for name in parameters.formulas for each in FORMULAS[name][1]}
    if unused := [name for name in inputs if name not in used]:
        result.warn(
            "unused-inputs",
            f"These inputs were not used, because their formulas also need other inputs: {listing(unused)}.",
        )
    return {name: estimate for name, estimate in inputs.items() if name in used}


def _add_results(result: Result, rows: list[dict[str, Any]], prediction_cv: float) -> None:
    covers = f"The 95% intervals include the errors of the inputs, and a prediction error of CV {prediction_cv:g}."
    if not prediction_cv:
        covers = "The 95% intervals include only the errors of the inputs, not the error of the formula itself."
        result.warn(
            "no-prediction-error",
            "These formulas are regressions across species, and a stock's true M can lie far from them. The "
            "intervals here and in later runs do not include that error, unless you give prediction_cv.",
        )
    labels = {"m": "M (per year)", "supplied": "Taken by later runs"}
    result.add_table("estimates", rows, "Natural mortality", labels=labels, note=covers)
    lines = {_TITLES[row["formula"]]: (row["m"], row["m_low"], row["m_high"]) for row in rows}
    result.add_figure(
        "formulas",
        lambda figure: uncertainty.draw_intervals(figure.add_subplot(), lines, "Natural mortality M (per year)"),
        "Natural mortality by formula",
        size_in=(7.0, 1.2 + 0.5 * len(rows)),
        caption=covers,
    )
