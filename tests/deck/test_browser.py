"""The sheet in a browser: by keyboard, by touch, without a server, and in two tabs."""

from collections import Counter

import numpy as np
import pytest
from django.contrib.sessions.models import Session
from django.urls import reverse
from playwright.sync_api import expect

from lims.core.admin.columns import admin_url
from lims.core.models import Change
from lims.reference.models import MaturityScale, Species
from lims.sdk.lengths import class_of
from lims.surveys.models import Haul, Length, Survey
from tests.support.browser import sign_in
from tests.support.people import PASSWORD, person
from tests.support.sheet import key_of
from tests.support.visitor import Visitor

pytestmark = pytest.mark.browser
PATIENT = {"timeout": 60_000}


@pytest.fixture
def site(live_server, survey):
    sprat, scale = Species.objects.get(fao_code="SPR"), MaturityScale.objects.get(code="ICES-2011-sprat")
    Survey.objects.update(target_species=sprat, maturity_scale=scale)
    person("technician")
    return live_server.url


def visit(page, site, haul=None, kind=None, species="SPR"):
    """Signs in, and opens the sheet, or its lengths or specimens by their own address."""
    page.on("dialog", lambda dialog: dialog.accept())
    sign_in(page, site, "technician", PASSWORD)
    if haul:
        path = reverse(f"admin:lab_{kind}_grid" if kind else "deck:sheet", args=[haul.pk])
        page.goto(site + path + (f"?species={key_of(species)[0]}" if kind else ""))
        shows(page, "#status", "All saved")
    return Visitor(page, site, PASSWORD, None)


def shows(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text, **PATIENT)


def counts(haul, species="SPR"):
    return dict(
        Length.objects.filter(catch__haul=haul, catch__species__fao_code=species).values_list("length_mm", "number")
    )


def paste(page, text):
    page.evaluate(
        """(text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", text);
            const event = new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true });
            document.activeElement.dispatchEvent(event);
        }""",
        text,
    )


def test_a_whole_haul_on_one_page_by_keyboard(site, page):
    me, keys, loads = visit(page, site), page.keyboard, []
    page.goto(site + admin_url(Haul.objects.first().cruise))
    with page.expect_navigation():
        page.get_by_label("Next haul").press("Enter")
    expect(page.get_by_label("Start time")).to_be_focused(**PATIENT)
    page.on("load", lambda _: loads.append(page.url))

    # Each value has one key after it. The only other keys are the three that change section.
    me.type("2024-05-05 08:00", "43 10.5 N", "28 20 E", "42", "0830", "43 12 N", "28 20.1 E", "3")
    shows(page, "#tow", "0.04445")
    expect(page.locator("#map .land").first).to_be_attached(**PATIENT)
    me.look("sheet-haul")
    keys.press("Alt+c")
    me.type("40", "5", "1010")
    keys.type("sprat\n120")
    keys.press("Tab")
    me.type("0,65")
    me.type("WHG", "2.5", "хамсия", "1,2", "psetta maxima", "0.9", "aphia:126985", "0.4", "aur aur", "1.1")
    shows(page, "#raising", "multiplied by 8")
    me.look("sheet-catch")
    keys.press("Alt+l")
    lengths = np.random.default_rng(4).normal(86, 8, 150).round().astype(int)
    me.type(*lengths[:3])
    shows(page, "#signal", "keep this fish")
    me.type(*lengths[3:])
    shows(page, "#weight-check", "The two weights agree.")
    shows(page, "#raised", "Raised to the whole catch: 221538.")
    me.look("sheet-lengths")
    keys.press("Alt+s")
    for number in range(10):
        me.type(80 + number, f"3,{number + 50}", "fm"[number % 2], "iiib", "0.2")
        keys.type("y")
        keys.press("ArrowDown")
    shows(page, "#status", "All saved")
    me.look("sheet-specimens")

    haul = Haul.objects.get(code="7")
    assert (loads, haul.start_lat, haul.gear.code, f"{haul.end_time:%d %H:%M}") == ([], 43.175, "OTM", "05 08:30")
    weights = haul.catches.order_by("pk").values_list("species__scientific_name", "weight_kg")
    assert [(name.split()[0], kg) for name, kg in weights] == [
        *(("Sprattus", 960), ("Merlangius", 20), ("Engraulis", 9.6)),
        *(("Scophthalmus", 7.2), ("Mullus", 3.2), ("Aurelia", 8.8)),
    ]
    assert counts(haul) == Counter(class_of(lengths, 5).tolist())
    assert sum(one.number * one.raising_factor for one in Length.objects.filter(catch__haul=haul)) == pytest.approx(
        150 * 960 / 0.65
    )
    fish = haul.specimens.filter(species__fao_code="SPR", otolith__isnull=False, gonad__stage__code="IIIb").order_by(
        "pk"
    )
    assert list(fish.values_list("code", "length_mm", "weight_g", "sex", "gonad__weight_g")) == [
        (str(3 + n), 80 + n, float(f"3.{n + 50}"), "FM"[n % 2], 0.2) for n in range(10)
    ]


