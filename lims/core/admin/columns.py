"""List columns that read well."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.core.exceptions import FieldDoesNotExist
from django.db import models
from django.urls import reverse

from lims.core.admin.forms import local_time_text
from lims.core.models import Record
from lims.core.paths import field_at, value_at
from lims.sdk.text import number


def admin_url(record: models.Model) -> str:
    return reverse(f"admin:{record._meta.app_label}_{record._meta.model_name}_change", args=[record.pk])


def column(model: type[Record], name: str | Callable[..., Any]) -> Any:
    """For a lookup path: numbers rounded, times in the survey's zone, and a related record by its own code."""
    if not isinstance(name, str):
        return name
    try:
        field = field_at(model, name)
    except (FieldDoesNotExist, AttributeError):
        return name
    if field.is_relation and getattr(field.related_model, "noun", ""):
        path = f"{name}__{field.related_model.key_fields[-1]}"
    elif isinstance(field, models.FloatField | models.DateTimeField) or "__" in name:
        path = name
    else:
        return name

    @admin.display(description=field.verbose_name, ordering=path)
    def show(record: Record) -> Any:
        value = value_at(record, path)
        if isinstance(field, models.DateTimeField) and value:
            return local_time_text(value, record.local_zone)
        return number(value, digits=6) if isinstance(value, float) else value

    show.__name__ = name
    if isinstance(field, models.FloatField):
        show.value_of = lambda record: value_at(record, path)  # type: ignore[attr-defined]
    return show
