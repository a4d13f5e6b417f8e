"""A biologist's question, from the menu to a file, a summary, a chart and a map."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.explore.archive import SPRAT, store_archive, with_hauls
from tests.support.browser import sign_in
from tests.support.people import PASSWORD, person

pytestmark = pytest.mark.browser
PATIENT = {"timeout": 60_000}


def leading_on(page, step):
    with page.expect_navigation():
        step()
    page.wait_for_selector("#question[data-ready]")


def test_female_sprat_over_9_cm_with_their_gsi_in_2024(live_server, page):
    fish = with_hauls(store_archive(), "specimens").query("kept and species == @SPRAT and sex == 'F' and year == 2024")
    fish = fish[fish["length_mm"] + fish["length_class_mm"].fillna(0) / 2 > 90]
    somatic_g = fish["weight_g"] - fish["gonad_weight_g"]
    gsi_pct = 100 * fish["gonad_weight_g"] / somatic_g.where(somatic_g > 0)
    sign_in(page, live_server.url, person("scientist").username, PASSWORD)
    show = page.get_by_role("button", name="Show")

    leading_on(page, page.locator(".menu").get_by_role("link", name="Explore").click)
    form = page.locator("#filters")
    form.get_by_label("Species", exact=True).fill("sprat")
    form.get_by_label("Sex", exact=True).select_option("female")
    form.get_by_label("Length (mm)", exact=True).fill("9 cm")
    form.get_by_label("Year", exact=True).fill("2024")
    leading_on(page, show.click)
    asked = f"species is {SPRAT} · sex is female · length (mm) over 90 · year is 2024 — {len(fish)} rows"
    expect(page.locator("#asked")).to_contain_text(asked)
    column = page.locator("#answer th").all_inner_texts().index("GSI (%)") + 1
    shown = page.locator(f"#answer tbody td:nth-child({column})").all_inner_texts()
    assert [float(text.replace("–", "nan")) for text in shown] == pytest.approx(list(gsi_pct), rel=5e-4, nan_ok=True)

    page.get_by_text("Choose columns").click()
    page.locator("#columns").get_by_label("Depth (m)").check()
    leading_on(page, show.click)
    with page.expect_download() as started:
        page.get_by_role("link", name="CSV").click()
    file = pd.read_csv(started.value.path(), dtype={"specimen": "str"})
    assert file["specimen"].tolist() == fish["specimen"].tolist()
    assert file["gsi_pct"].tolist() == pytest.approx(list(gsi_pct), rel=1e-12, nan_ok=True)
    assert file["depth_m"].tolist() == pytest.approx(list(fish["depth_m"]), nan_ok=True)

    page.get_by_label("Add a group").select_option("cruise")
    page.get_by_label("Mean or sum of").select_option("gsi_pct")
    leading_on(page, show.click)
    means = page.locator("#answer tbody td:nth-child(3)").all_inner_texts()
    assert list(map(float, means)) == pytest.approx(list(gsi_pct.groupby(fish["cruise"]).mean()), rel=5e-4)
    expect(page.locator(".notice").get_by_role("link", name="Gonadosomatic index")).to_be_visible()

    page.get_by_label("Name of the question").fill("Large females")
    leading_on(page, page.get_by_role("button", name="Save the question").click)
    leading_on(page, page.get_by_role("link", name="Start again").click)
    leading_on(page, lambda: page.get_by_label("Saved questions").select_option("Large females"))
    assert page.locator("#answer tbody td:nth-child(3)").all_inner_texts() == means

    leading_on(page, page.get_by_role("link", name="Chart", exact=True).click)
    expect(page.locator(".plots .bars .point")).to_have_count(2, **PATIENT)
    leading_on(page, page.get_by_role("link", name="Map", exact=True).click)
    placed = fish.dropna(subset="start_lat").groupby(["cruise", "haul"])
    expect(page.locator(".plots path.mark")).to_have_count(placed.ngroups, **PATIENT)
