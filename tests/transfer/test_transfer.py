import gzip
import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from lims.core.actor import acting
from lims.core.errors import Locked
from lims.core.models import Change
from lims.exchange.sheets import File
from lims.lab.models import OtolithImage, Specimen
from lims.quality.checking import check_cruise
from lims.quality.models import Finding
from lims.reference.models import Gear, Species, SpeciesCode
from lims.sdk import Refusal
from lims.surveys.models import Catch, Cruise, Haul, Length, Stratum
from lims.transfer.conflict_decisions import settle
from lims.transfer.models import Conflict
from lims.transfer.plan_writer import Writer
from lims.transfer.receiving import receive
from lims.transfer.sending import cruise_file
from lims.transfer.values import kinds
from tests.support.records import form_values, import_tables, lock
from tests.support.samples import sample_of
from tests.support.sides import everything, haul, open_conflicts


def depths_in_history(code):
    changes = Change.objects.filter(record_type="surveys.haul", record_id=haul(code).get().pk).order_by("pk")
    return [(change.before["depth_m"], change.after["depth_m"]) for change in changes]


def test_a_cruise_arrives_whole_with_its_design_and_history(sides):
    with acting(user="leader", reason="sounder"):
        haul("1").update(depth_m=21, stratum=Stratum.objects.get(code="S2"))
        Length.objects.filter(length_mm=85).delete()
    sent, file = everything(), sides.send()
    assert not receive(file, dry_run=True).batch_id
    assert not Cruise.objects.exists()
    receive(file)
    assert everything() == sent
    assert (Cruise.objects.count(), Stratum.objects.count(), open_conflicts()) == (1, 2, {})
    changed, deleted = Change.objects.filter(user="leader", reason="sounder").order_by("time")
    assert (changed.record_id, changed.before["stratum_id"]) == (haul("1").get().pk, Stratum.objects.get(code="S1").pk)
    assert (deleted.action, deleted.before["number"]) == ("deleted", 40)
    assert "nothing new" in receive(file).notes[0]


def test_every_kind_of_record_travels_and_so_does_its_deletion(sides):
    under = [model for model in kinds() if model.cruise_path]
    for model in under:
        sample_of(model)
    sent = everything()
    receive(sides.send())
    assert (everything(), bytes(OtolithImage.objects.get().content)) == (sent, b"1")
    OtolithImage.objects.update(name="right", content=b"2", sha256="2")
    receive(sides.send())
    assert bytes(OtolithImage.objects.get(name="right").content) == b"2"
    for model in reversed(under):
        model.objects.filter(**{f"{model.cruise_path}__code": "SPRING"}).delete()
    receive(sides.send())
    assert (len(everything()), open_conflicts()) == (1, {})


def test_a_shared_record_that_is_edited_during_a_merge_is_not_overwritten(shared_cruise, monkeypatch):
    def write_after_an_edit(writer, write=Writer.write):
        Stratum.objects.filter(code="S1").update(area_km2=1)
        write(writer)

    Stratum.objects.filter(code="S1").update(code="North")
    monkeypatch.setattr(Writer, "write", write_after_an_edit)
    with pytest.raises(Refusal, match="changed the strata meanwhile"):
        receive(shared_cruise.send())


