from lims.lab.models.gonads import Gonad, OocyteCount
from lims.lab.models.otoliths import AgeReading, Otolith, OtolithImage, RingRadius
from lims.lab.models.specimens import Specimen
from lims.lab.models.stomachs import Prey, Stomach

__all__ = ["AgeReading", "Gonad", "OocyteCount", "Otolith", "OtolithImage", "Prey", "RingRadius", "Specimen", "Stomach"]
