"""Two sides that exchanged cruises with the released program still know each other's records."""

import shutil

import pytest
from django.contrib.auth import get_user_model
from django.core.management import call_command
from django.db import connection
from django.urls import reverse

from lims.exchange.sheets import File
from lims.lab.models import Otolith, Specimen
from lims.reference.models import Species
from lims.site.backup.embedded import working_on
from lims.surveys.models import Catch, Cruise, Haul, Length, LengthSample, Stratum
from lims.transfer.conflict_decisions import settle_all
from lims.transfer.models import Conflict
from lims.transfer.receiving import receive
from lims.transfer.sending import cruise_file
from tests.support.records import form_values, import_tables
from tests.support.sides import everything, haul, open_conflicts

pytestmark = [pytest.mark.processes, pytest.mark.slow]


@pytest.fixture(scope="module")
def databases(old, tmp_path_factory, django_db_blocker):
    if connection.vendor != "sqlite":
        pytest.skip("these work on embedded databases in this process")
    folder = tmp_path_factory.mktemp("sides")
    for side in ("ship", "shore", "disputing_shore", "old_ship"):
        with django_db_blocker.unblock(), working_on(shutil.copy(old / f"{side}.sqlite3", folder)):
            call_command("migrate", verbosity=0, no_copy=True)
    return folder


@pytest.fixture
def at(databases, tmp_path, django_db_blocker):
    shutil.copytree(databases, tmp_path / "sides")
    with django_db_blocker.unblock():
        yield lambda side: working_on(tmp_path / "sides" / f"{side}.sqlite3")


def exchange(at, source, target, **cruise):
    with at(source):
        file = File(
            "new.limscruise", cruise_file(Cruise.objects.get(**cruise or {"survey__code": "PEL", "season": "spring"}))
        )
    with at(target):
        return receive(file), open_conflicts()


@pytest.mark.parametrize("cruise", [{}, {"survey__code": "MEDITS"}], ids=["typed", "MEDITS"])
def test_they_have_nothing_to_tell_each_other(at, cruise):
    for source, target in (("ship", "shore"), ("shore", "ship")):
        report, conflicts = exchange(at, source, target, **cruise)
        assert (report.summary(), report.notes, conflicts) == ([], [], {})


@pytest.mark.parametrize("first", ["ship", "shore"])
@pytest.mark.parametrize("renamer", ["ship", "shore"])
def test_a_rename_before_the_next_exchange_is_an_ordinary_change(at, renamer, first):
    other = {"ship": "shore", "shore": "ship"}
    with at(other[renamer]):
        import_tables(catches="cruise,haul,species,weight_kg\nSPRING,1,WHG,5\nSPRING,5b,WHG,6")
        Length.objects.filter(length_mm=85).update(number=41)
    with at(renamer):
        for code in ("1", "2", "3", "4", "5b", "8"):
            haul(code).update(code=f"H{code}")
        Stratum.objects.filter(code="S1").update(code="North")
        Species.objects.filter(fao_code="SPR").update(scientific_name="Clupea sprattus")
        Cruise.objects.filter(code="SPRING").update(code="2024-S")
    for source in (first, other[first]):
        _report, conflicts = exchange(at, source, other[source])
        # The ship has a locked cruise in that stratum, and of that species.
        assert set(conflicts) <= {"Stratum PEL, stratum S1", "Species Sprattus sprattus"}
        with at(other[source]):
            settle_all(Conflict.objects.all(), take_theirs=True)
    with at("ship"):
        aboard = everything("2024-S")
    with at("shore"):
        assert everything("2024-S") == aboard
        assert sorted(Stratum.objects.filter(survey__code="PEL").values_list("code", flat=True)) == ["North", "S2"]
        assert Haul.objects.filter(cruise__code="2024-S").count() == 7
        whiting = Catch.objects.filter(species__fao_code="WHG").values_list("haul__code", "weight_kg")
        assert sorted(whiting) == [("H1", 5), ("H3", 2), ("H5b", 6)]
        assert Length.objects.get(length_mm=85).number == 41


