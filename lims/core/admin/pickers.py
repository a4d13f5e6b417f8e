"""The searchable lists in which a form picks a related record."""

from collections.abc import Iterable
from typing import Any, Self

from django import forms
from django.contrib.admin.widgets import AutocompleteSelect
from django.db import models
from django.http import HttpRequest
from django.utils.translation import gettext as _

from lims.core.models import Record
from lims.core.paths import field_at, value_at
from lims.core.text import as_id


def _scope(field: Any) -> tuple[str, dict[str, str]]:
    """The relation that narrows this one, as a haul's cruise does its stratum, and what must match from there on."""
    scope = getattr(field.model, "scopes", {}).get(field.name, {})
    parent = next(iter(scope.values()), "").partition("__")[0]
    paths = {theirs: ours.partition("__") for theirs, ours in scope.items()}
    return parent, {theirs: onward for theirs, (first, _, onward) in paths.items() if first == parent}


def within_scope(request: HttpRequest, offered: models.QuerySet) -> models.QuerySet:
    """For a picker's request, only what the record could be saved with. lims.js sends the parent's id as `within`."""
    within = as_id(request.GET.get("within", ""))
    asker = (request.GET.get("model_name"), request.GET.get("field_name"))
    if within is None:
        return offered
    for relation in offered.model._meta.related_objects:
        field = relation.field
        name, shared = _scope(field)
        if not name or (field.model._meta.model_name, field.name) != asker:
            continue
        if parent := field_at(field.model, name).related_model.objects.filter(pk=within).first():
            return offered.filter(**{key: value_at(parent, path) for key, path in shared.items()})
    return offered


class LoadedAutocomplete(AutocompleteSelect):
    """Labels the chosen record from what the form's record has loaded, which saves a query on every inline row."""

    loaded: Record | None = None

    def __init__(self, field: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(field, *args, **kwargs)
        self.attrs["data-unchosen"] = _("“%s” was typed, but not chosen. Choose from the list.")
        if parent := _scope(field)[0]:
            self.attrs["data-parent"] = parent

    def show(self, record: Record) -> None:
        self.loaded = getattr(record, self.field.name)
        if parent := self.attrs.get("data-parent"):
            self.attrs["data-parent-id"] = getattr(record, f"{parent}_id")

    def optgroups(self, name: str, value: Any, attr: Any = None) -> Any:
        chosen = {str(pk) for pk in value if pk not in ("", None)}
        if self.loaded is None or chosen != {str(self.loaded.pk)}:
            return super().optgroups(name, [pk for pk in chosen if as_id(pk)], attr)
        blank = [] if self.is_required else [self.create_option(name, "", "", False, 0)]
        return [(None, [*blank, self.create_option(name, self.loaded.pk, str(self.loaded), True, len(blank))], 0)]


class SearchableChoice(str):
    """The label of an option that is also found by other names."""

    names: str

    def __new__(cls, label: str, names: Iterable[str] = ()) -> Self:
        choice = super().__new__(cls, label)
        choice.names = "\n".join(filter(None, names))
        return choice


class _NameSelect(forms.Select):
    def optgroups(self, name: str, value: Any, attrs: Any = None) -> Any:
        """What was typed stays in the box when the form comes back."""
        offered = {str(own): label for own, label in self.choices}
        self.choices = list((offered | {text: text for text in value if text and text not in offered}).items())
        return super().optgroups(name, value, attrs)

    def create_option(self, name: str, value: Any, label: Any, *args: Any, **kwargs: Any) -> Any:
        option = super().create_option(name, value, label, *args, **kwargs)
        if isinstance(label, SearchableChoice):
            option["attrs"]["data-names"] = label.names
        return option


class _NamesSelect(_NameSelect, forms.SelectMultiple):
    pass


class NameField(forms.ChoiceField):
    """A searchable list that also passes on typed text, which its form must check. See `core/searchable.html`."""

    widget = _NameSelect

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"data-searchable": "", "data-open": ""}

    def valid_value(self, value: Any) -> bool:
        return True


class NamesField(NameField, forms.MultipleChoiceField):
    widget = _NamesSelect

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return super().widget_attrs(widget) | {"data-placeholder": _("All")}
