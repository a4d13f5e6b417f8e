from functools import cache
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import FileResponse
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, parsers, serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from lims.core.api.records import RecordSerializer, RecordViewSet, serve_records
from lims.lab import blindness, images, models


@cache
def _extended(generated: Any, own: Any) -> Any:
    meta = type("Meta", (generated.Meta,), {"fields": [*generated.Meta.fields, *own.added]})
    return type(generated.__name__, (own, generated), {"Meta": meta})


class _Extension(RecordSerializer):
    added: tuple[str, ...] = ()

    @property
    def user(self) -> Any:
        return self.context["request"].user


class _ExtendedViews(RecordViewSet):
    extension: type[_Extension]

    def get_serializer_class(self) -> Any:
        generated: Any = super().get_serializer_class()
        return _extended(generated, self.extension)


class _OtolithRow(_Extension):
    added = ("age_hidden",)
    age_hidden = serializers.BooleanField(
        read_only=True, default=False, help_text="The age is withheld until you have saved a reading of your own."
    )

    def to_representation(self, instance: Any) -> Any:
        row = super().to_representation(instance)
        return row | dict.fromkeys(blindness.WITHHELD) if row["age_hidden"] else row

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not self.user.has_perm(blindness.RESOLVE):
            shown = self.to_representation(self.instance) if self.instance else {"age": None, "unreadable": False}
            if any(attrs.pop(name, shown[name]) != shown[name] for name in blindness.DECISIONS):
                raise exceptions.PermissionDenied(
                    _("Only a curator or scientist can set the accepted age. Add a reading instead.")
                )
        return super().validate(attrs)

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and data.get("unreadable", False) is None:  # A withheld row, sent back.
            data = {name: value for name, value in data.items() if name != "unreadable"}
        return super().to_internal_value(data)


class _OtolithViews(_ExtendedViews):
    extension = _OtolithRow

    def get_queryset(self) -> QuerySet:
        otoliths = super().get_queryset().annotate(age_hidden=blindness.hidden_from(self.request.user))
        asked = (name for name, value in self.request.query_params.items() if value)
        return otoliths.filter(age_hidden=False) if blindness.asks_the_withheld(asked) else otoliths

    def perform_destroy(self, instance: Any) -> None:
        _require_own_readings(self.request.user, instance.readings.all())
        super().perform_destroy(instance)


class _SpecimenViews(RecordViewSet):
    def perform_destroy(self, instance: Any) -> None:
        _require_own_readings(self.request.user, models.AgeReading.objects.filter(otolith__specimen=instance))
        super().perform_destroy(instance)


def _require_own_readings(user: Any, readings: Any) -> None:
    if not all(blindness.may_change(user, reading) for reading in readings):
        raise exceptions.PermissionDenied(
            _(
                "A reader can change their reading until it is compared with another age. "
                "After that, only a curator or scientist can."
            )
        )


class _ReadingRow(_Extension):
    reader = serializers.CharField(
        required=False, max_length=150, help_text="Your own name. Only those who resolve can give another."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        name = self.user.get_username()
        if self.instance:
            _require_own_readings(self.user, [self.instance])
        else:
            attrs.setdefault("reader", name)
        if attrs.get("reader", name) != name and not self.user.has_perm(blindness.RESOLVE):
            raise serializers.ValidationError({"reader": [_("Your reading is saved under your own name, %s.") % name]})
        return super().validate(attrs)


class _ReadingViews(_ExtendedViews):
    extension = _ReadingRow

    def get_queryset(self) -> QuerySet:
        return blindness.visible_readings(self.request.user, super().get_queryset())

    def perform_destroy(self, instance: Any) -> None:
        _require_own_readings(self.request.user, [instance])
        super().perform_destroy(instance)


class _RadiusRow(_Extension):
    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """Ahead of the record's own checks, whose refusals would tell which rings there are."""
        _require_own_readings(self.user, filter(None, [attrs.get("reading"), self.instance and self.instance.reading]))
        return super().validate(attrs)


class _RadiusViews(_ExtendedViews):
    extension = _RadiusRow

    def get_queryset(self) -> QuerySet:
        return blindness.visible_radii(self.request.user, super().get_queryset())

    def perform_destroy(self, instance: Any) -> None:
        _require_own_readings(self.request.user, [instance.reading])
        super().perform_destroy(instance)


class _ImageRow(_Extension):
    added = ("file",)
    file = serializers.FileField(
        write_only=True, required=False, help_text=f"A PNG, JPEG or TIFF of at most {images.LARGEST_MB} MB."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        upload = attrs.pop("file", None)
        valid = super().validate(attrs)
        if not upload and not self.instance:
            raise serializers.ValidationError({"file": [_("Send the picture, as multipart/form-data.")]})
        try:
            if upload:
                images.attach(valid["record"], upload)
        except ValidationError as error:
            raise serializers.ValidationError({"file": error.messages}) from None
        return valid


class _ImageViews(_ExtendedViews):
    extension = _ImageRow
    parser_classes = (parsers.MultiPartParser, parsers.JSONParser)

    def get_queryset(self) -> QuerySet:
        return super().get_queryset().defer("content") if self.action == "list" else super().get_queryset()

    @extend_schema(responses={(200, "image/*"): OpenApiTypes.BINARY}, description="The picture as it was attached.")
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        return images.respond(self.get_object())


serve_records("specimens", models.Specimen, _SpecimenViews)
serve_records("otoliths", models.Otolith, _OtolithViews)
serve_records("otolith-images", models.OtolithImage, _ImageViews)
serve_records("age-readings", models.AgeReading, _ReadingViews)
serve_records("ring-radii", models.RingRadius, _RadiusViews)
serve_records("gonads", models.Gonad)
serve_records("oocyte-counts", models.OocyteCount)
serve_records("stomachs", models.Stomach)
serve_records("prey", models.Prey)
