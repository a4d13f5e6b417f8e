"""Pipelines, executions and schedules over the API."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Prefetch
from django.utils.translation import gettext as _
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response

from lims.analysis.adoptions_api import MayAdopt
from lims.core.api.access import ModelPermissions
from lims.core.api.routes import router
from lims.core.errors import Conflict
from lims.core.text import MOST_REASON_CHARACTERS
from lims.pipelines import approvals, executions, schedules
from lims.pipelines.models import Execution, ExecutionStep, Pipeline, Schedule
from lims.pipelines.schedule_rules import save_schedule, set_paused
from lims.pipelines.steps import define_steps
from lims.surveys.models import Cruise, Survey

_ID = r"[0-9]{1,18}"


class _Named(serializers.SlugRelatedField):
    """A record by its code or name."""

    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(serializers.CharField().run_validation(data))


def _optional(model: Any, field: str) -> Any:
    return _Named(slug_field=field, queryset=model.objects.all(), required=False, allow_null=True)


class StepSerializer(serializers.Serializer):
    name = serializers.CharField()
    method = serializers.CharField()
    parameters = serializers.DictField(default=dict)


class PipelineSerializer(serializers.ModelSerializer):
    steps = StepSerializer(many=True, help_text="All of them, in order.")

    class Meta:
        model = Pipeline
        fields = ("id", "name", "title", "description", "steps")

    def validate_steps(self, steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Even in a PATCH each step is given whole."""
        whole = StepSerializer(data=steps, many=True)
        whole.is_valid(raise_exception=True)
        return list(whole.validated_data)

    @transaction.atomic
    def save(self, **kwargs: Any) -> Any:
        steps = self.validated_data.pop("steps", None)
        pipeline = super().save(**kwargs)
        if steps is not None:
            define_steps(pipeline, steps)
        return pipeline


class ApprovalSerializer(serializers.Serializer):
    survey = _Named(slug_field="code", queryset=Survey.objects.all())
    reason = serializers.CharField(max_length=MOST_REASON_CHARACTERS)
    revoke = serializers.BooleanField(default=False)


@extend_schema(tags=["pipelines"])
class PipelineViewSet(viewsets.ModelViewSet):
    """Saved sets of steps. To run one, post it to `executions`."""

    queryset = Pipeline.objects.prefetch_related("steps")
    serializer_class = PipelineSerializer
    filterset_fields = ("name",)
    lookup_value_regex = _ID
    parser_classes = [JSONParser]

    @extend_schema(request=ApprovalSerializer, responses={204: None})
    @action(["post"], detail=True, permission_classes=[MayAdopt])
    def approve(self, request: Request, pk: str) -> Response:
        """Make it a survey's own with its present steps, so that its results are adopted. Or take that back."""
        pipeline, asked = self.get_object(), ApprovalSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        values = asked.validated_data
        (approvals.revoke if values["revoke"] else approvals.approve)(pipeline, values["survey"], values["reason"])
        return Response(status=204)


class ExecutionStepSerializer(serializers.ModelSerializer):
    headlines = serializers.ListField(source="run.headlines", child=serializers.DictField(), default=list)
    older_version = serializers.BooleanField(source="run.older", default=False)

    class Meta:
        model = ExecutionStep
        fields = ("name", "method", "parameters", "status", "message", "run", "reused", "headlines", "older_version")


class ExecutionSerializer(serializers.ModelSerializer):
    pipeline = _Named(slug_field="name", queryset=Pipeline.objects.all())
    cruise = _optional(Cruise, "code")
    trial = serializers.BooleanField(default=False, write_only=True, help_text="Adopt nothing.")
    why_trial = serializers.CharField(read_only=True, help_text="Empty if its results are adopted.")
    steps = ExecutionStepSerializer(many=True, read_only=True)

    class Meta:
        model = Execution
        read_only_fields = ("title", "schedule", "status", "unchanged", "message", "user", "created_at", "finished_at")
        fields = ("id", "pipeline", "cruise", "trial", "why_trial", *read_only_fields, "steps")
        validators: list[Any] = []


class ExecutionFilters(filters.FilterSet):
    pipeline = filters.CharFilter("pipeline__name")
    schedule = filters.NumberFilter("schedule_id", min_value=0, max_value=10**18)
    cruise = filters.CharFilter("cruise__code")

    class Meta:
        model = Execution
        fields = ("status",)


@extend_schema(tags=["pipelines"])
class ExecutionViewSet(viewsets.ReadOnlyModelViewSet):
    """Start one, and ask for it again until its status is no longer running."""

    _steps = ExecutionStep.objects.select_related("run").defer("run__outputs", "run__resolved_parameters", "run__log")
    queryset = Execution.objects.select_related("pipeline", "cruise").prefetch_related(Prefetch("steps", _steps))
    queryset = queryset.order_by("-pk")
    serializer_class = ExecutionSerializer
    filterset_class = ExecutionFilters
    lookup_value_regex = _ID
    parser_classes = [JSONParser]

    @extend_schema(responses={202: ExecutionSerializer})
    def create(self, request: Request) -> Response:
        asked = ExecutionSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        execution = executions.start(**asked.validated_data)
        place = {"Location": self.reverse_action("detail", [execution.pk])}
        return Response(ExecutionSerializer(execution).data, status=202, headers=place)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        if not executions.cancel(self.get_object(), request.user.get_username()):
            raise Conflict(_("The execution has finished already."))
        return Response(ExecutionSerializer(self.get_object()).data)


class ScheduleSerializer(serializers.ModelSerializer):
    pipeline = _optional(Pipeline, "name")
    survey = _optional(Survey, "code")
    cruise = _optional(Cruise, "code")
    parameters = serializers.DictField(required=False)
    next_at = serializers.DateTimeField(read_only=True, allow_null=True)

    class Meta:
        model = Schedule
        fields = "__all__"

    def save(self, **kwargs: Any) -> Any:
        schedule = self.instance = self.instance or Schedule()
        if self.partial and list(self.validated_data) == ["paused"]:
            set_paused(schedule, self.validated_data["paused"])
            return schedule
        for name, value in self.validated_data.items():
            setattr(schedule, name, value)
        try:
            save_schedule(schedule)
        except ValidationError as invalid:
            raise serializers.ValidationError(serializers.as_serializer_error(invalid)) from None
        return schedule


class FiringSerializer(serializers.Serializer):
    execution = serializers.IntegerField(allow_null=True, help_text="Null if it has to wait or has nothing to run on.")
    outcome = serializers.CharField()


class _MayChange(ModelPermissions):
    perms_map = ModelPermissions.perms_map | {"POST": ["%(app_label)s.change_%(model_name)s"]}


@extend_schema(tags=["pipelines"])
class ScheduleViewSet(viewsets.ModelViewSet):
    """Each runs either a pipeline, or a method with parameters."""

    queryset = Schedule.objects.select_related("pipeline", "survey", "cruise")
    serializer_class = ScheduleSerializer
    filterset_fields = ("name", "paused")
    lookup_value_regex = _ID
    parser_classes = [JSONParser]

    @extend_schema(request=None, responses={202: FiringSerializer})
    @action(["post"], detail=True, permission_classes=[_MayChange])
    def run(self, request: Request, pk: str) -> Response:
        schedule = self.get_object()
        execution = schedules.fire(schedule, request.user.get_username())
        return Response({"execution": execution and execution.pk, "outcome": schedule.last_outcome}, status=202)


router.register("pipelines", PipelineViewSet, basename="pipelines")
router.register("executions", ExecutionViewSet, basename="executions")
router.register("schedules", ScheduleViewSet, basename="schedules")