def test_seven_lengths_are_seven_fish_of_the_species_shown(site, page, empty):
    me = visit(page, site, empty, "length")
    me.type(88, 91, 95, 87, 92, 90, 95)
    me.type("whiting", 152, "1520", "16 cm", "1,200")  # The second is too long, and the last has two meanings.
    shows(page, "#recent", "Not counted: 1520, 1,200.")
    page.locator("#length").fill("")
    page.keyboard.press("Control+z")
    page.keyboard.press("Alt+s")
    me.type("152", "270")
    shows(page, "#hint", "270 g at 152 mm?")
    me.type("")
    page.keyboard.press("PageUp")
    page.keyboard.type("87")
    page.keyboard.press("PageDown")  # It was typed for a sprat.
    shows(page, "#status", "All saved")
    assert (counts(empty), counts(empty, "WHG")) == ({85: 2, 90: 3, 95: 2}, {150: 1})
    assert set(empty.specimens.values_list("species__fao_code", "length_mm")) == {("WHG", 152), ("SPR", 87)}
    assert Change.objects.filter(reason__startswith="Kept after this warning: 270 g").count() == 1


def test_a_boards_lengths_reach_the_tally_in_their_unit(site, page, empty, haul):
    me, keys = visit(page, site, empty, "length"), page.keyboard
    page.locator("#sample").press_sequentially("0.5")
    shows(page, "#status", "Press Enter to save")
    page.get_by_role("button", name="85 mm:").first.click()
    me.type(87)
    page.get_by_role("heading", level=1).click()  # A stray touch takes the cursor out of the box.
    me.type(91, "whiting", "15.5")
    shows(page, "#signal", "is 15.5 in cm?")
    page.locator("#unit").select_option("10")
    page.locator("#length").press("Enter")
    keys.type("16")
    keys.press("PageUp")
    me.type("")
    shows(page, "#signal", "Not counted: 16.")
    shows(page, "#status", "All saved")
    assert (counts(empty), counts(empty, "WHG")) == ({85: 2, 90: 1}, {155: 1})
    assert empty.catches.get(species__fao_code="SPR").samples.get().sample_weight_kg == 0.5

    page.goto(f"{site}{reverse('deck:sheet', args=[haul.pk])}?section=lengths&species={key_of('TUR')[0]}")
    shows(page, "#length-label", "(cm)")
    page.locator("#unit").select_option("1")
    page.locator("#length").focus()
    with page.expect_event("dialog") as asked:
        paste(page, "38\n41,5\n")
    assert "look like cm" in asked.value.message
    keys.press("Control+z")
    page.locator("#mode").select_option("counts")
    page.locator("#length").focus()
    me.type(388, 391, 395, 387, 392, 390)
    shows(page, "#hint", "look like lengths")
    keys.press("Escape")
    shows(page, "#status", "All saved")
    assert 395 not in counts(haul, "TUR")


