"""The parameters of `gillnet-contact`, and its tables of supplied probabilities."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from lims.sdk import Estimate, Refusal, SurveyParameters, parameter, replicates_parameter
from lims.sdk.resampling import Floats
from lims_selectivity.contact import ANGLES_DEG, Criterion
from lims_selectivity.nets import name_meshes

PROBABILITIES = ("p_opening", "p_entry", "p_wedged", "p_tangled")
_FORM = "One number, or by mesh/length in mm, as in 50/180:0.05,50/200:0.26"


def read_place(key: str) -> tuple[float | None, float | None]:
    """The mesh and the length of a key such as `50/180`; None for `*`, which stands for all."""
    try:
        mesh_mm, length_mm = (None if part.strip() == "*" else float(part) for part in key.split("/"))
        if all(value is None or (math.isfinite(value) and value > 0) for value in (mesh_mm, length_mm)):
            return mesh_mm, length_mm
    except ValueError:
        pass
    raise ValueError(f"'{key}' is not a mesh and a length in mm, as in 50/180, 50/* or */180")


def supplied_probabilities(name: str, given: Mapping[str, float], meshes_mm: Floats, lengths_mm: Floats) -> Floats:
    """(meshes, classes): straight lines between the lengths given, level beyond them, and NaN for a mesh not given."""
    by_mesh: dict[float | None, dict[float, float]] = {}
    for key, value in given.items():
        mesh_mm, length_mm = read_place(key)
        by_mesh.setdefault(mesh_mm, {})[length_mm or 0.0] = value
    if strange := [mesh for mesh in by_mesh if mesh is not None and mesh not in meshes_mm]:
        raise Refusal(
            f"{name} names a mesh of {name_meshes(np.array(strange))}, but the stretched meshes fished are "
            f"{name_meshes(meshes_mm)}."
        )
    table = np.full((len(meshes_mm), len(lengths_mm)), np.nan)
    for at, mesh in enumerate(meshes_mm):
        if points := by_mesh.get(mesh, by_mesh.get(None)):
            table[at] = np.interp(lengths_mm, sorted(points), [points[length] for length in sorted(points)])
    return table


class GillnetContactParameters(SurveyParameters):
    gape_angle_deg: Estimate | None = parameter(
        None, "The angle φ of the swimming fish's open mouth; estimated if empty", ge=0, le=float(ANGLES_DEG[-1])
    )
    criterion: Criterion = parameter(
        "relative",
        "What is minimised to estimate the gape angle φ. Equation numbers are those of the source named below",
        labels={"relative": "Equation 23, divided by the squared sum", "paper": "As in the paper"},
    )
    pathway: Literal["wedged", "tangled", "both"] = parameter(
        "wedged",
        "Which fish the number of contacts is estimated from. For tangled fish, also give the chance of "
        "tangling, P(T|Th)",
        title="Fish used",
        labels={"wedged": "Wedged fish", "tangled": "Tangled fish", "both": "Both"},
    )
    from_mm: float | None = parameter(None, "For φ, compare classes from this length", rare=True, ge=0, le=10_000)
    to_mm: float | None = parameter(None, "For φ, compare classes up to this length", rare=True, gt=0, le=10_000)
    compared_meshes_mm: tuple[Annotated[float, Field(gt=0)], ...] = parameter(
        (), "For φ, compare only these stretched meshes", rare=True
    )
    entry: Literal["linear", "thickness"] = parameter(
        "linear",
        "How the chance that a fish enters a mesh opening, P(E|O), is estimated",
        rare=True,
        labels={"linear": "From the length range of the wedged fish", "thickness": "From body thickness (equation 9)"},
    )
    girth_factor: float = parameter(
        1.14,
        "A mesh holds a fish if its girth, multiplied by this, is more than the perimeter of the mesh",
        rare=True,
        ge=0.5,
        le=2,
    )
    jaw_intercept_mm: float | None = parameter(
        None, "Jaw length at length zero; fitted to the specimens if empty", rare=True, ge=-100, le=100
    )
    jaw_mm_per_cm: float | None = parameter(
        None, "Millimetres of jaw per centimetre of fish", title="Jaw slope (mm per cm)", rare=True, gt=0, le=10
    )
    p_opening: dict[str, float] | None = parameter(
        None, f"Chance that a contact is at an opening, in place of the geometry. {_FORM}", title="P(O|C)", rare=True
    )
    p_entry: dict[str, float] | None = parameter(
        None, f"Chance of entering an opening, in place of the estimate. {_FORM}", title="P(E|O)", rare=True
    )
    p_wedged: dict[str, float] | None = parameter(
        None, f"Chance of being wedged on entering, in place of the girths. {_FORM}", title="P(W|E)", rare=True
    )
    p_tangled: dict[str, float] | None = parameter(
        None, f"Chance of being tangled on meeting a thread. {_FORM}", title="P(T|Th)", rare=True
    )
    replicates: int = replicates_parameter(500)

    @property
    def describes_a_species(self) -> bool:
        given = (self.gape_angle_deg, self.jaw_mm_per_cm, *(getattr(self, name) or None for name in PROBABILITIES))
        return any(value is not None for value in given)

    @field_validator(*PROBABILITIES, mode="before")
    @classmethod
    def _one_for_all(cls, given: Any) -> Any:
        single = isinstance(given, int | float) or (isinstance(given, str) and given.strip() and ":" not in given)
        return {"*/*": given} if single else given

    @field_validator(*PROBABILITIES)
    @classmethod
    def _check_probabilities(cls, given: dict[str, float] | None) -> dict[str, float] | None:
        places = [read_place(key) for key in given or {}]
        if outside := [key for key, value in (given or {}).items() if not 0 <= value <= 1]:
            raise ValueError(f"a probability lies between 0 and 1, and that of {outside[0]} does not")
        level = {mesh for mesh, length in places if length is None}
        if len(set(places)) < len(places) or any(mesh in level and length for mesh, length in places):
            raise ValueError("a mesh has two values for one length")
        return given

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.pathway != "wedged" and not self.p_tangled:
            raise ValueError(f"pathway={self.pathway} needs p_tangled, which the records cannot give")
        if (self.jaw_intercept_mm is None) != (self.jaw_mm_per_cm is None):
            raise ValueError("Give both jaw_intercept_mm and jaw_mm_per_cm, or neither")
        if self.from_mm is not None and self.to_mm is not None and self.from_mm >= self.to_mm:
            raise ValueError("from_mm must be below to_mm")
        if 0 < len(set(self.compared_meshes_mm)) < 3:
            raise ValueError("compared_meshes_mm needs at least three meshes")
        return self
