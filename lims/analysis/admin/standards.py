"""A survey's standard settings: their panel on its page, their list and history, and the form of one method."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from lims.analysis import registry
from lims.analysis.descriptions import method_title, shown_methods
from lims.analysis.forms import ParametersForm
from lims.analysis.models import SurveySettings
from lims.analysis.plain_words import settings_html
from lims.analysis.standards import Standards, checked_settings, set_settings, settable
from lims.core.admin.extensions import panel_on
from lims.core.admin.pages import page, posted, require, row_or_404
from lims.core.text import MOST_REASON_CHARACTERS
from lims.sdk import Method
from lims.surveys.models import Survey

_MOST_HISTORY_SHOWN = 100


class SettingsForm(ParametersForm):
    def __init__(self, method: Method[Any], data: Any, saved: dict[str, Any]) -> None:
        super().__init__(method, data, saved)
        self.infos = settable(method)
        self.fields = {name: self.fields[name] for name in self.infos}
        for field in self.fields.values():
            field.required = False

    def check(self, given: dict[str, Any]) -> None:
        checked_settings(self.method, given)


class ReasonForm(forms.Form):
    prefix = "why"

    def __init__(self, data: Any) -> None:
        super().__init__(data, label_suffix="")
        box = forms.TextInput({"size": 60})
        self.fields["reason"] = forms.CharField(label=_("Reason"), max_length=MOST_REASON_CHARACTERS, widget=box)


def _current(survey: Survey) -> list[tuple[str, str, str]]:
    rows = Standards().rows[survey.pk]
    return [
        (name, method_title(name), settings_html(row.method, row.parameters))
        for name, row in rows.items()
        if row.parameters
    ]


@panel_on(Survey, 50)
def settings_panel(request: HttpRequest, survey: Survey) -> SafeString | None:
    if not request.user.has_perm("analysis.view_surveysettings"):
        return None
    return render_to_string("analysis/standards_panel.html", {"survey": survey, "current": _current(survey)}, request)


def settings_view(request: HttpRequest, survey_id: str) -> HttpResponse:
    require(request, "analysis.view_surveysettings")
    survey = row_or_404(Survey.objects, survey_id)
    history = SurveySettings.objects.filter(survey=survey).order_by("-pk")[:_MOST_HISTORY_SHOWN]
    return page(
        request,
        "analysis/standards.html",
        _("Standard settings of %s") % survey.code,
        **{"opts": Survey._meta, "object": survey, "survey": survey},
        current=_current(survey),
        methods=shown_methods(),
        history=[(row, settings_html(row.method, row.parameters)) for row in history],
    )


def settings_form_view(request: HttpRequest, survey_id: str) -> HttpResponse:
    require(request, "analysis.add_surveysettings")
    survey, method = row_or_404(Survey.objects, survey_id), registry.get_method(request.GET.get("method", ""))
    form, why = (
        SettingsForm(method, posted(request), Standards().own(survey.pk, method.name)),
        ReasonForm(posted(request)),
    )
    if all([form.is_valid(), why.is_valid()]):
        set_settings(survey, method.name, form.given, why.cleaned_data["reason"])
        messages.success(request, _("Saved. Adopted results stay as they are until the pipeline is run again."))
        return redirect("admin:analysis_standards", survey.pk)
    title = _("%(method)s: standard settings of %(survey)s") % {
        "method": method_title(method.name),
        "survey": survey.code,
    }
    return page(request, "analysis/standards_form.html", title, opts=Survey._meta, object=survey, form=form, why=why)
