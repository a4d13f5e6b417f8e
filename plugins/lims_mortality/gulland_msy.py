"""A first guess at maximum sustainable yield, from a biomass and a mortality rate."""

import numpy as np
from numpy.typing import ArrayLike

from lims.sdk import Data, Estimate, Method, Parameters, Result, parameter
from lims.sdk.estimates import no_narrower
from lims.sdk.intervals import interval_columns, interval_of
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import Floats, percentile_interval
from lims.sdk.text import number
from lims_mortality import uncertainty

# For each rate: its formula's name, and its column.
_FORMS = {"m": ("Gulland", "msy_t"), "z": ("Cadima", "cadima_msy_t")}


def msy_t(biomass_t: ArrayLike, mortality: ArrayLike) -> Floats:
    """Half the biomass times a rate: M for an unfished stock (Gulland), or Z for a fished one (Cadima)."""
    return np.asarray(0.5 * np.multiply(mortality, biomass_t))


class GullandMsyParameters(Parameters):
    biomass_t: Estimate = parameter(..., "Biomass of the stock", gt=0, le=1e10)
    m: Estimate = uncertainty.rate_parameter(..., "Natural mortality", "M")
    z: Estimate | None = uncertainty.rate_parameter(None, "Total mortality, for Cadima's form for a fished stock", "Z")
    replicates: int = uncertainty.draws_parameter()


class GullandMsy(Method[GullandMsyParameters]):
    """Approximates the maximum sustainable yield as 0.5·M·B, which assumes an unfished stock. Given the total mortality
    Z, it adds Cadima's form for a fished stock, 0.5·Z·B.
    """

    name = "gulland-msy"
    title = "Maximum sustainable yield (Gulland)"
    version = "2"
    subject = "Mortality and yield"
    rank = 4
    parameters = GullandMsyParameters
    references = (f"{BLACK_SEA_SURVEY}, equation 9",)

    def run(self, data: Data, parameters: GullandMsyParameters) -> Result:
        result, inputs = Result(), uncertainty.given(parameters)
        draws = uncertainty.draw_inputs(inputs, parameters.replicates, parameters, result)
        row, lines = {name: estimate.value for name, estimate in inputs.items()}, {}
        for rate, (name, column) in _FORMS.items():
            if rate in inputs:
                value = float(msy_t(row["biomass_t"], row[rate]))
                row |= uncertainty.summary(column, value, msy_t(draws["biomass_t"], draws[rate]))
                # The percentiles of a product can fall inside those of a factor, by chance or by the other's skew.
                factors = [
                    (row[n], *(inputs[n].interval or percentile_interval(draws[n]))) for n in ("biomass_t", rate)
                ]
                row |= interval_columns(column, no_narrower(value, interval_of(row, column), *factors))
                uncertainty.warn_of_no_interval(result, row, column)
                result.add_headline(f"MSY ({name})", value, "t per year", interval=interval_of(row, column))
                lines[f"{name}: 0.5·{rate.upper()}·B"] = value, *interval_of(row, column)
        _warn_of_assumptions(result, parameters)
        result.add_table(
            "estimates",
            [row],
            "Maximum sustainable yield",
            main_columns=[column for column in row if "_se_" not in column],
            note="MSY and mortality are per year. The 95% intervals include the errors of the inputs, but not the "
            "error of the formula itself.",
        )
        result.add_figure(
            "msy",
            lambda figure: uncertainty.draw_intervals(figure.add_subplot(), lines, "MSY (t per year)"),
            "Maximum sustainable yield",
            size_in=(7.0, 1.2 + 0.5 * len(lines)),
            caption="Lines are 95% intervals, where the inputs have errors.",
        )
        return result


def _warn_of_assumptions(result: Result, parameters: GullandMsyParameters) -> None:
    m, z = parameters.m, parameters.z
    result.warn(
        "assumes-unfished",
        "Gulland's formula assumes an unfished stock, and an absolute biomass, not a relative index. For a fished "
        f"stock {'see' if z else 'give z, for'} Cadima's form.",
    )
    if z and z.value < m.value:
        result.warn("m-exceeds-z", f"M ({number(m.value)}) exceeds Z ({number(z.value)}), so one of them is wrong.")
