"""Choosing a method and filling in its form."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from lims.analysis import registry
from lims.analysis.declarations import describe_parameters
from lims.analysis.descriptions import shown_method
from lims.analysis.forms import ParametersForm
from lims.analysis.running import submit
from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.pages import posted
from lims.core.text import storable
from lims.sdk import Method


def choose_method(pages: ReadOnlyAdmin, request: HttpRequest) -> HttpResponse:
    pages.require(request, "add")
    cruises = request.GET.getlist("cruise")
    methods = [shown_method(m) for m in registry.all_methods() if not cruises or "cruise" in m.parameters.model_fields]
    details = {"methods": methods, "cruises": cruises, "errors": registry.load_errors()}
    return pages.page(request, "analysis/methods.html", _("Run a method"), **details)


def launch(pages: ReadOnlyAdmin, request: HttpRequest, name: str) -> HttpResponse:
    pages.require(request, "add")
    if name not in registry.plugins():
        raise Http404
    method = registry.get_method(name)
    form = ParametersForm(method, posted(request), _initial(pages, request, method))
    if form.is_valid():
        return redirect(submit(name, form.given))
    shown = shown_method(method)
    return pages.page(request, "analysis/launch.html", shown.title, method=shown, form=form)


def _initial(pages: ReadOnlyAdmin, request: HttpRequest, method: Method[Any]) -> dict[str, Any]:
    """An earlier run's parameters with `?like=ID`, else the records and the seed that the query names."""
    infos = describe_parameters(method.parameters)
    if "like" not in request.GET:
        allowed = [name for name, info in infos.items() if info.names or name == "seed"]
        named = {name: list(map(storable, request.GET.getlist(name))) for name in allowed if name in request.GET}
        return {name: values if infos[name].shape == "list" else values[-1] for name, values in named.items()}
    run = pages.found(request, request.GET["like"])
    resolved = run.resolved_parameters or {}  # The lists offer species by their scientific names.
    return run.parameters | {name: resolved[name] for name in resolved if name in infos and infos[name].names}
