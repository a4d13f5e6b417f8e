"""Marks, radii and split prey in cruise files."""

import pytest

from lims.lab.models import AgeReading, Otolith, OtolithImage, Prey, RingRadius
from lims.transfer.conflict_decisions import settle_all
from lims.transfer.models import Conflict
from lims.transfer.receiving import receive
from tests.support.otoliths import attached, marks_on
from tests.support.records import import_tables
from tests.support.sides import everything, open_conflicts


def radii():
    return list(RingRadius.objects.order_by("ring").values_list("radius_mm", flat=True))


def mark(*rings_px):
    AgeReading.objects.update(marks=marks_on(OtolithImage.objects.get(), *rings_px))


def agree(sides):
    here = everything()
    receive(sides.send())
    assert (everything(), open_conflicts()) == (here, {})


@pytest.fixture
def marked(sides):
    """On the shore, which has received the ship's marks."""
    image = attached(Otolith.objects.get(), scale_px_per_mm=400)
    AgeReading.objects.create(otolith=image.otolith, reader="bo", edge="opaque", marks=marks_on(image, 200, 300))
    agree(sides)
    assert radii() == [0.5, 0.75]
    return sides


@pytest.mark.parametrize("rings_px", [(100,), (100, 300), (100, 300, 400)])
def test_their_scale_meets_our_marks(marked, rings_px):
    OtolithImage.objects.update(scale_px_per_mm=200)
    file = marked.send()
    mark(*rings_px)
    receive(file)
    assert (radii(), open_conflicts()) == ([far / 200 for far in rings_px], {})
    agree(marked)


@pytest.mark.parametrize("take_theirs", [True, False])
@pytest.mark.parametrize(("theirs", "ours"), [((100,), (100, 200, 400)), ((100, 200, 400), (120, 220, 420))])
def test_radii_follow_the_marks_that_win_a_conflict(marked, take_theirs, theirs, ours):
    mark(*theirs)
    file = marked.send()
    mark(*ours)
    receive(file)
    assert list(open_conflicts()) == ["Age reading SPRING, specimen 1, reader bo"]
    assert radii() == [far / 400 for far in ours]
    settle_all(Conflict.objects.all(), take_theirs=take_theirs)
    assert radii() == [far / 400 for far in (theirs if take_theirs else ours)]
    agree(marked)


def test_rows_of_a_taxon_that_differ_only_in_stage_or_length_stay_apart(sides):
    rows = "".join(f"\nSPRING,1,Worm,{kind},2" for kind in (",", "1,", "2,", "2,4.5"))
    import_tables(prey_taxa="taxon\nWorm", prey="cruise,specimen,taxon,digestion_stage,prey_length_mm,number" + rows)
    sides.copy_to("shore")
    Prey.objects.filter(digestion_stage="1").update(digestion_stage="3")
    file = sides.send()
    Prey.objects.filter(digestion_stage="").delete()
    receive(file)
    assert sorted(Prey.objects.values_list("digestion_stage", flat=True)) == ["2", "2", "3"]
    agree(sides)
