"""The page, the API, saved questions, limits and blind reading."""

import html
import json
import re
import time
from types import SimpleNamespace

import pytest
from django.contrib.auth.models import Permission, User
from django.db import connection
from hypothesis import HealthCheck, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from lims.accounts.models import issue_token
from lims.core import time_limit
from lims.explore.filters import TESTS
from lims.explore.models import SavedQuestion
from lims.explore.questions import WORDS
from lims.explore.subjects import SUBJECTS
from lims.lab.models import AgeReading, Otolith, Specimen
from lims.reference.models import Species
from lims.sdk import Refusal
from tests.explore.archive import SPRAT, with_hauls
from tests.support.people import client_of, person

pytestmark = pytest.mark.usefixtures("tables")


def plot(client, address):
    response = client.get(f"/admin/explore/{address}")
    assert response.status_code == 200, response.context["refusal"]
    return json.loads(json.dumps(response.context["plots"].as_json()))["plots"][0]


def test_the_pages_own_address_answers_a_token(client):
    token = {"Authorization": f"Bearer {issue_token(person('viewer'), 'R')}"}
    page, api = (client.get(f"/{door}/explore/fish/?sex=F&view=map", headers=token) for door in ("admin", "api"))
    assert page.json() == api.json()
    assert page.json()["count"] == len(page.json()["rows"]) > 0
    assert client.get("/admin/explore/fish/?format=csv", headers=token)["Lims-Warnings"].startswith("left-out")
    assert client.get("/admin/explore/fish/", headers={"Authorization": "Bearer wrong"}).status_code == 401
    assert client.get("/admin/explore/fish/?format=csv").status_code == 403
    assert "/login/" in client.get("/admin/explore/fish/").url


def test_a_part_of_a_common_name_must_fit_one_species_with_records(admin_client):
    assert admin_client.get("/api/explore/fish/?species=Sprat").json()["rows"][0]["species"] == SPRAT
    Species._base_manager.filter(fao_code="WHG").update(common_name="False sprat")
    assert admin_client.get("/api/explore/fish/?species=sprat").status_code == 400


def test_a_subject_needs_the_right_to_see_its_records():
    user = User.objects.create_user("skipper", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__in=("view_haul", "view_cruise")))
    client = client_of(user)
    for door in ("admin", "api"):
        assert [client.get(f"/{door}/explore/{name}/").status_code for name in SUBJECTS] == [200, 403, 403, 403]
    assert [subject["name"] for subject in client.get("/api/explore/").json()] == ["hauls"]


@pytest.mark.slow
def test_nothing_that_a_blind_reader_can_ask_depends_on_a_hidden_age(admin_client):
    ana, own = client_of(person("technician", "ana")), Otolith.objects.filter(specimen__haul__code="1").first()
    AgeReading.objects.create(otolith=own, reader="ana", age=own.age)
    queries = ["", "age=3", "age.not=3", "age.over=2", "age.known=no", "sort=age", "sort=-age", "group=age"]
    queries += ["group=age:2", "group=specimen&mean=age&min=age&max=age&sort=mean_age", "age.to=2&count=yes"]

    def seen(client):
        answers = [client.get(f"/api/explore/fish/?cruise=E23&{query}").json() for query in queries]
        pictures = [plot(client, f"fish/?cruise=E23&{query}") for query in ("view=chart&y=age", "view=map&mean=age")]
        return [*answers, *pictures, client.get("/api/explore/fish/?format=csv").text]

    before, unblind = seen(ana), seen(admin_client)
    others = Otolith._base_manager.exclude(pk=own.pk)
    others.update(age=7)
    others.filter(specimen__sex="F").update(age=None)
    assert seen(ana) == before
    assert all(old != new for old, new in zip(unblind, seen(admin_client), strict=True))
    answer = ana.get("/api/explore/fish/?age.known=yes").json()
    assert [row["age"] for row in answer["rows"]] == [own.age]
    assert "blind" in [note["code"] for note in answer["notes"]]


