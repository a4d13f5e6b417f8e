"""Many pictures at once, matched by their names."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from lims.lab import labels
from lims.lab.models import OtolithImage
from tests.support.otoliths import picture
from tests.support.records import import_tables, lock


@pytest.fixture
def send(otolith, technician):
    client, url = technician("ana"), reverse("admin:lab_picture_upload")
    return lambda **fields: client.post(url, {"cruise": otolith.specimen.cruise_id, **fields}).json()


def test_a_name_is_matched_by_the_rule_and_never_guessed(send):
    codes = ("007", "1-a", "Щ5", "b", "B", "4.5")
    fish = "".join(f"\nSPRING,1,{code},SPR,1" for code in codes)
    import_tables(specimens=f"cruise,haul,specimen,species,age{fish}\nSPRING,1,bare,SPR,")
    matched = {
        "2": ("2.jpg", "spring_2.PNG", "SPRING 2 left side.tif", "2_b.tiff", "2 (3).jpeg", "2-ляв.jpg"),
        "007": ("007.jpg", f"{labels.label_number('SPRING', '007')}.jpg"),
        "Щ5": ("щ5.jpg",),
        "4.5": ("4.5.png",),
    }
    refused = {
        "No specimen": ("7.jpg", "AUTUMN_2.jpg", "1_2.jpg", "2_S1.jpg", "22.jpg", "2a.jpg"),
        "several specimens": ("1-a.jpg", "b.jpg"),
        "not a PNG": ("2.txt", "2"),
        "No otolith": ("bare.jpg",),
        "200 characters": (f"2_{'a' * 200}.jpg",),
    }
    for code, names in matched.items():
        assert [(one["specimen"], one["problem"]) for one in send(name=names)["matches"]] == [(code, "")] * len(names)
    for said, names in refused.items():
        assert [said in one["problem"] for one in send(name=names)["matches"]] == [True] * len(names), said


def test_a_file_is_stored_once_and_bad_ones_are_refused(send, otolith):
    def file(name, content, **more):
        return send(file=SimpleUploadedFile(name, content), **more)

    assert [file("2.png", picture(), scale_px_per_mm="412,5")["added"] for _twice in range(2)] == [True, False]
    assert "another picture of this name" in file("2.png", picture(shade=9))["problem"]
    assert "No specimen" in file("9.png", picture())["problem"]
    assert "damaged" in file("2_b.png", picture()[:500])["problem"]
    assert "larger than 20 MB" in file("2_b.png", bytes(20_000_001))["problem"]
    assert "Scale" in file("2_b.png", picture(shade=9), scale_px_per_mm="0")["problem"]
    assert "at most 2000" in send(name=["2.png"] * 2001)["problem"]
    lock("SPRING")
    assert "problem" in file("2_b.png", picture(shade=9))
    assert list(OtolithImage.objects.values_list("otolith", "scale_px_per_mm")) == [(otolith.pk, 412.5)]
