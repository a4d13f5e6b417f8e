import io
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from python_calamine import CalamineWorkbook

from lims.core.models import Change
from lims.lab.models import AgeReading, Otolith
from lims.sdk import Refusal
from lims.surveys.models import Catch, Cruise, Haul, Survey
from lims.workplan.achievement import of_cruise, of_year
from lims.workplan.models import Target
from tests.support.people import client_of, person
from tests.support.records import form_values, import_tables, lock

pytestmark = pytest.mark.usefixtures("module_survey", "db")


def plan(*rows):
    import_tables(targets="\n".join(["survey,year,season,species,variable,planned", *(f"PEL,2024,{r}" for r in rows)]))


def counted(variable, species="SPR", season="spring", planned=1000):
    Target.objects.all().delete()
    plan(f"{season},{species},{variable},{planned}")
    [found] = of_year(2024)
    return found


def dated(**dates):
    for code, (first, last) in dates.items():
        Cruise.objects.filter(code=code).update(start_date=first, end_date=last)


def test_only_valid_hauls_count_and_a_season_takes_all_its_cruises():
    assert (found := counted("hauls", "")).achieved == 5
    assert found.note == "1 invalid haul is not counted."
    import_tables(cruises="cruise,survey,year,season\nLEG2,PEL,2024,Spring\nOLD,PEL,2023,spring\nX,DEM,2024,spring")
    import_tables(hauls="cruise,haul\nLEG2,1\nOLD,1\nX,1")
    assert (counted("hauls", "").achieved, counted("hauls", "", season="").achieved) == (6, 8)