@pytest.mark.parametrize(
    ("address", "reason"),
    [
        ("fish/?lenght_mm.over=90", "no column 'lenght_mm'. Did you mean 'length_mm'"),
        ("fish/?length_mm.gt=90", "has no test 'gt'"),
        ("fish/?species=Spratus+spratus", "Did you mean 'Sprattus sprattus'"),
        ("fish/?cruise=E25", "There is no 'E25'"),
        ("fish/?sex=X", "There are: F, M, U"),
        ("fish/?length_mm.over=9+kg", "Enter a number"),
        ("fish/?length_mm.over=1,000", "Enter 1000 or 1.000"),
        ("fish/?length_mm.over=90&length_mm.under=80", "Nothing can be both"),
        ("fish/?year=2024.5", "whole number"),
        ("hauls/?date.from=01/02/2024", "like 2024-05-31"),
        ("catches/?sum=duration_min", "no meaningful total"),
        ("hauls/?mean=wind_deg", "no meaningful mean"),
        ("lengths/?group=number_raised", "cannot also group by it"),
        ("fish/?group=sex:2", "cannot be put in classes"),
        ("fish/?group=length_mm:0", "cannot be put in classes"),
        ("fish/?group=sex&sort=age", "no column 'age' to sort by"),
        ("fish/?year=" + ",".join(map(str, range(1500, 2025))), "can hold 500 values"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_not_understood_is_refused(admin_client, address, reason):
    page, api = (admin_client.get(f"/{door}/explore/{address}") for door in ("admin", "api"))
    assert (page.status_code, api.status_code) == (400, 400)
    assert reason in api.json()["detail"]
    assert reason in html.unescape(page.text)


_NAMES = st.sampled_from(sorted(SUBJECTS["fish"].columns))
_KEYS = st.sampled_from(WORDS[:-1]) | _NAMES | st.builds("{}.{}".format, _NAMES, st.sampled_from(list(TESTS)))
_ODD = st.sampled_from(["", ",", "yes", "0", "-1", "1e999", "9" * 30, "%s", "'", "\x00", "chart", "map", "age:1e-5"])


@pytest.mark.slow
@hypothesis_settings(max_examples=15, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.dictionaries(_KEYS, _ODD | _NAMES | st.text(max_size=4), max_size=2), st.sampled_from(["table", "chart", "map"])
)
def test_any_address_is_answered_or_refused(admin_client, query, view):
    assert admin_client.get("/admin/explore/fish/", {"view": view} | query).status_code in (200, 400)


def test_too_many_rows_or_groups_are_refused_but_can_be_paged(admin_client, settings):
    settings.LIMS_EXPLORE_MAX_ROWS = 50
    assert "limit is 50. Narrow it by year" in admin_client.get("/api/explore/fish/").json()["detail"]
    assert "more than 50 groups" in admin_client.get("/api/explore/fish/?group=specimen").json()["detail"]
    first, last = (admin_client.get(f"/admin/explore/fish/?sort=-age&page={n}").context for n in (1, 99))
    assert len({url for page in (first, last) for url, _cells in page["rows"]}) == first["answer"].count > 100
    assert admin_client.get("/api/explore/fish/?cruise=E23&haul=1").status_code == 200


def test_a_query_that_outlasts_the_limit_is_stopped(admin_client, monkeypatch):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n WHERE i = 1) SELECT count(*) FROM n"
    with pytest.raises(Refusal, match="slow"), time_limit.limited_read(0.05, "slow"), connection.cursor() as cursor:
        cursor.execute(endless)
    with time_limit.limited_read(600, "slow"):
        assert Specimen.objects.exists()
    if connection.vendor == "postgresql":
        assert connection.connection.execute("SHOW statement_timeout").fetchone() == ("0",)
    ticks = iter(range(0, 10**6, 100))
    monkeypatch.setattr(time_limit, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + next(ticks)))
    assert "more than 20 seconds. Narrow it" in admin_client.get("/api/explore/fish/").json()["detail"]


def test_a_saved_question_is_its_users_own():
    vera, sam, listed = client_of(person("viewer")), client_of(person("scientist")), "/admin/explore/savedquestion/"
    for query in ("species=sprat&length_mm.over=9+cm", "sex=M"):
        told = vera.post(f"/admin/explore/fish/save/?{query}", {"name": "<b>Large</b>"}, follow=True)
    assert "Choose another name" in told.text
    saved = SavedQuestion.objects.get()
    assert saved.get_absolute_url() == "/admin/explore/fish/?species=Sprattus+sprattus&length_mm.over=90"
    assert ["&lt;b&gt;Large" in client.get(listed).text for client in (vera, sam)] == [True, False]
    for client, left in ((sam, 1), (vera, 0)):
        client.post(listed, {"action": "forget_questions", "_selected_action": saved.pk})
        assert SavedQuestion.objects.count() == left


def test_a_summary_leads_to_the_method_for_the_stock(admin_client):
    page = admin_client.get("/admin/explore/fish/?species=sprat&year=2024&group=month&mean=gsi_pct")
    assert "describe the sample, not the stock" in page.text
    link = html.unescape(re.search(r'estimate the stock: <a href="([^"]+)">Gonadosomatic', page.text)[1])
    assert admin_client.get(link).context["form"].initial["species"] == [SPRAT]


def test_a_chart_and_a_map_draw_the_answer(admin_client, tables):
    catches = with_hauls(tables, "catches").query("kept and cruise == 'W24'")
    series = plot(admin_client, "catches/?cruise=W24&view=map")["series"]
    drawn = {one["style"]: [point.get("size") for point in one["points"]] for one in series}
    weights = catches.query("haul != '1'").groupby("haul")["weight_kg"].sum()
    assert (sorted(drawn["points"]), drawn["unknown"]) == (pytest.approx(sorted(weights)), [None])
    assert admin_client.get(series[0]["points"][0]["url"]).context["original"].cruise.code == "W24"

    lengths = with_hauls(tables, "lengths").query("kept and cruise == 'E23' and species == @SPRAT")
    bars = plot(admin_client, "lengths/?cruise=E23&species=SPR&view=chart&y=number_measured")["series"][0]["points"]
    assert {point["x"]: point["y"] for point in bars} == lengths.groupby("length_mm")["number"].sum().to_dict()

    point = plot(admin_client, "fish/?cruise=E23&view=chart")["series"][0]["points"][0]
    fish = admin_client.get(point["url"]).context["original"]
    assert (point["x"], point["y"]) == (fish.length_mm, fish.weight_g)
