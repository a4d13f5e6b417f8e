"""One side deletes haul 1, and the other works on it or under it."""

import pytest
from django.urls import reverse

from lims.core.actor import acting
from lims.core.models import Change
from lims.lab.models import Gonad, Specimen
from lims.sdk import Refusal
from lims.surveys.models import Catch, Length
from lims.transfer.conflict_decisions import settle
from lims.transfer.models import Conflict
from lims.transfer.receiving import receive
from tests.support.records import import_tables
from tests.support.sides import everything, haul, open_conflicts

SPRAT = {"haul__cruise__code": "SPRING", "haul__code": "1"}
WORK = {
    "haul": lambda: haul("1").update(notes="checked"),
    "catch": lambda: Catch.objects.filter(**SPRAT).update(weight_kg=101),
    "length": lambda: Length.objects.filter(length_mm=85).update(number=41),
    "gonad": lambda: Gonad.objects.update(weight_g=0.5),
}


def delete_haul():
    Specimen.objects.filter(**SPRAT).delete()
    haul("1").delete()


def add_catch():
    import_tables(catches="cruise,haul,species,weight_kg\nSPRING,1,WHG,5")


def settle_all(client, action):
    selected = {"action": action, "_selected_action": list(Conflict.objects.values_list("pk", flat=True))}
    assert client.post(reverse("admin:transfer_conflict_changelist"), selected).status_code == 302


def exchange(sides, there, here):
    """Returns their records and ours, from before the merge."""
    with acting(user="leader"):
        there()
    theirs, file = everything(), sides.send()
    here()
    ours = everything()
    receive(file)
    return theirs, ours


@pytest.mark.parametrize("action", ["keep_ours", "take_theirs"])
@pytest.mark.parametrize(
    ("there", "here"),
    [
        *(pytest.param(delete_haul, work, id=f"{name} here") for name, work in WORK.items()),
        *(pytest.param(work, delete_haul, id=f"{name} there") for name, work in (WORK | {"new": add_catch}).items()),
    ],
)
@pytest.mark.slow
def test_the_cruise_ends_as_one_side_had_it(shared_cruise, admin_client, there, here, action):
    theirs, ours = exchange(shared_cruise, there, here)
    assert "Haul SPRING, haul 1" in open_conflicts()
    assert everything() == ours
    shared_cruise.swap()
    receive(shared_cruise.send())  # A later file with the same records.
    assert everything() == ours
    settle_all(admin_client, action)
    settled = ours if action == "keep_ours" else theirs
    assert (everything(), open_conflicts()) == (settled, {})
    receive(shared_cruise.send())
    assert (everything(), open_conflicts()) == (settled, {})


def test_the_page_counts_what_goes_with_it_and_the_history_follows(shared_cruise, admin_client):
    exchange(shared_cruise, delete_haul, WORK["haul"])
    conflict, theirs = Conflict.objects.get(), Change.objects.filter(user="leader", record_type="surveys.length")
    page = admin_client.get(reverse("admin:transfer_conflict_change", args=[conflict.pk])).text
    assert all(part in page for part in ("also deletes", "catches: 1", "length frequencies: 2", "specimens: 2"))
    assert not theirs.exists()
    settle(conflict, take_theirs=True)
    assert theirs.count() == 2


@pytest.mark.parametrize(("before", "after"), [(add_catch, dict), (WORK["haul"], WORK["length"])])
def test_work_that_the_conflict_did_not_show_is_not_deleted_with_it(shared_cruise, before, after):
    exchange(shared_cruise, delete_haul, before)
    after()
    ours = everything()
    with pytest.raises(Refusal, match="Delete those first"):
        settle(Conflict.objects.get(), take_theirs=True)
    assert (everything(), len(open_conflicts())) == (ours, 1)


def test_a_haul_entered_afresh_there_does_not_inherit_the_catches_that_waited(shared_cruise):
    exchange(shared_cruise, delete_haul, WORK["haul"])
    shared_cruise.swap()
    import_tables(hauls="cruise,haul,depth_m\nSPRING,1,21")
    add_catch()
    theirs = everything()
    receive(shared_cruise.send())
    old, new = Conflict.objects.filter(outcome="open").order_by("pk")
    with pytest.raises(Refusal, match="Rename or delete that one first"):
        settle(new, take_theirs=True)
    settle(old, take_theirs=True)
    assert (everything(), open_conflicts()) == (theirs, {})


@pytest.mark.parametrize("remove", [delete_haul, lambda: haul("1").update(code="1b")], ids=["deleted", "renamed"])
def test_a_haul_that_went_while_in_conflict_comes_back_whole(shared_cruise, remove):
    theirs, _ours = exchange(shared_cruise, WORK["haul"], lambda: haul("1").update(notes="torn"))
    remove()
    settle(Conflict.objects.get(), take_theirs=True)
    assert everything() == theirs


def test_a_specimen_moved_there_to_a_haul_deleted_here_can_be_taken_with_that_haul(shared_cruise, admin_client):
    def move():
        Specimen.objects.filter(code="1").update(haul=haul("2").get())

    theirs, _ours = exchange(shared_cruise, move, lambda: haul("2").delete())
    settle_all(admin_client, "take_theirs")
    assert (everything(), open_conflicts()) == (theirs, {})


def test_a_conflict_follows_a_later_deletion_there(shared_cruise, admin_client):
    exchange(shared_cruise, WORK["haul"], lambda: haul("1").update(notes="torn"))
    WORK["haul"]()  # Put right by hand, which leaves the conflict open.
    shared_cruise.swap()
    theirs, _ours = exchange(shared_cruise, delete_haul, WORK["length"])
    settle_all(admin_client, "take_theirs")
    assert (everything(), open_conflicts()) == (theirs, {})


def test_a_later_file_offers_back_the_haul_that_an_open_conflict_needs(shared_cruise, admin_client):
    theirs, _ours = exchange(shared_cruise, WORK["catch"], lambda: Catch.objects.filter(**SPRAT).update(weight_kg=99))
    delete_haul()
    shared_cruise.swap()
    receive(shared_cruise.send())
    settle_all(admin_client, "take_theirs")
    assert (everything(), open_conflicts()) == (theirs, {})
