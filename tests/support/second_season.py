"""A simulated second season in a browser, role by role, on the upgraded first one of `tests/upgrade`.

Pages are found by address and controls by name, so that the steps hold in any wording and language.
"""

import io
import re
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

from lims.core.spreadsheets import xlsx_bytes
from tests.support.season import CRUISE, SPRAT, SURVEY, table
from tests.support.visitor import PATIENT, Visitor

WHITING = "Merlangius merlangus"
OLD_GROWTH_RUN = 2
OWN_SPECIES, OWN_SEXES = {SPRAT: "17", WHITING: "23"}, {"M": "1", "F": "2", "U": "0"}
BASKETS, BASKETS_SORTED, TYPED_FISH = 8, 2, 2
TARGETS = f"""survey,year,season,species,variable,planned
{SURVEY},2025,spring,,hauls,36
{SURVEY},2025,spring,SPR,measured,5000
{SURVEY},2025,spring,SPR,aged,900
"""
STEPS = {}


def step(username):
    def register(function):
        STEPS[function.__name__] = (username, function)
        return function

    return register


class Colleague(Visitor):
    def open(self, path):
        assert self.page.goto(self.url + path).ok, path

    def click(self, selector):
        self._go(self.main.locator(selector).first)

    def submit(self, action, button="[type=submit]"):
        self.click(f"form[action$='{action}'] {button}")

    def enter(self, **values):
        for name, value in values.items():
            self.main.locator(f"[name='{name}']").first.fill(str(value))

    def shows(self, selector, text=""):
        expect(self.main.locator(selector).filter(has_text=text).first).to_be_visible(**PATIENT)

    def await_job(self):
        """Its page reloads itself until the work is done."""
        done = "() => document.readyState === 'complete' && !document.querySelector('[data-follow]')"
        self.page.wait_for_function(done, **PATIENT)

    def fetch(self, path):
        answer = self.page.request.get(self.url + path, **PATIENT)
        assert answer.ok, answer.text()
        return answer

    def api(self, path):
        answer = self.fetch(f"/api/{path}").json()
        return answer.get("results", answer)

    def explore(self, question):
        file = io.BytesIO(self.fetch(f"/api/explore/{question}&format=csv").body())
        return pd.read_csv(file, dtype={"haul": str, "specimen": str})

    def search(self, text):
        self.page.get_by_role("searchbox").first.fill(text)
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")

    def open_cruise(self):
        self.open("/admin/")
        self.search(CRUISE)

    def preview(self, name, content):
        (file := self.folder / name).write_bytes(content)
        self.open("/admin/exchange/upload/new/")
        self.main.locator("[name=files]").set_input_files(file)
        self.click(".toolbar [type=submit]")
        self.await_job()

    def explain(self, column, meanings):
        for text, meaning in meanings.items():
            box = self.main.locator("label", has_text=f"{column}: {text}").locator("input, select")
            box.select_option(meaning) if box.locator("option").count() else box.fill(meaning)
        self.click(".decide [type=submit]")
        self.await_job()

    def store(self):
        self.click("[name=import]")
        self.await_job()
        self.shows(".notice.good a[href*=importbatch]")

    def launch(self, method, query, **settings):
        self.open(f"/admin/analysis/run/methods/{method}/?{query}")
        self.main.locator("details").evaluate_all("folds => folds.forEach(fold => { fold.open = true })")
        self.enter(**settings)
        self.click(".submit-row [type=submit]")
        return self.finished_run()

    def finished_run(self):
        self.await_job()
        return self.api(f"runs/{re.search(r'/run/([0-9]+)/', self.page.url)[1]}/")

    def await_plots(self):
        expect(self.page.locator('.plots[aria-busy="true"]')).to_have_count(0, **PATIENT)
        self.page.wait_for_load_state("networkidle")


def caught(name):
    """What the cruise kept: sprat, and whiting after the first haul."""
    return table(name).query("species == @SPRAT or (species == @WHITING and haul != '1')")


def sampled_fish():
    """Those typed on deck, and those of every third haul."""
    fish = table("specimens").query("species == @SPRAT")
    return fish.head(TYPED_FISH), fish[fish["haul"].astype(int) % 3 == 0]


