import pytest

from lims.quality.checking import check_cruise, findings
from lims.quality.models import Finding
from lims.quality.review import apply_suggestion
from lims.surveys.models import Catch, Cruise
from tests.support.weighings import BASKETS, catch_of, factors, weigh

pytestmark = pytest.mark.django_db
TWO = "SPR,a,80, SPR,b,85,"


def found(install):
    install("not-raised", "sorted-part", "fraction-weights", "typed-over-weights")
    check_cruise(Cruise.objects.get(code="C"))
    return set(findings().exclude(status="fixed").values_list("check_name", "subject"))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"hauls": ",40,"}, [("not-raised", "no-total")]),
        ({"hauls": "100,,"}, [("not-raised", "total-too-small")]),
        ({"hauls": "100,40,5"}, [("sorted-part", "total")]),
        ({"catches": "SPR,120,,, WHG,2,,, DGS,6,,,"}, [("sorted-part", "baskets")]),
        ({"hauls": "900,,", "catches": "SPR,,120,, WHG,,,3, DGS,6,,,"}, [("sorted-part", "unweighed")]),
        ({"length_samples": "SPR,,,600"}, [("not-raised", "sample-too-heavy")]),
        ({"length_samples": "SPR,a,100,1", "lengths": TWO}, []),
        ({"length_samples": "SPR,a,100,1 SPR,b,5,1", "lengths": TWO}, [("fraction-weights", "")]),
        ({"length_samples": "SPR,a,100,1 SPR,b,20,1", "lengths": "SPR,a,80,"}, [("fraction-weights", "sample b")]),
        ({"lengths": "SPR,,80,1"}, [("typed-over-weights", "factor")]),
        ({"catches": "SPR,120,120,, WHG,,2,, DGS,6,,,"}, [("typed-over-weights", "weight")]),
    ],
)
def test_each_doubt_is_one_finding(install, changes, expected):
    weigh(**BASKETS | changes)
    assert found(install) == set(expected)


def test_an_invalid_catch_matters_only_where_the_total_gives_the_factor(install):
    weigh(**BASKETS | {"hauls": "986,40,5"})
    Catch.objects.filter(species__fao_code="WHG").update(valid=False)
    assert not found(install)
    Cruise.objects.get(code="C").hauls.update(baskets=None)
    assert found(install) == {("sorted-part", "invalid")}


def test_an_applied_suggestion_moves_the_raised_lengths():
    weigh(**BASKETS)
    catch = catch_of("SPR")
    place = {
        "cruise": catch.haul.cruise,
        "record_type": "surveys.catch",
        "record_id": catch.pk,
        "record_key": catch.key,
    }
    suggestion = {"values": {"weight_kg": 960}, "suggested_field": "weight_kg", "suggested_value": 1500}
    Finding.objects.create(check_name="mean-weight", severity="error", **place, **suggestion)
    apply_suggestion(Finding.objects.get())
    assert factors()[:2] == [2500, 2500]
