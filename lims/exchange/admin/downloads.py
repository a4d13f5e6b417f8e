"""The pages of blank tables and of exports."""

from inspect import getdoc

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis.forms import name_choices
from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.extensions import panel_on
from lims.core.admin.pages import posted, require
from lims.core.admin.pickers import NamesField
from lims.core.tables import all_tables
from lims.exchange.blank_tables import explained
from lims.exchange.exporting import Verdict, as_one_file, export, file_response, may_export, verdict_on
from lims.exchange.formats import Format
from lims.exchange.formats.objections import Blocked, by_effect
from lims.exchange.formats.registry import all_formats, get_format, load_errors
from lims.exchange.formats.tables import Tables
from lims.sdk import Refusal
from lims.sdk.text import label
from lims.surveys.models import Cruise

_FILTERS = {
    "survey": gettext_lazy("Survey"),
    "cruise": gettext_lazy("Cruise"),
    "year": gettext_lazy("Year"),
    "species": gettext_lazy("Species"),
    "sex": gettext_lazy("Sex"),
}


def templates_page(pages: ReadOnlyAdmin, request: HttpRequest) -> HttpResponse:
    require(request, "surveys.view_haul")
    tables = [(table, explained(table)) for table in all_tables().values()]
    return pages.page(request, "exchange/templates.html", _("Blank tables"), tables=tables, opts=None)


class ExportForm(forms.Form):
    def __init__(self, chosen: Format, request: HttpRequest) -> None:
        data = posted(request)
        if data is not None and "without" in data:
            data = data.copy()
            data["leave_out"] = "yes"
        super().__init__(data)
        for name in chosen.filters:
            choices = [(sex, sex) for sex in "FMU"] if name == "sex" else name_choices(name)
            kind = forms.MultipleChoiceField if name == "sex" else NamesField  # The export checks the names.
            self.fields[name] = kind(label=_FILTERS.get(name) or label(name), choices=choices, required=False)
            self.initial[name] = request.GET.getlist(name)
        for name, option in chosen.export_options.items():
            self.fields[name] = forms.ChoiceField(
                label=option.label, choices=list(option.choices.items()), required=False
            )

    def filters(self) -> dict[str, list[str]]:
        given = self.cleaned_data.items()
        return {name: [value] if isinstance(value, str) else value for name, value in given if value}


def export_page(pages: ReadOnlyAdmin, request: HttpRequest) -> HttpResponse:
    if not may_export(request.user):
        raise PermissionDenied
    chosen = get_format(request.GET.get("as", Tables.name))
    form, refusal, verdict = ExportForm(chosen, request), "", None
    if form.is_valid():
        try:
            if "check" not in request.POST and "without" not in request.POST:
                result = export(chosen, form.filters(), workbook="workbook" in request.POST)
                return file_response(as_one_file(chosen, result))
            verdict = verdict_on(chosen, form.filters())
        except Blocked as blocked:
            verdict = Verdict(blocked.objections, can_leave_out=blocked.can_leave_out)
        except Refusal as error:
            refusal = str(error)
    return pages.page(
        request,
        "exchange/export.html",
        _("Export"),
        opts=None,
        formats=_written_formats(),
        chosen=chosen,
        about=chosen.about or getdoc(chosen),
        has_workbook=isinstance(chosen, Tables),
        form=form,
        refusal=refusal,
        verdict=verdict,
        groups=by_effect(verdict.objections if verdict else ()),
        load_errors=load_errors(),
    )


def _written_formats() -> list[Format]:
    return [known for known in all_formats() if type(known).write is not Format.write]


@panel_on(Cruise, 80)
def export_panel(request: HttpRequest, cruise: Cruise) -> SafeString | None:
    if not may_export(request.user):
        return None
    formats = [known for known in _written_formats() if "cruise" in known.filters]
    return render_to_string("exchange/cruise_panel.html", {"cruise": cruise, "formats": formats}, request)
