"""The datasets that the built-in loaders provide."""

from lims.sdk.datasets.lab import AGE_READINGS, OOCYTE_COUNTS, PREY, PREY_ITEMS, RING_RADII, SPECIMENS, STOMACHS
from lims.sdk.datasets.stocks import FLEETS, LANDINGS, STOCKS
from lims.sdk.datasets.surveys import (
    CATCHES,
    FIELDS,
    HAULS,
    LENGTHS,
    PLANKTON_COUNTS,
    PLANKTON_SAMPLES,
    STRATA,
    SURVEY_STRATA,
)

__all__ = [
    "AGE_READINGS",
    "CATCHES",
    "FIELDS",
    "FLEETS",
    "HAULS",
    "LANDINGS",
    "LENGTHS",
    "OOCYTE_COUNTS",
    "PLANKTON_COUNTS",
    "PLANKTON_SAMPLES",
    "PREY",
    "PREY_ITEMS",
    "RING_RADII",
    "SPECIMENS",
    "STOCKS",
    "STOMACHS",
    "STRATA",
    "SURVEY_STRATA",
]