def test_a_ship_that_is_not_upgraded_goes_on_sending(at, old):
    with at("shore"):
        Stratum.objects.filter(code="S1").update(code="North")
        Species.objects.filter(fao_code="SPR").update(scientific_name="Clupea sprattus")
        haul("1").update(code="1a", baskets=4, baskets_sorted=1)
        Specimen.objects.filter(code="1", haul__in=haul("1a")).update(age_plus=True, selection="random")
        for name in ("later", "latest"):
            receive(File(name, (old / f"{name}.limscruise").read_bytes()))
            assert open_conflicts() == {}
        hauls = Haul.objects.filter(cruise__code="SPRING").order_by("code")
        assert [own.code for own in hauls] == ["1a", "2", "3b", "4", "5b", "6"]
        assert (hauls[0].baskets, hauls[2].depth_m, hauls[3].catches.count()) == (4, 27, 0)
        fish = Specimen.objects.filter(cruise__code="SPRING").order_by("code")
        assert list(fish.values_list("species__fao_code", "age_plus")) == [
            ("SPR", True),
            ("SPR", False),
            ("WHG", False),
        ]
        assert (Length.objects.get(length_mm=85).number, Stratum.objects.filter(survey__code="PEL").count()) == (41, 2)
    # It upgrades at last.
    assert exchange(at, "old_ship", "shore")[0].summary() == []
    assert set(exchange(at, "shore", "old_ship")[1]) == {"Stratum PEL, stratum S1", "Species Sprattus sprattus"}


def test_an_age_does_not_land_on_the_fish_that_an_old_file_gives_its_number(at, old):
    with at("shore"):
        Otolith.objects.create(specimen=Specimen.objects.get(length_mm=95), age=2)
        for name in ("later", "latest"):
            receive(File(name, (old / f"{name}.limscruise").read_bytes()))
            assert Conflict.objects.filter(outcome="open", label="Specimen SPRING, specimen 3").count() == 2
        assert Otolith.objects.get(specimen__code="3").specimen.species.fao_code == "SPR"


def test_an_old_file_leaves_what_was_filled_in_until_its_catch_goes(at, old):
    with at("shore"):
        LengthSample.objects.filter(sample_weight_kg=0.25).update(sample_weight_kg=0.2)
        receive(File("edited", (old / "medits-edited.limscruise").read_bytes()))
        edited = Length.objects.get(length_mm=125)
        assert (edited.number, edited.raising_factor, open_conflicts()) == (4, 5, {})
        receive(File("deleted", (old / "medits-deleted.limscruise").read_bytes()))
        assert list(open_conflicts().values()) == [
            "The sender deleted it, but a record that belongs to it was added or changed here."
        ]


def test_what_was_filled_in_goes_with_a_catch_that_an_old_file_deletes(at, old):
    with at("shore"):
        receive(File("deleted", (old / "medits-deleted.limscruise").read_bytes()))
        assert (LengthSample.objects.count(), open_conflicts()) == (0, {})


@pytest.mark.parametrize(("take_theirs", "depth_m", "catches"), [(True, 30, 0), (False, 31, 1)])
def test_open_conflicts_can_still_be_settled(at, client, take_theirs, depth_m, catches):
    with at("disputing_shore"):
        client.force_login(get_user_model().objects.create_superuser("root"))
        waiting = list(Conflict.objects.filter(outcome="open"))
        assert len(waiting) == 2
        for conflict in waiting:
            page = reverse("admin:transfer_conflict_change", args=[conflict.pk])
            choice = {"theirs" if take_theirs else "ours": "1"}
            assert client.post(page, form_values(client.get(page)) | choice).status_code == 302
        assert (haul("1").get().depth_m, Catch.objects.filter(haul__in=haul("6")).count()) == (depth_m, catches)
        assert (haul("6").count(), open_conflicts()) == (catches, {})
