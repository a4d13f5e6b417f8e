import io
import re
from itertools import product

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from PIL import Image

from lims.core.admin.columns import admin_url
from lims.lab import images, labels
from lims.lab.models import Gonad, OtolithImage, Specimen, Stomach
from lims.lab.quota import otolith_quotas
from lims.lab.worklists import waiting_counts
from lims.reference.models import MaturityScale, MaturityStage
from lims.surveys.models import Cruise, Survey
from tests.support.records import form_values, import_tables, lock


def picture(kind, mode="RGB"):
    file = io.BytesIO()
    Image.linear_gradient("L").convert(mode).save(file, kind)
    return file.getvalue()


def counts():
    return [waiting.count for waiting in waiting_counts()]


@pytest.mark.parametrize(("kind", "mode"), [("PNG", "RGB"), ("JPEG", "RGB"), ("TIFF", "I;16")])
def test_a_picture_is_stored_and_served_to_those_signed_in(otolith, admin_client, client, kind, mode):
    content = picture(kind, mode)
    upload = {"otolith": otolith.pk, "file": SimpleUploadedFile("ляв.bin", content)}
    assert admin_client.post(reverse("admin:lab_otolithimage_add"), upload).status_code == 302
    image = OtolithImage.objects.get(name="ляв.bin", width_px=256)
    shown, route = reverse("admin:lab_otolithimage_file", args=[image.pk]), f"/api/otolith-images/{image.pk}/file/"
    assert admin_client.post(admin_url(image), form_values(admin_client.get(admin_url(image))) | {"name": "b"}).url
    assert b"".join(admin_client.get(route).streaming_content) == content
    seen = Image.open(io.BytesIO(b"".join(admin_client.get(shown).streaming_content)))
    assert (seen.format != "TIFF", seen.convert("L").getpixel((9, 128))) == (True, pytest.approx(128, abs=2))
    assert shown in admin_client.get(admin_url(otolith.specimen)).text
    assert (client.get(shown).status_code, client.get(route).status_code in (401, 403)) == (302, True)


def test_only_a_whole_picture_within_the_limits_is_taken(otolith, admin_client, monkeypatch):
    def send(content):
        upload = {"otolith_id": otolith.pk, "name": "a", "file": SimpleUploadedFile("a.png", content)}
        return admin_client.post("/api/otolith-images/", upload)

    for content in (b"<svg/>", picture("GIF"), picture("PNG")[:200]):
        assert "not a PNG" in send(content).text
    for limit, said in (("LARGEST_MB", "larger than"), ("MOST_MEGAPIXELS", "megapixels")):
        with monkeypatch.context() as patch:
            patch.setattr(images, limit, 0)
            assert said in send(picture("PNG")).text
    assert send(picture("PNG")).json()["media_type"] == "image/png"


def test_a_label_opens_its_fish_even_after_codes_are_corrected(survey, admin_client):
    assert labels.label_number("SPRING", "1") == "5753382477475932", "printed labels depend on it"
    import_tables(specimens="cruise,haul,specimen,species\nSPRING,1,Ц/007,SPR")
    fish, number = Specimen.objects.get(code="Ц/007"), labels.label_number("SPRING", "Ц/007")

    def search(text):
        return admin_client.get(reverse("admin:lab_specimen_changelist"), {"q": text}).get("Location")

    assert labels.spaced(number) in admin_client.get(reverse("admin:lab_labels"), {"haul": fish.haul_id}).text
    assert [search(text) for text in (number, labels.spaced(number), "SPRING/Ц/007")] == [admin_url(fish)] * 3
    assert search("1" * 16) is None
    Specimen.objects.filter(pk=fish.pk).update(code="7")
    Cruise.objects.filter(code="SPRING").update(code="2024-S")
    assert search(number) == admin_url(fish)


