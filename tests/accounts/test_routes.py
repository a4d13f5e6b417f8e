"""Every role, and no sign-in, on every route in the URL configuration."""

import re
from typing import NamedTuple

import pytest
from django.contrib import admin
from django.contrib.auth import middleware
from django.contrib.auth.models import AnonymousUser
from django.contrib.contenttypes.models import ContentType
from django.db import transaction
from django.template.response import SimpleTemplateResponse
from django.test import RequestFactory
from django.urls import URLResolver, get_resolver
from django.utils.regex_helper import normalize
from drf_spectacular.generators import SchemaGenerator

from lims.accounts.models import Token, issue_token
from lims.accounts.roles import Role
from lims.analysis.models import Run
from lims.analysis.running import submit
from lims.core.models import Change, ImportBatch
from lims.exchange.models import StoredFile
from lims.exchange.sheets import File
from lims.lab.models import Otolith
from lims.pipelines.models import Step
from lims.reports.models import Report
from lims.surveys.models import Cruise, Haul
from tests.accounts.access import ACTIONS, MODELS, look_up, who_may
from tests.support.people import person
from tests.support.samples import sample_of

pytestmark = pytest.mark.usefixtures("module_survey", "db")

# Django's own nameless routes, which lead on to another or to "not found".
NAMELESS = {"": "front-page", "admin/%(url)s": "admin:not-found"}
NOT_TRIED = ("admin:not-found", "admin:view_on_site")


class Route(NamedTuple):
    name: str
    template: str
    model: type | None
    methods: tuple[str, ...]


