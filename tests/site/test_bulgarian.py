"""The shipped Bulgarian catalogue, and each user's choice of language."""

import gettext
import re
from collections import Counter
from datetime import UTC, datetime
from html import unescape

import polib
import pytest
from django.test import Client
from django.urls import reverse
from django.utils import translation
from django.utils.translation import trans_real

from lims.core import language
from lims.core.models import Change
from lims.lab.models import AgeReading, Gonad, Otolith, Specimen, Stomach
from lims.quality.checking import check_cruise
from lims.quality.models import Finding
from lims.surveys.models import Cruise, Haul
from tests.support.bulgarian import MEND, PO, Message, needed_messages, source_messages
from tests.support.people import client_of, person
from tests.support.sheet import Sheet

CYRILLIC = re.compile("[а-я]", re.IGNORECASE)
PLACEHOLDER = re.compile(r"%%|%(?:\(\w+\))?[.\d]*[sdfg]|\{\w+\}|</?\w+>")
LABEL = "Не е проверен от носител на езика"


@pytest.fixture(scope="module")
def entries():
    return {Message.of(entry): entry for entry in polib.pofile(PO) if entry.translated()}


@pytest.fixture
def haul(module_survey, db):
    return Haul.objects.get(cruise__code="SPRING", code="1")


def choosing(code, name="maria", role="technician"):
    client = client_of(person(role, name))
    client.post(reverse("language"), {"language": code})
    return client


@pytest.fixture
def maria(haul):
    return choosing("bg")


def test_placeholders_and_plural_forms_match(entries):
    faults = []
    for message, entry in entries.items():
        english = [message.text, message.plural] if message.plural else [message.text]
        forms = list(entry.msgstr_plural.values()) or [entry.msgstr]
        if [Counter(PLACEHOLDER.findall(form)) for form in forms] != [Counter(PLACEHOLDER.findall(e)) for e in english]:
            faults.append(f"{english} is {forms}")
    assert not faults, "\n".join([MEND, *faults])


def test_the_source_has_every_entry(entries):
    gone = [message.text for message in entries if message not in source_messages()]
    assert not gone, "\n".join([MEND, "The source no longer has:", *gone])


def test_every_text_of_the_deck_and_the_laboratory_has_an_entry(entries):
    lacking = [message.text for message in needed_messages() if message not in entries]
    assert not lacking, "\n".join([MEND, "Not translated:", *lacking])


def test_the_compiled_file_is_that_of_the_catalogue():
    assert PO.with_suffix(".mo").read_bytes() == polib.pofile(PO).to_binary(), MEND


def pages_of(haul):
    fish = Specimen.objects.get(code="2")
    otolith, stomach = Otolith.objects.create(specimen=fish), Stomach.objects.create(specimen=fish)
    gonad, _new = Gonad.objects.get_or_create(specimen=fish)
    Haul.objects.filter(pk=haul.pk).update(speed_kn=25)
    check_cruise(haul.cruise)
    yield from (reverse(name) for name in ("admin:index", "admin:password_change", "language", "admin:lab_worklists"))
    yield from (reverse("atlas:search") + "?find=1", reverse("deck:sheet", args=[haul.pk]))
    yield from (reverse("admin:lab_labels") + f"?haul={haul.pk}", reverse("admin:lab_picture_upload"))
    yield from (reverse("admin:lab_worklist", args=["ageing"]), reverse("admin:lab_otolith_read", args=[otolith.pk]))
    yield from (reverse("admin:surveys_haul_history", args=[haul.pk]), reverse("admin:reference_provisional"))
    finding = Finding.objects.filter(check_name="speed-range").get()
    for record in (haul.cruise, haul, haul.catches.first(), fish, otolith, gonad, stomach, finding):
        name = f"admin:{record._meta.app_label}_{record._meta.model_name}"
        yield from (reverse(f"{name}_changelist"), reverse(f"{name}_change", args=[record.pk]))


