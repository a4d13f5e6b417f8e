"""Adopted results and surveys' standard settings over the API. A run is adopted under its own route."""

from typing import Any

from django.db.models import Max
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.parsers import JSONParser
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response

from lims.analysis.models import Adoption, SurveySettings
from lims.analysis.names import stored_names
from lims.analysis.standards import set_settings
from lims.core.api.routes import router
from lims.core.text import MOST_REASON_CHARACTERS
from lims.sdk.parameters import InvalidParameters
from lims.surveys.models import Survey

_ID = r"[0-9]{1,18}"


class MayAdopt(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        return request.user.has_perms(["analysis.view_run", "analysis.add_adoption"])


class AdoptingSerializer(serializers.Serializer):
    reason = serializers.CharField(max_length=MOST_REASON_CHARACTERS)
    cruise = serializers.CharField(required=False, help_text="Its code. Without one, all the run's cruises.")


class AdoptionSerializer(serializers.ModelSerializer):
    cruise = serializers.CharField(source="cruise.code")
    run = serializers.IntegerField(source="run_number")
    species = serializers.ListField(child=serializers.CharField(), help_text="Empty for all.")

    class Meta:
        model = Adoption
        fields = (
            *("id", "run", "cruise", "method", "species", "part", "pipeline", "user", "time", "reason"),
            *("ended_at", "ended_by", "end_reason", "withdrawn"),
        )


class AdoptionFilters(filters.FilterSet):
    cruise = filters.CharFilter("cruise__code")
    survey = filters.CharFilter("cruise__survey__code")
    run = filters.NumberFilter("run_number", min_value=0, max_value=10**18)
    standing = filters.BooleanFilter("ended_at", "isnull")

    class Meta:
        model = Adoption
        fields = ("method",)


@extend_schema(tags=["runs"])
class AdoptionViewSet(viewsets.ReadOnlyModelViewSet):
    """Adopted results with their history. `standing=true` gives those that hold now."""

    queryset = Adoption.objects.select_related("cruise").order_by("-pk")
    serializer_class = AdoptionSerializer
    filterset_class = AdoptionFilters
    lookup_value_regex = _ID


class SurveySettingsSerializer(serializers.ModelSerializer):
    survey = serializers.CharField(source="survey.code")
    parameters = serializers.DictField(help_text="All of the method's settings. Empty for its defaults.")
    reason = serializers.CharField(max_length=MOST_REASON_CHARACTERS)

    class Meta:
        model = SurveySettings
        fields = ("id", "survey", "method", "parameters", "reason", "user", "time")
        read_only_fields = ("user", "time")


class SurveySettingsFilters(filters.FilterSet):
    survey = filters.CharFilter("survey__code")
    standing = filters.BooleanFilter(method="_standing")

    class Meta:
        model = SurveySettings
        fields = ("method",)

    def _standing(self, rows: Any, _name: str, standing: bool) -> Any:
        latest = SurveySettings.objects.values("survey", "method").annotate(last=Max("pk")).values("last")
        return rows.filter(pk__in=latest) if standing else rows.exclude(pk__in=latest)


@extend_schema(tags=["runs"])
class SurveySettingsViewSet(viewsets.ReadOnlyModelViewSet):
    """Surveys' standard settings with their history. Posting replaces a survey's settings of one method."""

    queryset = SurveySettings.objects.select_related("survey").order_by("-pk")
    serializer_class = SurveySettingsSerializer
    filterset_class = SurveySettingsFilters
    lookup_value_regex = _ID
    parser_classes = [JSONParser]

    @extend_schema(responses={201: SurveySettingsSerializer})
    def create(self, request: Request) -> Response:
        asked = SurveySettingsSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        values = asked.validated_data
        survey = Survey.objects.get(code=stored_names("survey", [values["survey"]["code"]])[0])
        try:
            row = set_settings(survey, values["method"], values["parameters"], values["reason"])
        except InvalidParameters as invalid:
            raise by_parameter(invalid) from None
        return Response(SurveySettingsSerializer(row).data, status=201)


def by_parameter(invalid: InvalidParameters) -> serializers.ValidationError:
    faults = {name or "non_field_errors": [reason] for name, reason in invalid.faults}
    return serializers.ValidationError({"parameters": faults})


router.register("adoptions", AdoptionViewSet, basename="adoptions")
router.register("survey-settings", SurveySettingsViewSet, basename="survey-settings")
