"""Which part of the manual explains which page of the site."""

from lims.site.manual.pages import CONTENTS, files

# By the start of a page's address, after /admin/. The longest that fits counts.
TOPICS = {
    "accounts/": "sign-off.md#api-tokens",
    "analysis/": "runs.md",
    "analysis/adoption/": "adopted-results.md",
    "analysis/run/methods/": "reference/methods.md",
    "analysis/run/standards/": "adopted-results.md",
    "atlas/": "maps.md",
    "auth/": "sign-off.md#roles",
    "core/change/": "sign-off.md#history",
    "core/importbatch/": "importing.md",
    "core/importbatch/export/": "importing.md#export",
    "exchange/": "importing.md",
    "explore/": "explore.md",
    "lab/": "laboratory.md",
    "lab/specimen/haul/": "deck.md",
    "pipelines/": "pipelines.md",
    "quality/": "quality.md",
    "reference/": "reference/tables.md",
    "reference/species/provisional/": "formats/trawl-files.md",
    "reports/": "report.md",
    "sheet/": "deck.md",
    "sign-off/": "sign-off.md",
    "stocks/": "reference/tables.md",
    "surveys/": "sampling.md",
    "surveys/cruise/": "tutorial.md",
    "surveys/gridfield/": "tutorial.md",
    "surveys/haul/": "deck.md",
    "surveys/meshreading/": "reference/tables.md",
    "surveys/plankton": "methods/zooplankton.md",
    "surveys/stratum/": "tutorial.md",
    "surveys/survey/": "tutorial.md",
    "transfer/": "ship-to-shore.md",
    "workplan/": "work-plan.md",
}


def topic(address: str, method: str = "") -> str:
    """A page about one method leads to that method, if the manual has it: an outside plugin's it has not."""
    if f"methods/{method}.md" in files():
        return f"methods/{method}.md"
    start = max((start for start in TOPICS if address.startswith(start)), key=len, default=None)
    return TOPICS[start] if start else CONTENTS
