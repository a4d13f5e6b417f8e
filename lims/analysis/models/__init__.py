from lims.analysis.models.adoptions import Adoption, SurveySettings
from lims.analysis.models.runs import Run, RunFigure, RunInput, RunTable, StoredFrame
from lims.analysis.models.watch import StalenessWatch

__all__ = ["Adoption", "Run", "RunFigure", "RunInput", "RunTable", "StalenessWatch", "StoredFrame", "SurveySettings"]
