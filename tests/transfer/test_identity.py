"""A record is itself, whatever it is called."""

import pytest
from django.urls import reverse

from lims.analysis.running import run_now
from lims.core.errors import Locked
from lims.core.models import Change, ImportBatch
from lims.core.revert import revert
from lims.exchange.species_merge import merge_species
from lims.exchange.undoing import undo, why_final
from lims.lab.models import AgeReading, Otolith, Specimen, Stomach
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.signoff.transitions import move
from lims.surveys.models import Catch, Cruise, Haul, Length, LengthSample, Stratum
from lims.transfer.conflict_decisions import settle, settle_all
from lims.transfer.models import Conflict
from lims.transfer.receiving import receive
from tests.support.records import form_values, import_tables, lock
from tests.support.sides import everything, haul, open_conflicts


@pytest.fixture(params=["by file", "by copy"])
def both(request, sides):
    """On the ship. The shore has the cruise from a file, or from a copy of the ship's home or its backup."""
    if request.param == "by file":
        receive(sides.send())
        sides.swap()
    else:
        sides.copy_to("shore")
    return sides


def ashore(sides, work):
    """Work there, and then import a file from the ship."""
    file = sides.send()
    work()
    return receive(file)


def agree(sides):
    here, file = everything(), sides.send()
    receive(file)
    assert (everything(), open_conflicts()) == (here, {})


def biomass_t():
    run = run_now("swept-area", {"cruise": ["SPRING"], "species": ["SPR"], "replicates": 0})
    return run.table("totals")["biomass_t"].item()


def fish(code):
    return Specimen.objects.filter(cruise__code="SPRING", code=code)


def species(code):
    return Species.objects.get(fao_code=code)


def test_a_renamed_stratum_is_not_added_again(both, no_figures):
    haul("1").update(notes="calm")
    ashore(both, lambda: Stratum.objects.filter(code="S1").update(code="North"))
    assert (sorted(Stratum.objects.values_list("code", flat=True)), open_conflicts()) == (["North", "S2"], {})
    agree(both)
    both.swap()
    assert (biomass_t(), haul("1").get().notes) == (pytest.approx(5000), "calm")


def test_a_renamed_species_brings_nothing_back_and_doubles_nothing(both):
    def correct():
        Species.objects.filter(fao_code="SPR").update(scientific_name="Clupea sprattus")
        Catch.objects.filter(haul__in=haul("5")).delete()
        Length.objects.filter(length_mm=85).update(length_mm=80)

    Length.objects.filter(length_mm=90, number=60).update(number=61)
    ashore(both, correct)
    assert (haul("5").get().catches.count(), open_conflicts()) == (0, {})
    assert sorted(Length.objects.values_list("length_mm", "number")) == [(80, 40), (90, 61), (90, 100)]
    agree(both)


@pytest.fixture
def number_used_again(both):
    """Ashore, where sprat 2 was aged, while the ship deleted it and gave its number to a whiting."""
    fish("2").delete()
    import_tables(specimens="cruise,haul,specimen,species,length_mm\nSPRING,3,2,WHG,150")
    ashore(both, lambda: Otolith.objects.create(specimen=fish("2").get(), age=3))
    return Conflict.objects.order_by("rival")


def test_an_age_stays_with_its_fish_when_the_number_is_used_again(both, number_used_again):
    deletion, whiting = number_used_again
    assert (fish("2").get().species, fish("2").get().otolith.age) == (species("SPR"), 3)
    with pytest.raises(Refusal, match="Delete those first"):
        settle(deletion, take_theirs=True)
    fish("2").update(code="2a")
    settle(whiting, take_theirs=True)
    settle(deletion, take_theirs=False)
    agree(both)
    assert Otolith.objects.get(age=3).specimen.length_mm == 92
    assert fish("2").get().species == species("WHG")


def test_the_page_says_what_keeping_ours_does_to_their_fish(number_used_again, admin_client):
    page = admin_client.get(reverse("admin:transfer_conflict_change", args=[number_used_again[1].pk])).text
    assert all(part in page for part in ("To keep both", "delete it on their side", "Merlangius", "Sprattus"))


