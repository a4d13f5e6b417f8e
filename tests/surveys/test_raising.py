import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from lims.analysis.loaders import load
from lims.core.errors import Conflict
from lims.core.models import Change, ImportBatch
from lims.core.revert import revert
from lims.exchange.formats.tables import Tables
from lims.exchange.intake import import_files
from lims.exchange.sheets import File, ImportOptions, ImportRefused
from lims.exchange.species_merge import merge_species
from lims.exchange.undoing import undo
from lims.reference.models import Species
from lims.sdk import Selection
from lims.sdk.datasets import LENGTHS
from lims.surveys import raising
from lims.surveys.models import Catch, Haul, Length, LengthSample
from tests.support.records import import_tables, lock
from tests.support.weighings import BASKETS, UPDATE, catch_of, factors, weigh, weights

pytestmark = pytest.mark.django_db
JSON = "application/json"
TWO = "WHG,a,100, WHG,b,200,"


def take_back(report):
    undo(ImportBatch.objects.get(pk=report.batch_id))


def last_change(model):
    return Change.objects.filter(record_type=model._meta.label_lower).latest("pk")


@pytest.mark.parametrize(
    ("haul", "catches", "expected"),
    [
        pytest.param("506,,", "SPR,,40,, WHG,,10,, DGS,6,,,", [400, 100, 6], id="total"),
        pytest.param("506,8,2", "SPR,,40,, DGS,6,,,", [160, 6], id="baskets before total"),
        pytest.param("500,40,", "SPR,,40,,", [500], id="total without baskets sorted"),
        pytest.param(",40,", "SPR,,40,,", [None], id="no baskets sorted"),
        pytest.param(",,", "SPR,,40,, DGS,6,,,", [None, 6], id="no total"),
        pytest.param("5,,", "SPR,,40,, DGS,6,,,", [None, 6], id="total below what was weighed whole"),
        pytest.param("39.5,,", "SPR,,40,,", [40], id="two scales"),
        pytest.param("500,,", "SPR,,0,,", [None], id="nothing sorted"),
        pytest.param("500,,", "SPR,,40,, WHG,,,,", [None, None], id="an unweighed catch"),
        pytest.param(",10,1", "SPR,,40,, WHG,,,,", [400, None], id="baskets need no other weight"),
        pytest.param("500,,", "SPR,,40,, SPR,90,,,cover WHG,,9,,cover", [500, 90, None], id="cover"),
        pytest.param("500,,", "SPR,300,40,, WHG,,10,,", [300, 200], id="a typed weight stays"),
    ],
)
def test_a_hauls_factor(haul, catches, expected):
    weigh(hauls=haul, catches=catches)
    assert weights() == expected


@pytest.mark.parametrize(
    ("catch", "samples", "lengths", "expected"),
    [
        pytest.param(",10", "WHG,a,2,2 WHG,b,8,1", TWO, [8, 64], id="fractions of a sorted catch"),
        pytest.param("10,", "WHG,a,2,2 WHG,b,8,1", TWO, [1, 8], id="fractions of a whole catch"),
        pytest.param("50,10", "WHG,a,2,2 WHG,b,8,1", TWO, [5, 40], id="a typed weight beside the sorted"),
        pytest.param(",10", "", TWO, [8, 8], id="measured whole"),
        pytest.param(",10", "WHG,b,8,1", TWO, [8, 64], id="one fraction measured whole"),
        pytest.param(",10", "WHG,b,10,1", TWO, [None, 80], id="no weight left for a fraction"),
        pytest.param(",10", "WHG,B,8,1", TWO, [None, None], id="a misnamed sample"),
        pytest.param(",10", "WHG,,,2", TWO, [40, 40], id="one sample of all fractions"),
        pytest.param(",10", "WHG,a,,2", "WHG,a,100,", [40], id="the only fraction"),
        pytest.param(",10", "WHG,a,,2 WHG,b,8,1", TWO, [None, 64], id="an unweighed fraction"),
        pytest.param(",10", "WHG,,,600", "WHG,,100,", [None], id="a sample in grams"),
        pytest.param("10,", "WHG,,,10.1", "WHG,,100,", [1], id="two scales"),
        pytest.param(",", "WHG,,,2", "WHG,,100,", [None], id="no catch weight"),
        pytest.param(",", "", "WHG,,100,", [None], id="sorted or whole"),
        pytest.param(",10", "WHG,,,2", "WHG,,100,1 WHG,,105,", [1, 40], id="a typed 1"),
    ],
)
def test_a_lengths_factor(catch, samples, lengths, expected):
    weigh(hauls=",40,5", catches=f"WHG,{catch},,", length_samples=samples, lengths=lengths)
    assert factors() == expected


