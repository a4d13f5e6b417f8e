from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from lims.analysis.frame_store import keep_frame
from lims.analysis.models import Run, StoredFrame
from lims.analysis.replay import replay
from lims.analysis.running import run_now
from lims.stocks.models import Stock
from tests.support.runs import SPRAT, weigh

pytestmark = pytest.mark.usefixtures("survey", "no_figures")


def test_a_run_is_reproduced_whatever_became_of_the_records(msy_run):
    bootstrapped, refused = run_now("swept-area", SPRAT | {"replicates": 50}), run_now("growth", {})
    weigh(130)
    warned = run_now("gulland-msy", msy_run.parameters)
    assert (refused.status, warned.warnings[0]["code"]) == ("refused", "stale-source")
    Stock.objects.all().delete()
    stored = Run.objects.count(), StoredFrame.objects.count()
    for run in (msy_run, bootstrapped, refused, warned):
        call_command("replay", str(run.pk), stdout=(out := StringIO()))
        assert "is reproduced" in out.getvalue()
    assert (Run.objects.count(), StoredFrame.objects.count()) == stored


def test_what_differs_is_said_with_the_versions(biomass_run):
    totals = biomass_run.table("totals").assign(biomass_t=5000.001)
    biomass_run.tables.filter(name="totals").update(frame=keep_frame(totals))
    Run.objects.update(
        method_version="0",
        headlines=[biomass_run.headlines[0] | {"value": 1}],
        warnings=[*biomass_run.warnings, {"code": "odd", "message": "Odd."}],
    )
    with pytest.raises(CommandError) as error:
        call_command("replay", str(biomass_run.pk))
    for said in ("biomass_t differs in 1 row; row 1 was 5000.001", "value was 1", "odd is no longer", "area: was 0"):
        assert said in str(error.value)


def test_other_words_are_shown_but_only_other_numbers_are_a_difference(biomass_run):
    stored = biomass_run.warnings
    (invalid,) = [warning for warning in stored if warning["message"].startswith("Left out 1 invalid haul")]
    invalid["message"] = invalid["message"].replace("Left out", "Dropped")
    Run.objects.update(warnings=stored)
    call_command("replay", str(biomass_run.pk), stdout=(out := StringIO()))
    assert f"some words differ.\nWarning {invalid['code']} now reads: Left out 1 invalid haul" in out.getvalue()
    invalid["message"] = invalid["message"].replace("Dropped 1", "Dropped 2")
    assert [" is no longer given" in fault for fault in replay(biomass_run)] == [True, False]

    refused = run_now("growth", {})
    reason, refused.message = refused.message, f"Sorry. {refused.message}"
    assert replay(refused, reworded := []) == []
    assert reworded == [f"The reason was: Sorry. {reason}\nIt is now: {reason}"]
    refused.message += " 17"
    assert replay(refused) == [f"It is now refused: {reason}"]


def test_a_parameter_added_since_takes_its_default(biomass_run):
    del biomass_run.resolved_parameters["catchability"]
    assert replay(biomass_run) == []


@pytest.mark.parametrize("number", ["999999", "x", "9" * 30])
def test_a_run_that_is_not_there_is_refused(number):
    with pytest.raises(CommandError, match="no run"):
        call_command("replay", number)
