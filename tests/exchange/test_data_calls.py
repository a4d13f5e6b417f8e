import io

import numpy as np
import pandas as pd
import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from scipy import optimize, special

from lims.analysis import registry, running
from lims.analysis.adoptions import adopt
from lims.analysis.models import Run
from lims.analysis.standards import set_settings
from lims.lab.models import Specimen
from lims.reference.models import MaturityStage, Species
from lims.sdk import Refusal
from lims.surveys.models import Haul, Survey
from tests.support import quota_survey
from tests.support.records import import_tables
from tests.support.trawl_files import export

pytestmark = pytest.mark.django_db

PLACES = {
    "surveys": "survey,country,area\nPEL,BGR,gsa29",
    "cruises": "cruise,survey,year\nA,PEL,2024",
    "hauls": "cruise,haul,valid\nA,1,yes\nA,2,yes\nA,3,no",
}
FISH = "cruise,haul,specimen,species,length_mm,weight_g,sex,age,maturity_scale,maturity_stage"
BY_HAND = {
    "specimens": f"""{FISH}
A,1,1,SPR,70,2,F,0,MEDITS,1
A,1,2,SPR,79.9,4,M,1,MEDITS,1
A,1,3,SPR,80,4,F,1,MEDITS,1
A,2,4,SPR,85,5,F,1.5,MEDITS,3
A,2,5,SPR,89,6,F,1,MEDITS,3
A,2,6,SPR,88,,M,,,
A,2,7,SPR,1005,,,2,MEDITS,3
A,3,8,SPR,85,50,M,1,MEDITS,1""",
    "lengths": """cruise,haul,species,compartment,length_mm,class_width_mm,number,raising_factor
A,1,SPR,codend,70,5,10,2
A,1,SPR,codend,75,5,5,2
A,2,SPR,codend,85,5,4,7.5
A,2,SPR,codend,90,5,1,7.5
A,2,SPR,cover,70,5,99,1
A,3,SPR,codend,70,5,99,1""",
}


def tables(name, **filters):
    done = export(name, **filters)
    read = {f.name[:-4]: pd.read_csv(io.BytesIO(f.content), keep_default_na=False, dtype=str) for f in done.files}
    return read, "\n".join(done.said)


def cells(table, columns, **where):
    for column, value in where.items():
        table = table[table[column] == value]
    return [",".join(row) for row in table[columns.split()].to_numpy()]


@pytest.fixture
def simulated():
    rng, n = np.random.default_rng(1), 160
    age = rng.integers(0, 6, n)
    length = (130 * (1 - np.exp(-0.5 * (age + 1))) + rng.normal(0, 4, n)).round()
    fish = pd.DataFrame({"cruise": "A", "haul": rng.integers(1, 4, n), "specimen": range(n), "species": "SPR"})
    fish = fish.assign(length_mm=length, age=age, sex=rng.choice(["F", "M"], n), maturity_scale="MEDITS")
    fish["weight_g"] = (0.006 * (length / 10) ** 3 * rng.lognormal(0, 0.05, n)).round(2)
    fish["maturity_stage"] = np.where(rng.random(n) < special.expit((length - 90) / 10), 3, 1)
    import_tables(**PLACES, specimens=fish.to_csv(index=False))
    return fish[fish["haul"] != 3]


@pytest.fixture
def run():
    def store(method, published=False, adopted=True, **given):
        done = running.run_now(method, given)
        assert done.status == "succeeded"
        Run.objects.filter(pk=done.pk).update(published_at=timezone.now() if published else None)
        if adopted:
            adopt(done, "Checked")
        return done

    return store