def test_later_changes_arrive_and_the_shores_own_stay(shared_cruise):
    haul("1").update(depth_m=21)
    haul("2").delete()
    import_tables(lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,5,ANE,100,5,7")
    lost = cruise_file(Cruise.objects.get(code="SPRING"))
    haul("1").update(depth_m=22)
    file = shared_cruise.send()
    haul("6").update(speed_kn=3)
    receive(file)
    receive(File("late.limscruise", lost))
    assert (haul("1").get().depth_m, haul("2").exists(), haul("6").get().speed_kn) == (22, False, 3)
    assert Length.objects.get(catch__species__fao_code="ANE").number == 7
    assert open_conflicts() == {}
    ashore, back = everything(), shared_cruise.send()
    history = Change.objects.filter(record_type="surveys.haul", record_id=haul("1").get().pk, reason="")
    receive(back)
    assert (everything(), open_conflicts(), history.count()) == (ashore, {}, 2)


def test_what_both_changed_is_never_overwritten(shared_cruise, admin_client):
    haul("1").update(depth_m=21)
    haul("2").delete()
    haul("3").update(depth_m=27)
    import_tables(catches="cruise,haul,species,weight_kg\nSPRING,6,ANE,1")
    Gear.objects.update(headrope_m=30)
    file = shared_cruise.send()
    haul("1").update(depth_m=25)
    import_tables(catches="cruise,haul,species,weight_kg\nSPRING,2,WHG,5")
    haul("3").delete()
    haul("6").delete()
    receive(file)
    assert open_conflicts() == {
        "Haul SPRING, haul 1": "It was changed on both sides.",
        "Haul SPRING, haul 2": "The sender deleted it, but a record that belongs to it was added or changed here.",
        "Haul SPRING, haul 6": "It was deleted here, but the sender added or changed a record that belongs to it.",
        "Haul SPRING, haul 3": "It was deleted here, but the sender changed it.",
        "Gear OTM": "Other cruises use this record too, so the file does not change it automatically.",
    }
    assert (haul("1").get().depth_m, Gear.objects.get().headrope_m) == (25, 32)
    assert sorted(Catch.objects.filter(haul__code="2").values_list("weight_kg", flat=True)) == [5, 50]
    with pytest.raises(Refusal, match="Settle the 5 conflicts"):
        cruise_file(Cruise.objects.get())
    page = reverse("admin:transfer_conflict_change", args=[Conflict.objects.get(label__endswith="haul 1").pk])
    opened = form_values(admin_client.get(page)) | {"theirs": "1"}
    haul("1").update(depth_m=26)
    assert admin_client.post(page, opened).status_code == 409
    admin_client.post(page, form_values(admin_client.get(page)) | {"theirs": "1"})
    assert (haul("1").get().depth_m, len(open_conflicts())) == (21, 4)


def test_a_conflict_kept_as_ours_does_not_come_back_until_they_change_it_again(shared_cruise, admin_client):
    haul("1").update(depth_m=21)
    first = shared_cruise.send()
    haul("1").update(depth_m=25)
    receive(first)
    selected = {"action": "keep_ours", "_selected_action": Conflict.objects.get().pk}
    admin_client.post(reverse("admin:transfer_conflict_changelist"), selected)
    for depth_m, conflicts in ((21, 0), (22, 1)):
        shared_cruise.swap()
        haul("1").update(depth_m=depth_m)
        receive(shared_cruise.send())
        assert (haul("1").get().depth_m, len(open_conflicts())) == (25, conflicts)


@pytest.fixture
def conflict(shared_cruise):
    """Ashore, where haul 1 went from 20 m to 25 m, after a file from the ship, where it went to 21 m."""
    with acting(user="leader", reason="sounder"):
        haul("1").update(depth_m=21)
    file = shared_cruise.send()
    haul("1").update(depth_m=25)
    receive(file)
    return Conflict.objects.get()


def test_their_change_joins_the_history_only_when_it_is_taken(shared_cruise, conflict, admin_client):
    shared_cruise.swap()
    receive(shared_cruise.send())
    assert depths_in_history("1") == [(20, 25)]
    page = reverse("admin:transfer_conflict_change", args=[conflict.pk])
    shown = admin_client.get(page)
    assert [shown.text.count(part) for part in ("20 → 21", "sounder", "have not been applied here")] == [1, 1, 1]
    admin_client.post(page, form_values(shown) | {"theirs": "1"})
    shared_cruise.swap()
    receive(shared_cruise.send())
    assert depths_in_history("1") == [(20, 25), (25, 21), (20, 21)]
    assert Change.objects.get(reason="sounder").user == "leader"


def test_a_change_that_was_turned_down_stays_with_its_conflict(shared_cruise, conflict):
    settle(conflict, take_theirs=False)
    receive(shared_cruise.send())
    assert haul("1").get().depth_m == 25
    receive(shared_cruise.send())
    assert depths_in_history("1") == [(20, 25)]
    assert [entry["reason"] for entry in Conflict.objects.get().history] == ["sounder"]


def test_a_conflict_is_outdated_when_a_later_value_of_theirs_is_taken(shared_cruise, conflict):
    haul("1").update(depth_m=21)
    shared_cruise.swap()
    haul("1").update(depth_m=22)
    receive(shared_cruise.send())
    assert (haul("1").get().depth_m, open_conflicts()) == (22, {})


def test_what_they_changed_and_changed_back_does_not_hide_our_change(shared_cruise):
    for depth_m in (21, 20):
        haul("1").update(depth_m=depth_m)
    file = shared_cruise.send()
    haul("1").update(depth_m=25)
    receive(file)
    assert (depths_in_history("1"), open_conflicts()) == ([(20, 25)], {})


def test_a_preview_names_what_the_file_would_delete(shared_cruise):
    haul("2").delete()
    (note,) = receive(shared_cruise.send(), dry_run=True).notes
    assert note.startswith("The file deletes 3 records, which were deleted there: Haul SPRING, haul 2; Catch")


def test_a_locked_cruise_takes_nothing(shared_cruise):
    import_tables(hauls="cruise,haul\nSPRING,9")
    file = shared_cruise.send()
    lock("SPRING")
    with pytest.raises(Locked):
        receive(file)
    assert not haul("9").exists()


def test_a_species_that_has_always_had_another_name_here_is_found_by_its_synonym(sides):
    file = sides.send()
    Species._base_manager.filter(fao_code="SPR").update(scientific_name="Clupea sprattus")
    with pytest.raises(Refusal, match="add that name as a synonym"):
        receive(file)
    SpeciesCode.objects.create(code="Sprattus sprattus", species=Species.objects.get(fao_code="SPR"))
    receive(file)
    assert set(Specimen.objects.values_list("species__scientific_name", flat=True)) == {"Clupea sprattus"}
    assert list(open_conflicts()) == ["Species Clupea sprattus"]


UNKNOWN_KIND = {"name": "lab.scale:1", "time": "2024-05-02T08:00Z", "user": "leader", "reason": ""}
UNKNOWN_KIND |= {"action": "deleted", "before": {}, "after": None}


def edited(content, change):
    data = json.loads(gzip.decompress(content))
    change(data, next(own["values"] for name, own in data["records"].items() if "surveys.length" in name))
    return gzip.compress(json.dumps(data, separators=(",", ":")).encode())


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda content: content[:-30], "damaged"),
        (lambda content: b"cruise,haul\n", "not a cruise file"),
        (lambda content: edited(content, lambda data, _: data.update(version=3)), "newer release"),
        (lambda content: edited(content, lambda _, length: length.update(colour="red")), "more than this release"),
        (lambda content: edited(content, lambda _, length: length.update(number=-1)), "Nothing was stored"),
        (lambda content: edited(content, lambda _, length: length.update(catch="surveys.catch:1")), "lacks its catch"),
        (lambda content: edited(content, lambda _, length: length.update(catch=[1])), "Nothing was stored"),
        (lambda content: edited(content, lambda _, length: length.pop("length_mm")), "Nothing was stored"),
        (lambda content: edited(content, lambda _, length: length.update(number="many")), "Nothing was stored"),
        (lambda content: edited(content, lambda data, _: data.update(cruise="OTHER")), "holds records of SPRING"),
        (lambda content: edited(content, lambda data, _: data["history"].append(UNKNOWN_KIND)), "more than this"),
    ],
)
def test_a_bad_file_stores_nothing(sides, spoil, said):
    with pytest.raises(Refusal, match=said):
        receive(File("bad.limscruise", spoil(sides.send().content)))
    assert not Cruise.objects.exists()