def test_lengths_that_cannot_all_be_raised_reach_no_method_as_numbers():
    weigh(hauls=",,", catches="WHG,10,,, SPR,1,,,", length_samples="WHG,a,,2 WHG,b,8,1", lengths=f"{TWO} SPR,,80,")
    rows = load(LENGTHS, Selection()).sort_values("length_mm")
    assert rows["number"].isna().tolist() == [False, True, True]


def test_more_baskets_sorted_than_there_were_is_refused():
    with pytest.raises(ImportRefused, match="must not be less than baskets_sorted"):
        weigh(hauls=",4,5")


@pytest.mark.slow
def test_an_import_in_any_order_and_its_corrections():
    for name in ("hauls", "lengths", "length_samples", "catches"):
        weigh(**{name: BASKETS[name]})
    assert (factors(), catch_of("SPR").number) == ([1600, 1600, 8, 1], 240_000)
    assert not weigh(**BASKETS).changes_anything
    weigh(ImportOptions(update=True, dry_run=True), hauls=",50,5")
    assert factors() == [1600, 1600, 8, 1]
    with pytest.raises(ImportRefused, match="differs from the stored value, 960"):
        weigh(catches="SPR,1500,120,30000,")
    typed = weigh(UPDATE, catches="SPR,1500,120,30000,")
    Haul.objects.update(baskets=10)
    assert factors() == [2500, 2500, 2, 1]
    assert catch_of("SPR").weight_kg == 1500
    take_back(typed)
    assert (catch_of("SPR").weight_kg, factors()) == (240, [400, 400, 2, 1])


def test_an_emptied_cell_gives_a_factor_back_and_an_undo_takes_it_again():
    weigh(**BASKETS | {"lengths": "SPR,,80,7"})
    emptied = weigh(UPDATE, lengths="SPR,,80,")
    assert factors() == [1600]
    take_back(emptied)
    Haul.objects.update(baskets=10)
    assert factors() == [7]


def test_undoing_a_sample_or_a_catch_that_others_were_raised_by():
    first = weigh(hauls="500,,", catches="SPR,,40,,", lengths="SPR,,80,")
    sample, catch = weigh(length_samples="SPR,,,2"), weigh(catches="WHG,,10,,")
    assert factors() == [200]
    take_back(sample)
    assert factors() == [10]
    take_back(catch)
    assert (weights(), factors()) == ([500], [12.5])
    take_back(first)
    assert not Haul.objects.exists()


def test_a_new_import_leaves_no_history_and_a_plain_one_updates_nothing():
    with CaptureQueriesContext(connection) as queries:
        weigh(hauls=",,", catches="ANE,5,,,", lengths="ANE,,70,")
    assert not [query for query in queries if 'UPDATE "surveys_' in query["sql"]]
    weigh(**{name: rows for name, rows in BASKETS.items() if name != "hauls"})
    assert not Change.objects.exists()


@pytest.mark.slow
@pytest.mark.parametrize("form", ["write", "workbook"])
def test_exported_tables_keep_derived_and_typed_apart(form):
    report = weigh(**BASKETS | {"hauls": ",40,3", "lengths": "SPR,,80, SPR,,85,1 DGS,,900,"})
    files, before = getattr(Tables(), form)(Selection(cruise=("C",))).files, factors()
    again = import_files(files, ImportOptions())
    assert not again.changes_anything
    assert not [note for note in again.notes if "derived" in note]
    take_back(report)
    import_files(files, ImportOptions())
    assert factors() == before
    Haul.objects.update(baskets_sorted=4)
    assert (weights(), factors()) == ([1200, 25, 6], [2000, 1, 1])


def test_a_derived_value_that_is_edited_in_an_export_is_typed():
    weigh(**BASKETS)
    file = next(file for file in Tables().write(Selection(cruise=("C",))).files if file.name == "catches.csv")
    Haul.objects.update(baskets=50)
    edited = file.content.replace(b"960", b"1500", 1).replace(b"derived_weight_kg", b"Derived weight (kg)")
    edited = edited.replace(b",20.0,", b", 2E+01,")
    import_files([File(file.name, edited)], UPDATE)
    assert catch_of("WHG").weight_kg == 25, "the file's 20 kg was derived, and has moved since"
    assert (catch_of("SPR").weight_kg_derived, factors()[0]) == (False, 2500)


