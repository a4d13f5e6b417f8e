"""What each examined fish stands for, and errors from hauls within strata. See docs/weighting.md."""

from lims.sdk.weighting.declaration import (
    WeightedMethod,
    WeightedParameters,
    Weighting,
    weighted_datasets,
    weighting_parameter,
)
from lims.sdk.weighting.jackknife import Jackknife
from lims.sdk.weighting.population import Kind, Population
from lims.sdk.weighting.weights import Weights, weighting_note

__all__ = [
    "Jackknife",
    "Kind",
    "Population",
    "WeightedMethod",
    "WeightedParameters",
    "Weighting",
    "Weights",
    "weighted_datasets",
    "weighting_note",
    "weighting_parameter",
]
