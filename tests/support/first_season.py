"""The season of docs/tutorial.md, in a browser, on an empty database.

To take some steps alone, in an installation that is kept in FOLDER:
    python -m tests.support.first_season FOLDER STEP...
"""

import io
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support import season
from tests.support.browser import chromium
from tests.support.manual import code_blocks
from tests.support.needs import absent
from tests.support.processes import Installation
from tests.support.season import CRUISE, SPRAT, SURVEY, table
from tests.support.visitor import PATIENT, Visitor

STEPS = {}


def step(function):
    STEPS[function.__name__] = function
    return function


def open_cruise(me):
    me.menu("At sea", "Cruises")
    me.follow(CRUISE)


def await_save(me):
    expect(me.page.locator("#status")).to_have_text("All saved", **PATIENT)


def confirm_import(me):
    me.sees("No problems.")
    me.press("Import")
    me.sees("Stored as")


@step
def set_up_survey(me):
    me.look("01-empty")
    me.follow("Add a survey")
    me.fill({"Survey": SURVEY, "Name": "Simulated sprat survey", "Time zone": "Europe/Sofia"})
    me.fill({"Country": "BGR", "Area": "GSA 29", "Southern limit (°N)": "42.0833", "Northern limit (°N)": "43.75"})
    me.fill({"Western limit (°E)": "27.9167", "Eastern limit (°E)": "29.9167"})
    me.pick("Target species", SPRAT)
    me.pick("Usual maturity scale", "ICES-2011-sprat")
    for number, stratum in table("strata").drop(columns="survey").iterrows():
        for cell, value in zip(me.boxes(me.row("Strata", number)).all(), stratum, strict=True):
            cell.fill(str(value))
    me.look("02-survey-form")
    me.press("Save")
    me.sees("Lay out a grid")
    me.menu("Survey design", "Gears")
    me.look("03-empty-list")
    me.follow("Add gear", exact=False)
    me.fill({"Gear": "OTM", "Mesh (mm)": 12, "Headrope (m)": 32, "Headrope fraction": "0,5"})
    me.choose("Kind", "trawl")
    me.look("04-gear")
    me.press("Save")
    me.sees("was added")


@step
def lay_out_grid(me):
    me.menu("Survey design", "Surveys")
    me.follow(SURVEY)
    me.follow("Lay out a grid")
    me.look("05-grid")
    fields = me.download("button", "Download the fields")
    season.add_depths(fields)
    me.upload(fields)
    confirm_import(me)


@step
def draw_stations(me):
    me.menu("Survey design", "Surveys")
    me.follow(SURVEY)
    me.sees("128 fields")
    me.look("06-survey")
    me.follow("Draw the stations")
    me.look("07-launch")
    me.press("Run")
    me.sees("Download all tables")
    me.look("08-stations")
    stations = season.read_workbook(me.download("link", "Download all tables (XLSX)"))["stations"]
    assert (stations["role"] == "main").sum() == 36
    me.page.goto(me.url)
    me.sees("Getting started")


@step
def enter_haul(me):
    cruise, haul, catch = (table(name).iloc[0] for name in ("cruises", "hauls", "catches"))
    me.menu("Survey design", "Surveys")
    me.follow(SURVEY)
    me.follow("Add a cruise")
    me.fill({"Cruise": CRUISE, "Year": cruise.year, "Season": cruise.season})
    me.fill({"Start date": cruise.start_date, "End date": cruise.end_date})
    me.press("Save")
    me.look("09-new-cruise")
    me.press("Start its sheet")
    expect(me.main.get_by_label("Start time")).to_be_focused(**PATIENT)
    me.type(haul.start_time, f"{haul.start_lat // 1:g} {haul.start_lat % 1 * 60:.4f} N", haul.start_lon, haul.depth_m)
    me.type(f"{haul.end_time:%H%M}", haul.end_lat, haul.end_lon, haul.speed_kn, haul.gear, haul.field)
    await_save(me)
    me.sees("from speed and time")
    me.look("10-haul")
    me.page.keyboard.press("Alt+c")
    me.type("", "", "", "sprat")
    me.main.get_by_label("Whole haul (kg)").fill(str(catch.weight_kg))
    me.main.get_by_label("Whole haul (number)").fill(str(catch.number))
    me.type("")
    await_save(me)
    me.look("10-catch")
    me.page.goto(me.url)


