"""The interface in another language. That language is made up: each message in brackets."""

import ast
import re
import shutil
from pathlib import Path

import pytest
import requests

from tests.support import unmarked
from tests.support.needs import absent
from tests.support.records import SURVEY
from tests.support.translating import bracket_all, messages

LIMS = Path(__file__).parents[2] / "lims"
RESULTS_AND_CONSOLE = re.compile(
    r"/lims/(sdk/|site/(backup/|demo/|(catalogue|cli|first_user|settings|supervisor|variables)\.py))"
)


@pytest.mark.slow
def test_all_interface_text_is_marked():
    assert not [found for found in unmarked.in_files(LIMS) if not RESULTS_AND_CONSOLE.search(found)]


def test_the_finder_tells_marked_text_from_unmarked():
    python = 'a = f"Haul {n} is invalid."\nb = _("Haul %s is invalid.")\nc = "haul__cruise"\nraise Refusal("No depth.")'
    assert [line for line, _ in unmarked.in_python(python)] == [1, 4]
    template = '<p class="note">{% translate "Saved" %} {{ haul }}</p>\n<p>Saved</p>\n<img alt="A map">'
    assert sorted(line for line, _ in unmarked.in_template(template)) == [2, 3]


def marked_in_python():
    for file in LIMS.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in unmarked.MARKERS:
                text = node.args[1 if ast.unparse(node.func).startswith("p") else 0]
                if isinstance(text, ast.Constant):
                    yield text.value


@pytest.mark.slow
@pytest.mark.processes
def test_an_institute_translates_it_and_the_numbers_stay(embedded):
    if not shutil.which("xgettext"):
        absent("GNU gettext")
    embedded.import_tables(**SURVEY)
    english = embedded.json("run", "swept-area")
    assert "0 translated messages" in embedded("translate", "bg").stdout
    file = embedded.home / "locale" / "bg" / "LC_MESSAGES" / "django.po"
    assert {*marked_in_python(), "Getting started", "Swept-area biomass"} - messages(file) == set()

    bracket_all(file)
    whole = file.read_text(encoding="utf-8")
    file.write_text(whole.replace("⟦Cancelled by %s.⟧", "⟦Cancelled by %(who)s.⟧"), encoding="utf-8")
    assert re.search(r"not compiled:\n.*django.po:\d+", embedded("translate", "bg", check=False).stderr)
    file.write_text(whole, encoding="utf-8")
    assert "untranslated" not in embedded("translate", "bg").stdout

    embedded.env["LIMS_LANGUAGE"] = "bg"
    assert "⟦There is no species 'Sprot'.⟧" in embedded("run", "swept-area", "species=Sprot", check=False).stderr
    translated = embedded.json("run", "swept-area")
    assert (translated["tables"], translated["warnings"]) == (english["tables"], english["warnings"])
    embedded("replay", english["id"])

    server, visitor = embedded.serve(), requests.Session()
    visitor.get(login := f"{server.url}/admin/login/")
    visitor.post(
        login, {"username": "admin", "password": server.password, "csrfmiddlewaretoken": visitor.cookies["csrftoken"]}
    )
    assert "⟦Swept-area biomass⟧" in visitor.get(f"{server.url}/admin/analysis/run/{english['id']}/change/").text
    changes = visitor.get(f"{server.url}/admin/analysis/run/").text
    assert re.search(r"\d{4}-\d\d-\d\d \d\d:\d\d", changes)