def sprat_biomass_t():
    """The stratified mean density, times the area. Large catches were only partly sorted."""
    hauls = table("hauls").set_index("haul")
    sorted_kg = caught("catches").groupby("haul")["sorted_weight_kg"].sum()
    factor = (hauls["total_catch_kg"] / sorted_kg).fillna(hauls["baskets"] / hauls["baskets_sorted"])
    sprat = caught("catches").query("species == @SPRAT").set_index("haul")
    density_kg_km2 = sprat["weight_kg"].fillna(sprat["sorted_weight_kg"] * factor) / true_areas_km2()
    strata_km2 = table("strata").set_index("stratum")["area_km2"]
    return (density_kg_km2.groupby(hauls["stratum"]).mean() * strata_km2).sum() / 1000


def true_areas_km2():
    hauls = table("hauls").set_index("haul")
    return hauls["distance_m"] * hauls["wing_spread_m"] / 1e6


def owed(me):
    """Planned, achieved, waiting in the laboratory and still to collect, of each target that is not met."""
    me.open_cruise()
    rows = me.main.locator("section:has(a[href*='workplan/target/year']) tr:has(td)").all()
    cells = ([re.sub(r"\D", "", text) for text in row.locator(".number").all_inner_texts()] for row in rows)
    return {int(planned): tuple(int(text or 0) for text in rest) for planned, *rest in cells}


@step("scientist")
def open_an_old_run(me):
    me.shows("a[href$='standing=older']")
    me.look("01-overview")
    me.search(f"run {OLD_GROWTH_RUN}")
    old = me.finished_run()
    assert (old["older_version"], old["stale"]) == (True, False)
    me.shows(".notice", old["method_note"])
    me.shows(".card .figure", f"{old['tables']['estimates'][0]['linf_mm']:.1f}")
    me.await_plots()
    me.look("02-old-run")
    assert me.main.locator("figure.plot img").first.evaluate("picture => picture.naturalWidth")
    me.click("[formaction$='/recompute/']")
    new = me.finished_run()
    me.look("03-recomputed")
    assert (new["status"], new["older_version"]) == ("succeeded", False)
    assert me.api(f"runs/{OLD_GROWTH_RUN}/")["tables"] == old["tables"]


@step("curator")
def plan_the_cruise(me):
    me.preview("targets.csv", TARGETS.encode())
    me.store()
    me.preview("cruises.csv", table("cruises").to_csv(index=False).encode())
    me.store()


@step("leader")
def work_a_haul(me):
    haul, catch, sample = (table(name).iloc[0] for name in ("hauls", "catches", "length_samples"))
    counts = caught("lengths").query("haul == '1'").set_index("length_mm")["number"]
    keys = me.page.keyboard
    me.open_cruise()
    me.look("04-new-cruise")
    me.click("#start-haul [type=submit]")
    expect(me.main.locator("#haul input").first).to_be_focused(**PATIENT)
    me.type(f"{haul.start_time:%H%M}", haul.start_lat, haul.start_lon, haul.depth_m)
    me.type(f"{haul.end_time:%H%M}", haul.end_lat, haul.end_lon, haul.speed_kn, haul.gear, haul.field)
    me.main.locator("[data-cells^=duration_min] input").nth(1).focus()
    me.type(haul.distance_m, haul.wing_spread_m)
    me.shows("#tow", f"{true_areas_km2()['1']:.4g}")
    me.look("05-haul")

    keys.press("Alt+c")
    me.type(BASKETS, BASKETS_SORTED, "", "цаца")
    keys.type(f"{catch.weight_kg * BASKETS_SORTED / BASKETS:.5f}")
    keys.press("Tab")
    me.type(sample.sample_weight_kg)
    me.shows("#status.good")
    me.look("06-catch")

    keys.press("Alt+l")
    for _fish in range(5):
        me.type(72)
        me.shows("#signal.keep")
    me.type(72)
    expect(me.main.locator("#signal")).not_to_have_class("keep")
    me.type(*(f"{length + 2:g}" for length, count in counts.items() for _ in range(count - 6 * (length == 70))))
    me.shows("#status.good")
    me.shows("#raised", f"{counts.sum() * catch.weight_kg / sample.sample_weight_kg:.0f}")
    me.look("07-lengths")


@step("leader")
def take_specimens(me):
    measured = caught("lengths").query("haul == '1'")["number"].sum()
    me.open_cruise()
    me.click("a[href*='/sheet/haul/']")
    me.shows("#status.good")
    me.page.keyboard.press("Alt+s")
    for number, fish in sampled_fish()[0].iterrows():
        me.type(f"{fish.length_mm:g}", fish.weight_g, fish.sex, "?", fish.gonad_weight_g, "y", "y" * (number == 0))
    me.shows("#status.good")
    me.look("08-specimens")
    assert owed(me) == {36: (1, 0, 35), 5000: (measured, 0, 5000 - measured), 900: (0, 2, 898)}
    me.look("09-owed")