@pytest.mark.slow
def test_jrc_by_hand():
    import_tables(**PLACES, **BY_HAND)
    jrc, notes = tables("jrc")
    classes = " ".join(f"lengthclass{i}" for i in range(100))
    assert {name: " ".join(table).removeprefix("country area start_year end_year ") for name, table in jrc.items()} == {
        "GP": "species sex vb_linf vb_k vb_t0 vb_sample_size vb_size_range vb_units vb_method_used a b l_w_sample_size "
        "l_w_size_range l_w_units l_w_method_used spawning_season spawning_peak comments",
        "ML": "species sex unit lengthclass sample_size prm method_used",
        "MA": "species sex ageclass prm sample_size method_used",
        "SRL": "species lengthclass unit sex_ratio comments",
        "SRA": "species ageclass sex_ratio comments",
        "ALK": "specon species sex apply_to_catches_file total_number_of_hard_structure_read_by_age cv unit age "
        f"{classes} lengthclass100_plus comments",
    }
    assert set(cells(jrc["ML"], "country area start_year end_year species unit")) == {"BGR,GSA 29,2024,2024,SPR,cm"}
    assert cells(jrc["ML"], "lengthclass sample_size prm", sex="C") == ["7,2,0.0", "8,3,0.666667", "100,1,1.0"]
    # Fish 3 is of a class that its haul did not catch. Fish 2 stands for 10, and fish 4 and 5 for 37.5 together.
    assert cells(jrc["MA"], "ageclass sample_size prm", sex="F") == ["0,1,0.0", "1,2,1.0"]
    assert cells(jrc["SRL"], "lengthclass sex_ratio") == ["7,0.5", "8,0.75"]
    assert cells(jrc["SRA"], "ageclass sex_ratio") == ["0,1.0", "1,0.789474"]
    key = "age total_number_of_hard_structure_read_by_age lengthclass7 lengthclass8 lengthclass100_plus specon"
    assert cells(jrc["ALK"], key, sex="C") == ["0,1,1,0,0,-1", "1,4,1,3,0,-1", "2,1,0,0,1,-1"]
    few = "vb_linf vb_sample_size vb_units l_w_sample_size l_w_size_range spawning_peak"
    assert cells(jrc["GP"], few, sex="F") == ["-1.0,-1,NA,4,2-6 g,NA"]
    assert "M" not in set(jrc["GP"]["sex"])
    assert "(2024 M): no length-weight curve" in notes
    assert "1 invalid haul" in notes


@pytest.mark.slow
def test_gfcm_by_hand():
    import_tables(**PLACES, **BY_HAND)
    gfcm, notes = tables("gfcm")
    start = "Reference_Year CPC GSA Source SurveyName Segment Species LengthUnit Length"
    numbers = "NumberIndividualsMeasured WeightIndividualsSampled NumberIndividualsExpanded"
    assert {name: " ".join(table) for name, table in gfcm.items()} == {
        "VII.2": f"{start} {numbers} Comments",
        "VII.3.1": "Reference_Year CPC GSA Species Sex L50 Reference Comments",
        "VII.3.2": f"{start} Sex Maturity {numbers} Comments",
    }
    assert cells(gfcm["VII.2"], start)[0] == "2024,BGR,29,SU,PEL,,SPR,cm,7"
    assert cells(gfcm["VII.2"], f"Length {numbers}") == ["7,15,0.003,30", "8,4,0.005,30", "9,1,,7.5"]
    assert cells(gfcm["VII.3.2"], f"Length Sex Maturity {numbers}") == [
        "7,F,G.1 - Bony fish / 1,1,0.002,20",
        "7,M,G.1 - Bony fish / 1,1,0.004,10",
        "8,F,G.1 - Bony fish / 1,1,0.004,0",
        "8,F,G.1 - Bony fish / 3,2,0.0055,30",
        "100,ND,G.1 - Bony fish / 3,1,,",
    ]
    assert "covers and test nets" in notes
    assert "no expanded number in 1 row" in notes
    assert "no L50" in notes
    for need in ("GFCM fleet segment (1 record): PEL", "a sex for each staged fish", "a weight at each length"):
        assert need in notes


