"""Every list of the admin and the API, with searches and filters on the long ones, and the pages of records."""

import gc
from statistics import median

from django.contrib import admin
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.urls import reverse

from lims.core.admin.columns import admin_url
from lims.core.api.routes import router
from lims.lab.models import Specimen
from lims.quality.checking import check_cruise
from lims.surveys.models import Length
from tests.benchmarks.archive.measuring import measured, seconds

QUICK_S = 0.15


def _admin_lists(fish):
    lists = {
        model: f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist" for model in admin.site._registry
    }
    yield from map(reverse, lists.values())
    long = ("surveys/catch", "surveys/length", "lab/specimen", "lab/otolith", "lab/gonad")
    yield from (f"/admin/{name}/?q={words}" for name in long for words in (f"{fish.cruise.code}+17", "nowhere"))
    yield from (
        f"/admin/surveys/length/?{query}"
        for query in (
            f"q={fish.species.scientific_name}",
            f"catch__haul__cruise__id__exact={fish.cruise_id}",
            f"catch__species__id__exact={fish.species_id}",
            "sex__exact=F",
            f"p={Length.objects.count() // 50}",
            "o=1",
        )
    )
    yield from (f"/admin/lab/specimen/?{query}" for query in (f"species__id__exact={fish.species_id}", "o=5"))
    yield reverse("admin:lab_worklists")


def _api_pages(fish):
    yield from (f"/api/{route}/" for route, view, _ in router.registry if hasattr(view, "list"))
    filters = (f"cruise={fish.cruise.code}", f"species={fish.species.scientific_name}", "year=2024&sex=F", "page=last")
    yield from (f"/api/{route}/?{query}" for route in ("lengths", "specimens") for query in filters)


def _view(client, url):
    """One view in seconds, or the median of three if it is slow, and the number of queries in the last."""
    queries = []

    def count(execute, *arguments):
        queries.append(None)
        return execute(*arguments)

    def get():
        queries.clear()
        assert (status := client.get(url, follow=True).status_code) == 200, f"{url} answered {status}"

    with connection.execute_wrapper(count):
        first = seconds(get)
        return (first if first < QUICK_S else median([first, seconds(get), seconds(get)])), len(queries)


def all_pages():
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get_or_create(username="benchmark", is_staff=True, is_superuser=True)[0])
    fish = Specimen.objects.latest("pk")
    check_cruise(fish.cruise)
    records = map(admin_url, (fish.cruise, fish.haul, fish, fish.species))
    urls = [*_admin_lists(fish), *records, reverse("admin:index"), *_api_pages(fish)]
    gc.freeze()  # As the server does once it is loaded.
    views = {}
    return measured(lambda: views.update({url: _view(client, url) for url in urls})) | {"views": views}
