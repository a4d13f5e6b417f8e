from lims.surveys.models.cruises import Cruise
from lims.surveys.models.design import GridField, Stratum, Survey
from lims.surveys.models.hauls import Catch, Compartment, Haul, Length, LengthSample, MeshReading
from lims.surveys.models.plankton import PlanktonCount, PlanktonSample

__all__ = [
    "Catch",
    "Compartment",
    "Cruise",
    "GridField",
    "Haul",
    "Length",
    "LengthSample",
    "MeshReading",
    "PlanktonCount",
    "PlanktonSample",
    "Stratum",
    "Survey",
]