@pytest.mark.parametrize("swapper", ["ship", "shore"])
def test_work_follows_a_fish_that_swaps_its_number(both, swapper):
    def swap():
        for old, new in (("1", "x"), ("2", "1"), ("x", "2")):
            fish(old).update(code=new)

    def dissect():
        Stomach.objects.create(specimen=Specimen.objects.get(length_mm=92), full_weight_g=1)

    there, here = (swap, dissect) if swapper == "ship" else (dissect, swap)
    there()
    ashore(both, here)
    agree(both)
    assert (Stomach.objects.get().specimen.code, Stomach.objects.get().specimen.length_mm) == ("1", 92)


def test_a_renamed_cruise_keeps_its_files_and_records(both):
    file = both.send()
    Cruise.objects.filter(code="SPRING").update(code="2024-S")
    receive(file)
    assert "nothing new" in receive(file).notes[0]
    receive(both.send("2024-S"))
    assert (Cruise.objects.filter(code="SPRING").count(), open_conflicts()) == (0, {})
    assert Haul.objects.filter(cruise__code="2024-S").count() == 6


def type_haul(depth_m, code="SPR"):
    typed = Haul.objects.create(cruise=Cruise.objects.get(code="SPRING"), code="7", depth_m=depth_m)
    Catch.objects.create(haul=typed, species=species(code), weight_kg=1)


def test_a_haul_typed_alike_on_both_sides_is_one_from_then_on(both):
    type_haul(30)
    ashore(both, lambda: type_haul(30, "WHG"))
    assert (haul("7").get().catches.count(), open_conflicts()) == (2, {})
    both.swap()
    haul("7").update(code="7b", depth_m=31)
    receive(both.send())
    assert (haul("7").count(), haul("7b").get().catches.count(), open_conflicts()) == (0, 2, {})
    agree(both)


@pytest.mark.parametrize(("take_theirs", "depth_m"), [(True, 30), (False, 35)])
def test_a_haul_typed_otherwise_on_both_sides_is_one_when_someone_says_so(both, take_theirs, depth_m):
    type_haul(30)
    ashore(both, lambda: type_haul(35, "WHG"))
    assert open_conflicts() == {"Haul SPRING, haul 7": "It was entered on both sides, with different values."}
    assert haul("7").get().catches.count() == 1
    settle(Conflict.objects.get(), take_theirs)
    assert (haul("7").get().depth_m, haul("7").get().catches.count()) == (depth_m, 2)
    agree(both)


def test_two_hauls_with_one_number_are_both_kept_once_ours_has_another(shared_cruise, admin_client):
    type_haul(30)
    ashore(shared_cruise, lambda: type_haul(35, "WHG"))
    page = reverse("admin:transfer_conflict_change", args=[Conflict.objects.get().pk])
    assert "the two become one record" in admin_client.get(page).text
    haul("7").update(code="8")
    shown = admin_client.get(page)
    assert ("become one" in shown.text, "rejects their record" in shown.text) == (False, True)
    admin_client.post(page, form_values(shown) | {"theirs": "1"})
    assert [haul(code).get().catches.get().species.fao_code for code in "78"] == ["SPR", "WHG"]


def test_their_next_correction_is_no_conflict_once_theirs_was_taken(both):
    haul("1").update(depth_m=21)
    ashore(both, lambda: haul("1").update(depth_m=25))
    settle(Conflict.objects.get(), take_theirs=True)
    assert why_final(ImportBatch.objects.latest("pk"))
    both.swap()
    haul("1").update(depth_m=22)
    receive(both.send())
    assert (haul("1").get().depth_m, open_conflicts()) == (22, {})


