import pandas as pd
import pytest
from django.contrib.auth.models import Permission
from django.urls import reverse

from lims.analysis.comparison import compare_headlines, compare_tables, identifying_columns
from lims.analysis.differences import differences
from lims.analysis.models import Run, StoredFrame
from lims.analysis.recomputing import recompute
from lims.analysis.retention import delete_runs, publish
from lims.analysis.running import cancel
from lims.analysis.staleness import is_stale
from lims.analysis.tasks import execute_run
from lims.core.errors import Conflict
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.stocks.models import Stock
from tests.support.runs import weigh

pytestmark = pytest.mark.usefixtures("survey", "no_figures")
LIST = "/admin/analysis/run/"


def test_stale_sources_are_recomputed_first_and_the_links_follow(biomass_run, msy_run):
    weigh(130)
    new = recompute(msy_run)
    source = new.sources.get()
    assert recompute(msy_run) == new, "asking twice starts nothing more"
    execute_run(new.pk)
    assert Run.objects.get(pk=new.pk).status == "queued", "it waits for its source"
    assert not Run.objects.exclude(superseded_by=None).exists()
    execute_run(source.pk)
    execute_run(new.pk)
    new.refresh_from_db()
    assert new.parameters == {"biomass_t": f"run:{source.pk}", "m": "stock:SPRAT"}
    assert new.table("estimates")["msy_t"].item() == pytest.approx(0.5 * 0.8 * 5400)
    assert dict(Run.objects.exclude(superseded_by=None).values_list("pk", "superseded_by")) == {
        biomass_run.pk: source.pk,
        msy_run.pk: new.pk,
    }
    assert not is_stale(new)


def test_a_recomputation_that_does_not_succeed_supersedes_nothing(msy_run, instant_worker, monkeypatch):
    weigh(130)
    with monkeypatch.context() as patch:
        patch.setattr("lims.core.jobs.enqueue", lambda job: None)
        new = recompute(msy_run)
    cancel(new.sources.get())
    assert Run.objects.get(pk=new.pk).status == "refused"
    assert not Run.objects.exclude(superseded_by=None).exists()
    weigh(100)
    Stock.objects.update(m=None)
    with pytest.raises(Refusal, match=r"cannot be recomputed.*has no m"):
        recompute(msy_run)


def test_the_list_action_does_a_shared_source_once(biomass_run, msy_run, admin_client, instant_worker):
    Species.objects.filter(fao_code="SPR").update(fao_code="XXX")
    admin_client.post(LIST, {"action": "recompute_runs", "_selected_action": [msy_run.pk, biomass_run.pk]})
    assert list(Run.objects.filter(superseded_by=None).values_list("status", "stale")) == [("succeeded", False)] * 2
    assert Run.objects.count() == 4


def test_old_and_new_are_shown_side_by_side(biomass_run, admin_client, instant_worker):
    weigh(130)
    answer = admin_client.post(f"/api/runs/{biomass_run.pk}/recompute/")
    assert answer.status_code == 202
    new = Run.objects.get(pk=answer.json()["id"])
    [headline] = compare_headlines(biomass_run, new)
    assert (headline.old.value, headline.new.value, headline.change) == ("5,000 t", "5,400 t", "+400 (+8%)")
    by_name = dict(zip(new.tables.values_list("name", flat=True), compare_tables(biomass_run, new), strict=True))
    assert (by_name["strata"].differing, by_name["strata"].same) == (1, 1)
    assert {action for action, _cells in by_name["hauls"].rows} == {"changed"}
    assert "+400 (+8%)" in admin_client.get(new.get_absolute_url()).text
    page = admin_client.get(reverse("admin:analysis_run_compare", args=[new.pk, biomass_run.pk]))
    assert "5,000 → <strong>5,400" in page.text


def test_rows_are_matched_by_what_names_them_and_not_by_place():
    old = pd.DataFrame({"sex": ["F", "F", "M"], "length_mm": [80, 85, 80], "number": [1.0, 2.0, None]})
    new = pd.DataFrame({"sex": ["F", "F", "M"], "length_mm": [75.0, 80.0, 80.0], "number": [1.0, 3.0, None]})
    key = identifying_columns(old, new)
    assert key == ["sex", "length_mm"]
    found = differences(old, new, key)
    assert [part["length_mm"].tolist() for part in (found.added, found.removed, found.after)] == [[75], [85], [80]]


def test_a_published_run_is_kept_and_so_is_what_it_drew_on(biomass_run, msy_run, admin_client):
    assert admin_client.post(f"{LIST}{msy_run.pk}/publish/", {"published_in": " \x00"}).status_code == 400
    admin_client.post(f"{LIST}{msy_run.pk}/publish/", {"published_in": "Advice 2025"})
    body = admin_client.post(f"/api/runs/{msy_run.pk}/publish/", {"published_in": "A paper"}, "application/json").json()
    assert (body["published_by"], body["published_in"]) == ("admin", "Advice 2025\nA paper")
    assert [admin_client.delete(f"/api/runs/{run.pk}/").status_code for run in (msy_run, biomass_run)] == [409, 409]
    with pytest.raises(Conflict, match="is published"):
        Run.objects.all().delete()


def test_deleting_takes_unused_frames_and_mends_the_chain(biomass_run, admin_client, instant_worker):
    frames = set(StoredFrame.objects.values_list("pk", flat=True))
    weigh(130)
    second = recompute(biomass_run)
    weigh(160)
    third = recompute(second)
    asked = {"action": "delete_runs", "_selected_action": [second.pk]}
    assert "cannot be undone" in admin_client.post(LIST, asked).text
    admin_client.post(LIST, asked | {"confirmed": "yes"})
    assert Run.objects.get(pk=biomass_run.pk).superseded_by == third
    publish(biomass_run, "Advice")
    with pytest.raises(Conflict):
        delete_runs([third.pk, biomass_run.pk])
    assert admin_client.delete(f"/api/runs/{third.pk}/").status_code == 204
    assert set(StoredFrame.objects.values_list("pk", flat=True)) == frames


def test_seeing_runs_allows_none_of_this(biomass_run, client, django_user_model):
    user = django_user_model.objects.create_user("viewer", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_run"))
    client.force_login(user)
    pages = [f"{LIST}{biomass_run.pk}/{verb}/" for verb in ("recompute", "publish", "delete")]
    routes = [f"/api/runs/{biomass_run.pk}/{verb}/" for verb in ("recompute", "publish")]
    assert {client.post(url, {"confirmed": "yes"}).status_code for url in pages + routes} == {403}
    assert client.delete(f"/api/runs/{biomass_run.pk}/").status_code == 403
    for action in ("recompute_runs", "delete_runs"):
        client.post(LIST, {"action": action, "_selected_action": [biomass_run.pk], "confirmed": "yes"})
    assert Run.objects.get().published_at is None
