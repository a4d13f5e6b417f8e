"""How soon a key shows its effect on a full sheet: `python -m tests.benchmarks.sheet`.

The simulated haul has 25 species of 30 length classes each, and 200 specimens of the species that is typed.
"""

import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from tests.support.browser import chromium, sign_in
from tests.support.processes import Installation

TARGET_MS, KEYS, PAUSE_MS = 50, 60, 150
SPECIES = ["Sprattus sprattus", *(f"Species {number}" for number in range(24))]
# From the key's arrival to the end of the first frame after it.
WATCH = """() => addEventListener("keydown", ({ timeStamp }) => {
    const frame = new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    window.drawn = frame.then(() => performance.now() - timeStamp);
}, true)"""


def tables():
    lengths = [f"C,1,{name},{mm},5,3" for name in SPECIES for mm in range(30, 180, 5)]
    fish = [f"C,1,{number},SPR,{80 + number % 20},{4 + number % 20 / 10}" for number in range(200)]
    return {
        "species": "\n".join(["scientific_name", *SPECIES[1:]]),
        "cruises": "cruise,survey,year\nC,S,2024",
        "hauls": "cruise,haul,depth_m\nC,1,40",
        "lengths": "\n".join(["cruise,haul,species,length_mm,class_width_mm,number", *lengths]),
        "specimens": "\n".join(["cruise,haul,specimen,species,length_mm,weight_g", *fish]),
    }


def measure(page, processor_ms, texts, confirm):
    """For the key that confirms each text: the time to the drawn frame, and the page's processor time."""
    for text in texts:
        page.keyboard.type(text)
        page.wait_for_timeout(PAUSE_MS)
        before = processor_ms()
        page.keyboard.press(confirm)
        yield page.evaluate("window.drawn"), processor_ms() - before
    expect(page.locator("#status")).to_have_text("All saved", timeout=300_000)


def main(installation, browser):
    installation.import_tables(**tables())
    server, page = installation.serve(), browser.new_page(viewport={"width": 1366, "height": 800})
    sign_in(page, server.url, "admin", server.password)
    page.goto(f"{server.url}/admin/sheet/haul/1/")
    page.evaluate(WATCH)
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def processor_ms():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(one["value"] for one in metrics if one["name"] == "TaskDuration")

    lengths = [str(mm) for mm in np.random.default_rng(1).integers(60, 120, KEYS)]
    print(f"| Key | To the frame: median | 95% | Processor: median | 95% | Target {TARGET_MS} ms |\n{'|---' * 6}|")
    for name, section, texts, key in (
        ("Enter after a length in the tally", "Lengths", lengths, "Enter"),
        ("Enter after a species or its weight", "Catch", ["whiting", "2"] * (KEYS // 2), "Enter"),
        ("↓ after a new specimen's length", "Specimens", lengths, "ArrowDown"),
    ):
        page.keyboard.press(f"Alt+{section[0].lower()}")
        if section != "Catch":
            page.locator("#subjects").get_by_role("button", name=SPECIES[0]).click()
        found = np.percentile(list(measure(page, processor_ms, texts, key)), [50, 95], axis=0).T.ravel()
        verdict = "met" if found[1] <= TARGET_MS else "missed"
        print(f"| {name} | {' | '.join(f'{ms:.0f} ms' for ms in found)} | {verdict} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as started:
        made = Installation(Path(folder))
        try:
            main(made, started)
        finally:
            made.stop_all()