def start_worklist(me, name):
    me.open("/admin/lab/specimen/worklists/")
    me.click(f"a[href*='worklists/{name}/']")
    me.click("a.default-action")


def read_otoliths(me):
    start_worklist(me, "ageing")
    me.look("11-reading")
    for years in sampled_fish()[0]["age"]:
        me.enter(rings=f"{years:g}")
        me.main.locator("[name=edge]").select_option("opaque")
        me.click("[name=_next]")
    me.shows(".notice.good")


@step("bench")
def work_at_the_bench(me):
    me.open("/admin/language/")
    me.click("[name=language][value=bg]")
    me.open("/admin/lab/specimen/worklists/")
    expect(me.main.get_by_role("heading", level=1)).to_have_text(re.compile("[а-я]"))
    me.look("10-worklists")
    read_otoliths(me)
    start_worklist(me, "staging")
    me.look("12-staging")
    for stage in sampled_fish()[0]["maturity_stage"]:
        me.main.get_by_role("radio", name=re.compile(rf"^{stage}\b")).check()
        me.click("[name=_next]")
    me.shows(".notice.good")
    start_worklist(me, "sorting")
    me.enter(full_weight_g="0,14", empty_weight_g="0,1044")
    row = me.main.locator(".inline-group tr.form-row").first
    me.pick_in(row, "Acartia clausi")
    row.locator("[name$=-number]").fill("111")
    me.look("13-sorting")
    me.click("[name=_next]")
    me.shows(".notice.good")


@step("leader")
def read_a_second_time(me):
    read_otoliths(me)
    assert owed(me)[900] == (2, 0, 898)


@step("curator")
def import_the_other_hauls(me):
    hauls = table("hauls").query("haul != '1'")
    hauls.loc[hauls["haul"] == "7", "speed_kn"] /= 10
    sheets = {name: caught(name).query("haul != '1'") for name in ("catches", "length_samples")}
    fish = sampled_fish()[1].assign(sex=lambda rows: rows["sex"].map(OWN_SEXES))
    me.preview("cruise.xlsx", xlsx_bytes({"hauls": hauls, **sheets, "specimens": fish}))
    me.look("14-own-codes")
    me.explain("sex", {own: sex for sex, own in OWN_SEXES.items() if own in set(fish["sex"])})
    me.store()


@step("curator")
def import_a_wide_table(me):
    lengths = caught("lengths").query("haul != '1'").assign(species=lambda rows: rows["species"].map(OWN_SPECIES))
    wide = lengths.pivot_table("number", ["cruise", "haul", "species"], "length_mm", "sum")
    wide.columns = [f"{length_mm / 10:g} cm".replace(".", ",") for length_mm in wide.columns]
    wide["Общо"] = wide.sum(axis="columns")
    me.preview("дължини.csv", wide.to_csv(sep=";", float_format="%g").encode("windows-1251"))
    me.look("15-wide")
    me.explain("species", {"17": "цаца", "23": "WHG"})
    me.look("16-wide-explained")
    me.store()


@step("curator")
def compare_with_the_papers(me):
    key = ["haul", "species", "length_mm"]
    stored = me.explore(f"lengths/?cruise={CRUISE}&columns=haul,species,length_mm,number_measured")
    measured = caught("lengths").set_index(key)["number"]
    assert stored.set_index(key)["number_measured"].to_dict() == measured.to_dict()
    aged = sum(fish["age"].count() for fish in sampled_fish())
    assert owed(me) == {900: (aged, 0, 900 - aged)}


def states(me):
    (cruise,) = (one for one in me.api("cruises/") if one["cruise"] == CRUISE)
    return cruise["deck_state"], cruise["lab_state"]


@step("curator")
def fail_to_validate(me):
    me.open_cruise()
    me.submit("/submit/")
    me.submit("/validate/")
    me.look("17-not-validated")
    assert states(me) == ("submitted", "submitted")


