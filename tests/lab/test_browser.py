"""A haul's fish from the keyboard alone, and two blind readings."""

import shutil
import subprocess

import pytest
from django.contrib.sessions.models import Session
from django.urls import reverse
from playwright.sync_api import expect

from lims.core.admin.columns import admin_url
from lims.lab.models import Specimen
from lims.reference.models import MaturityScale, Species
from lims.surveys.models import Haul, Length, Survey
from tests.support.browser import sign_in

pytestmark = pytest.mark.browser
PATIENT = {"timeout": 60_000}


def enter(page, *cells):
    for text in cells:
        page.keyboard.type(text)
        page.keyboard.press("Enter")


def save(page, said):
    page.keyboard.press("Control+s")
    expect(page.locator("#status")).to_contain_text(said, **PATIENT)


def follow(page, link):
    page.get_by_role("link", name=link, exact=True).last.focus()
    with page.expect_navigation():
        page.keyboard.press("Enter")


@pytest.fixture
def site(live_server, survey, technician, page):
    sprat, scale = Species.objects.get(fao_code="SPR"), MaturityScale.objects.get(code="ICES-2011-sprat")
    Survey.objects.update(target_species=sprat, maturity_scale=scale)
    technician("ana")
    technician("bo")
    page.on("dialog", lambda dialog: dialog.accept())
    sign_in(page, live_server.url, "ana", "bench-password")
    return live_server.url


def test_a_hauls_fish_are_entered_and_read_blind(site, page):
    haul = Haul.objects.get(cruise__code="SPRING", code="3")
    page.goto(site + admin_url(haul))
    follow(page, "Enter lengths")
    enter(page, "12,5", "0,5", "85", "30", "", "20")
    save(page, "Saved.")
    lengths = Length.objects.filter(catch__haul=haul, catch__weight_kg=12.5).order_by("length_mm")
    assert list(lengths.values_list("length_mm", "number", "raising_factor")) == [(85, 30, 25), (95, 20, 25)]

    page.locator("#subject").get_by_role("link", name="Specimens").press("Enter")
    expect(page.locator("#summary")).to_contain_text("85 mm (5), 95 mm (5)", **PATIENT)
    enter(page, "87", "410")
    expect(page.locator("#status")).to_contain_text("410 g at 87 mm?")
    enter(page, "4,1", "f")
    expect(page.locator("#help")).to_contain_text("Clear, swollen eggs")
    expect(page.locator("#help")).not_to_contain_text("milt")
    enter(page, "iiib", "0,4", "y", "")
    enter(page, "96", "60", "", "m", "", "", "", "y")  # The empty entry keeps the queried weight.
    expect(page.locator("#summary")).to_contain_text("85 mm (4), 95 mm (5)")
    save(page, "Saved.")
    stored = haul.specimens.order_by("pk").values_list("code", "length_mm", "weight_g", "sex", "gonad__stage__code")
    assert list(stored) == [("3", 87, 4.1, "F", "IIIb"), ("4", 96, 60, "M", None)]

    fish = Specimen.objects.get(code="3")
    for reader, rings, edge, outcome in (("ana", "1", "t", "second reader"), ("bo", "2", "o", "accepted age is 2")):
        sign_in(page, site, reader, "bench-password")
        page.goto(site + admin_url(fish))
        assert ("hidden until your own reading" in page.content()) == (reader == "bo")
        page.goto(site + reverse("admin:lab_worklist", args=["ageing"]))
        follow(page, "Start with the first")
        expect(page.locator("#content")).not_to_contain_text("Reader")
        expect(page.locator("#id_rings")).to_be_focused(**PATIENT)
        for key in (rings, "Tab", edge, "Tab", "g", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.locator(".messagelist")).to_contain_text(outcome, **PATIENT)
    assert (fish.stored().otolith.age, fish.otolith.readings.count()) == (2, 2)


def test_failed_saves_lose_nothing(site, page, haul):
    page.goto(site + reverse("admin:lab_specimen_grid", args=[haul.pk]))
    enter(page, "88", "4,2", "q")
    save(page, "Enter F, M or U")
    page.keyboard.type("m")
    page.context.set_offline(True)
    save(page, "did not confirm")
    page.context.set_offline(False)
    Session.objects.all().delete()
    save(page, "signed out")
    assert haul.specimens.count() == 2
    grid = page.url
    sign_in(page, site, "ana", "bench-password")
    page.goto(grid)
    expect(page.locator("#status")).to_contain_text("is back")
    save(page, "Saved.")
    assert haul.specimens.values_list("length_mm", "weight_g", "sex").get(code="3") == (88, 4.2, "M")


@pytest.mark.skipif(not (shutil.which("zbarimg") and shutil.which("pdftoppm")), reason="needs zbar and poppler")
def test_a_printed_label_scans_and_opens_its_fish(site, page, tmp_path):
    fish = Specimen.objects.get(code="2")
    page.goto(f"{site}{reverse('admin:lab_labels')}?id={fish.pk}")
    page.check("#roll")
    page.pdf(path=tmp_path / "label.pdf", prefer_css_page_size=True)
    subprocess.run(["pdftoppm", "-r", "203", "-mono", "-singlefile", "label.pdf", "label"], cwd=tmp_path, check=True)
    scan = subprocess.run(
        ["zbarimg", "-q", "--raw", "--nodbus", "label.pbm"], cwd=tmp_path, capture_output=True, text=True
    )
    page.goto(site + reverse("admin:lab_specimen_changelist"))
    with page.expect_navigation():
        enter(page, scan.stdout.strip())
    assert page.url == site + admin_url(fish)


def test_a_sorted_catch_is_raised_by_fraction(site, page):
    haul = Haul.objects.get(cruise__code="SPRING", code="3")
    page.goto(site + admin_url(haul))
    page.get_by_label("Baskets:").fill("40")
    page.get_by_label("Baskets sorted").fill("5")
    with page.expect_navigation():
        page.get_by_role("button", name="Save and continue").first.click()
    follow(page, "Enter lengths")
    enter(page, "120", "0,6", "80", "100", "50")
    expect(page.locator("#summary")).to_contain_text("Save to see")
    save(page, "Saved.")
    expect(page.locator("#summary")).to_contain_text("150 fish measured, raised to 240000")
    page.get_by_label("Sample weight (kg)").fill("")
    page.get_by_text("The catch was sorted into fractions").click()
    page.locator("[data-column='fraction:0']").focus()
    enter(page, "large", "20", "2", "", "100", "0,5")
    page.locator("tbody [data-column=number]").last.fill("30")
    save(page, "Saved.")
    stored = Length.objects.filter(catch__haul=haul).order_by("length_mm").values_list("fraction", "raising_factor")
    assert list(stored) == [("", 1600), ("", 1600), ("large", 80)]