@step
def enter_fish(me):
    open_cruise(me)
    me.follow("Sheet")
    expect(me.main.get_by_label("Add a species")).to_be_focused(**PATIENT)
    counts = table("lengths").query("haul == '1' and species == @SPRAT").set_index("length_mm")
    me.page.keyboard.press("Alt+l")
    me.main.locator("#sample").focus()
    me.type(table("length_samples").sample_weight_kg[0])
    me.type(*(f"{length + 2:g}" for length, count in counts["number"].items() for _ in range(int(count))))
    await_save(me)
    me.sees("The two weights agree.")
    me.look("11-lengths")
    me.page.keyboard.press("Alt+s")
    for number, fish in table("specimens").head(season.TYPED_FISH).iterrows():
        me.type(f"{fish.length_mm:g}", fish.weight_g, fish.sex, "?", fish.gonad_weight_g, "y", "y" * (number == 1))
    await_save(me)
    me.look("12-specimens")
    me.page.goto(me.url)


@step
def import_the_rest(me):
    me.menu("Files and quality", "Blank tables")
    me.look("13-blank-tables")
    template = me.download("link", "Download one workbook of all tables")
    me.upload(season.fill_template(template, me.folder / "season.xlsx", impossible=True))
    me.sees("because of 2 problems", "Spratus sprattus", "-3")
    me.look("14-problems")
    me.upload(season.fill_template(template, me.folder / "season.xlsx", impossible=False))
    me.sees("No problems.")
    expect(me.main.get_by_role("row", name="Grid fields")).to_have_count(0)
    me.sees("sheets are empty or left out")
    me.look("15-preview")
    confirm_import(me)
    me.menu("At sea", "Hauls")
    me.sees("36 hauls")
    me.look("16-hauls")


def start_worklist(me, title):
    me.menu("Laboratory", "Worklists")
    me.follow(title, exact=False)
    me.follow("Start with the first")


def read_otoliths(me):
    start_worklist(me, "Otoliths to read")
    me.look("18-reading")
    for years in table("specimens")["age"][: season.TYPED_FISH]:
        me.main.get_by_label("Rings").fill(f"{years:g}")
        me.choose("Edge", "opaque")
        me.press("Save and next")
    me.sees("There is nothing to do in this list.")


@step
def age(me):
    me.menu("Laboratory", "Worklists")
    me.look("17-worklists")
    read_otoliths(me)
    me.menu("People and access", "Users")
    me.follow("Add user", exact=False)
    me.fill({"Username": "second-reader", "Password": me.password, "Password confirmation": me.password})
    me.main.get_by_label("Role").select_option("technician")
    me.press("Save")
    me.sign_in("second-reader")
    read_otoliths(me)
    me.sees("accepted age is")
    me.sign_in("admin")


@step
def stage_and_sort(me):
    start_worklist(me, "Gonads to stage")
    me.look("19-staging")
    for stage in table("specimens")["maturity_stage"][: season.TYPED_FISH]:
        me.main.get_by_role("radio", name=re.compile(rf"^{stage}\b")).check()
        me.press("Save and next")
    me.sees("There is nothing to do in this list.")
    start_worklist(me, "Stomachs to sort")
    stomach, prey = table("stomachs").iloc[1], table("prey").iloc[0]
    me.main.get_by_label("Full weight (g)").fill(str(stomach.full_weight_g))
    me.main.get_by_label("Empty weight (g)").fill(str(stomach.empty_weight_g))
    row = me.row("Prey", 0)
    me.pick_in(row, prey.taxon)
    me.boxes(row).first.fill(str(prey.number))
    me.look("20-sorting")
    me.press("Save and next")
    me.sees("There is nothing to do in this list.")