@pytest.mark.slow
def test_the_pages_of_the_deck_and_the_laboratory_have_no_marked_text_in_english(maria, haul, entries, monkeypatch):
    urls, asked, catalogue = list(pages_of(haul)), set(), trans_real.translation("bg")
    for name in ("gettext", "ngettext"):
        look_up = getattr(catalogue, name)
        monkeypatch.setattr(catalogue, name, lambda text, *more, own=look_up: asked.add(text) or own(text, *more))
    marked = {message.text for message in source_messages() if not message.context}
    lacking = marked - {message.text for message in entries}
    # These would show a text that was put into English before the user's language was known.
    english = {message.text.casefold() for message, entry in entries.items() if CYRILLIC.search(entry.msgstr)}
    faults = {}
    for client, url in [(maria, url) for url in urls] + [(anonymous_in("bg"), reverse("admin:login"))]:
        response = client.get(url, follow=True)
        assert (response.status_code, 'lang="bg"' in response.text) == (200, True), url
        assert LABEL in response.text or "labels" in url, url
        shown = {unescape(text).strip(" \n:") for text in re.findall(r">([^<>]+)<", response.text)}
        visible = "\n".join(shown)
        left = {text for text in asked & lacking if max(PLACEHOLDER.split(text), key=len).strip()[1:] in visible}
        for text in left | {text for text in shown if text.casefold() in english and " " in text}:
            faults.setdefault(text, url)
    assert "Worklists" in asked
    assert not faults, "\n".join([MEND, *(f"{text}    (on {url})" for text, url in faults.items())])


def anonymous_in(code):
    client = Client()
    client.post(reverse("language"), {"language": code})
    return client


def test_the_choice_follows_the_account_and_not_the_tablet(haul):
    maria, john, tablet = person("technician", "maria"), person("technician", "john"), anonymous_in("bg")
    assert "Потребител" in tablet.get(reverse("admin:login")).text
    assert LABEL in client_of(john).get(reverse("language")).text
    chosen = client_of(maria).post(reverse("language") + "?next=/admin/lab/", {"language": "bg"})
    assert chosen["Location"] == "/admin/lab/"
    for user, title in ((maria, "Работни списъци"), (john, "Worklists")):
        tablet.force_login(user)
        assert f"<h1>{title}</h1>" in tablet.get(reverse("admin:lab_worklists")).text
        assert translation.get_language() == "en"


def test_an_unknown_language_and_an_outside_address_are_not_taken(maria):
    assert maria.post(reverse("language"), {"language": "../xx"}).context["form"].errors
    assert LABEL in maria.get(reverse("admin:index")).text
    assert maria.post(reverse("language") + "?next=//example.org/", {"language": "en"})["Location"] == "/admin/"


@pytest.mark.parametrize("typed", ["12,5", "12.5"])
def test_typed_numbers_and_times_mean_the_same(maria, haul, typed):
    haul.cruise.survey.time_zone = "Europe/Sofia"
    haul.cruise.survey.save()
    new = Haul.objects.create(cruise=haul.cruise, code="7")
    sheet = Sheet(maria, new)
    assert not sheet.send(*sheet.haul(depth_m=typed, start_time="2024-05-02 08:30", end_time="9.05"))
    new = new.stored()
    times = datetime(2024, 5, 2, 5, 30, tzinfo=UTC), datetime(2024, 5, 2, 6, 5, tzinfo=UTC)
    assert (new.depth_m, new.start_time, new.end_time) == (12.5, *times)
    [fault] = sheet.send(*sheet.haul(warp_m="1,250"))
    assert "Въведете 1250 или 1.250." in fault.values()

    url = reverse("admin:surveys_haul_change", args=[new.pk])
    page = maria.get(url)
    assert all(f'value="{shown}' in page.text for shown in ("12.5", "2024-05-02 08:30"))
    sets = [one.formset.management_form for one in page.context["inline_admin_formsets"]]
    fields = [field for form in (page.context["adminform"].form, *sets) for field in form]
    sent = {field.html_name: field.value() for field in fields if field.value() is not None}
    sent |= {"wing_spread_m": typed, "start_time": "02.05.2024 08:15", "end_time": "2024-05-02 09:05"}
    assert maria.post(url, sent).status_code == 302
    new = new.stored()
    assert (new.wing_spread_m, new.depth_m, new.start_time) == (12.5, 12.5, datetime(2024, 5, 2, 5, 15, tzinfo=UTC))


