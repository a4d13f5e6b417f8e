"""Two blind readings from the keyboard alone, and a printed label."""

import shutil
import subprocess

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from lims.core.admin.columns import admin_url
from lims.lab.models import Specimen
from lims.reference.models import MaturityScale, Species
from lims.surveys.models import Survey
from tests.support.browser import sign_in

pytestmark = pytest.mark.browser
PATIENT = {"timeout": 60_000}


def enter(page, *cells):
    for text in cells:
        page.keyboard.type(text)
        page.keyboard.press("Enter")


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


def test_an_otolith_is_read_blind(site, page, otolith):
    fish = otolith.specimen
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
