import re
import runpy
from pathlib import Path

from lims.analysis.registry import plugins

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def text(file):
    return file.read_text(encoding="utf-8")


def test_the_reference_is_current():
    for name, wanted in runpy.run_path(str(DOCS / "make_reference.py"))["pages"]().items():
        assert text(DOCS / "reference" / name) == wanted, "run `make reference`"


def test_every_method_says_what_it_was_checked_against():
    for name in plugins():
        assert "## Checked against" in text(DOCS / "methods" / f"{name}.md"), name


def test_every_setting_is_documented():
    sources = [*(ROOT / "lims").rglob("*.py"), ROOT / "deploy" / "gunicorn.conf.py"]
    read = {name for file in sources for name in re.findall(r'env(?:iron)?\.\w+\(\s*"(LIMS_\w+)"', text(file))}
    assert read == set(re.findall(r"^\| `(LIMS_\w+)`", text(DOCS / "settings.md"), re.MULTILINE))


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *DOCS.rglob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text(page)):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_readme_counts_the_methods():
    assert f"**{len(plugins())} methods**" in text(ROOT / "README.md")


def test_every_method_says_whom_it_describes():
    assert not [name for name in plugins() if "**Whom it describes:**" not in text(DOCS / "methods" / f"{name}.md")]
