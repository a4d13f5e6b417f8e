from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims.analysis.names import stored_names
from lims.core.api.records import RecordViewSet, serve_records
from lims.core.spreadsheets import CONTENT_TYPES, download
from lims.surveys.models import Survey
from lims.workplan.achievement import Achievement, of_year, usual_year
from lims.workplan.models import Target
from lims.workplan.workbook import workbook


class PlanYearSerializer(serializers.Serializer):
    year = serializers.IntegerField(
        min_value=1800, max_value=2200, required=False, help_text="Default: the latest begun."
    )
    survey = serializers.CharField(required=False, help_text="Its code. Default: all surveys.")


class AchievementSerializer(serializers.Serializer):
    target_id = serializers.IntegerField(source="target.pk")
    survey = serializers.CharField(source="target.survey.code")
    year = serializers.IntegerField(source="target.year")
    season = serializers.CharField(source="target.season")
    species = serializers.CharField(source="target.species.scientific_name", allow_null=True)
    variable = serializers.CharField(source="target.variable")
    cruises = serializers.ListField(child=serializers.CharField())
    planned = serializers.IntegerField(source="target.planned")
    achieved = serializers.IntegerField(allow_null=True, help_text="Null if it is unknown.")
    at_least = serializers.IntegerField()
    achieved_pct = serializers.IntegerField(allow_null=True)
    waiting = serializers.IntegerField(help_text="Samples that the laboratory has yet to work up.")
    met = serializers.BooleanField()
    comment = serializers.CharField(source="target.comment")
    note = serializers.CharField()


class TargetViewSet(RecordViewSet):
    @extend_schema(parameters=[PlanYearSerializer], responses=AchievementSerializer(many=True))
    @action(detail=False, pagination_class=None, filter_backends=[])
    def achievement(self, request: Request) -> Response:
        """Each target of a year, with what was achieved."""
        return Response(AchievementSerializer(_asked(request)[1], many=True).data)

    @extend_schema(parameters=[PlanYearSerializer], responses={(200, CONTENT_TYPES["xlsx"]): OpenApiTypes.BINARY})
    @action(detail=False, pagination_class=None, filter_backends=[])
    def workbook(self, request: Request) -> HttpResponse:
        year, achievements = _asked(request)
        return download(workbook(achievements), f"work-plan-{year}.xlsx")


def _asked(request: Request) -> tuple[int, list[Achievement]]:
    asked = PlanYearSerializer(data=request.query_params)
    asked.is_valid(raise_exception=True)
    code = asked.validated_data.get("survey")
    survey_id = Survey.objects.get(code=stored_names("survey", [code])[0]).pk if code else None
    year = asked.validated_data.get("year") or usual_year()
    return year, of_year(year, survey_id)


serve_records("targets", Target, TargetViewSet)
