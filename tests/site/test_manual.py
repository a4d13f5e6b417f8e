import re
from urllib.parse import urljoin

import pytest
from django.urls import get_resolver

from lims.analysis.registry import plugins
from lims.site.manual.pages import CONTENTS, files, page
from lims.site.manual.topics import TOPICS, topic

# These are about no subject, so their help is the manual's contents.
GENERAL = (
    "login/",
    "logout/",
    "password_change/",
    "autocomplete/",
    "jsi18n/",
    "r/",
    "coast/",
    "manual/",
    "(",
    "language",
)


def exists(target):
    name, _, anchor = target.partition("#")
    return name in files() and (not anchor or anchor in {heading.anchor for heading in page(name).headings})


def links(name):
    return [urljoin(name, target) for target in re.findall(r'(?:href|src)="(?!https?:)([^"]+)"', page(name).html)]


def addresses(resolver, start=""):
    for entry in resolver.url_patterns:
        address = start + str(entry.pattern).removeprefix("^")
        yield from addresses(entry, address) if hasattr(entry, "url_patterns") else [address]


def test_every_topic_and_every_link_has_its_page_and_heading():
    assert not [target for target in TOPICS.values() if not exists(target)]
    pages = [name for name in files() if name.endswith(".md")]
    assert not [(name, target) for name in pages for target in links(name) if not exists(target)]


def test_every_page_of_the_site_has_a_topic_and_every_topic_a_page():
    own = [found.removeprefix("admin/") for found in addresses(get_resolver()) if found.startswith("admin/")]
    assert len(own) > 100
    assert not [found for found in own if found and not found.startswith(GENERAL) and topic(found) == CONTENTS]
    assert not [start for start in TOPICS if not any(found.startswith(start) for found in own)]


def test_the_contents_lead_to_the_manuals_pages():
    listed = {target.partition("#")[0] for target in links(CONTENTS)}
    assert {name for name in files() if name.endswith(".md") and not name.startswith("methods/")} - {CONTENTS} <= listed


def test_every_method_has_its_own_topic_and_an_outside_one_the_general():
    assert all(topic("analysis/run/1/", name) == f"methods/{name}.md" for name in plugins())
    assert topic("analysis/run/1/", "mean-length") == "runs.md"


@pytest.mark.parametrize(
    ("address", "target", "words"),
    [
        ("", CONTENTS, 'href="tutorial.md"'),
        ("quality/finding/", "quality.md", "<table>"),
        ("analysis/run/methods/growth/", "methods/growth.md", '<h2 id="checked-against">'),
    ],
)
def test_help_opens_the_right_page(admin_client, address, target, words):
    [link] = re.findall(r'<a href="([^"]+)" rel="help"', admin_client.get(f"/admin/{address}").text)
    assert link == f"/admin/manual/{target}"
    assert words in admin_client.get(link).text


def test_pictures_are_served_and_nothing_outside_the_manual(admin_client):
    picture = next(name for name in files() if name.endswith(".png"))
    assert admin_client.get(f"/admin/manual/{picture}").getvalue() == files()[picture].read_bytes()
    for name in ("../pyproject.toml", "images", "none.md"):
        assert admin_client.get(f"/admin/manual/{name}").status_code == 404
