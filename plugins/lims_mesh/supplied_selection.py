"""Selection given as parameters, usually by a selectivity run, in place of the stored values."""

from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from lims.sdk import Estimate, Parameters, Result, parameter
from lims.sdk.text import label, number

_NAMES = ("selection_factor", "l75_l50_ratio", "selection_range_mm", "reference_mesh_mm")


class SelectionParameters(Parameters):
    """A subclass adds the parameter that says whose selection this is."""

    selection_factor: Estimate | None = parameter(
        None, "L50 divided by the mesh, in place of the stored value", rare=True, gt=0, le=100
    )
    selection_range_mm: Estimate | None = parameter(
        None, "L75 − L25 at the reference mesh, in place of the stored steepness", rare=True, gt=0, le=10_000
    )
    reference_mesh_mm: Estimate | None = parameter(
        None, "The mesh at which that selection range was measured", rare=True, gt=0, le=10_000
    )
    l75_l50_ratio: Estimate | None = parameter(
        None, "L75 divided by L50, another way to give the steepness", rare=True, title="L75/L50", gt=1, le=10
    )

    @model_validator(mode="after")
    def _steepness_is_given_once(self) -> Self:
        if (self.selection_range_mm is None) != (self.reference_mesh_mm is None):
            raise ValueError(
                "selection_range_mm and reference_mesh_mm must be given together, because a selection range "
                "applies to one mesh"
            )
        if self.selection_range_mm is not None and self.l75_l50_ratio is not None:
            raise ValueError("Give l75_l50_ratio or selection_range_mm, not both: each sets the curve's steepness")
        return self

    def supplied_selection(self) -> dict[str, Estimate]:
        return {name: estimate for name in _NAMES if (estimate := getattr(self, name)) is not None}

    def require_owner(self, name: str) -> None:
        """For a subclass's validator: selection and the parameter `name`, which says whose it is, go together."""
        given = self.supplied_selection()
        if given and not getattr(self, name):
            raise ValueError(
                f"Use {name} to say which fleet or stock the {next(iter(given))} is for, because it applies to one "
                "species and gear"
            )
        if getattr(self, name) and not given:
            raise ValueError(f"{name} needs a selection_factor, selection_range_mm or l75_l50_ratio to apply")


def supplied_ratio(values: Mapping[str, float], selection_factor: float) -> float | None:
    """L75/L50 from whichever form of the steepness is among `values`."""
    if "selection_range_mm" in values:
        return 1 + values["selection_range_mm"] / (2 * selection_factor * values["reference_mesh_mm"])
    return values.get("l75_l50_ratio")


def warn_of_supplied_selection(parameters: SelectionParameters, whose: str, species: str, result: Result) -> None:
    given = [
        f"{label(name)} {number(estimate.value)}" + (f" from {estimate.source}" if estimate.source else "")
        for name, estimate in parameters.supplied_selection().items()
    ]
    if given:
        result.warn(
            "selection-replaced",
            f"Replaced the stored selection of {whose}: {'; '.join(given)}. "
            f"That is right only if it was measured on {species or 'this species'}.",
        )