@step("curator")
def correct_and_sign_off(me):
    me.open("/admin/quality/finding/?check=speed-range")
    me.click("#result_list tbody a[href*='/quality/finding/']")
    me.look("18-finding")
    me.submit("/decide/")
    assert me.explore(f"hauls/?cruise={CRUISE}&haul=7&columns=speed_kn")["speed_kn"][0] == table("hauls").speed_kn[6]
    me.open_cruise()
    me.submit("/validate/")
    me.submit("/lock/", "[value=deck]")
    me.look("19-signed-off")
    assert states(me) == ("locked", "validated")


def adopted_biomass(me):
    me.open_cruise()
    me.click("a[href*='pipelines/execution/']")
    me.click("tr:has(.quiet:text-is('biomass')) a")
    return me.finished_run()


@step("scientist")
def run_the_pipeline(me):
    me.open_cruise()
    me.submit("/execution/start/")
    me.await_job()
    me.look("20-execution")
    expect(me.main.locator(".steps .badge.bad")).to_have_count(0)
    (total,) = adopted_biomass(me)["tables"]["totals"]
    assert total["biomass_t"] == pytest.approx(sprat_biomass_t(), rel=1e-9)
    me.await_plots()
    me.look("21-biomass")


@step("scientist")
def ask_the_archive(me):
    fish = pd.concat(sampled_fish()).query("sex == 'F' and length_mm > 90")
    gsi_pct = 100 * fish["gonad_weight_g"] / (fish["weight_g"] - fish["gonad_weight_g"])
    me.open("/admin/explore/fish/?species=sprat&sex=F&length_mm.over=90&year=2025&group=cruise&mean=gsi_pct")
    me.look("23-explore")
    _cruise, count, mean, *_rest = me.main.locator("#answer tbody td").all_inner_texts()
    assert (int(count), float(mean)) == (len(fish), pytest.approx(gsi_pct.mean(), rel=5e-4))

    typed = me.explore(f"fish/?cruise={CRUISE}&haul=1&columns=age,maturity_stage")
    assert (
        typed[["age", "maturity_stage"]].values.tolist() == sampled_fish()[0][["age", "maturity_stage"]].values.tolist()
    )

    me.search("sprat")
    me.await_plots()
    me.look("24-species")
    me.open_cruise()
    me.await_plots()
    me.look("25-cruise")
    me.main.locator(".plots path.mark").last.click()
    me.page.wait_for_url(re.compile(r"/surveys/haul/\d+/"))


@step("scientist")
def index_at_age(me):
    run = me.launch("index-at-age", f"survey={SURVEY}&species=SPR")
    me.await_plots()
    me.look("26-index")
    assert "short-series" in {warning["code"] for warning in run["warnings"]}
    index = pd.DataFrame(run["tables"]["index"])
    assert set(index["year"]) == {2024, 2025}
    weighed_t = (index["number"] * index["mean_weight_g"])[index["year"] == 2025].sum() / 1e6
    assert weighed_t == pytest.approx(sprat_biomass_t(), rel=0.05)


@step("scientist")
def check_a_submission(me):
    me.open_cruise()
    me.click("a[href*='as=medits']")
    me.click("[name=check]")
    me.look("27-medits")
    me.shows(".notice a[href*='/gear/']", "OTM")


@step("scientist")
def report(me):
    me.open_cruise()
    me.submit("/make/")
    me.await_job()
    me.look("28-report")
    word = me.fetch(me.main.locator("a[href$='/docx/']").get_attribute("href")).body()
    assert CRUISE in zipfile.ZipFile(io.BytesIO(word)).read("word/document.xml").decode()
    me.click("a[href$='/read/']")
    expect(me.page.locator("body")).to_contain_text(f"{round(sprat_biomass_t(), -2):,.0f}")


@step("scientist")
def try_and_adopt(me):
    standard_t = sprat_biomass_t()
    trial = me.launch("swept-area", f"cruise={CRUISE}&species=SPR", catchability=0.5)
    assert trial["tables"]["totals"][0]["biomass_t"] == pytest.approx(2 * standard_t)
    address = me.page.url
    me.open("/admin/")
    me.sees(f"{standard_t:,.0f}")
    me.page.goto(address)
    me.main.locator("details:has(form[action$='/adopt/']) summary").click()
    me.enter(reason="Acoustic comparison")
    me.submit("/adopt/")
    me.open("/admin/")
    me.sees(f"{2 * standard_t:,.0f}")
    me.look("22-overview")


def walk(me, steps):
    signed_in = None
    for name in steps:
        print(name, flush=True)
        username, take = STEPS[name]
        if username != signed_in:
            me.sign_in(signed_in := username)
        take(me)
