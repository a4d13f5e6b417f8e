"""The page that leads to a survey's grid, and what a survey's own page says to do next."""

from pathlib import Path
from typing import Any

import pandas as pd
from django import forms
from django.core.files.base import ContentFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from lims.analysis.models import Run
from lims.analysis.registry import plugins
from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.extensions import panel_on
from lims.core.admin.numbers import NumberField
from lims.core.admin.pages import posted
from lims.core.spreadsheets import download, xlsx_bytes
from lims.exchange import upload_jobs
from lims.exchange.designs import PLANNING_METHOD, blank_grid, shipped_designs
from lims.exchange.doors import Door
from lims.sdk import Refusal
from lims.surveys.models import Survey


class GridForm(forms.Form):
    survey = forms.ModelChoiceField(Survey.objects.order_by("code"), label=_("Survey"), empty_label=None)
    height_min = NumberField(label=_("Height (minutes of latitude)"), initial=5, min_value=0.1, max_value=120)
    width_min = NumberField(label=_("Width (minutes of longitude)"), initial=5, min_value=0.1, max_value=120)


def designs_page(pages: ReadOnlyAdmin, request: HttpRequest) -> HttpResponse:
    pages.require(request, "add")
    designs = shipped_designs()
    if folder := designs.get(request.POST.get("design", "")):
        files = [ContentFile(file.read_bytes(), file.name) for file in sorted(folder.glob("*.csv"))]
        return redirect(upload_jobs.receive(files, {"dry_run": True}, Door.PAGE))
    form = GridForm(posted(request), initial={"survey": request.GET.get("survey")}, label_suffix="")
    if form.is_valid():
        try:
            return download(xlsx_bytes({"fields": blank_grid(**form.cleaned_data)}), "fields.xlsx")
        except Refusal as refusal:
            form.add_error(None, str(refusal))
    details = {
        "form": form,
        "has_surveys": Survey.objects.exists(),
        "designs": {name: _about(folder) for name, folder in designs.items()},
    }
    return pages.page(request, "exchange/designs.html", _("Grids and designs"), opts=None, **details)


def _about(folder: Path) -> dict[Any, Any]:
    return pd.read_csv(folder / "surveys.csv", dtype=str, keep_default_na=False).iloc[0].to_dict()


@panel_on(Survey, 10)
def next_steps(request: HttpRequest, survey: Survey) -> SafeString:
    method = PLANNING_METHOD if PLANNING_METHOD in plugins() else ""
    seed = Run.objects.filter(method=method).count() + 1  # The same seed would draw the last cruise's stations again.
    details = {"survey": survey, "fields": survey.grid_fields.count(), "cruises": survey.cruises.count()}
    return render_to_string("exchange/survey_panel.html", details | {"method": method, "seed": seed}, request)
