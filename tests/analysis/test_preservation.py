import pytest

from lims.analysis import staleness
from lims.analysis.running import run_now
from lims.lab.models import Specimen
from tests.support.records import import_tables


def warning(run):
    return "".join(warning["message"] for warning in run.warnings if warning["code"] == "mixed-preservation")


@pytest.mark.django_db
def test_fresh_and_preserved_fish_are_not_pooled_silently():
    fish = (
        f"{cruise},1,{n},SPR,{60 + 5 * n},{6e-6 * (60 + 5 * n) ** 3 + n % 2 / 10},{state if n else ''}"
        for cruise, state in (("A", "fresh"), ("B", "formalin"))
        for n in range(12)
    )
    import_tables(
        cruises="cruise,survey,year\nA,T,2023\nB,T,2024",
        hauls="cruise,haul\nA,1\nB,1",
        specimens="\n".join(["cruise,haul,specimen,species,length_mm,weight_g,preservation", *fish]),
    )
    pooled = run_now("length-weight", {"replicates": 0})
    assert "sprattus: fish that were preserved in different ways are used together (11 formalin, 11 fresh)" in warning(
        pooled
    )
    apart = run_now("length-weight", {"replicates": 0, "group_by": "year"})
    assert (apart.status, warning(apart)) == ("succeeded", "")
    Specimen.objects.update(preservation="fresh")
    staleness.refresh([apart])
    assert not apart.stale
