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
from lims.exchange.exporting import as_one_file, export, file_response, may_export
from lims.exchange.formats import Format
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
        super().__init__(posted(request))
        for name in chosen.filters:
            choices = [(sex, sex) for sex in "FMU"] if name == "sex" else name_choices(name)
            kind = forms.MultipleChoiceField if name == "sex" else NamesField  # The export checks the names.
            self.fields[name] = kind(label=_FILTERS.get(name) or label(name), choices=choices, required=False)
            self.initial[name] = request.GET.getlist(name)


def export_page(pages: ReadOnlyAdmin, request: HttpRequest) -> HttpResponse:
    if not may_export(request.user):
        raise PermissionDenied
    chosen = get_format(request.GET.get("as", Tables.name))
    form, refusal = ExportForm(chosen, request), ""
    if form.is_valid():
        filters = {name: values for name, values in form.cleaned_data.items() if values}
        try:
            return file_response(as_one_file(chosen, export(chosen, filters, workbook="workbook" in request.POST)))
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