def test_counts_by_class_pasted_rows_and_a_provisional_species(site, page, empty):
    me = visit(page, site, empty, "length")
    page.locator("#mode").select_option("counts")
    page.locator("#length").focus()
    me.type(80, 88, 91, 95)
    shows(page, "#hint", "look like lengths")
    me.type(9, "", 4)
    paste(page, "80\t8\r\n87\t1\r\n")
    shows(page, "#hint", "line 2")
    paste(page, "80\t8\r\n85\t20\r\n110\t2\r\n")
    page.keyboard.press("Alt+c")
    paste(page, "SPR\t12\t0,2\nwhiting\t3\n")
    me.type("Spotted goby")
    page.keyboard.press("ArrowDown")
    me.type("")
    expect(page.locator("#catches tbody tr")).to_have_count(3, **PATIENT)
    me.type("0.3")
    page.keyboard.press("Alt+s")
    page.keyboard.press("PageUp")
    paste(page, "70\t3\tF\n75\t3,5\tM\n")
    shows(page, "#status", "All saved")
    assert counts(empty) == {80: 8, 85: 20, 90: 9, 100: 4, 110: 2}
    assert list(empty.catches.order_by("pk").values_list("weight_kg", flat=True)) == [12, 3, 0.3]
    fish = empty.specimens.filter(species__provisional=True).order_by("code")
    assert list(fish.values_list("code", "length_mm", "weight_g", "sex")) == [("3", 70, 3, "F"), ("4", 75, 3.5, "M")]

    lengths = np.random.default_rng(1).uniform(1, 900, 500).round(1).tolist()
    for width, origin in ((5, 0), (0.1, 0), (2.5, 1), (10, 5)):
        script = "async ([all, ...rest]) => { const { classOf } = await import('/static/deck/page.js'); "
        found = page.evaluate(script + "return all.map((one) => classOf(one, ...rest)); }", [lengths, width, origin])
        assert found == class_of(lengths, width, origin).tolist()


def test_by_touch_on_a_tablet(site, browser, empty):
    with browser.new_context(viewport={"width": 800, "height": 1100}, has_touch=True, is_mobile=True) as tablet:
        page = tablet.new_page()
        visit(page, site, empty)

        def tap(name, within="#sheet"):
            target = page.locator(within).get_by_role("button", name=name).first
            assert target.bounding_box()["height"] >= 48
            target.tap()

        page.get_by_label("Start time").tap()
        tap("Now")
        tap("Catch")
        page.get_by_label("Add a species").tap()
        page.keyboard.insert_text("spr")
        tap("Sprattus sprattus")
        page.keyboard.insert_text("0.03")
        tap("Lengths")
        for _ in range(5):
            tap("85 mm:", "#tiles")
            shows(page, "#signal", "keep this fish")
        tap("85 mm:", "#tiles")
        expect(page.locator("#signal")).to_have_text("85 mm")  # The quota of five is full.
        tap("90 mm:", "#tiles")
        tap("Undo")
        expect(page.locator("#histogram div")).to_have_count(1)
        tap("Specimens")
        page.locator("#fish").get_by_label("Sex").tap()
        tap("female")
        shows(page, "#options", "Clear, swollen eggs")
        tap("IIIb")
        shows(page, "#status", "All saved")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert (counts(empty), empty.catches.get().weight_kg, bool(empty.stored().start_time)) == ({85: 6}, 0.03, True)
    assert empty.specimens.values_list("sex", "gonad__stage__code").get() == ("F", "IIIb")


