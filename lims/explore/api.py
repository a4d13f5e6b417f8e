"""Questions over the API. The page's downloads come from here too."""

from typing import Any

from django.http import HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import permissions, serializers, viewsets
from rest_framework.exceptions import PermissionDenied
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response

from lims.core.api.routes import router
from lims.core.spreadsheets import CONTENT_TYPES
from lims.explore.answers import answer
from lims.explore.files import FILE_FORMATS, answer_file
from lims.explore.filters import tests_of
from lims.explore.questions import SUMMARIES, read_question
from lims.explore.subjects import SUBJECTS
from lims.sdk import Refusal

_FORMATS = ("json", *FILE_FORMATS)


class ExploreHeadingSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField(source="label")
    kind = serializers.CharField(help_text="number, whole, text, date or time.")


class ExploreColumnSerializer(ExploreHeadingSerializer):
    tests = serializers.SerializerMethodField()
    summaries = serializers.SerializerMethodField()

    def get_tests(self, column: Any) -> list[str]:
        return tests_of(column)

    def get_summaries(self, column: Any) -> list[str]:
        return list(filter(column.allows, SUMMARIES))


class ExploreSubjectSerializer(serializers.Serializer):
    name = serializers.CharField()
    columns = ExploreColumnSerializer(many=True)


class ExploreNoteSerializer(serializers.Serializer):
    code = serializers.CharField(help_text="left-out, mixed, unknown, caveat, blind, sample or definition.")
    message = serializers.CharField()


class ExploreAnswerSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    columns = ExploreHeadingSerializer(many=True, source="outputs")
    notes = ExploreNoteSerializer(many=True)
    rows = serializers.SerializerMethodField(help_text="Unknown is null.")

    def get_rows(self, found: Any) -> list[dict[str, Any]]:
        names = list(found.table)
        return [dict(zip(names, row, strict=True)) for row in found.table.to_numpy(object, na_value=None).tolist()]


class _RefusalsAsJson(DefaultContentNegotiation):
    """Leaves `format` to the view, which answers with a file of its own."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


@extend_schema(tags=["explore"])
class ExploreViewSet(viewsets.ViewSet):
    permission_classes = [permissions.IsAuthenticated]
    content_negotiation_class = _RefusalsAsJson
    lookup_field = "subject"
    lookup_value_regex = "|".join(SUBJECTS)

    @extend_schema(operation_id="explore_list", responses=ExploreSubjectSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The subjects that you may ask about, with their columns."""
        allowed = [subject for subject in SUBJECTS.values() if request.user.has_perms(subject.permissions)]
        listed = [{"name": subject.name, "columns": subject.columns.values()} for subject in allowed]
        return Response(ExploreSubjectSerializer(listed, many=True).data)

    @extend_schema(
        parameters=[
            OpenApiParameter("subject", str, OpenApiParameter.PATH, enum=[*SUBJECTS]),
            OpenApiParameter(
                "filters",
                {"type": "object", "additionalProperties": {"type": "string"}},
                style="form",
                explode=True,
                description="Each is `column` or `column.test`, such as `sex=F` or `length_mm.over=90`.",
            ),
            OpenApiParameter("columns", str, description="Those to give, with commas between."),
            OpenApiParameter("group", str, description="Columns to group by. `length_mm:10` makes classes of 10 mm."),
            OpenApiParameter("count", str, enum=["yes", "no"], description="Counts without grouping."),
            *(OpenApiParameter(kind, str, description="Columns to summarise in this way.") for kind in SUMMARIES),
            OpenApiParameter("sort", str, description="A column, with - before it for falling order."),
            OpenApiParameter("format", str, enum=[*_FORMATS]),
        ],
        responses={
            (200, "application/json"): ExploreAnswerSerializer,
            (200, "text/csv"): OpenApiTypes.STR,
            (200, CONTENT_TYPES["xlsx"]): OpenApiTypes.BINARY,
        },
    )
    def retrieve(self, request: Request, subject: str) -> HttpResponse:
        """The whole answer to a question of the page Explore, whose address has the same query."""
        if not request.user.has_perms(SUBJECTS[subject].permissions):
            raise PermissionDenied
        if (form := request.query_params.get("format") or "json") not in _FORMATS:
            raise Refusal(_("The format is json, csv or xlsx."))
        question = read_question(SUBJECTS[subject], dict(request.query_params.lists()))
        found = answer(question, request.user)
        if form == "json":
            return Response(ExploreAnswerSerializer(found).data)
        address = request.build_absolute_uri(f"{reverse('explore:page', args=[subject])}?{question.query()}")
        return answer_file(found, form, address)


router.register("explore", ExploreViewSet, basename="explore")
