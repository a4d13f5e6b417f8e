"""A finding's life: raised, accepted, reopened, fixed or gone."""

import pytest
from django.core.exceptions import ValidationError
from django.db import connection, transaction

from lims.core.actor import acting
from lims.core.errors import Conflict, Locked
from lims.core.models import Change
from lims.exchange.sheets import File, ImportRefused
from lims.lab.models import Specimen
from lims.quality import freshness, review, tasks
from lims.quality.checking import check_cruise, findings, open_counts, open_errors, summary, unchecked_cruises
from lims.quality.checks.organs import StomachWeight
from lims.quality.models import Finding, LastCheck, Threshold
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.surveys.models import Cruise, Haul, Length
from lims.transfer.receiving import receive
from lims.transfer.sending import cruise_file
from tests.support.records import import_tables, lock

DEEP = "tests.quality.outside:Deep"


@pytest.fixture
def deep(spring, install):
    """The one finding, on haul 6."""
    install(deep=DEEP)
    check_cruise(spring)
    return Finding.objects.get()


def edit(finding, **values):
    Haul.objects.filter(pk=finding.record_id).update(**values)
    return rechecked(finding)


def rechecked(finding):
    check_cruise(finding.cruise)
    return Finding.objects.filter(pk=finding.pk).first()


def test_an_error_opens_closes_and_opens_again(deep, spring):
    assert [str(error) for error in open_errors(spring)] == ["SPRING, haul 6: It is 45 m deep."]
    assert open_counts() == {"error": 1, "warning": 0}
    assert [cruise.code for cruise in unchecked_cruises()] == ["AUTUMN"]
    assert edit(deep, depth_m=40).status == "fixed"
    assert summary(spring) == [
        {"check": "deep", "title": "Too deep", "severity": "error", "open": 0, "accepted": 0, "fixed": 1}
    ]
    assert edit(deep, depth_m=46).status == "open"
    assert edit(deep, valid=False).status == "fixed"


def test_an_acceptance_lasts_until_the_records_own_values_change(deep, spring):
    with pytest.raises(Refusal, match="reason"):
        review.accept([deep], " \x00")
    with acting(user="curator"):
        review.accept([deep], "Longer warps")
    assert edit(deep, code="6b", speed_kn=3).natural_key() == (
        "SPRING",
        "deep",
        "surveys.haul",
        {"cruise": "SPRING", "haul": "6b"},
        "",
    )
    wider = Threshold.objects.create(survey=spring.survey, name="deep.max_m", value=50)
    assert rechecked(deep).status == "accepted"
    wider.delete()
    kept = rechecked(deep)
    assert (kept.status, kept.accepted_by, kept.reason) == ("accepted", "curator", "Longer warps")
    lapsed = edit(deep, depth_m=46)
    assert (lapsed.status, lapsed.accepted_at) == ("open", None)
    assert [(entry["user"], entry["action"]) for entry in lapsed.history] == [
        ("curator", "accepted"),
        ("system", "reopened"),
    ]
    with pytest.raises(Conflict, match="has changed"):
        review.accept([deep], "On the old depth")


@pytest.mark.parametrize(
    ("target", "said"),
    [
        ("tests.quality.outside:Crashing", "crashed"),
        ("tests.quality.outside:Misnaming", "no_such_field"),
        ("absent:Deep", "failed to load"),
    ],
)
def test_a_broken_check_stops_no_other_and_is_an_error(deep, spring, install, target, said):
    install("raised-number", deep=target)
    Length.objects.update(raising_factor=150)
    assert rechecked(deep).status == "open"
    assert said in open_errors(spring).get(subject="failure").message
    assert findings().filter(check_name="raised-number").count() == 2
    install(deep=DEEP)
    check_cruise(spring)
    assert list(findings()) == [deep]


def test_thresholds_go_by_survey_and_gear(deep, spring):
    import_tables(gears="gear\nOTB", thresholds="survey,gear,name,value\nPEL,,Deep.max_m,25\nPEL,OTB,deep.max_m,100")
    Haul.objects.filter(code="5").update(gear=Threshold.objects.exclude(gear=None).get().gear)
    check_cruise(spring)
    assert {error.record_key["haul"] for error in open_errors(spring)} == {"3", "6"}
    assert not import_tables(thresholds="survey,name,value\nPEL,deep.max_m,25").changes_anything
    import_tables(thresholds="survey,gear,name,value\nPEL,OTM,deep.enabled,0")
    assert rechecked(deep).status == "fixed"
    with pytest.raises(ImportRefused, match=r"Did you mean 'deep\.max_m'"):
        import_tables(thresholds="survey,name,value\nPEL,deep.max,25")
    with pytest.raises(ValidationError, match="already"):
        Threshold(survey=spring.survey, name="deep.max_m", value=1).full_clean()