@pytest.mark.slow
def test_the_calls_take_their_codes_from_the_records():
    import_tables(**PLACES, **BY_HAND, catches="cruise,haul,species,weight_kg\nA,1,SPR,0.1")
    Survey._base_manager.update(gfcm_segment="T-12")
    Species._base_manager.update(spawning_season="May-July", spawning_peak="June")
    MaturityStage._base_manager.filter(code="3").update(gfcm_stage="G.1 - Bony fish / 1")
    (gfcm, notes), (jrc, _) = tables("gfcm"), tables("jrc")
    assert set(gfcm["VII.2"]["Segment"]) == set(gfcm["VII.3.2"]["Segment"]) == {"T-12"}
    assert cells(gfcm["VII.3.2"], "Maturity NumberIndividualsMeasured", Length="8") == ["G.1 - Bony fish / 1,3"]
    assert cells(gfcm["VII.3.2"], "Maturity", Sex="ND") == ["G.1 - Bony fish / 0"]
    assert "3 = G.1 - Bony fish / 1" in notes
    unweighed = gfcm["VII.2"].set_index("Length").loc["9"]
    expected_kg = 0.1 * 95**3 / (20 * 72.5**3 + 10 * 77.5**3)
    assert float(unweighed["WeightIndividualsSampled"]) == pytest.approx(expected_kg, rel=1e-5)
    assert "estimated" in unweighed["Comments"]
    assert set(cells(jrc["GP"], "spawning_season spawning_peak")) == {"May-July,June"}
    # 30 fish of 7 cm are half age 0 and half age 1, by two readings. The 30 of 8 cm are all age 1.
    error = 30 * (0.5 * 0.5 / 2) ** 0.5
    assert [float(cv) for cv in cells(jrc["ALK"], "cv", sex="C")] == pytest.approx([error / 15, error / 45, -1], 1e-5)


@pytest.mark.slow
def test_lengths_that_cannot_be_raised_or_cannot_weigh_their_catch_are_named():
    import_tables(
        **PLACES,
        catches="cruise,haul,species,weight_kg\nA,1,SPR,0.2\nA,2,SPR,900",
        length_samples="cruise,haul,species,sample_weight_kg\nA,1,SPR,50",
        lengths="cruise,haul,species,length_mm,class_width_mm,number\nA,1,SPR,70,5,20\nA,2,SPR,80,5,9\nA,2,SPR,90,5,6",
        specimens=f"{FISH}\nA,2,1,SPR,82,4,F,1,MEDITS,1",
    )
    gfcm, notes = tables("gfcm")
    assert cells(gfcm["VII.2"], "Length NumberIndividualsExpanded") == ["8,9", "9,6"]
    assert "cannot be raised, so the numbers are too low: Sprattus sprattus in A haul 1" in notes
    assert "haul 2 weighs 900 kg" in notes
    notes = tables("jrc")[1]
    for doubt in ("none that can be raised", "haul 2 weighs 900 kg", "in which no fish was examined"):
        assert doubt in notes


def test_staged_wide_and_carapace_lengths():
    import_tables(
        **PLACES,
        catches="cruise,haul,species,length_type\nA,1,MUT,carapace",
        lengths="cruise,haul,species,sex,maturity,length_mm,class_width_mm,number,raising_factor\n"
        "A,1,MUT,F,=2A,23,1,4,2\nA,1,WHG,,,100,20,3,1",
    )
    gfcm, notes = tables("gfcm")
    assert cells(gfcm["VII.2"], "Species LengthUnit Length") == ["WHG,cm,10", "MUT,mm,23"]
    assert cells(gfcm["VII.3.2"], "Sex Maturity NumberIndividualsExpanded") == ["F,MEDITS / =2A,8"]
    assert "lower limit" in gfcm["VII.2"]["Comments"][0]
    assert "reach past 1 cm" in notes
    with pytest.raises(Refusal, match="no specimens from valid hauls: Merlangius merlangus, Mullus barbatus"):
        export("jrc")