def test_nothing_is_lost_or_doubled_when_the_server_goes(site, page, empty):
    me, url = visit(page, site, empty, "length"), site + reverse("deck:sheet", args=[empty.pk])

    def lose_answer(route):
        if route.request.method == "POST":
            route.fetch()
            route.abort()
        else:
            route.continue_()

    page.route(url, lose_answer)
    me.type(86, 87, 91)
    shows(page, "#status", "No answer")
    page.reload()  # The server has the fish, and the browser does not know that.
    shows(page, "#status", "No answer")
    expect(page.locator("#lengths")).to_be_hidden()
    page.unroute_all(behavior="wait")
    shows(page, "#measured", "3 fish measured")
    assert counts(empty) == {85: 2, 90: 1}

    page.context.set_offline(True)
    me.type(92)
    page.keyboard.press("Alt+s")
    me.type(88, "4,2", "q")
    page.keyboard.press("Alt+h")
    page.get_by_label("Mean depth").press_sequentially("4")  # Of 42.
    shows(page, "#status", "No answer")
    context = page.context
    page.close()
    context.set_offline(False)
    Session.objects.all().delete()

    page = context.new_page()
    me = visit(page, site)
    page.goto(url)
    shows(page, "#faults", "Enter F (female), M (male) or U")
    shows(page, "#faults", "“4”: This was typed, but the page was closed")
    assert (counts(empty), empty.stored().depth_m) == ({85: 2, 90: 2}, None)
    me.look("sheet-faults")
    page.get_by_role("button", name="Discard").first.click()
    Session.objects.all().delete()
    page.keyboard.press("Alt+s")
    page.locator("#fish").get_by_label("Sex").first.fill("m")
    me.type("")
    shows(page, "#status", "signed out")
    sign_in(context.new_page(), site, "technician", PASSWORD)
    shows(page, "#status", "All saved")
    assert empty.specimens.values_list("length_mm", "weight_g", "sex").get() == (88, 4.2, "M")


def test_two_tabs_lose_nothing_of_each_other(site, page, empty):
    me, second = visit(page, site, empty, "length"), page.context.new_page()
    second.goto(f"{page.url}?section=lengths&species={key_of('SPR')[0]}")
    shows(second, "#status", "All saved")
    second.locator("#sample").fill("0.7")
    page.locator("#sample").focus()
    me.type("0.5", 86)
    shows(page, "#status", "All saved")
    Visitor(second, site, PASSWORD, None).type("", 87)
    shows(second, "#faults", "Someone else has changed this to “0.5”")
    second.get_by_role("button", name="Save my value").click()
    shows(second, "#status", "All saved")
    assert (counts(empty), empty.catches.get().samples.get().sample_weight_kg) == ({85: 2}, 0.7)


def test_baskets_given_late_size_fractions_and_a_removed_catch(site, page, empty):
    me, keys = visit(page, site, empty), page.keyboard
    keys.press("Alt+c")
    page.get_by_label("Add a species").focus()
    me.type("whg", "2", "spr", "120")
    page.get_by_label("Baskets", exact=True).focus()
    me.type(40, 5)
    page.get_by_role("button", name="Move them to “Sorted part”").click()
    page.get_by_label("Add a size fraction").focus()
    me.type("big", "20", "2", "small", "100", "0,5")
    shows(page, "#status", "All saved")
    me.look("sheet-fractions")
    page.locator("#catches").get_by_label("Sorted part (kg)").first.press("Control+Delete")
    keys.press("Alt+l")
    me.type(121)
    page.locator("#fraction").select_option("small")
    page.locator("#sex").press("Enter")
    me.type(81, 82)
    shows(page, "#raised", "Raised to the whole catch: 3280.")
    me.look("sheet-groups")
    stored = Length.objects.filter(catch__haul=empty).order_by("length_mm")
    assert list(stored.values_list("fraction", "number", "raising_factor")) == [("small", 2, 1600), ("big", 1, 80)]
    assert empty.catches.values_list("sorted_weight_kg", "weight_kg").get() == (120, 960)
    page.goto(site + reverse("admin:reference_provisional"))
    me.look("provisional")


def test_a_specimens_length_in_cm_is_queried(site, page, empty):
    me = visit(page, site, empty, "length", "WHG")
    me.type(155)
    page.keyboard.press("Alt+s")
    me.type("15.5")
    shows(page, "#hint", "Is it really 15.5 mm?")
    me.type(155)
    shows(page, "#status", "All saved")
    assert empty.specimens.get().length_mm == 155
