import pytest

from lims.lab.models import Specimen, Stomach
from lims.transfer.receiving import receive
from tests.support.sides import haul


def swap_numbers():
    for old, new in (("1", "x"), ("2", "1"), ("x", "2")):
        Specimen.objects.filter(code=old).update(code=new)


def add_stomach():
    Stomach(specimen=Specimen.objects.get(length_mm=92), full_weight_g=1).save()


def note_haul():
    haul("1").update(notes="checked")


@pytest.mark.parametrize(
    ("there", "here", "told"),
    [(swap_numbers, add_stomach, 1), (add_stomach, swap_numbers, 1), (swap_numbers, note_haul, 0)],
)
def test_work_under_a_number_that_passed_to_another_fish_is_pointed_out(shared_cruise, there, here, told):
    there()
    file = shared_cruise.send()
    here()
    notes = [note for note in receive(file).notes if "gave a code to another record" in note]
    assert [note.rpartition(": ")[2] for note in notes] == ["Stomach SPRING, specimen 2."] * told


def test_a_renumbering_that_both_sides_know_is_not_told_again(shared_cruise):
    swap_numbers()
    receive(shared_cruise.send())
    add_stomach()
    assert receive(shared_cruise.send()).notes == []
    assert Stomach.objects.get().specimen.length_mm == 92