@pytest.mark.slow
def test_fits_match_independent_ones(simulated):
    (jrc, _), (gfcm, _) = tables("jrc"), tables("gfcm")
    for sex, fish in [*simulated.groupby("sex"), ("C", simulated)]:
        cm, row = fish["length_mm"] / 10, jrc["GP"].set_index("sex").loc[sex]
        curve, _ = optimize.curve_fit(
            lambda t, top, k, t0: top * -np.expm1(-k * (t - t0)), fish["age"], cm, (13, 1, -1)
        )
        b, log_a = np.polyfit(np.log(cm), np.log(fish["weight_g"]), 1)
        written = row[["vb_linf", "vb_k", "vb_t0", "a", "b", "vb_sample_size"]].astype(float)
        assert list(written) == pytest.approx([*curve, np.exp(log_a), b, len(fish)], rel=1e-4)
        assert row["vb_size_range"] == f"{cm.min():g}-{cm.max():g} cm"
        assert "growth: computed at export" in row["comments"]
    females = simulated[simulated["sex"] == "F"]
    cm, sign = females["length_mm"].to_numpy() / 10, np.where(females["maturity_stage"] == 3, 1, -1)
    ogive = optimize.minimize(lambda p: -special.log_expit(sign * p[1] * (cm - p[0])).sum(), (9, 1))
    assert list(gfcm["VII.3.1"]["Sex"]) == ["F", "M"]
    assert float(gfcm["VII.3.1"]["L50"][0]) == pytest.approx(ogive.x[0], rel=1e-4)

    Specimen._base_manager.update(length_type="carapace")
    Haul._base_manager.update(start_time="2024-07-02 12:00Z")  # 183 of the year's 366 days have passed.
    in_mm = tables("jrc")[0]["GP"].set_index("sex").loc["C"]
    assert list(in_mm[["vb_linf", "a"]].astype(float)) == pytest.approx([10 * curve[0], np.exp(log_a) / 10**b], 1e-4)
    assert float(in_mm["vb_t0"]) == pytest.approx(curve[2] + 0.5, abs=1e-3)


@pytest.mark.slow
def test_only_fresh_adopted_runs_on_the_same_fish_are_used(simulated, run):
    published = run("length-weight", published=True, regression="nonlinear", replicates=0)
    run("length-weight", published=True, adopted=False, replicates=0)
    females = run("length-weight", sex="F", year=2024, replicates=0, weighting="sample")
    with_invalid = run("length-weight", published=True, sex="M", include_invalid=True, replicates=0)
    by_sex = run("maturity", group_by="year,sex", class_width_mm=5, replicates=0)
    jrc, notes = tables("jrc")
    gp = jrc["GP"].set_index("sex")
    assert [comment.partition("length-weight: ")[2].partition(",")[0] for comment in gp["comments"]] == [
        f"run {females.pk}",
        "computed at export",
        f"run {published.pk} (published)",
    ]
    assert float(gp.loc["C", "b"]) == pytest.approx(published.table("estimates")["b"][0], rel=1e-5)
    assert f"not used: {published.pk + 1}, {with_invalid.pk}." in notes
    assert set(jrc["MA"]["sex"][jrc["MA"]["method_used"].str.endswith(f"run {by_sex.pk}")]) == {"F", "M"}
    assert jrc["MA"].query("sex == 'M'")["sample_size"].astype(int).sum() == (simulated["sex"] == "M").sum()
    assert jrc["ML"]["method_used"].str.endswith("computed at export").all()
    assert tables("gfcm")[0]["VII.3.1"]["Comments"].str.contains(f"run {by_sex.pk}").all()

    Specimen._base_manager.filter(code=str(simulated.query("sex == 'M'")["specimen"].iloc[0])).update(weight_g=9)
    with CaptureQueriesContext(connection) as queries:
        comments = tables("jrc")[0]["GP"]["comments"]
    assert list(comments.str.contains("run ")) == [True, False, False]
    assert not [query for query in queries if query["sql"].startswith(("UPDATE", "INSERT", "DELETE"))]


@pytest.mark.slow
def test_a_trial_or_an_older_version_is_not_used_and_the_surveys_settings_are(simulated, run, monkeypatch):
    def weight_row():
        jrc, notes = tables("jrc")
        row = jrc["GP"].set_index("sex").loc["C"]
        return row["l_w_method_used"].split()[0], row["comments"].partition("length-weight: ")[2].split(",")[0], notes

    trial = run("length-weight", adopted=False, regression="nonlinear", replicates=0)
    assert weight_row()[:2] == ("Regression", "computed at export")
    adopt(trial, "Better")
    assert weight_row()[:2] == ("Nonlinear", f"run {trial.pk}")
    monkeypatch.setattr(type(registry.get_method("length-weight")), "version", "99")
    set_settings(Survey.objects.get(), "length-weight", {"regression": "nonlinear"}, "Better")
    how, source, notes = weight_row()
    assert (how, source, f"not used: {trial.pk}." in notes) == ("Nonlinear", "computed at export", True)