@step
def clear_findings(me):
    open_cruise(me)
    me.press("Submit")
    me.press("Validate")
    me.sees("cannot be validated", "3 open errors")
    me.look("21-not-validated")
    open_cruise(me)
    me.follow("Review the findings")
    me.look("22-findings")
    for check in ("Speed", "Wrong unit or decimal point"):
        me.follow(check)
        me.look("23-finding")
        me.press("Apply the suggested value")
    me.follow("Stage against size")
    me.fill({"Reason": "A small fish, and truly mature"})
    me.press("Accept")
    me.sees("Nothing to review")


@step
def validate(me):
    open_cruise(me)
    me.press("Validate")
    expect(me.main.locator("[aria-current=step]")).to_have_text(["Validated"] * 2)


@step
def run_pipeline(me):
    open_cruise(me)
    me.press("Run the pipeline")
    me.sees("Only steps whose input has changed")
    me.look("25-execution")
    expect(me.main.get_by_role("row").filter(has_text="succeeded")).to_have_count(18)
    me.sees("No stock of Sprattus sprattus has lc_mm")
    me.main.get_by_role("row", name="Swept-area").get_by_role("link").first.click()
    me.sees("Density by haul")
    me.look("26-biomass")


@step
def schedule(me):
    me.menu("Analysis", "Schedules")
    me.follow("Add schedule", exact=False)
    me.follow("Black Sea sprat")
    me.fill({"Name": "After each cruise"})
    me.choose("When", "When a cruise is validated")
    me.look("27-schedule")
    me.press("Save")
    me.page.goto(me.url)
    me.sees("After each cruise", "Latest biomass")
    me.look("28-overview")


@step
def report(me):
    open_cruise(me)
    me.press("Make the report")
    me.sees("Download Word")
    me.look("29-report")
    assert SPRAT in zipfile.ZipFile(me.download("link", "Download Word")).read("word/document.xml").decode()


@step
def answer_data_calls(me):
    for call, name in {"JRC": "ALK.csv", "GFCM": "VII.2.csv"}.items():
        open_cruise(me)
        me.look("30-cruise-done")
        me.follow(call, exact=False)
        me.press("Check")
        me.look(f"31-{call}")
        assert "SPR" in zipfile.ZipFile(me.download("button", "Download")).read(name).decode()


@step
def read_through_api(me):
    me.menu("People and access", "API tokens")
    me.main.get_by_role("textbox").fill("My notebook")
    me.press("Make a token")
    me.look("32-token")
    env = Installation(me.folder, LIMS_TOKEN=me.main.get_by_label("Your new token").input_value()).env
    snippets = {kind: code.replace("http://127.0.0.1:8000", me.url) for kind, code in code_blocks("docs/api.md")}

    def output(*command, **more):
        return subprocess.run(command, env=env | more, stdout=subprocess.PIPE, check=True, timeout=120).stdout

    printed = output(sys.executable, "-c", snippets["python"] + "print(run['id'])").decode()
    assert CRUISE in printed
    run = printed.split()[-1]
    totals = pd.read_csv(io.BytesIO(output("sh", "-c", snippets["sh"], RUN=run)))
    (total,) = totals.itertuples()
    assert total.hauls == 36
    assert total.biomass_low_t < season.simulation().biomass_t[CRUISE] < total.biomass_high_t
    if not shutil.which("Rscript"):
        absent("R")
    in_r = snippets["r"] + "cat(totals$cruise, format(totals$biomass_t, digits = 15))"
    cruise, biomass_t = output("Rscript", "-e", in_r, RUN=run).decode().split()[-2:]
    assert (cruise, float(biomass_t)) == (CRUISE, pytest.approx(total.biomass_t, rel=1e-12))


def walk(page, installation, steps):
    server, kept = installation.serve(), installation.folder / "password"
    if server.password:
        kept.write_text(server.password)
    me = Visitor(page, server.url, kept.read_text(), installation.folder)
    me.sign_in("admin")
    for name in steps:
        print(name, flush=True)
        STEPS[name](me)
    assert "Traceback" not in server.log.read_text()
    return me


if __name__ == "__main__":
    kept_installation = Installation(Path(sys.argv[1]).resolve())
    kept_installation.folder.mkdir(exist_ok=True)
    try:
        with chromium() as browser:
            walk(browser.new_page(), kept_installation, sys.argv[2:] or STEPS)
    finally:
        kept_installation.stop_all()