def test_findings_go_with_their_record_or_cruise(deep, install, monkeypatch):
    Haul.objects.get(pk=deep.record_id).delete()
    assert rechecked(deep) is None
    install(deep="absent:Deep")
    import_tables(cruises="cruise,survey,year\nA,PEL,2020\nB,PEL,2020")
    for cruise in Cruise.objects.filter(year=2020):
        check_cruise(cruise)
    Cruise.objects.get(code="A").delete()
    assert open_counts()["error"] == 1
    connection.cursor().execute("DELETE FROM surveys_cruise WHERE code = 'B'")
    connection.check_constraints()
    assert open_counts()["error"] == 0
    install()
    tasks.check_changed_cruises()
    assert not Finding.objects.exists()


def test_an_acceptance_finds_its_record_again_by_natural_key(deep):
    review.accept([deep], "Longer warps")
    Haul.objects.get(pk=deep.record_id).delete()
    import_tables(hauls="cruise,haul,depth_m\nSPRING,6,45")
    kept = rechecked(deep)
    assert (kept.status, kept.record.code) == ("accepted", "6")
    assert kept.record_id != deep.record_id


def test_acceptances_from_a_ship_with_another_language_hold(spring, install, another_language):
    install("length-range", "specimens-over-catch", deep="tests.quality.outside:Refusing")
    Specimen.objects.filter(code="1").update(length_mm=870)
    Specimen.objects.filter(code="2").update(species=Species.objects.get(fao_code="WHG"))
    with transaction.atomic(), another_language():
        check_cruise(spring)
        review.accept(findings(), "Seen on board")
        assert all(finding.message.startswith("«") for finding in findings())
        file = File("spring.limscruise", cruise_file(spring))
        transaction.set_rollback(True)
    check_cruise(spring)
    ashore = dict(findings().values_list("pk", "message"))
    receive(file)
    check_cruise(spring)
    assert dict(findings().values_list("pk", "message")) == ashore
    assert list(findings().values_list("status", "reason")) == [("accepted", "Seen on board")] * 3


@pytest.mark.slow
def test_the_periodic_task_checks_just_the_changed_cruises(deep, spring):
    def changed():
        codes = {Cruise.objects.get(pk=pk).code for pk in freshness.changed_cruises()}
        for _ in range(2):
            tasks.check_changed_cruises()
        assert not freshness.changed_cruises()
        return codes

    assert changed() == {"AUTUMN"}
    import_tables(hauls="cruise,haul,depth_m\nAUTUMN,3,90", species="scientific_name\nNova species")
    assert changed() == {"AUTUMN"}
    assert open_counts()["error"] == 2
    Specimen.objects.filter(code="2").update(sex="F")
    assert freshness.edited_since_check(spring, LastCheck.objects.get(cruise=spring))
    assert changed() == {"SPRING"}
    connection.cursor().execute("DELETE FROM surveys_length")
    assert changed() == {"SPRING"}
    Species.objects.filter(fao_code="SPR").update(length_max_mm=170)
    assert changed() == {"SPRING", "AUTUMN"}


def test_a_suggestion_is_applied_as_an_edit(spring, install):
    install("length-range")
    fish = Specimen.objects.filter(code="2")
    fish.update(length_mm=920)
    check_cruise(spring)
    finding = Finding.objects.get()
    fish.update(length_mm=921)
    with pytest.raises(Conflict, match="changed since"):
        review.apply_suggestion(finding)
    with acting(user="curator"):
        review.apply_suggestion(rechecked(finding))
    change = Change.objects.last()
    assert (change.user, change.before["length_mm"], change.after["length_mm"]) == ("curator", 921, 92.1)
    assert Finding.objects.get().status == "fixed"

    Length.objects.filter(length_mm=85).update(length_mm=900)
    check_cruise(spring)
    with pytest.raises(Refusal, match="already a length class"):
        review.apply_suggestion(open_errors(spring).get())
    lock("SPRING")
    with pytest.raises((Locked, Refusal), match="locked"):
        review.apply_suggestion(open_errors(spring).get())


def test_an_accepted_finding_no_longer_hides_those_that_it_explained(spring, install, monkeypatch):
    install("length-range", "stomach-weight")
    monkeypatch.setattr(StomachWeight, "gives_way_to", ("length-range",))
    Specimen.objects.filter(code="2").update(length_mm=9.2)
    import_tables(stomachs="cruise,specimen,full_weight_g,empty_weight_g\nSPRING,2,0.1,0.3")
    check_cruise(spring)
    slip = Finding.objects.get()
    assert slip.check_name == "length-range"
    review.accept([slip], "A larva")
    assert [error.check_name for error in open_errors(spring)] == ["stomach-weight"]
