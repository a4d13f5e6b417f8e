import pytest
from django.contrib import admin

from lims.core.admin import RecordAdmin, search

WORDS = ("spring", "SPRING 1", "2", "sprattus cod", "'sprattus spr'", '""', "%", "_", "nowhere", "s1", "Я")


@pytest.mark.parametrize("limit", [None, "_MOST_IDS", "_MOST_ROWS_OF_A_SHORT_TABLE"])
def test_every_list_finds_what_djangos_own_search_does(module_survey, db, rf, monkeypatch, limit):
    if limit:
        monkeypatch.setattr(search, limit, 0)
    request, compared = rf.get("/"), 0
    for model, page in admin.site._registry.items():
        paths = page.get_search_fields(request)
        if isinstance(page, RecordAdmin) and search.is_plain(model, paths) and model.objects.exists():
            for words in WORDS:
                theirs = admin.ModelAdmin.get_search_results(page, request, model.objects.order_by("pk"), words)[0]
                ours = model.objects.filter(search.matching(model, paths, words)).order_by("pk")
                assert list(ours.values_list("pk")) == list(theirs.values_list("pk")), (model, words)
                compared += 0 < len(theirs) < model.objects.count()
    assert compared > 10