def test_a_haul_counts_if_its_survey_accepts_its_validity_code():
    import_tables(lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,4,SPR,85,5,70")
    Haul.objects.filter(code="4").update(validity_code="a")
    Survey.objects.update(also_valid_codes="A, P")
    assert (counted("hauls", "").achieved, counted("measured").achieved) == (6, 270)


def test_fish_are_counted_as_measured_and_once():
    assert counted("measured").achieved == 200  # Raised, they are 30,000. The two specimens are among them.
    import_tables(
        specimens="cruise,haul,specimen,species,length_mm\nSPRING,5,3,SPR,80\nSPRING,(none),4,SPR,80\nSPRING,3,5,WHG,99",
        lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,4,SPR,85,5,70",
    )
    assert (found := counted("measured")).achieved == 201
    assert found.note == "Not counted, from invalid hauls or catches: 70."
    assert (counted("measured", "WHG").achieved, counted("measured", "").achieved) == (1, 202)
    Catch.objects.filter(haul__code="1").update(valid=False)
    assert counted("measured").achieved == 103


def test_fish_without_a_haul_count_where_no_length_class_can_hold_them():
    import_tables(specimens="cruise,haul,specimen,species,length_mm,weight_g\nAUTUMN,(none),1,SPR,80,4")
    assert [counted(variable, season="autumn").achieved for variable in ("measured", "weighed", "aged")] == [1, 1, 0]


def test_sexes_and_stages_of_length_classes_count_unless_undetermined():
    assert [counted(variable).achieved for variable in ("weighed", "sexed", "staged")] == [2, 2, 1]
    classes = ["1,SPR,F,2A,70,5,9", "5,SPR,M,ND,70,5,4", "5,SPR,U,0,70,5,30"]
    head = "cruise,haul,species,sex,maturity,length_mm,class_width_mm,number"
    import_tables(lengths="\n".join([head, *(f"SPRING,{row}" for row in classes)]))
    assert (counted("sexed").achieved, counted("staged").achieved) == (13, 9)


def test_fractions_of_fish_are_pointed_out():
    import_tables(lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,5,SPR,85,5,7.5")
    assert "may be raised" in counted("measured").note


def test_an_otolith_waits_until_it_has_an_accepted_age():
    otolith = Otolith.objects.create(specimen=Cruise.objects.get(code="SPRING").specimens.get(code="2"))
    AgeReading.objects.create(otolith=otolith, reader="a", age=1)
    found = counted("aged", planned=5)
    assert (found.achieved, found.waiting, found.to_collect) == (1, 1, 3)
    AgeReading.objects.create(otolith=otolith, reader="b", age=1)
    found = counted("aged", planned=5)
    assert (found.achieved, found.waiting, found.to_collect) == (2, 0, 3)


def test_a_lost_otolith_is_owed_again():
    import_tables(otoliths="cruise,specimen,condition\nSPRING,2,lost")
    assert counted("aged", planned=5).to_collect == 4


def test_a_stomach_counts_once_whatever_it_held():
    import_tables(
        specimens="cruise,haul,specimen,species\nSPRING,1,3,SPR\nSPRING,1,4,SPR",
        stomachs="cruise,specimen,state,sorted\nSPRING,2,intact,no\nSPRING,3,everted,no\nSPRING,4,intact,yes",
        prey_taxa="taxon\nPrey a\nPrey b",
        prey="cruise,specimen,taxon,number\nSPRING,1,Prey a,3\nSPRING,1,Prey b,2",
    )
    assert ((found := counted("opened")).achieved, found.waiting) == (2, 1)


def test_days_without_dates_are_unknown_and_not_zero():
    found = counted("days", "", planned=4)
    assert (found.achieved, found.achieved_pct, found.achieved_text, found.met) == (None, None, "at least 3", False)
    assert counted("days", "", planned=3).met


def test_a_vessels_day_counts_once_and_days_to_come_do_not():
    dated(SPRING=("2024-05-01", "2024-05-05"), AUTUMN=("2024-05-05", "2024-05-06"))
    assert (found := counted("days", "", season="")).achieved == 6
    assert found.note == "Check the dates of AUTUMN: it has hauls outside them."
    today = timezone.now().date()
    dated(SPRING=(today - timedelta(2), today + timedelta(5)))
    assert counted("days", "").achieved == 3


def test_a_season_without_a_cruise_or_a_cruise_without_a_season_is_no_zero():
    assert ((found := counted("hauls", "", season="winter")).achieved, found.needs_comment) == (None, True)
    Cruise.objects.filter(code="AUTUMN").update(season="")
    assert (found := counted("hauls", "")).achieved_text == "at least 5"
    assert "AUTUMN" in found.note


def test_a_missed_target_never_shows_as_100_percent():
    assert counted("measured", planned=201).achieved_pct == 99


def test_hauls_have_no_species_and_a_table_can_be_imported_again():
    with pytest.raises(Refusal, match="must be empty for hauls"):
        plan("spring,SPR,hauls,5")
    for _ in range(2):
        plan("spring,,hauls,5", ",,hauls,9", "spring,SPR,age,9")
    assert Target.objects.count() == 3
    assert len(of_cruise(Cruise.objects.get(code="AUTUMN"))) == 1


def test_the_page_asks_for_a_comment_which_a_locked_cruise_does_not_stop():
    plan("spring,,hauls,6", "spring,SPR,measured,200", "spring,,days,9")
    lock("SPRING")
    scientist, year = client_of(person("scientist")), reverse("admin:workplan_year")
    page = scientist.get(year).text
    assert all(text in page for text in ("2 targets are not met", "83%", "100%", "at least 3"))
    change = reverse("admin:workplan_target_change", args=[Target.objects.get(variable="hauls").pk]) + "?from_year=1"
    page = scientist.post(change, form_values(scientist.get(change)) | {"comment": "=Torn <net>"}, follow=True).text
    assert "=Torn &lt;net&gt;" in page
    assert "1 target is not met" in page
    assert Change.objects.filter(record_type="workplan.target").exists()

    book = CalamineWorkbook.from_filelike(io.BytesIO(scientist.get("/api/targets/workbook/?year=2024").content))
    effort, fish = (book.get_sheet_by_index(place).to_python() for place in (0, 1))
    assert [row[6:12] for row in effort[1:]] == [
        ["valid hauls", 6, 5, 83, "short", "=Torn <net>"],
        ["days at sea", 9, "", "", "at least 3: needs a comment", ""],
    ]
    assert fish[1][6:12] == ["Sprattus sprattus", "fish measured", 200, 200, 100, "met"]
    rows = scientist.get("/api/targets/achievement/?survey=PEL").json()
    assert [(row["species"], row["achieved"], row["cruises"]) for row in rows[1:]] == [
        (None, None, ["SPRING"]),
        ("Sprattus sprattus", 200, ["SPRING"]),
    ]
    assert [scientist.get(f"/api/targets/achievement/?{q}").status_code for q in ("year=x", "survey=NO")] == [400] * 2


def test_the_cruises_page_shows_a_blind_reader_what_is_owed_and_nothing_of_the_ages():
    plan("spring,SPR,aged,50", "spring,,hauls,5")
    today = timezone.now().date()
    dated(SPRING=(today, today + timedelta(2)))
    technician, cruise = client_of(person("technician")), Cruise.objects.get(code="SPRING")

    def panel():
        page = technician.get(reverse("admin:surveys_cruise_change", args=[cruise.pk])).text
        return page.partition('aria-label="Work plan"')[2].partition("</section>")[0]

    before = panel()
    assert all(text in before for text in ("Targets not met: 1 of 2", "3 days left", "Still to collect", "<b>49</b>"))
    Otolith.objects.update(age=5)
    assert panel() == before


def test_next_years_plan_starts_from_this_years():
    plan("spring,,hauls,6", "spring,SPR,aged,200")
    Target.objects.update(comment="Storms")
    import_tables(targets="survey,year,season,variable,planned\nPEL,2025,spring,hauls,8")
    chosen = list(Target.objects.filter(year=2024).values_list("pk", flat=True))
    asked = {"action": "copy_to_next_year", "_selected_action": chosen}
    client_of(person("curator")).post(reverse("admin:workplan_target_changelist"), asked)
    assert sorted(Target.objects.filter(year=2025).values_list("planned", "comment")) == [(8, ""), (200, "")]
