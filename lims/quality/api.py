"""Findings, checks and thresholds over the API."""

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from lims.core.api.records import serve_records
from lims.core.api.routes import router
from lims.quality import blindness, checking, registry, review
from lims.quality.models import Finding, Threshold
from lims.quality.serializers import FindingSerializer
from lims.surveys.models import Cruise


class DecisionSerializer(serializers.Serializer):
    reason = serializers.CharField(default="", allow_blank=True, help_text="Required to accept.")
    version = serializers.CharField(default="", help_text="The finding's, as you saw it.")


class CruiseToCheckSerializer(serializers.Serializer):
    cruise = serializers.CharField(help_text="Its code.")

    def validate_cruise(self, code: str) -> Cruise:
        if not (cruise := Cruise.objects.filter(code=code).first()):
            raise serializers.ValidationError(_("There is no such cruise."))
        return cruise


class OpenCountsSerializer(serializers.Serializer):
    error = serializers.IntegerField()
    warning = serializers.IntegerField()


class FindingFilters(django_filters.FilterSet):
    cruise = django_filters.CharFilter("cruise__code")
    survey = django_filters.CharFilter("cruise__survey__code")
    check = django_filters.CharFilter("check_name")

    class Meta:
        model = Finding
        fields = ("severity", "status", "record_type", "record_id")


@extend_schema(tags=["quality"])
class FindingViewSet(viewsets.ReadOnlyModelViewSet):
    """What the quality checks found: errors first, then by effect on biomass."""

    queryset = checking.findings()
    serializer_class = FindingSerializer
    filterset_class = FindingFilters
    lookup_value_regex = r"\d{1,18}"
    permission_classes = [IsAuthenticated]

    def get_queryset(self) -> QuerySet:
        return blindness.visible(self.request.user, super().get_queryset())

    def check_permissions(self, request: Request) -> None:
        """By what the action does: all of them are a POST."""
        super().check_permissions(request)
        further = {"check": "add", "accept": "change", "reopen": "change"}.get(self.action, "view")
        if not request.user.has_perms(["quality.view_finding", f"quality.{further}_finding"]):
            raise exceptions.PermissionDenied

    @extend_schema(request=CruiseToCheckSerializer, responses=OpenCountsSerializer)
    @action(["post"], detail=False)
    def check(self, request: Request) -> Response:
        """Check a cruise now, and count its open findings."""
        asked = CruiseToCheckSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        checking.check_cruise(cruise := asked.validated_data["cruise"])
        return Response(checking.open_counts(cruise))

    @extend_schema(request=DecisionSerializer)
    @action(["post"], detail=True)
    def accept(self, request: Request, pk: str) -> Response:
        finding, reason = self._decided(request)
        review.accept([finding], reason)
        return self.retrieve(request)

    @extend_schema(request=DecisionSerializer)
    @action(["post"], detail=True)
    def reopen(self, request: Request, pk: str) -> Response:
        review.reopen(*self._decided(request))
        return self.retrieve(request)

    @extend_schema(request=DecisionSerializer)
    @action(["post"], detail=True)
    def apply(self, request: Request, pk: str) -> Response:
        """Store the suggested value in the record, which needs the permission to change that record."""
        finding, _reason = self._decided(request)
        if review.suggests(finding) and not review.may_apply(request.user, finding):
            raise exceptions.PermissionDenied
        review.apply_suggestion(finding)
        return self.retrieve(request)

    def _decided(self, request: Request) -> tuple[Finding, str]:
        asked = DecisionSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        review.require_version(finding := self.get_object(), asked.validated_data["version"])
        return finding, asked.validated_data["reason"]


class CheckSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    about = serializers.CharField()
    thresholds = serializers.ListField(child=serializers.DictField(), help_text="Each with name, default and about.")
    error = serializers.CharField(help_text="Why it failed to load; otherwise empty.")


@extend_schema(tags=["quality"])
class CheckViewSet(viewsets.GenericViewSet):
    """The installed quality checks."""

    queryset = Finding.objects.none()  # Whoever may see findings may see checks.
    serializer_class = CheckSerializer
    pagination_class = None

    def list(self, request: Request) -> Response:
        return Response(registry.described())


serve_records("thresholds", Threshold)
router.register("findings", FindingViewSet, basename="findings")
router.register("checks", CheckViewSet, basename="checks")
