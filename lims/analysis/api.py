"""Methods and runs over the API. The run page's figures and downloads come from here too."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import JSONParser
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response

from lims.analysis import adoptions, pictures, registry, retention, running, staleness
from lims.analysis.adoptions_api import AdoptingSerializer, MayAdopt, by_parameter
from lims.analysis.descriptions import result_sheets, run_details, run_summary
from lims.analysis.models import Run
from lims.analysis.names import named_cruise
from lims.analysis.openapi import parameters_schema
from lims.analysis.recomputing import recompute
from lims.core.api.routes import router
from lims.core.errors import Conflict
from lims.core.spreadsheets import CONTENT_TYPES, csv_bytes, download, xlsx_bytes
from lims.sdk.parameters import InvalidParameters

_NAME = r"(?P<name>[\w-]+)"
_CSV = {(200, "text/csv"): OpenApiTypes.STR}


class NewRunSerializer(serializers.Serializer):
    method = serializers.CharField()
    parameters = serializers.DictField(default=dict)


class PublicationSerializer(serializers.Serializer):
    published_in = serializers.CharField(max_length=retention.MOST_NOTE_CHARACTERS, help_text="Where it was published.")


class MayPublish(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        return request.user.has_perms(["analysis.view_run", "analysis.publish_run"])


class RunSummarySerializer(serializers.ModelSerializer):
    adopted = serializers.BooleanField(help_text="It is the result of at least one cruise.")
    older_version = serializers.BooleanField(help_text="A newer version of a method would give other numbers.")
    method_note = serializers.CharField()

    class Meta:
        model = Run
        fields = (
            "id",
            "method",
            "status",
            "stale",
            "adopted",
            "older_version",
            "method_note",
            "superseded_by",
            "published_at",
            "parameters",
            "user",
            "created_at",
        )

    def to_representation(self, instance: Run) -> dict[str, Any]:
        return run_summary(instance)


class RunSerializer(RunSummarySerializer):
    tables = serializers.DictField(child=serializers.ListField(child=serializers.DictField()))

    class Meta(RunSummarySerializer.Meta):
        fields = (*RunSummarySerializer.Meta.fields, "message", "progress", "headlines", "tables", "warnings")  # type: ignore[assignment]

    def to_representation(self, instance: Run) -> dict[str, Any]:
        return run_details(instance)


@extend_schema(tags=["runs"])
class RunViewSet(viewsets.ReadOnlyModelViewSet):
    """Runs of methods. Start one, and ask for it again until its status is neither queued nor running."""

    queryset = adoptions.with_adopted(Run.objects).defer("outputs", "resolved_parameters", "log").order_by("-pk")
    filterset_fields = ("method", "status", "stale")
    lookup_value_regex = r"\d{1,18}"
    parser_classes = [JSONParser]

    def get_serializer_class(self) -> type[serializers.Serializer]:
        return RunSummarySerializer if self.action == "list" else RunSerializer

    @extend_schema(request=NewRunSerializer, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        asked = NewRunSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        try:
            run = running.submit(asked.validated_data["method"], asked.validated_data["parameters"])
        except InvalidParameters as invalid:
            raise by_parameter(invalid) from None
        return self._accepted(run)

    def _accepted(self, run: Run) -> Response:
        return Response(run_details(run), status=202, headers={"Location": self.reverse_action("detail", [run.pk])})

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """The run with its result. Here `stale` is checked against the records now; the list has the saved flag."""
        return self._checked(self.get_object())

    def _checked(self, run: Run) -> Response:
        staleness.refresh([run])
        return Response(run_details(run))

    def destroy(self, request: Request, pk: str) -> Response:
        """Only a run that is not adopted or published, and that no other draws on."""
        retention.delete_runs([self.get_object().pk])
        return Response(status=204)

    @extend_schema(request=None, responses={202: RunSerializer})
    @action(["post"], detail=True)
    def recompute(self, request: Request, pk: str) -> Response:
        """Start a run that supersedes this one when it succeeds. Stale runs that it drew on are recomputed first."""
        return self._accepted(recompute(self.get_object()))

    @extend_schema(request=PublicationSerializer)
    @action(["post"], detail=True, permission_classes=[MayPublish])
    def publish(self, request: Request, pk: str) -> Response:
        """Mark the run as published. It is then kept for good."""
        run, asked = self.get_object(), PublicationSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        retention.publish(run, asked.validated_data["published_in"])
        return self._checked(run)

    @extend_schema(request=AdoptingSerializer)
    @action(["post"], detail=True, permission_classes=[MayAdopt])
    def adopt(self, request: Request, pk: str) -> Response:
        """Make the run the result of its cruises, in place of any that it overlaps."""
        return self._decide(request, adoptions.adopt)

    @extend_schema(request=AdoptingSerializer)
    @action(["post"], detail=True, permission_classes=[MayAdopt])
    def withdraw(self, request: Request, pk: str) -> Response:
        """End the run's adoption."""
        return self._decide(request, adoptions.withdraw)

    def _decide(self, request: Request, decide: Any) -> Response:
        run, asked = self.get_object(), AdoptingSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        code = asked.validated_data.get("cruise")
        decide(run, asked.validated_data["reason"], named_cruise(code) if code else None)
        return self._checked(self.get_object())

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        if not running.cancel(self.get_object()):
            raise Conflict(_("The run has finished already."))
        return Response(run_details(self.get_object()))

    @extend_schema(responses=_CSV)
    @action(detail=True, url_path=f"tables/{_NAME}/csv")
    def table(self, request: Request, pk: str, name: str) -> HttpResponse:
        table = get_object_or_404(self.get_object().tables, name=name)
        return download(csv_bytes(table.frame.load()), f"run-{pk}-{name}.csv")

    @extend_schema(responses=_CSV)
    @action(detail=True, url_path=f"inputs/{_NAME}/csv")
    def input(self, request: Request, pk: str, name: str) -> HttpResponse:
        """A dataset just as the run read it."""
        dataset = get_object_or_404(self.get_object().inputs, name=name)
        return download(csv_bytes(dataset.frame.load()), f"run-{pk}-input-{name}.csv")

    @extend_schema(responses={(200, CONTENT_TYPES["xlsx"]): OpenApiTypes.BINARY})
    @action(detail=True)
    def workbook(self, request: Request, pk: str) -> HttpResponse:
        """Every table, and the warnings, which must travel with the numbers."""
        return download(xlsx_bytes(result_sheets(self.get_object())), f"run-{pk}.xlsx")

    @extend_schema(responses={(200, "image/png"): OpenApiTypes.BINARY})
    @action(detail=True, url_path=f"figures/{_NAME}/png")
    def figure(self, request: Request, pk: str, name: str) -> HttpResponse:
        """It is drawn now if nobody has yet. The answer is 409, with the reason, if it cannot be."""
        figure = get_object_or_404(self.get_object().figures, name=name)
        if not figure.png and figure.problem:
            raise Conflict(pictures.failure_text(figure))
        return HttpResponse(bytes(figure.png), "image/png", headers={"Cache-Control": "private, max-age=3600"})


