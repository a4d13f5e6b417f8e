"""A route for each kind of record, made from its model.

A row reads like its import table: related records appear by their codes. They are written by id, as `haul_id`.
"""

import copy
from datetime import UTC, datetime
from functools import partial
from typing import Any

import django_filters
from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from lims.core import locks
from lims.core.actor import acting
from lims.core.api.routes import router
from lims.core.api.writes import DryRunSerializer, MovesSerializer, given, written
from lims.core.conflicts import require_version
from lims.core.models import Record
from lims.core.paths import field_at, join
from lims.core.text import MOST_REASON_CHARACTERS
from lims.sdk import Refusal


class TimeField(serializers.DateTimeField):
    """Shown in UTC. A time given without an offset is in the survey's zone, which the record's validation supplies."""

    def enforce_timezone(self, value: datetime) -> datetime:
        return value

    def to_representation(self, value: datetime) -> str:
        return value.astimezone(UTC).isoformat()


class RelatedId(serializers.PrimaryKeyRelatedField):
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, float):
            self.fail("incorrect_type", data_type="float")
        return super().to_internal_value(data)


class RecordSerializer(serializers.ModelSerializer):
    serializer_field_mapping = {**serializers.ModelSerializer.serializer_field_mapping, models.DateTimeField: TimeField}

    version = serializers.CharField(
        required=False, help_text="Send it back with a change, which is then refused if someone else was first."
    )
    reason = serializers.CharField(
        required=False, write_only=True, max_length=MOST_REASON_CHARACTERS, help_text="Kept in the history."
    )

    def get_validators(self) -> list[Any]:
        return []

    def get_uniqueness_extra_kwargs(self, field_names: Any, declared_fields: Any, extra_kwargs: Any) -> Any:
        return extra_kwargs, {}

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        """Uniqueness is the record's own validation, like the rest."""
        kind, options = super().build_standard_field(field_name, model_field)
        return kind, {name: value for name, value in options.items() if name != "validators"}

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := [name for name in data if name not in (*self.fields, "dry_run")]):
            raise serializers.ValidationError({name: [_("No such field.")] for name in unknown})
        return super().to_internal_value(data)

    def to_representation(self, instance: Any) -> Any:
        row = super().to_representation(instance)
        return row | {name: row[name] or row[other] for name, other in instance.fallbacks.items()}

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        version, reason = attrs.pop("version", None), attrs.pop("reason", "")
        record: Record = copy.copy(self.instance) if self.instance else self.Meta.model()  # type: ignore[misc]
        if self.instance and version is None and not self.partial:
            raise serializers.ValidationError(
                {"version": [_("Required, so that you do not overwrite someone else's change.")]}
            )
        if self.instance:
            require_version(record, record.version if version is None else version)
        for name, value in attrs.items():
            setattr(record, name, value)
        locks.require_unlocked(*filter(None, (record, self.instance)))  # A conflict, and no fault of the input.
        try:
            record.full_clean()
        except ValidationError as error:
            names = {field.source: name for name, field in self.fields.items()} | {"__all__": "non_field_errors"}
            raise serializers.ValidationError({names.get(k, k): v for k, v in error.message_dict.items()}) from None
        return {"record": record, "reason": reason}

    def save(self, **kwargs: Any) -> Record:
        self.instance = record = self.validated_data["record"]
        with acting(reason=self.validated_data["reason"]):
            record.save()
        return record


class DeletionSerializer(serializers.Serializer):
    """In the query or in the body."""

    version = serializers.CharField(required=False, help_text="The deletion is refused if the row has changed since.")
    reason = serializers.CharField(
        required=False, allow_blank=True, max_length=MOST_REASON_CHARACTERS, help_text="Kept in the history."
    )


