from lims.pipelines.models.executions import Execution, ExecutionStep
from lims.pipelines.models.pipelines import Approval, Pipeline, ShippedPipeline, Step
from lims.pipelines.models.schedules import PendingStart, Schedule

__all__ = ["Approval", "Execution", "ExecutionStep", "PendingStart", "Pipeline", "Schedule", "ShippedPipeline", "Step"]