def test_the_api(admin_client):
    weigh(**BASKETS | {"length_samples": ""})
    catch = catch_of("SPR")
    url = f"/api/catches/{catch.pk}/"
    sample = admin_client.post("/api/length-samples/", {"catch_id": catch.pk, "sample_weight_kg": 0.6}, JSON).json()
    row = {"catch_id": catch.pk, "length_mm": 90, "class_width_mm": 5, "number": 1}
    assert admin_client.post("/api/lengths/", row, JSON).json()["raising_factor"] == 1600
    admin_client.post("/api/lengths/", row | {"length_mm": 95, "raising_factor": 1}, JSON)
    seen = admin_client.get(url).json()
    saved = admin_client.put(url, seen | {"sorted_weight_kg": 150}, JSON).json()
    assert (saved["weight_kg"], saved["weight_kg_derived"]) == (1200, True)
    assert saved == admin_client.get(url).json()
    admin_client.patch(url, {"weight_kg": 1500}, JSON)
    assert factors()[:4] == [2500, 2500, 2500, 1]
    assert admin_client.patch(url, {"weight_kg": None}, JSON).json()["weight_kg"] == 1200
    admin_client.delete(f"/api/length-samples/{sample['id']}/")
    assert factors()[:4] == [8, 8, 8, 1]


def test_a_record_loaded_before_its_value_moved_does_not_type_the_old_one():
    weigh(**BASKETS)
    catch = catch_of("SPR")
    Haul.objects.update(baskets=50)
    catch.length_type = "total"
    catch.save()
    assert (catch.weight_kg, catch.weight_kg_derived) == (1200, True)
    catch.weight_kg = 1500
    catch.save(update_fields=["weight_kg"])
    assert factors()[0] == 2500


def test_deleting_moving_and_reverting():
    weigh(**BASKETS | {"hauls": "1231,,"})
    catch_of("WHG").delete()
    assert weights() == [1225, 6]
    revert(Change.objects.get(action="deleted", record_type="surveys.catch"))
    assert weights() == [1200, 25, 6]
    with pytest.raises(Conflict, match="calculated from a recorded weight"):
        revert(last_change(Length))
    Catch.objects.filter(pk=catch_of("SPR").pk).update(sorted_weight_kg=10)
    edit = Change.objects.filter(record_type="surveys.catch", reason="").latest("pk")
    Haul.objects.update(total_catch_kg=2456)
    revert(edit)
    assert (weights(), catch_of("SPR").weight_kg_derived) == ([2400, 50, 6], True)
    other = Haul.objects.create(cruise=Haul.objects.get().cruise, code="2", baskets=3, baskets_sorted=1)
    Catch.objects.filter(pk=catch_of("WHG").pk).update(haul=other)
    assert weights() == [2450, 7.5, 6]
    Haul.objects.all().delete()
    assert not LengthSample.objects.exists()


def test_a_merged_species_keeps_its_sample():
    import_tables(species="scientific_name,provisional\nSprat?,yes")
    weigh(hauls=",40,5", catches="Sprat?,,120,,", length_samples="Sprat?,,,0.6", lengths="Sprat?,,80,")
    merge_species(Species.objects.get(provisional=True), Species.objects.get(fao_code="SPR"))
    Haul.objects.update(baskets=50)
    assert (catch_of("SPR").weight_kg, factors()) == (1200, [2000])


def test_a_locked_cruise_is_never_derived_again():
    weigh(**BASKETS)
    Haul._base_manager.update(baskets=50)
    lock("C")
    raising.derive(Haul.objects.values_list("pk", flat=True))
    assert weights() == [960, 20, 6]


@pytest.mark.parametrize("by_import", [True, False])
def test_a_sample_that_repeats_its_catchs_weight_follows_a_correction(by_import):
    tables = {"hauls": ",,", "catches": "SPR,960,,,", "length_samples": "SPR,,960,0.6", "lengths": "SPR,,80,"}
    weigh(**tables)
    assert factors() == [1600]
    corrected = tables | {"catches": "SPR,1500,,,"}
    if by_import:
        weigh(UPDATE, **corrected)
    else:
        Catch.objects.update(weight_kg=1500)
    assert factors() == [2500]
    weigh(UPDATE, **corrected)
    raising.derive(Haul.objects.values_list("pk", flat=True))
    assert factors() == [2500]
    LengthSample.objects.update(fraction_weight_kg=1200)
    assert factors() == [2000]
