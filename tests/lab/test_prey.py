"""A taxon in several rows of one stomach."""

import numpy as np
import pandas as pd
import pytest

from lims.analysis import running
from lims.analysis.loaders import load
from lims.core.admin.columns import admin_url
from lims.core.models import Change, ImportBatch
from lims.exchange.sheets import ImportOptions, ImportRefused
from lims.exchange.undoing import undo
from lims.lab.models import Prey, Stomach
from lims.sdk import Selection
from lims.sdk.datasets import PREY, PREY_ITEMS
from tests.support.records import form_values, import_tables

OLD = "cruise,specimen,taxon,number,weight_g\n"
NEW = "cruise,specimen,taxon,digestion_stage,prey_length_mm,number,weight_g\n"
UPDATE = ImportOptions(update=True)


@pytest.fixture(autouse=True)
def taxa(survey):
    import_tables(prey_taxa="taxon,group,unit_weight_g\nCopepod,Small,0.01\nWorm,Large,\nEgg,Small,0.002")


def rows(*lines, specimen=1):
    return "".join(f"SPRING,{specimen},{line}\n" for line in lines)


@pytest.mark.parametrize(
    ("taxon", "parts", "number", "weight_g"),
    [
        ("Worm", ["2,0.1", "3,0.2"], 5, 0.3),
        ("Copepod", ["2,", "3,"], 5, np.nan),
        ("Copepod", ["2,0.5", "3,"], 5, 0.53),
        ("Copepod", [",0.5", "3,"], np.nan, 0.53),
        ("Worm", ["2,0.5", "3,"], 5, np.nan),
        ("Copepod", ["2,0.5", ","], np.nan, np.nan),
        ("Worm", ["2,0.5", "0,", ",0"], 2, 0.5),
        ("Worm", ["0,0", ","], np.nan, np.nan),
        ("Worm", ["0,", ",0"], 0, 0),
    ],
)
def test_the_dataset_adds_a_taxons_rows_and_unknown_is_never_zero(taxon, parts, number, weight_g):
    import_tables(prey=NEW + rows("Egg,,,7,", *(f"{taxon},{stage},,{part}" for stage, part in enumerate(parts))))
    found = load(PREY, Selection()).set_index("taxon")[["number", "weight_g"]]
    np.testing.assert_equal(found.loc[[taxon, "Egg"]].to_numpy(), [[number, weight_g], [7, np.nan]])
    assert len(load(PREY_ITEMS, Selection())) == len(parts) + 1


@pytest.mark.slow
def test_the_methods_give_the_same_whether_a_taxon_is_split_or_not():
    import_tables(
        plankton_samples="cruise,sample,haul,volume_m3,depth_top_m,depth_bottom_m,fraction_counted\nSPRING,P,1,2,0,9,1",
        plankton_counts="cruise,sample,taxon,number\nSPRING,P,Copepod,40\nSPRING,P,Worm,5\nSPRING,P,Egg,9",
    )
    whole = OLD + rows("Copepod,5,0.53", "Worm,4,", "Egg,,") + rows("Worm,3,0.3", "Egg,10,", specimen=2)
    split = NEW + rows("Copepod,1,2.5,2,0.5", "Copepod,2,,3,", "Worm,,11,1,0.2", "Worm,,,3,", "Egg,1,,4,", "Egg,3,,,")
    split += rows("Worm,1,9,1,0.1", "Worm,1,12,2,0.2", "Egg,1,,6,", "Egg,2,,4,", specimen=2)
    found = []
    for sheet in (whole, split):
        batch = import_tables(prey=sheet).batch_id
        frame = load(PREY, Selection())
        found.append((frame, [outcome(name) for name in ("diet", "stomach-fullness", "zooplankton")]))
        undo(ImportBatch.objects.get(pk=batch))
    pd.testing.assert_frame_equal(found[0][0], found[1][0], check_exact=True)
    assert found[0][1] == found[1][1]


def outcome(method):
    run = running.run_now(method, {})
    assert run.status == "succeeded", run.log
    return {table.name: run.table(table.name).to_csv() for table in run.tables.all()}, run.warnings


@pytest.mark.parametrize("stage_of_the_rest", ["3", ""])
@pytest.mark.parametrize("options", [None, UPDATE])
def test_an_old_file_changes_nothing_even_after_its_row_was_split(admin_client, options, stage_of_the_rest):
    import_tables(prey=(old := OLD + rows("Worm,5,0.3", "Egg,,")))
    assert import_tables(options, prey=old).counts_of(Prey) == {"added": 0, "changed": 0, "unchanged": 2}
    url = admin_url(Stomach.objects.get())
    worm = Prey.objects.get(taxon__code="Worm")
    first = {"taxon": worm.taxon_id, "digestion_stage": "1", "prey_length_mm": "12,5", "number": 2, "weight_g": 0.1}
    rest = {"digestion_stage": stage_of_the_rest, "number": 3, "weight_g": 0.2}
    form = form_values(admin_client.get(url)) | {"prey-TOTAL_FORMS": 3}
    form |= {f"prey-{n}-{name}": value for n, row in ((0, rest), (2, first)) for name, value in row.items()}
    twice = {"prey-TOTAL_FORMS": 4} | {f"prey-3-{name}": value for name, value in first.items()}
    assert "Add them up" in admin_client.post(url, form | twice).text
    assert admin_client.post(url, form).status_code == 302
    before = list(Prey.objects.values()), Change.objects.count()
    assert import_tables(options, prey=old).counts_of(Prey) == {"added": 0, "changed": 0, "unchanged": 2}
    with pytest.raises(ImportRefused, match=r"line 2.*counted twice"):
        import_tables(options, prey=OLD + rows("Worm,6,0.3"))
    assert (list(Prey.objects.values()), Change.objects.count()) == before


def test_new_rows_of_a_stored_taxon_come_only_with_the_stored_ones():
    import_tables(prey=OLD + rows("Worm,5,"))
    with pytest.raises(ImportRefused, match="counted twice"):
        import_tables(UPDATE, prey=NEW + rows("Worm,1,,2,", "Worm,2,,3,"))
    import_tables(UPDATE, prey=(sheet := NEW + rows("Worm,1,8.5,2,", "Worm,,,3,")))
    assert import_tables(prey=sheet).counts_of(Prey)["unchanged"] == 2
    import_tables(UPDATE, prey=NEW + rows("Worm,1,8.5,4,"))
    assert load(PREY, Selection())["number"].item() == 7


def test_the_api_takes_a_taxon_again_only_with_another_stage_or_length(admin_client):
    import_tables(prey=OLD + rows("Worm,5,"))
    row = Prey.objects.values("stomach_id", "taxon_id", "number").get()
    more = ({}, {"digestion_stage": "2"}, {"prey_length_mm": 4}, {"prey_length_mm": 4}, {"prey_length_mm": 0})
    answers = [admin_client.post("/api/prey/", row | own, "application/json").status_code for own in more]
    assert answers == [400, 201, 201, 400, 400]
