"""Uploads, imports, templates and exports over the API."""

from typing import Any

from django.db.models import Prefetch
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import permissions, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import PermissionDenied
from rest_framework.parsers import JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from lims.core.api.routes import router
from lims.core.api.writes import DryRunSerializer, written
from lims.core.models import ImportBatch
from lims.core.spreadsheets import download
from lims.core.text import MOST_REASON_CHARACTERS
from lims.exchange import upload_jobs
from lims.exchange.blank_tables import blank_file
from lims.exchange.doors import Door
from lims.exchange.exporting import as_one_file, export, file_response, may_export, verdict_on
from lims.exchange.formats.registry import get_format
from lims.exchange.models import StoredFile, Upload
from lims.exchange.progress import progress_of
from lims.exchange.undoing import undo

_ID = r"\d{1,18}"
_FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}


class KeptFileSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    size_bytes = serializers.IntegerField()
    sha256 = serializers.CharField()


class UploadOptionsSerializer(serializers.Serializer):
    options = serializers.JSONField(default=dict, help_text='Those of `lims import`, such as {"dry_run": true}.')


class NewUploadSerializer(UploadOptionsSerializer):
    files = serializers.ListField(child=serializers.FileField(allow_empty_file=True))


class UploadSerializer(serializers.ModelSerializer):
    class Meta:
        model = Upload
        fields = ("id", "status", "progress", "step", "message", "user", "created_at", "options", "batch", "report")

    def to_representation(self, instance: Upload) -> dict[str, Any]:
        fraction, step = progress_of(instance)
        return super().to_representation(instance) | {"progress": fraction, "step": step}


@extend_schema(tags=["files"])
class UploadViewSet(viewsets.ReadOnlyModelViewSet):
    """Send files, and ask for the upload again until its status is neither queued nor running."""

    queryset = Upload.objects.defer("problems_csv", "log").order_by("-pk")
    serializer_class = UploadSerializer
    filterset_fields = ("status",)
    lookup_value_regex = _ID
    parser_classes = [MultiPartParser, JSONParser]

    @extend_schema(request=NewUploadSerializer, responses={202: UploadSerializer})
    def create(self, request: Request) -> Response:
        asked = _valid(NewUploadSerializer, request)
        return self._accepted(upload_jobs.receive(asked["files"], asked["options"], Door.API))

    @extend_schema(request=UploadOptionsSerializer, responses={202: UploadSerializer})
    @action(["post"], detail=True)
    def resubmit(self, request: Request, pk: str) -> Response:
        """A new upload of the same files. The options given replace this one's of the same name."""
        earlier, given = self.get_object(), _valid(UploadOptionsSerializer, request)["options"]
        return self._accepted(
            upload_jobs.resubmit(earlier, earlier.options | given if isinstance(given, dict) else given, Door.API)
        )

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(detail=True)
    def problems(self, request: Request, pk: str) -> HttpResponse:
        return download(upload_jobs.problems_csv(self.get_object()), f"upload-{pk}-problems.csv")

    def _accepted(self, upload: Upload) -> Response:
        location = self.reverse_action("detail", [upload.pk])
        return Response(UploadSerializer(upload).data, status=202, headers={"Location": location})


class ImportSerializer(serializers.ModelSerializer):
    files = KeptFileSerializer(many=True, read_only=True)

    class Meta:
        model = ImportBatch
        fields = ("id", "time", "user", "source", "counts", "files", "undone_at", "undone_by", "undo_reason")


class UndoSerializer(serializers.Serializer):
    reason = serializers.CharField(default="", allow_blank=True, max_length=MOST_REASON_CHARACTERS)


@extend_schema(tags=["files"])
class ImportViewSet(viewsets.ReadOnlyModelViewSet):
    """Records that came in together."""

    queryset = ImportBatch.objects.prefetch_related(
        Prefetch("files", StoredFile.objects.defer("compressed").order_by("pk"))
    ).order_by("-pk")
    serializer_class = ImportSerializer
    lookup_value_regex = _ID

    @extend_schema(request=UndoSerializer, parameters=[DryRunSerializer])
    @action(["post"], detail=True, permission_classes=[permissions.IsAuthenticated])
    def undo(self, request: Request, pk: str) -> Response:
        if not request.user.has_perm("exchange.undo_import"):
            raise PermissionDenied

        def write() -> Response:
            undo(self.get_object(), _valid(UndoSerializer, request)["reason"])
            return Response(ImportSerializer(self.get_object()).data)

        return written(request, write)

    @extend_schema(responses=_FILE, parameters=[OpenApiParameter("file_id", int, OpenApiParameter.PATH)])
    @action(detail=True, url_path=f"files/(?P<file_id>{_ID})")
    def file(self, request: Request, pk: str, file_id: str) -> HttpResponse:
        return file_response(get_object_or_404(self.get_object().files, pk=file_id).load())


@extend_schema(tags=["files"], responses=_FILE, parameters=[OpenApiParameter("name", str, OpenApiParameter.PATH)])
class TemplateViewSet(viewsets.ViewSet):
    """A blank table, such as hauls.csv or hauls.xlsx, or all.xlsx."""

    permission_classes = [permissions.IsAuthenticated]
    lookup_field = "name"
    lookup_value_regex = r"[\w.]+"

    def retrieve(self, request: Request, name: str) -> HttpResponse:
        if not request.user.has_perm("surveys.view_haul"):
            raise PermissionDenied
        return file_response(blank_file(name))


@extend_schema(tags=["files"], responses=_FILE, parameters=[OpenApiParameter("name", str, OpenApiParameter.PATH)])
class ExportViewSet(viewsets.ViewSet):
    """Records in a format. Give its filters, such as `cruise`, once per value; `workbook=yes` asks for XLSX.

    Options, such as `leave_out=yes` or `layout=submission`, are given in the same way.
    """

    permission_classes = [permissions.IsAuthenticated]
    lookup_field = "name"
    lookup_value_regex = r"[\w-]+"

    def retrieve(self, request: Request, name: str) -> HttpResponse:
        if not may_export(request.user):
            raise PermissionDenied
        chosen, filters = get_format(name), dict(request.query_params.lists())
        if (workbook := filters.pop("workbook", ["no"])) not in (["yes"], ["no"]):
            raise serializers.ValidationError({"workbook": [_("Give yes or no.")]})
        return file_response(as_one_file(chosen, export(chosen, filters, workbook=workbook == ["yes"])))

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def check(self, request: Request, name: str) -> Response:
        """What the recipient would reject or miss, with the records to mend. `files` is empty if it is blocked."""
        if not may_export(request.user):
            raise PermissionDenied
        verdict = verdict_on(get_format(name), dict(request.query_params.lists()))
        return Response(vars(verdict) | {"objections": [one.as_json() for one in verdict.objections]})


def _valid(serializer: type[serializers.Serializer], request: Request) -> Any:
    asked = serializer(data=request.data)
    asked.is_valid(raise_exception=True)
    return asked.validated_data


router.register("uploads", UploadViewSet, basename="uploads")
router.register("imports", ImportViewSet, basename="imports")
router.register("templates", TemplateViewSet, basename="templates")
router.register("exports", ExportViewSet, basename="exports")