@pytest.mark.slow
def test_history_and_findings_are_stored_in_the_installations_language(maria, haul):
    Haul.objects.filter(pk=haul.pk).update(speed_kn=25)
    check_cruise(haul.cruise)
    haul.cruise.enter_state(Cruise.State.VALIDATED, "")
    sheet = Sheet(maria, haul)
    assert not sheet.send(*sheet.haul(speed_kn="24,5"))
    otolith = Otolith.objects.create(specimen=Specimen.objects.get(code="2"))
    for reader in (maria, choosing("bg", "ivan")):
        reader.post(reverse("admin:lab_otolith_read", args=[otolith.pk]), {"rings": "1", "edge": "opaque"})
    assert AgeReading.objects.filter(otolith=otolith).count() == 2

    reasons = "\n".join(Change.objects.values_list("reason", flat=True))
    assert "Validation withdrawn: haul SPRING, haul 1 was changed" in reasons
    assert "The readings were compared" in reasons
    assert not CYRILLIC.search(reasons + "".join(Finding.objects.values_list("message", flat=True)))
    assert "24.5 kn" in Finding.objects.get(check_name="speed-range").message
    assert "Скоростта е 24.5 възела" in maria.get(reverse("admin:surveys_haul_change", args=[haul.pk])).text
    assert not CYRILLIC.search("".join(maria.get(sheet.url).context["setup"]["storedTexts"].values()))


def test_every_finding_is_shown_with_its_own_values(entries):
    templates = {
        message.text: entry.msgstr for message, entry in entries.items() if re.search(r"\{\w+\}", message.text)
    }
    assert len(templates) > 50
    with translation.override("bg"):
        for english, bulgarian in templates.items():
            values = {name: f"1,{place}00.5" for place, name in enumerate(re.findall(r"\{(\w+)\}", english))}
            assert language.for_reader(english.format_map(values)) == bulgarian.format_map(values)
        assert language.for_reader("A plugin's own {words}.") == "A plugin's own {words}."
        assert (language.for_reader("end position"), language.for_reader("3 days")) == ("крайна позиция", "3 дни")


def test_the_api_and_files_are_the_same_for_every_user(haul):
    clients = choosing("bg", "maria", "curator"), choosing("en", "john", "curator")
    hauls = reverse("admin:surveys_haul_changelist")
    for url in ("/api/hauls/", "/api/hauls/?nothing=1", "/api/hauls/0/", f"{hauls}?_download=csv"):
        ours, theirs = (client.get(url) for client in clients)
        assert (ours.content, ours.get("Content-Disposition")) == (theirs.content, theirs.get("Content-Disposition"))
    assert b"Depth" in ours.content or b"depth" in ours.content


def test_an_institutes_own_catalogue_wins(maria, settings, tmp_path, monkeypatch):
    own = polib.POFile()
    own.metadata = polib.pofile(PO).metadata
    own.append(polib.POEntry(msgid="Worklists", msgstr="Задачи"))
    (folder := tmp_path / "bg" / "LC_MESSAGES").mkdir(parents=True)
    own.save_as_mofile(folder / "django.mo")
    monkeypatch.setattr(gettext, "_translations", {})
    settings.LOCALE_PATHS = [tmp_path]
    page = maria.get(reverse("admin:lab_worklists")).text
    assert "<h1>Задачи</h1>" in page
    assert "Отолити за отчитане" in page
