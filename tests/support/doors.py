"""The ways to a record of any kind, for tests that try every door."""

from contextlib import contextmanager

from django.db import transaction
from django.urls import reverse

from lims.core.api.routes import router
from lims.core.models import Record


def an_edit(record):
    """A field outside the key, and another value for it."""
    fields = [f for f in record.value_fields() if f.editable and f.name not in record.key_fields]
    if "notes" in [field.name for field in fields]:
        return "notes", "edited"
    if numbers := [field for field in fields if field.get_internal_type() == "FloatField"]:
        return numbers[0].name, 7
    texts = [field for field in (*fields, *record.value_fields()) if field.get_internal_type() == "CharField"]
    return next(field.name for field in texts if not field.choices), "edited"


def page(model, view, *arguments):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=arguments)


def api(model):
    root = reverse("api-root")  # Which also fills the router.
    routes = {
        getattr(getattr(view, "queryset", None), "model", None): route for route, view, _ in router.registry[::-1]
    }
    return f"{root}{routes[model]}/" if model in routes else None


def clear_below(record):
    for relation in record._meta.related_objects:
        if issubclass(relation.related_model, Record):
            for child in relation.related_model.objects.filter(**{relation.field.name: record}):
                clear_below(child)
                child.delete()


@contextmanager
def taken_back():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