class MethodSerializer(serializers.Serializer):
    name = serializers.CharField()
    error = serializers.CharField(help_text="Why it failed to load; then it has nothing but its name.", required=False)
    title = serializers.CharField(required=False)
    version = serializers.CharField(required=False)
    subject = serializers.CharField(required=False)
    about = serializers.CharField(required=False)
    datasets = serializers.ListField(child=serializers.CharField(), required=False)
    references = serializers.ListField(child=serializers.CharField(), required=False)
    parameters = serializers.DictField(help_text="As JSON Schema.", required=False)


@extend_schema(tags=["runs"])
class MethodViewSet(viewsets.GenericViewSet):
    """The installed methods."""

    queryset = Run.objects.none()  # Whoever may see runs may see methods.
    serializer_class = MethodSerializer
    lookup_url_kwarg = "name"
    lookup_field = "method"
    pagination_class = None

    def list(self, request: Request) -> Response:
        names = [*(method.name for method in registry.all_methods()), *registry.load_errors()]
        return Response([_described(name) for name in names])

    def retrieve(self, request: Request, name: str) -> Response:
        if name not in registry.plugins():
            raise Http404
        return Response(_described(name))


def _described(name: str) -> dict[str, Any]:
    if isinstance(method := registry.plugins()[name].loaded, str):
        return {"name": name, "error": method}
    return {part: getattr(method, part) for part in ("name", "title", "version", "subject", "references")} | {
        "about": method.about(),
        "datasets": [dataset.name for dataset in method.datasets],
        "parameters": parameters_schema(method),
    }


router.register("methods", MethodViewSet, basename="methods")
router.register("runs", RunViewSet, basename="runs")
