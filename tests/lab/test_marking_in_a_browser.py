"""Pictures are uploaded, two readers mark one blind, and a resolver sees both."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from lims.lab.models import OtolithImage
from tests.support.browser import sign_in
from tests.support.otoliths import BAR, EDGE_PX, NUCLEUS, RINGS_PX, WIDTH, attached, picture

pytestmark = pytest.mark.browser
PATIENT = {"timeout": 60_000}


def on_screen(page, x, y):
    page.locator("#picture").scroll_into_view_if_needed()
    box = page.locator("#picture img").bounding_box()
    return box["x"] + x * box["width"] / WIDTH, box["y"] + y * box["width"] / WIDTH


def along(page, far_px, aside_px=0):
    return on_screen(page, NUCLEUS[0] + far_px, NUCLEUS[1] + aside_px)


def save(page):
    with page.expect_navigation():
        page.get_by_role("button", name="Save", exact=True).click()


def radii_mm(otolith, reader):
    return list(otolith.readings.get(reader=reader).radii.order_by("ring").values_list("radius_mm", flat=True))


def test_two_readers_mark_blind_and_the_resolver_sees_both(live_server, otolith, technician, admin_user, page, browser):
    site, bench = live_server.url, live_server.url + reverse("admin:lab_otolith_read", args=[otolith.pk])
    attached(otolith)
    technician("ana"), technician("bo")
    sign_in(page, site, "ana", "bench-password")
    page.goto(bench)
    expect(page.get_by_text("No scale")).to_be_visible()
    page.get_by_role("button", name="Set the scale").click()
    for end in BAR:
        page.mouse.click(*on_screen(page, *end))
    page.keyboard.type("1,0\n")
    expect(page.locator("#scale-known")).to_be_visible(**PATIENT)
    assert OtolithImage.objects.get().scale_px_per_mm == pytest.approx(400, abs=4)

    page.get_by_label("Contrast").fill("2")
    expect(page.locator(".leaflet-tile-pane")).to_have_css("filter", "brightness(1) contrast(2) invert(0)")
    for far_px in (0, EDGE_PX):
        page.mouse.click(*along(page, far_px))
    whole = page.locator("#picture img").bounding_box()["width"]
    page.get_by_role("button", name="Zoom in").click()
    assert page.locator("#picture img").bounding_box()["width"] > 1.5 * whole
    for far_px in (RINGS_PX[1], 100, RINGS_PX[0]):
        page.mouse.click(*along(page, far_px, aside_px=30))
    page.get_by_role("button", name="Reset view").click()
    page.mouse.move(*along(page, 100))
    page.mouse.down()
    page.mouse.move(*along(page, RINGS_PX[2], aside_px=-20), steps=4)
    page.mouse.up()
    page.mouse.click(*along(page, RINGS_PX[0]))
    expect(page.get_by_label("Rings")).to_have_value("2")
    page.get_by_role("button", name="Undo").click()
    page.get_by_label("Edge").select_option("opaque")
    page.get_by_label("Rings").fill("4")
    save(page)
    expect(page.get_by_text("give a count of 3")).to_be_visible()
    expect(page.locator("#picture .ring")).to_have_count(3)
    page.get_by_label("Rings").fill("3")
    save(page)
    assert radii_mm(otolith, "ana") == pytest.approx([0.5, 0.825, 1.05], abs=0.02)

    with browser.new_context(viewport={"width": 800, "height": 1200}, has_touch=True) as tablet:
        touch = tablet.new_page()
        sign_in(touch, site, "bo", "bench-password")
        assert '"nucleus":' not in touch.goto(bench).text()
        expect(touch.locator("#picture .mark")).to_have_count(0)
        for far_px in (0, EDGE_PX, *RINGS_PX[:2]):
            touch.touchscreen.tap(*along(touch, far_px))
        touch.get_by_label("Edge").select_option("opaque")
        save(touch)
        expect(touch.get_by_text("is now under “Disagreements to resolve”")).to_be_visible()
    assert radii_mm(otolith, "bo") == pytest.approx([0.5, 0.825], abs=0.02)

    sign_in(page, site, "admin", "password")
    page.goto(site + reverse("admin:lab_otolith_resolve", args=[otolith.pk]))
    expect(page.locator("#picture .ring.reader-0")).to_have_count(3)
    second = page.locator("#picture .ring.reader-1").last.bounding_box()
    assert (second["x"] + 12, second["y"] + 12) == pytest.approx(along(page, RINGS_PX[1]), abs=4)
    page.get_by_label("ana: 3").uncheck()
    expect(page.locator("#picture .ring")).to_have_count(2)


def test_an_upload_lists_what_it_leaves_out_and_outlasts_a_lost_server(live_server, otolith, technician, page):
    technician("ana")
    sign_in(page, live_server.url, "ana", "bench-password")
    page.goto(f"{live_server.url}{reverse('admin:lab_picture_upload')}?cruise={otolith.specimen.cruise_id}")
    files = {"1.png": picture(), "2_left.jpg": picture(kind="JPEG"), "2.png": b"text", "<b>9.png": b""}
    files |= {f"x{n}.png": b"" for n in range(200)}
    page.set_input_files("#files", [{"name": n, "mimeType": "image/png", "buffer": own} for n, own in files.items()])
    expect(page.locator("#summary")).to_have_text("Left out: 201 Ready: 3", **PATIENT)
    expect(page.get_by_role("cell", name="<b>9.png")).to_be_visible()
    page.route("**/pictures/", lambda route: route.abort(), times=1)
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_role("alert")).to_contain_text("did not answer")
    page.get_by_role("button", name="Upload").click()
    expect(page.locator("#summary")).to_have_text("Left out: 202 Added: 2", **PATIENT)
    stored = OtolithImage.objects.order_by("name").values_list("otolith__specimen__code", "name")
    assert list(stored) == [("1", "1.png"), ("2", "2_left.jpg")]
