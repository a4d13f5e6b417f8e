"""Reports over the API. The pages' downloads come from here too."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import PermissionDenied
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response

from lims.analysis.names import stored_names
from lims.core.api.routes import router
from lims.core.spreadsheets import download
from lims.reports import report_jobs
from lims.reports.models import Report
from lims.surveys.models import Cruise

_HTML = "text/html"
_WORD = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


class NewReportSerializer(serializers.Serializer):
    cruise = serializers.CharField(help_text="Its code.")
    run_missing = serializers.BooleanField(default=True, help_text="First compute what is not adopted.")


class ReportSerializer(serializers.ModelSerializer):
    cruise = serializers.CharField(source="cruise.code")
    run_ids = serializers.ListField(child=serializers.IntegerField())
    remarks = serializers.ListField(child=serializers.CharField(), help_text="What was missing or stale.")

    class Meta:
        model = Report
        fields = ("id", "cruise", "status", "progress", "message", "user", "created_at", "run_ids", "remarks")


@extend_schema(tags=["reports"])
class ReportViewSet(mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet):
    """Survey reports. Start one, ask for it until its status is neither queued nor running, and fetch a file."""

    queryset = Report.objects.select_related("cruise").defer("log").order_by("-pk")
    serializer_class = ReportSerializer
    filterset_fields = ("cruise__code", "status")
    lookup_value_regex = r"\d{1,18}"
    parser_classes = [JSONParser]

    @extend_schema(request=NewReportSerializer, responses={202: ReportSerializer})
    def create(self, request: Request) -> Response:
        asked = NewReportSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        run_missing = asked.validated_data["run_missing"]
        if run_missing and not request.user.has_perm("analysis.add_run"):
            raise PermissionDenied(_("You may not run methods. Set run_missing to false."))
        cruise = Cruise.objects.get(code=stored_names("cruise", [asked.validated_data["cruise"]])[0])
        report = report_jobs.submit(cruise, run_missing=run_missing)
        location = self.reverse_action("detail", [report.pk])
        return Response(ReportSerializer(report).data, status=202, headers={"Location": location})

    def perform_destroy(self, instance: Report) -> None:
        report_jobs.delete(instance)

    @extend_schema(responses={(200, _HTML): OpenApiTypes.STR})
    @action(detail=True)
    def html(self, request: Request, pk: str) -> HttpResponse:
        return self._file("html", f"{_HTML}; charset=utf-8")

    @extend_schema(responses={(200, _WORD): OpenApiTypes.BINARY})
    @action(detail=True)
    def docx(self, request: Request, pk: str) -> HttpResponse:
        return self._file("docx", _WORD)

    def _file(self, form: str, content_type: str) -> HttpResponse:
        report = self.get_object()
        content = bytes(get_object_or_404(report.files, form=form).content)
        return download(content, f"report-{report.cruise.code}.{form}", content_type)


router.register("reports", ReportViewSet, basename="reports")