class RecordViewSet(viewsets.ModelViewSet):
    lookup_value_regex = r"\d{1,18}"

    @extend_schema(parameters=[DryRunSerializer])
    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return written(request, partial(super().create, request, *args, **kwargs))

    @extend_schema(parameters=[DryRunSerializer])
    def update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return written(request, partial(super().update, request, *args, **kwargs))

    @extend_schema(parameters=[DryRunSerializer])
    def partial_update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return super().partial_update(request, *args, **kwargs)

    @extend_schema(parameters=[DeletionSerializer, DryRunSerializer])
    def destroy(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return written(request, self._destroy)

    def _destroy(self) -> Response:
        record, asked = self.get_object(), given(DeletionSerializer, self.request)
        require_version(record, asked.get("version", record.version))
        with acting(reason=asked.get("reason", "")):
            self.perform_destroy(record)
        return Response(status=204)


def _code_paths(model: type[Record]) -> dict[str, str]:
    """The codes of the records that this one refers to, by the names that tables use."""
    paths: dict[str, str] = {}
    for field in model.value_fields():
        related: Any = field.related_model
        for name, path in related.key_paths().items() if related else ():
            paths.setdefault(field.name if name == related.noun else name, join(field.name, path))
    own = {field.name for field in model.value_fields() if not field.is_relation}
    return {name: path for name, path in paths.items() if name not in own and name != "design"}


def _own_names(model: type[Record]) -> dict[str, models.Field]:
    return {model.noun if f.name == "code" else f.name: f for f in model.value_fields() if not f.is_relation}


def _serializer(model: type[Record]) -> type[RecordSerializer]:
    declared: dict[str, Any] = {
        name: serializers.CharField(source=path.replace("__", "."), read_only=True, allow_null=True)
        for name, path in _code_paths(model).items()
    }
    for field in model.value_fields():
        if related := field.related_model:
            rows = related._default_manager.all()
            declared[field.attname] = RelatedId(
                source=field.name, queryset=rows, required=not field.null, allow_null=field.null
            )
    if model.cruise_path is None:
        declared["moves"] = MovesSerializer(read_only=True, help_text="Only in the answer to a write.")
    own = _own_names(model)
    extra = {name: {"source": field.name} for name, field in own.items() if name != field.name}
    meta = {"model": model, "fields": ["id", *declared, *own, "version", "reason"], "extra_kwargs": extra}
    return type(f"{model.__name__}Serializer", (RecordSerializer,), {**declared, "Meta": type("Meta", (), meta)})


def _by_species(rows: models.QuerySet, path: str, text: str) -> models.QuerySet:
    """By any name or code, as in tables."""
    species: Any = field_at(rows.model, path).model
    try:
        return rows.filter(**{join(path.rpartition("__")[0], "pk"): species.find(text)})
    except Refusal as refusal:
        raise serializers.ValidationError({"species": [str(refusal)]}) from None


def _with_fallback(rows: models.QuerySet, name: str, text: str) -> models.QuerySet:
    return rows.filter(models.Q((name, text)) | models.Q((name, ""), (rows.model.fallbacks[name], text)))


def _filterset(model: type[Record]) -> type[django_filters.FilterSet]:
    paths = _code_paths(model) | {name: field.name for name, field in _own_names(model).items()}
    paths |= {field.attname: join(field.name, "id") for field in model.value_fields() if field.is_relation}
    if model.cruise_path is not None:
        paths |= {"survey": join(model.cruise_path, "survey__code"), "year": join(model.cruise_path, "year")}
    kinds = {
        "CharField": django_filters.CharFilter,
        "BooleanField": django_filters.BooleanFilter,
        "IntegerField": django_filters.NumberFilter,
        "BigAutoField": django_filters.NumberFilter,
    }
    filters = {}
    for name, path in paths.items():
        if path.endswith("scientific_name"):
            filters[name] = django_filters.CharFilter(path, method=_by_species)
        elif path in model.fallbacks:
            filters[name] = django_filters.CharFilter(path, method=_with_fallback)
        elif kind := kinds.get(field_at(model, path).get_internal_type()):
            filters[name] = kind(path)
    meta = type("Meta", (), {"model": model, "fields": []})
    return type(f"{model.__name__}Filters", (django_filters.FilterSet,), {**filters, "Meta": meta})


def serve_records(route: str, model: type[Record], base: type[RecordViewSet] = RecordViewSet) -> None:
    """List, read, create, change and delete `model` at /api/`route`/."""
    relations = {path.rpartition("__")[0] for path in _code_paths(model).values()}
    rows = model.objects.select_related(*relations) if relations else model.objects.all()
    members = {
        "__doc__": f"{str(model._meta.verbose_name_plural).capitalize()}.",
        "queryset": rows.order_by("pk"),
        "serializer_class": _serializer(model),
        "filterset_class": _filterset(model),
    }
    view_set = extend_schema(tags=[route])(type(f"{model.__name__}ViewSet", (base,), members))
    router.register(route, view_set, basename=route)