def test_a_deletion_that_is_reverted_brings_back_the_same_record(both):
    fish("2").delete()
    receive(both.send())
    assert not fish("2").exists()
    both.swap()
    revert(Change.objects.get(action="deleted"))
    agree(both)
    history = Change.objects.filter(record_type="lab.specimen", record_id=fish("2").get().pk)
    assert set(history.values_list("action", flat=True)) == {"deleted", "created"}


def test_an_undone_import_goes_there_too_and_one_made_again_keeps_their_work(shared_cruise):
    rows = "cruise,haul,specimen,species,length_mm\nSPRING,2,8,SPR,80\n"
    batch_id = import_tables(specimens=rows + "SPRING,2,9,SPR,90").batch_id
    receive(shared_cruise.send())
    Otolith.objects.create(specimen=fish("8").get(), age=1)
    shared_cruise.swap()
    undo(ImportBatch.objects.get(pk=batch_id))
    import_tables(specimens=rows)
    receive(shared_cruise.send())
    assert (fish("8").get().otolith.age, fish("9").count(), open_conflicts()) == (1, 0, {})
    agree(shared_cruise)


def test_a_restored_backup_gets_back_its_own_later_work(shared_cruise):
    shared_cruise.copy_to("lab")
    haul("1").update(depth_m=21)
    haul("2").delete()
    type_haul(30)
    later = everything()
    receive(shared_cruise.send())
    shared_cruise.go("lab")
    haul("3").update(notes="after the restore")
    receive(shared_cruise.send(to="shore"))
    assert (haul("1").get().depth_m, haul("2").count(), open_conflicts()) == (21, 0, {})
    receive(shared_cruise.send(to="lab"))
    assert (everything().keys(), haul("3").get().notes) == (later.keys(), "after the restore")


def test_a_cruise_that_was_deleted_here_arrives_whole_again(shared_cruise):
    first = shared_cruise.send()
    shared_cruise.swap()
    type_haul(30)
    sent, second = everything(), shared_cruise.send()
    receive(second)
    for model in (Specimen, Haul, Cruise):
        model.objects.all().delete()
    for file in (first, second):
        receive(file)
    assert (everything(), open_conflicts()) == (sent, {})
    agree(shared_cruise)
    assert everything() == sent


def test_a_merged_species_does_not_come_back(shared_cruise):
    unknown = Species.objects.create(scientific_name="Sprat-like", provisional=True)
    Catch.objects.create(haul=haul("3").get(), species=unknown, weight_kg=1)
    receive(shared_cruise.send())
    merge_species(Species.objects.get(provisional=True), species("ANE"))
    shared_cruise.swap()
    Catch.objects.create(haul=haul("5").get(), species=unknown, weight_kg=2)
    receive(shared_cruise.send())
    assert (Species.objects.filter(provisional=True).count(), open_conflicts()) == (0, {})
    assert sorted(species("ANE").catches.values_list("weight_kg", flat=True)) == [1, 2]
    receive(shared_cruise.send())
    assert (species("ANE").catches.count(), open_conflicts()) == (2, {})


@pytest.mark.parametrize(
    "change",
    [
        lambda: Stratum.objects.filter(code="S1").update(area_km2=3000),
        lambda: Stratum.objects.filter(code="S1").update(code="North"),
        lambda: import_tables(strata="survey,stratum,area_km2\nPEL,S3,500"),
    ],
    ids=["area", "code", "new"],
)
def test_a_file_does_not_move_a_locked_cruise_unasked(sides, admin_client, change):
    def strata():
        return sorted(Stratum.objects.values_list("code", "area_km2"))

    sides.copy_to("shore")
    before = strata()
    change()
    theirs = strata()
    ashore(sides, lambda: lock("AUTUMN"))
    page = reverse("admin:transfer_conflict_change", args=[Conflict.objects.get().pk])
    asked = admin_client.post(page, form_values(admin_client.get(page)) | {"theirs": "1"})
    assert (asked.status_code, "AUTUMN" in asked.text, strata()) == (200, True, before)
    admin_client.post(page, form_values(asked))
    assert (strata(), open_conflicts()) == (theirs, {})