def discover(patterns=None, prefix="", namespace=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        regex = prefix + entry.pattern.regex.pattern.removeprefix("^")
        if isinstance(entry, URLResolver):
            yield from discover(entry.url_patterns, regex, f"{entry.namespace}:" if entry.namespace else namespace)
            continue
        template = normalize(regex)[0][0]
        name = namespace + entry.name if entry.name else NAMELESS.get(template, "admin:redirect")
        assert entry.name or template in NAMELESS or template.endswith("/%(object_id)s/"), f"Name the route {regex}."
        served = [method.upper() for method in getattr(entry.callback, "actions", ()) if method != "head"]
        # A POST to a list is one of its actions, which have a test of their own.
        only_shows = name.endswith(("_history", ":redirect")) or (name.endswith("_changelist") and "token" not in name)
        methods = ["GET"] if only_shows else sorted({"GET", *(served if set(served) - {"GET"} else ["POST"])})
        yield Route(name, template, model_of(entry.callback, template), tuple(methods))


def model_of(view, template):
    if (rows := getattr(getattr(view, "cls", None), "queryset", None)) is not None:
        return rows.model
    folders = {f"admin/{model._meta.app_label}/{model._meta.model_name}/": model for model in admin.site._registry}
    return next((model for folder, model in folders.items() if template.startswith(folder)), None)


@pytest.fixture
def users():
    return {"-": AnonymousUser()} | {role[0].upper(): person(role) for role in Role.values}


@pytest.fixture
def arguments(instant_worker):
    """What fills a route in, where that is not the id of a sample of its own model."""
    run = Run.objects.get(pk=submit("swept-area", {"cruise": "SPRING", "species": "SPR"}).pk)
    haul, cruise = sample_of(Haul), sample_of(Cruise)
    Otolith.objects.update(age=None)  # A reading that has met a given age is not its reader's to change.
    Haul.objects.filter(pk=haul.pk).update(notes="edited")
    batch, file, step = sample_of(ImportBatch), StoredFile.of(File("hauls.csv", b"cruise,haul")), sample_of(Step)
    file.save()
    file.batches.add(batch)
    for form in ("html", "docx"):
        sample_of(Report).files.create(form=form, content=b"1")
    return {
        r"imports-file": {"file_id": file.pk},
        r"admin:pipelines_step_.*": {"object_id": step.pipeline_id, "step_id": step.pk, "?": "method=growth"},
        r"signoff:.*|admin:transfer_send|admin:reports_report_(contents|make|text)": {
            "pk": cruise.pk,
            "cruise_id": cruise.pk,
        },
        r"admin:core_change_.*": {"object_id": Change.objects.last().pk},
        r"admin:app_list": {"app_label": "surveys"},
        r"admin:autocomplete": {"?": "app_label=surveys&model_name=haul&field_name=gear"},
        r"admin:analysis_launch|methods-detail": {"name": run.method},
        r"admin:analysis_choice": {"cruise_id": cruise.pk, "name": run.method},
        r"admin:analysis_standards.*": {"survey_id": cruise.survey_id, "?": "method=growth"},
        r"runs-table": {"name": run.tables.first().name},
        r"runs-input": {"name": run.inputs.first().name},
        r"runs-figure": {"name": run.figures.first().name},
        r"templates-detail": {"name": "hauls.csv"},
        r"exports-(detail|check)": {"name": "tables"},
        r"manual": {"name": "tutorial.md"},
        r"atlas:cruise": {"pk": cruise.pk},
        r"atlas:(species|stored)": {"pk": haul.catches.first().species_id, "part": "catches"},
        r"atlas:run": {"pk": run.pk, "part": "records"},
        r"admin:lab_worklist(_next)?": {"name": "ageing", "_0": "ageing"},
        r"admin:lab_.*_grid": {"_0": haul.pk},
        r"explore:(page|save)|explore-detail": {"subject": "fish"},
        r"deck:sheet": {"pk": haul.pk},
        r"deck:start": {"pk": cruise.pk},
    }


def url_of(route, given):
    needed = set(re.findall(r"%\((\w+)\)s", route.template)) - set(given)
    values = dict.fromkeys(needed, sample_of(route.model).pk if needed and route.model else 1) | given
    return f"/{route.template % values}?{given.get('?', '')}"


def outcome(client, method, url, letter="-"):
    with transaction.atomic():
        response = client.generic(method, url, "{}", "application/json", headers={"Role": letter})
        transaction.set_rollback(True)
    if response.status_code in (401, 403, 405) or "/login/" in response.get("Location", ""):
        return "refused"
    # A write is sent no values, so it may get past the permissions and then be turned down.
    passed = response.status_code < 400 or (method != "GET" and response.status_code in (400, 404, 409))
    return "allowed" if passed else f"answered {response.status_code}"


@pytest.mark.slow
def test_every_role_on_every_route(users, arguments, client, monkeypatch):
    client.raise_request_exception = False
    # Drawing the pages and loading the user would take most of the time, and other tests cover them.
    monkeypatch.setattr(SimpleTemplateResponse, "rendered_content", "")
    monkeypatch.setattr(admin.site, "each_context", lambda request: {})
    monkeypatch.setattr(SchemaGenerator, "get_schema", lambda *_, **__: {})
    monkeypatch.setattr(middleware, "get_user", lambda request: users[request.headers["Role"]])
    issue_token(users["V"], "R")
    faults, tried = [], 0
    for route in (route for route in discover() if route.name not in NOT_TRIED):
        if who_may(route.name, route.model, "GET") is None:
            faults.append(f"Say who may use {route.name} (/{route.template}) in tests/accounts/access.py.")
            continue
        url = url_of(route, look_up(arguments, route.name) or {})
        for method in route.methods:
            for letter in users:
                expected = "allowed" if letter in who_may(route.name, route.model, method) else "refused"
                if route.model is Token and letter != "-":
                    Token.objects.update(user=users[letter])
                if (found := outcome(client, method, url, letter)) != expected:
                    faults.append(f"{route.name}: {method} {url} by {letter} was {found}, not {expected}")
                tried += 1
    assert not faults, "\n".join(faults)
    assert tried > 2000


def test_the_routes_that_lead_nowhere_need_a_sign_in_too(client):
    for url in ("/admin/nothing", f"/admin/r/{ContentType.objects.get_for_model(Cruise).pk}/1/"):
        assert outcome(client, "GET", url) == "refused"


def test_every_role_on_every_list_action(users):
    offered = {}
    for letter, user in users.items():
        request = RequestFactory().get("/")
        request.user = user
        for model, pages in admin.site._registry.items():
            for name in pages.get_actions(request) if pages.has_view_permission(request) else ():
                offered[model._meta.label_lower, name] = offered.get((model._meta.label_lower, name), "") + letter
    expected = {
        (model, name): (look_up(MODELS, model) or [None])[-1] if name == "delete_selected" else look_up(ACTIONS, name)
        for model, name in offered
    }
    assert offered == expected, "Say who is offered each action in tests/accounts/access.py."
