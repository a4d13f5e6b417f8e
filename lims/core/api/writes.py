"""What every write of the API shares: one transaction, a dry run, and word of what a shared record moves."""

from collections.abc import Callable, Mapping
from typing import Any

from django.db import transaction
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from lims.core.impact import impact_of, noting


class DryRunSerializer(serializers.Serializer):
    dry_run = serializers.BooleanField(
        required=False, help_text="Check the write and say what it `moves`, but store nothing."
    )


class MovedRunSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    method = serializers.CharField()
    published_in = serializers.CharField()


class MovesSerializer(serializers.Serializer):
    locked_cruises = serializers.ListField(child=serializers.CharField())
    runs = MovedRunSerializer(many=True, help_text="The published or adopted ones whose input changes.")


def given(serializer: type[serializers.Serializer], request: Request) -> dict[str, Any]:
    """These options, from the query or from the body."""
    options: dict[str, Any] = {}
    names = list(serializer().get_fields())
    for data in (request.query_params, request.data):
        plain = {name: data[name] for name in names if name in data} if isinstance(data, Mapping) else data
        (asked := serializer(data=plain)).is_valid(raise_exception=True)
        options |= asked.validated_data
    return options


def written(request: Request, write: Callable[[], Response]) -> Response:
    """It never waits for a confirmation, as a page does: a program asks first with `dry_run`."""
    dry_run = given(DryRunSerializer, request).get("dry_run", False)
    with transaction.atomic(), noting() as edits:
        response = write()
        moves = MovesSerializer(impact := impact_of(edits)).data
        if dry_run:
            transaction.set_rollback(True)
            return Response({"dry_run": True, "moves": moves})
    if impact and response.data is not None:
        response.data = {**response.data, "moves": moves}
    return response
