import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.analysis.frames import digest_of, from_parquet, in_key_order, to_parquet
from lims.analysis.loaders import load
from lims.core import bulk
from lims.reference.models import Species
from lims.sdk import Selection, datasets
from lims.sdk.depths import stratum_at_depth
from lims.surveys.models import Haul, Length, Survey
from tests.support.records import SURVEY, import_tables

ALL = [getattr(datasets, name) for name in datasets.__all__]


@pytest.mark.slow
def test_every_dataset_loads_empty_and_full_and_survives_storage(db):
    assert all(load(dataset, Selection()).empty for dataset in ALL)
    import_tables(
        **SURVEY,
        fields="survey,field,depth_m\nPEL,A1,40",
        mesh_readings="cruise,haul,reading,mesh_mm\nSPRING,1,1,14\nSPRING,1,2,15",
        prey_taxa="taxon,unit_weight_g\nCalanus,0.001",
        plankton_samples="cruise,sample\nSPRING,P1",
        plankton_counts="cruise,sample,taxon,number\nSPRING,P1,Calanus,4",
        age_readings="cruise,specimen,reader,age\nSPRING,2,A,1",
        ring_radii="cruise,specimen,reader,ring,radius_mm\nSPRING,2,A,1,0.4",
        oocyte_counts="cruise,specimen,subsample,tissue_weight_g,hydrated_oocytes\nSPRING,1,1,0.05,100",
        prey="cruise,specimen,taxon,number\nSPRING,1,Calanus,3",
        stocks="stock,species\nS,SPR",
        fleets="stock,fleet,f_max,selection_factor,l75_l50_ratio\nS,A,1,3,1.1",
        landings="stock,fleet,age,number\nS,A,1,10",
    )
    frames = {dataset.name: load(dataset, Selection()) for dataset in ALL}
    for name, frame in frames.items():
        assert len(frame), name
        assert digest_of(from_parquet(to_parquet(frame))) == digest_of(frame), name
    assert frames["fields"]["stratum"].item() == "S2"
    assert frames["hauls"]["measured_mesh_mm"].dropna().item() == 14.5
    assert frames["stomachs"]["sorted"].item()
    assert frames["specimens"]["mature"].tolist() == [True, pd.NA]


def test_a_stratum_filter_follows_the_depth_and_leaves_out_fish_without_a_haul(survey):
    import_tables(specimens="cruise,haul,specimen,species\nSPRING,(none),3,SPR")
    assert load(datasets.CATCHES, Selection(stratum=("S1",), species=("Merlangius merlangus",)))["haul"].item() == "3"
    assert load(datasets.SPECIMENS, Selection())["haul"].tolist() == ["1", "1", ""]
    assert load(datasets.SPECIMENS, Selection(stratum=("S1",), sex=("F",)))["specimen"].item() == "1"


def test_months_and_birthdays_are_in_the_surveys_zone(survey):
    Survey.objects.update(time_zone="Europe/Sofia")
    Species.objects.update(birthday_month=7)
    Haul.objects.filter(code="1").update(start_time="2024-05-31 22:30Z")
    fish = load(datasets.SPECIMENS, Selection()).iloc[0]
    assert (fish["month"], fish["years_since_birthday"]) == (6, pytest.approx(336 / 366))


def test_a_survey_can_widen_which_hauls_are_valid(survey):
    Haul.objects.filter(valid=False).update(validity_code="A")
    assert not load(datasets.HAULS, Selection())["valid"].all()
    Survey.objects.update(also_valid_codes="n, a")
    assert load(datasets.HAULS, Selection())["valid"].all()


def test_a_depth_on_a_limit_belongs_to_the_shallower_stratum():
    strata = pd.DataFrame({"stratum": ["1", "2", "3"], "depth_min_m": [15, 35, 50], "depth_max_m": [30, 50, 100]})
    assert stratum_at_depth([14, 15, 30, 32, 35, 50, 51, None], strata) == ["", "1", "1", "", "2", "2", "3", ""]
    assert stratum_at_depth([20], strata.assign(depth_min_m=0)) == [""], "several strata hold it"


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.permutations(range(6)), st.integers(0, 5))
def test_a_digest_ignores_the_order_of_rows_but_no_value(order, row):
    frame = pd.DataFrame({"haul": list("aabbcc"), "n": [1, 2] * 3, "kg": [1.5, None, 0, 2, 2, 3]})
    assert digest_of(in_key_order(frame.iloc[list(order)], ["haul", "n"])) == digest_of(frame)
    edited = frame.copy()
    edited.loc[row, "kg"] = 7
    assert digest_of(edited) != digest_of(frame)


@pytest.mark.parametrize(
    "selection", [Selection(), Selection(species=("Sprattus sprattus",)), Selection(cruise=("AUTUMN",), sex=("F",))]
)
def test_lengths_are_whole_and_in_order_when_only_late_rows_differ(survey, monkeypatch, selection):
    import_tables(
        lengths="cruise,haul,species,sex,maturity,length_mm,class_width_mm,number\n"
        "SPRING,3,WHG,,,100,10,4\nAUTUMN,2,SPR,M,,80,5,1\nAUTUMN,2,SPR,F,2A,85,5,2\nAUTUMN,2,SPR,F,2A,70,5,3"
    )
    monkeypatch.setattr(bulk, "_ROWS_PER_FETCH", 2)
    found = load(datasets.LENGTHS, selection)
    paths = ["catch__haul__cruise__code", "catch__haul__code", "catch__species__scientific_name"]
    own = ["sex", "maturity", "length_mm", "class_width_mm", "number"]
    stored = [
        row
        for row in sorted(Length.objects.values_list(*paths, *own))
        if all(
            not wanted or row[at] in wanted
            for at, wanted in ((0, selection.cruise), (2, selection.species), (3, selection.sex))
        )
    ]
    assert stored
    assert list(found[["cruise", "haul", "species", *own]].itertuples(index=False, name=None)) == stored