@pytest.mark.slow
def test_shares_by_age_and_stage_describe_the_stock_and_not_the_quota():
    given = quota_survey.tables()
    import_tables(**given)
    fish, lengths, hauls = (
        pd.read_csv(io.StringIO(given[name])).query("cruise == 'SPRING'") for name in ("specimens", "lengths", "hauls")
    )
    fish = fish.assign(
        cm=fish["length_mm"] // 10, length_mm=fish["length_mm"] // 5 * 5, mature=fish["maturity_stage"] == 3
    )
    fish = fish.merge(lengths, on=["haul", "length_mm"]).merge(hauls, on="haul")
    fish["caught"] = 10 * fish["number"] / fish.groupby(["haul", "length_mm"])["age"].transform("size")
    fish["at_sea"] = fish["caught"] * fish["stratum"].map(quota_survey.AREAS_KM2)
    jrc, gfcm = tables("jrc", cruise=("SPRING",))[0], tables("gfcm", cruise=("SPRING",))[0]
    for table, column, yes in (
        (jrc["MA"].query("sex == 'C'"), "prm", fish["mature"]),
        (jrc["SRA"], "sex_ratio", fish["sex"] == "F"),
    ):
        weighted = (yes * fish["at_sea"]).groupby(fish["age"]).sum() / fish.groupby("age")["at_sea"].sum()
        assert list(table[column].astype(float)) == pytest.approx(list(weighted), rel=1e-5)
        assert (weighted - yes.groupby(fish["age"]).mean()).abs().max() > 0.02
    assert jrc["MA"]["method_used"].str.contains("weighted to the survey area").all()
    assert jrc["GP"]["vb_method_used"].str.endswith("part of the year, weighted to the survey area").all()
    caught = fish.groupby(["cm", "sex", "mature"])["caught"].sum()
    assert list(gfcm["VII.3.2"]["NumberIndividualsExpanded"].astype(float)) == pytest.approx(list(caught), abs=1e-3)


@pytest.mark.slow
def test_surveys_are_pooled_by_area_and_years_are_not(run):
    import_tables(
        species="scientific_name\nPiscis ignotus",
        surveys="survey,country,area\nPEL,BGR,GSA 29\n=DEM,bgr,29\nTRIAL,BGR,",
        cruises="cruise,survey,year\nA,PEL,2024\nB,=DEM,2024\nC,PEL,2025\nD,TRIAL,2024",
        hauls="cruise,haul\nA,1\nB,1\nC,1\nD,1",
        specimens=f"{FISH}\nA,1,1,SPR,80,,F,,MEDITS,1\nB,1,1,SPR,80,,M,,MEDITS,1\nC,1,1,SPR,80,,F,,,\n"
        "D,1,1,SPR,80,,M,,,\nA,1,2,Piscis ignotus,80,,F,,,",
    )
    run("sex-ratio", published=True, survey="PEL", year=2024)
    jrc, notes = tables("jrc")
    assert cells(jrc["SRL"], "start_year species sex_ratio") == ["2024,SPR,0.5", "2025,SPR,1.0"]
    assert "missing:\n- the survey's country and area (1 record): TRIAL\n- an FAO code (1 record): Piscis ign" in notes
    assert cells(tables("gfcm")[0]["VII.3.2"], "SurveyName Sex") == ["'=DEM,M", "PEL,F"]


@pytest.mark.slow
def test_command_writes_files_without_a_country(tmp_path):
    with pytest.raises(Refusal, match="No cruise"):
        export("jrc")
    import_tables(**PLACES, **BY_HAND)
    Survey._base_manager.update(country="", area="")
    call_command("export", "jrc", "--out", str(tmp_path), stdout=(out := io.StringIO()))
    assert "the survey's country and area (1 record): PEL" in out.getvalue()
    assert (tmp_path / "SRA.csv").read_text().splitlines()[1].startswith("NA,NA,2024,2024,SPR,0,1.0,")
