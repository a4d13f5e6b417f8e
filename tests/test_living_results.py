"""One weight is corrected, and every number that it changes shows it. In a browser, with the real server and worker."""

import re

import pytest
from playwright.sync_api import expect

from lims_fixtures.demo import simulate
from tests.support.browser import sign_in
from tests.support.processes import wait_for

pytestmark = [pytest.mark.processes, pytest.mark.browser, pytest.mark.slow]
CRUISE = "SIM-2025-A"
SCHEDULE = """
from lims.pipelines.models import Pipeline, Schedule
from lims.pipelines.schedule_rules import save_schedule
save_schedule(Schedule(name="On validation", pipeline=Pipeline.objects.get(), trigger="validation"))
"""


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).first.click()


def test_from_validation_through_a_correction_to_the_report(embedded, page):
    (tables := embedded.folder / "tables").mkdir()
    for name, content in simulate(years=1).files().items():
        (tables / name).write_bytes(content)
    embedded("import", tables)
    embedded("run", "age-precision")
    embedded("shell", "-c", SCHEDULE)
    server = embedded.serve()
    sign_in(page, server.url, "admin", server.password)
    expect.set_options(timeout=120_000)

    def api(route):
        return page.request.get(f"{server.url}/api/{route}").json()

    cruise_page = f"{server.url}/admin/surveys/cruise/{api(f'cruises/?cruise={CRUISE}')['results'][0]['id']}/change/"
    page.goto(cruise_page)
    press(page, "Submit")
    press(page, "Validate")
    [execution] = wait_for(lambda: api("executions/")["results"], "the schedule to fire")
    page.goto(f"{server.url}/admin/pipelines/execution/{execution['id']}/change/")
    wait_for(lambda: api(f"executions/{execution['id']}/")["status"] != "running", "the pipeline")
    assert api(f"executions/{execution['id']}/")["status"] == "succeeded"
    expect(page.get_by_text("MSY").first).to_be_visible()

    runs = api("runs/")["results"]
    [msy] = [run["id"] for run in runs if run["method"] == "gulland-msy"]
    old = api(f"runs/{msy}/")
    msy_page = f"{server.url}/admin/analysis/run/{msy}/change/"
    page.goto(msy_page)
    page.get_by_text("Mark as published").first.click()
    page.get_by_label("Where").fill("Autumn survey report")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.get_by_text("Up to date")).to_be_visible()

    page.goto(cruise_page)
    page.get_by_text("Reopen for corrections").click()
    page.get_by_label("Reason for reopening").fill("A catch was weighed with its box")
    press(page, "Reopen")
    catch = max(api(f"catches/?cruise={CRUISE}&species=SPR")["results"], key=lambda row: row["weight_kg"])
    page.goto(f"{server.url}/admin/surveys/catch/{catch['id']}/change/")
    page.get_by_label("Weight (kg):", exact=True).fill(f"{catch['weight_kg'] / 2:.1f}")
    page.get_by_label("Reason for the change").fill("Less the box")
    press(page, "Save")

    stale = {run["id"]: run["method"] for run in embedded.json("runs") if run["stale"]}
    assert {"swept-area", "catch-composition", "gulland-msy", "length-frequency", "growth"} <= set(stale.values())
    assert "age-precision" in {run["method"] for run in runs} - set(stale.values())
    page.goto(f"{server.url}/admin/")
    expect(page.locator("#content").get_by_role("link", name=re.compile(rf"Run {msy}\b")).first).to_be_visible()
    [biomass] = [source for source in old["sources"] if stale.get(source) == "swept-area"]
    page.goto(f"{server.url}/admin/analysis/run/{biomass}/change/")
    expect(page.locator("#freshness")).to_contain_text(re.compile(rf"haul {catch['haul']}.*admin.*Less the box", re.S))

    page.goto(msy_page)
    press(page, "Recompute")
    new = api(f"runs/{wait_for(lambda: api(f'runs/{msy}/')['superseded_by'], 'the recomputation')}/")
    assert not new["stale"]
    assert new["tables"]["estimates"][0]["msy_t"] < old["tables"]["estimates"][0]["msy_t"]
    page.goto(msy_page)
    page.get_by_role("link", name="Compare old and new").click()
    for run in (old, new):
        expect(page.locator("#content")).to_contain_text(f"{run['headlines'][0]['value']:,.0f}")

    page.goto(cruise_page)
    press(page, "Make the report")
    with page.expect_download() as download:
        page.get_by_role("link", name=re.compile("Download.*HTML")).click(timeout=300_000)
    report = download.value.path().read_text(encoding="utf-8")
    assert re.search(rf"[Rr]un {new['id']}\b", report)
    assert not re.search(rf"[Rr]un {msy}\b", report)