def test_a_stratum_that_may_be_ours_under_another_name_is_not_added_unasked(sides):
    ashore(sides, lambda: import_tables(strata="survey,stratum,area_km2\nPEL,North,2000\nPEL,S2,1000"))
    assert "strata that the file lacks: North" in open_conflicts()["Stratum PEL, stratum S1"]
    assert Stratum.objects.count() == 2
    Stratum.objects.filter(code="North").update(code="S1", depth_min_m=15, depth_max_m=30)
    settle_all(Conflict.objects.all(), take_theirs=False)
    assert (Stratum.objects.count(), Haul.objects.count(), open_conflicts()) == (2, 6, {})


def test_open_conflicts_block_validation(both):
    haul("1").update(depth_m=21)
    ashore(both, lambda: haul("1").update(depth_m=25))
    move(cruise := Cruise.objects.get(code="SPRING"), "submit")
    with pytest.raises(Refusal, match="A cruise file left 1 conflict"):
        move(cruise, "validate")


def test_readings_arrive_under_a_locked_deck_and_a_haul_does_not(both):
    AgeReading.objects.create(otolith=Otolith.objects.get(), reader="first", age=2)
    ashore(both, lambda: Cruise.objects.get(code="SPRING").enter_state("locked", "", lab="submitted"))
    assert (AgeReading.objects.count(), Cruise.objects.get(code="SPRING").state_of("deck")) == (1, "locked")
    both.swap()
    haul("1").update(depth_m=21)
    with pytest.raises(Locked, match="deck"):
        receive(both.send())


def test_their_haul_is_not_put_in_a_stratum_of_a_design_that_the_cruise_has_left(both):
    def redesign():
        Haul.objects.filter(cruise__code="SPRING").update(stratum=None)
        Cruise.objects.filter(code="SPRING").update(design="new")

    import_tables(hauls="cruise,haul,stratum\nSPRING,7,S1")
    ashore(both, redesign)
    assert (haul("7").count(), list(open_conflicts())) == (0, ["Haul SPRING, haul 7"])


class TestDerivedValues:
    @pytest.fixture
    def weighed(self, sides):
        import_tables(
            hauls="cruise,haul,baskets,baskets_sorted\nSPRING,7,10,1",
            catches="cruise,haul,species,sorted_weight_kg\nSPRING,7,SPR,20",
            length_samples="cruise,haul,species,sample_weight_kg\nSPRING,7,SPR,2",
            lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,7,SPR,80,5,400",
        )
        receive(sides.send())
        sides.swap()
        return sides

    def raised(self):
        lengths = Length.objects.filter(catch__haul__in=haul("7")).order_by("length_mm")
        return list(lengths.values_list("catch__weight_kg", "number", "raising_factor"))

    def test_they_follow_both_sides_weights_and_are_no_conflict(self, weighed):
        haul("7").update(baskets=15)
        Length.objects.filter(length_mm=80).update(number=410)
        ashore(weighed, lambda: LengthSample.objects.update(sample_weight_kg=4))
        assert (self.raised(), open_conflicts()) == ([(300, 410, 75)], {})
        agree(weighed)

    def test_their_new_row_is_not_raised_by_weights_that_we_have_removed(self, weighed):
        def unweigh():
            LengthSample.objects.all().delete()
            Catch.objects.filter(haul__in=haul("7")).update(sorted_weight_kg=None, weight_kg=2)
            haul("7").update(baskets=None, baskets_sorted=None)

        import_tables(lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,7,SPR,85,5,9")
        ashore(weighed, unweigh)
        assert (self.raised(), open_conflicts()) == ([(2, 400, 1), (2, 9, 1)], {})

    def test_a_reading_from_each_side_gives_the_agreed_age(self, both):
        def read(reader):
            AgeReading.objects.create(otolith=Otolith.objects.create(specimen=fish("2").get()), reader=reader, age=3)

        read("first")
        ashore(both, lambda: read("second"))
        assert (fish("2").get().otolith.age, open_conflicts()) == (3, {})
        agree(both)
