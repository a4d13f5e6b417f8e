"""The launch form, made from a method's declaration."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.analysis.declarations import ParameterInfo, as_text, describe_parameters
from lims.analysis.descriptions import method_title
from lims.analysis.models import Run
from lims.analysis.names import known_names
from lims.analysis.parameter_values import resolve
from lims.analysis.plain_words import choice_words, link_of, link_words, settings_words
from lims.core.admin.pickers import NameField, NamesField
from lims.reference.models import Species
from lims.reference.pickers import labelled_species
from lims.sdk import Method
from lims.sdk.parameters import InvalidParameters
from lims.sdk.text import number
from lims.stocks.models import Stock

_RECENT_RUNS = 30
_LISTED = ("method", "method_version", "status", "stale", "older_source", "superseded_by")


class SuggestingInput(forms.TextInput):
    """A number, or a link to a run or a stock, which it shows in words."""

    def __init__(self, suggestions: list[tuple[str, str]]) -> None:
        super().__init__({"size": 30, "autocomplete": "off", "placeholder": _("A number, or choose a run or stock")})
        self.suggestions = suggestions

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        box = super().render(name, link_words(value or ""), {**(attrs or {}), "list": f"{name}-sources"}, renderer)
        offered = ((link_words(link), about) for link, about in self.suggestions)
        options = format_html_join("", '<option value="{}">{}</option>', offered)
        return format_html('{}<datalist id="{}-sources">{}</datalist>', box, name, options)

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        typed = super().value_from_datadict(data, files, name)
        return link_of(typed.strip()) if isinstance(typed, str) else typed


class ParametersForm(forms.Form):
    """Its `given` is what differs from the defaults. All checking is the method's own, so every door agrees."""

    given: dict[str, Any]

    def __init__(self, method: Method[Any], data: Any = None, initial: dict[str, Any] | None = None) -> None:
        self.method, self.infos = method, describe_parameters(method.parameters)
        super().__init__(data, label_suffix="")
        self._recent: list[Run] | None = None
        for name, info in self.infos.items():
            field = self.fields[name] = self._field(info)
            field.label, field.required = _(info.label), info.required and info.kind != "switch"
            field.help_text = format_html("{}", _(info.about))
            value = (initial or {}).get(name, info.default)
            as_it_is = isinstance(field, forms.MultipleChoiceField | forms.BooleanField)
            self.initial[name] = value if as_it_is else as_text(value)
            if isinstance(field.widget, forms.Select):
                _keep_on_offer(field, value)

    def _field(self, info: ParameterInfo) -> forms.Field:
        if info.shape == "mapping" or (info.shape == "list" and not (info.names or info.choices)):
            example = "A:150, B:120" if info.shape == "mapping" else _("Separate values with commas")
            return forms.CharField(widget=forms.TextInput({"size": 50, "placeholder": example}))
        if info.kind == "switch" and info.default is None and not info.required:  # A box cannot be left undecided.
            return forms.ChoiceField(choices=[("", _("automatic")), ("yes", _("yes")), ("no", _("no"))])
        if info.kind == "switch":
            return forms.BooleanField()
        if info.kind == "estimate":
            return forms.CharField(widget=SuggestingInput(list(self._sources(info.name))))
        if info.kind == "run":
            methods = info.from_run.methods if info.from_run else None
            runs = _succeeded().filter(method__in=methods) if methods else _succeeded()
            offered = [
                (
                    f"run:{r.pk}",
                    f"{_with_standing(str(r), r)}: {method_title(r.method)}. {settings_words(r.method, r.parameters)}",
                )
                for r in runs[:_RECENT_RUNS]
            ]
            return forms.CharField(widget=forms.Select(choices=[("", "–"), *offered]))
        if info.names and info.shape == "list":
            return NamesField(choices=name_choices(info.names))
        if info.names:
            return NameField(choices=[*([("", "–")] if info.default is None else []), *name_choices(info.names)])
        if not info.choices:
            return forms.CharField(widget=forms.TextInput({"size": 16}))
        choices = [(str(value), choice_words(info, value)) for value in info.choices]
        if info.shape == "list":
            hint = _("All") if info.name == "sex" else ""
            widget = forms.SelectMultiple({"data-searchable": "", "data-open": "", "data-placeholder": hint})
            return forms.MultipleChoiceField(choices=choices, widget=widget)
        return forms.ChoiceField(choices=[("", "–"), *choices] if info.default is None else choices)

    def _sources(self, name: str) -> Iterator[tuple[str, str]]:
        if self._recent is None:
            self._recent = list(_succeeded().defer(None).exclude(outputs=[]).only(*_LISTED, "outputs")[:_RECENT_RUNS])
        for run in self._recent:
            if offered := [output for output in run.outputs if output["name"] == name]:
                several = ngettext("%d value", "%d values", len(offered)) % len(offered)
                values = number(offered[0]["estimate"]["value"]) if len(offered) == 1 else several
                yield f"run:{run.pk}", f"{_with_standing(f'{run}, {method_title(run.method)}', run)}: {values}"
        for stock in Stock.objects.order_by("code"):
            if isinstance(value := getattr(stock, name, None), float):
                yield (
                    f"stock:{stock.code}",
                    _("Stock %(code)s: %(value)s") % {"code": stock.code, "value": number(value)},
                )

    @property
    def usual_fields(self) -> list[forms.BoundField]:
        return [self[name] for name, info in self.infos.items() if not info.rare]

    @property
    def rare_fields(self) -> list[forms.BoundField]:
        return [self[name] for name, info in self.infos.items() if info.rare]

    @property
    def rare_fields_matter(self) -> bool:
        """Whether one is set or at fault, so that it must not stay folded away."""
        return any(field.errors or self._is_set(field.name, field.value()) for field in self.rare_fields)

    def _is_set(self, name: str, value: Any) -> bool:
        return value not in ("", None) and as_text(value) != as_text(self.infos[name].default)

    def clean(self) -> None:
        self.given = {name: value for name, value in self.cleaned_data.items() if self._is_set(name, value)}
        try:
            self.check(self.given)
        except InvalidParameters as invalid:
            for name, reason in invalid.faults:
                if name not in self.errors:
                    self.add_error(name if name in self.fields else None, reason[:1].upper() + reason[1:])

    def check(self, given: dict[str, Any]) -> None:
        resolve(self.method, given)


def name_choices(kind: str) -> list[tuple[str, str]]:
    if kind == "species":
        return list(labelled_species(Species.objects.all()).items())
    return [(str(name), str(name)) for name in known_names(kind)]


def choices_holder(field: forms.Field) -> Any:
    """A link to a run is not checked against its list, so there only the widget has choices."""
    return field if isinstance(field, forms.ChoiceField) else field.widget


def _keep_on_offer(field: forms.Field, initial: Any) -> None:
    """Add an older run, or a name that no longer exists, to the list. Dropping it would change the result unseen."""
    holder = choices_holder(field)
    offered = dict(holder.choices)
    values = map(as_text, initial if isinstance(initial, list | tuple) else [initial])
    holder.choices = list((offered | {value: value for value in values if value and value not in offered}).items())


def _succeeded() -> Any:
    return Run.objects.filter(status=Run.Status.SUCCEEDED).only(*_LISTED, "parameters").order_by("-pk")


def _with_standing(name: str, run: Run) -> str:
    if run.superseded_by_id:
        return _("%s (superseded)") % name
    if run.stale:
        return _("%s (stale)") % name
    return _("%s (older version)") % name if run.older else name
