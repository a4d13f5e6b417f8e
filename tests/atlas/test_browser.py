"""From a point to its record, and typed names in forms, in a browser."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from lims.analysis.models import Run
from lims.analysis.running import run_now
from lims.core.admin.columns import admin_url
from lims.lab.models import Specimen
from lims.reference.models import Species
from lims.surveys.models import Haul, Survey
from tests.support.atlas import HEAVY, store_fish
from tests.support.browser import sign_in
from tests.support.people import PASSWORD, person

pytestmark = pytest.mark.browser
PATIENT = {"timeout": 60_000}


@pytest.fixture
def site(live_server, survey, page):
    person("administrator")
    sign_in(page, live_server.url, "administrator", PASSWORD)
    return live_server.url


def drawn(page):
    expect(page.locator('.plots[aria-busy="true"]')).to_have_count(0, **PATIENT)
    page.wait_for_load_state("networkidle")  # What is fetched above a plot moves it.


def middle(mark):
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_maps_point_leads_to_its_haul(site, page):
    haul, asked = Haul.objects.get(code="5"), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(site + admin_url(haul.cruise))
    page.get_by_label("Catch of").select_option("Sprattus sprattus")
    expect(page.locator(".legend")).to_contain_text("Largest circle: 200 kg", **PATIENT)
    expect(page.locator(".plots .land").first).to_be_attached(**PATIENT)
    mark = page.get_by_label("Haul 5 of SPRING")
    mark.hover()
    expect(page.locator(".readout")).to_contain_text("Catch (kg): 200")
    assert all(url.startswith(site) and "plotly" not in url for url in asked)
    mark.click()
    page.wait_for_url(site + admin_url(haul))


def test_a_charts_point_leads_to_its_fish(site, page):
    store_fish()
    page.goto(site + run_now("length-weight", {"cruise": "AUTUMN", "replicates": 0}).get_absolute_url())
    drawn(page)
    place = middle(page.locator(".chart").first.locator(".scatter").last.locator(".point"))
    page.mouse.move(*place)
    expect(page.locator(".readout").first).to_contain_text(f"Fish {HEAVY} of AUTUMN", **PATIENT)
    page.mouse.click(*place)
    page.wait_for_url(site + admin_url(Specimen.objects.get(code=HEAVY)))


def test_a_finger_sees_the_values_before_it_leaves(site, page, browser):
    store_fish()
    tablet = browser.new_context(storage_state=page.context.storage_state(), has_touch=True, is_mobile=True)
    tab = tablet.new_page()
    tab.set_default_timeout(60_000)
    tab.goto(site + admin_url(Species.objects.get(fao_code="SPR")))
    drawn(tab)
    tab.touchscreen.tap(*middle(tab.get_by_label("Haul 2 of AUTUMN")))
    tab.get_by_role("link", name="Open the record").tap()
    tab.wait_for_url(site + admin_url(Haul.objects.get(cruise__code="AUTUMN", code="2")))
    tab.goto(site + run_now("length-weight", {"cruise": "AUTUMN", "replicates": 0}).get_absolute_url())
    drawn(tab)
    tab.touchscreen.tap(*middle(tab.locator(".chart").first.locator(".scatter").last.locator(".point")))
    tab.get_by_role("link", name="Open the record").tap()
    tab.wait_for_url(site + admin_url(Specimen.objects.get(code=HEAVY)))
    tablet.close()


def test_typed_text_is_never_dropped(site, page):
    def type_in(field, text):
        page.locator(f"#id_{field} + .select2 .select2-selection").click()
        page.keyboard.type(text)

    def run():
        with page.expect_navigation():
            page.get_by_role("button", name="Run", exact=True).click()

    Species.objects.create(scientific_name="Aa bb", common_name="Blue whiting")
    form = site + reverse("admin:analysis_launch", args=["swept-area"])
    page.goto(form)
    type_in("species", "whitting")
    run()
    expect(page.locator(".errorlist")).to_contain_text("There is no species 'whitting'")
    assert not Run.objects.exists()

    for keys in ("whiting", "whiting\n", "whg"):
        page.goto(form)
        type_in("species", keys)
        run()
        assert Run.objects.latest("pk").parameters == {"species": ["Merlangius merlangus"]}

    page.goto(site + reverse("admin:analysis_launch", args=["catch-composition"]))
    type_in("target", "whitting")
    run()
    expect(page.locator(".errorlist")).to_contain_text("There is no species 'whitting'")

    page.goto(site + admin_url(Survey.objects.get()))
    type_in("target_species", "whitting")
    page.get_by_role("heading", level=1).click()
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator(".unchosen.seen")).to_contain_text("“whitting” was typed, but not chosen")


def test_the_search_box_and_a_lists_filter_know_common_names(site, page):
    page.get_by_role("searchbox").fill("whiting")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Catches: 1").click()
    page.locator("#changelist-filter .select2-selection").click()
    page.keyboard.type("цаца\n")
    expect(page.locator("#result_list tbody tr")).to_have_count(7, **PATIENT)