def test_a_class_lacks_no_more_otoliths_than_it_had_fish(haul, admin_client):
    Survey.objects.update(otoliths_per_class=4)
    import_tables(lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,1,SPR,112,1,2")
    [quota] = otolith_quotas(haul.stored(), [haul.catches.get().species_id]).values()
    assert [(entry.length_mm, entry.lacking) for entry in quota.lacking] == [(85, 3), (90, 4), (110, 2)]
    page = admin_client.get(admin_url(haul)).text
    assert "3 length classes need more otoliths" in page
    rows = re.findall("<tr>(.*)</tr>", page.partition('class="plain quota"')[2].partition("</table>")[0])
    assert [re.findall("number[^>]*>([^<]*)", row) for row in rows] == [
        ["85", "90", "110"],
        ["40", "60", "2"],
        ["1", "0", "0"],
        ["3", "4", "2"],
    ]


def test_a_haul_shows_quotas_only_for_the_species_that_are_aged(haul, admin_client):
    Survey.objects.update(target_species=haul.catches.get().species)
    import_tables(
        lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,1,WHG,110,5,2\nSPRING,1,ANE,110,5,2",
        specimens="cruise,haul,specimen,species\nSPRING,1,3,WHG",
    )
    page = admin_client.get(admin_url(haul)).text
    assert (page.count('class="plain quota"'), page.count("Print labels")) == (1, 2)


def test_a_cruise_offers_its_next_haul(haul, admin_client):
    add = f"{reverse('admin:surveys_haul_add')}?cruise={haul.cruise_id}"
    text = admin_client.get(admin_url(haul.cruise)).text
    assert reverse("deck:start", args=[haul.cruise_id]) in text
    assert reverse("deck:sheet", args=[haul.pk]) in text
    assert admin_url(haul) in text
    assert form_values(admin_client.get(add))["code"] == "7"


def test_an_archive_does_not_flood_the_worklists(survey):
    Cruise.objects.update(year=1999)
    import_tables(
        specimens="cruise,haul,specimen,species,gonad_weight_g\nSPRING,1,3,SPR,0.2",
        stomachs="cruise,specimen,full_weight_g\nSPRING,3,0.1",
        otoliths="cruise,specimen\nSPRING,3",
    )
    assert counts() == [0, 0, 0, 0]
    kept = "cruise,specimen,preservation\nSPRING,3,formalin"
    import_tables(gonads=kept, stomachs=kept, otoliths="cruise,specimen,box\nSPRING,3,B1")
    assert counts() == [1, 0, 1, 1]
    lock("SPRING")
    assert counts() == [0, 0, 0, 0]


def test_staging_shows_the_fishs_own_sex_and_goes_on_to_the_next(survey, technician):
    Survey.objects.update(maturity_scale=MaturityScale.objects.get(code="MEDITS"))
    import_tables(specimens="cruise,haul,specimen,species,sex\nSPRING,1,3,SPR,F")
    male, female = (Gonad.objects.create(specimen=Specimen.objects.get(code=code)) for code in "23")
    ana, stage = technician("ana"), MaturityStage.objects.get(scale__code="ICES-2011-sprat", code="IIIb")
    assert admin_url(male) in ana.get(reverse("admin:lab_worklist", args=["staging"])).text
    opened = ana.get(admin_url(male))
    assert (stage.male_description in opened.text, stage.female_description in opened.text) == (True, False)
    assert opened.text.index("<summary>MEDITS") < opened.text.index("<summary>ICES-2011")
    typed = {"_next": "1", "stage": stage.pk, "weight_g": "0,4"}
    values = form_values(opened) | typed
    assert ana.post(admin_url(male), values).url == admin_url(female)
    assert (male.stored().stage, male.stored().weight_g, counts()[2]) == (stage, 0.4, 1)


def test_a_sorted_stomach_leaves_its_list(survey, technician):
    ana, stomach = technician("ana"), Stomach.objects.create(specimen=Specimen.objects.get(code="1"))
    values = form_values(ana.get(admin_url(stomach))) | {"_next": "1"}
    assert "still on the worklist" in ana.post(admin_url(stomach), values, follow=True).text
    assert "nothing to do in this list" in ana.post(admin_url(stomach), values | {"sorted": "on"}, follow=True).text
    assert "found empty" in ana.get(admin_url(stomach.specimen)).text


def test_odd_addresses_are_no_crash(haul, admin_client):
    pages = [reverse(f"admin:lab_{kind}_grid", args=[haul.pk]) for kind in ("length", "specimen")]
    pages += [reverse("admin:lab_worklist", args=["ageing"]), reverse("admin:lab_labels")]
    for page, odd in product(pages, ("x", "9" * 30, "99999", "%00")):
        assert admin_client.get(f"{page}?species={odd}&scale={odd}&page={odd}", follow=True).status_code in (200, 404)