@pytest.mark.slow
def test_an_accepted_finding_stays_accepted_ashore(sides):
    haul("1").update(depth_m=45)
    check_cruise(Cruise.objects.get(code="SPRING"))
    finding = Finding.objects.filter(record_id=haul("1").get().pk, record_type="surveys.haul").first()
    finding.set_status("accepted", "leader", "a hole in the bank")
    finding.save()
    receive(sides.send())
    check_cruise(Cruise.objects.get())
    ashore = Finding.objects.get(check_name=finding.check_name, record_id=haul("1").get().pk)
    assert (ashore.status, ashore.accepted_by, ashore.reason) == ("accepted", "leader", "a hole in the bank")


def test_from_the_cruises_page_to_the_import_command(sides, admin_client, tmp_path):
    cruise = Cruise.objects.get(code="SPRING")
    (tmp_path / "a.limscruise").write_bytes(admin_client.post(reverse("admin:transfer_send", args=[cruise.pk])).content)
    call_command("send", "AUTUMN", "--out", str(tmp_path / "b.limscruise"), stdout=StringIO())
    sides.swap()
    with pytest.raises(CommandError, match="alone"):
        call_command("import", str(tmp_path))
    for name in "ab":
        call_command("import", str(tmp_path / f"{name}.limscruise"), stdout=StringIO())
    assert (Haul.objects.count(), open_conflicts()) == (8, {})
