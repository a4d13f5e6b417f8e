import io
import random

import pytest
import xlsxwriter

from lims.exchange.importing.length_classes import label_of, limits_of
from lims.exchange.intake import import_files
from lims.exchange.options import checked_options
from lims.exchange.sheets import File, ImportRefused
from lims.surveys.models import Catch, Length
from tests.support.records import import_tables

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _hauls(survey):
    Length.objects.all().delete()


def load(text, name="old.csv", **options):
    return import_files([File(name, text.encode() if isinstance(text, str) else text)], checked_options(options))


def refusal(text, **options):
    with pytest.raises(ImportRefused) as refused:
        load(text, **options)
    assert not Length.objects.exists()
    return str(refused.value)


def stored(*more):
    return sorted(Length.objects.values_list("catch__haul__code", "length_mm", "class_width_mm", "number", *more))


@pytest.mark.parametrize(
    "labels",
    [
        "70;75;80",
        "L7;L7.5;L8.0",
        "7E+00;7,5E+00;8.0e0",
        "7 cm;7,5 cm;8cm",
        "7,0 см;7,5 см;8,0 см",
        "TL_70mm;TL_75mm;TL_80mm",
        "7-7.5;7.5-8;8-8.5",
        "7,0 – 7,4;7,5 – 7,9;8,0 – 8,4",
        "70-74;75-79;80-84",
        "[70-75);[75-80);[80-85)",
    ],
)
def test_classes_are_the_same_however_they_are_labelled(labels):
    read = [label_of(text) for text in labels.split(";")]
    factor, limits = 10 if read[0].low < 10 else 1, limits_of(read, None, "")
    assert [(limits[label][0] * factor, limits[label][1] * factor) for label in read] == [(70, 5), (75, 5), (80, 5)]
    assert {label.unit for label in read} <= {"", "cm" if factor == 10 else "mm"}


@pytest.mark.parametrize("labels", ["7;7,5;8", "70-74 mm;75-79 mm;80-84 mm"])
def test_classes_across(labels):
    report = load(
        f"Sprat, spring\n\ncruise;haul;species;{labels};Общо\nSPRING;1;SPR;2;;5;7\nSPRING;2;european sprat;-;3;0;3"
    )
    assert stored() == [("1", 70, 5, 2), ("1", 80, 5, 5), ("2", 75, 5, 3)]
    assert any("from 70 to 85 mm, in classes of 5 mm" in note for note in report.notes)


def test_an_empty_row_makes_no_catch_and_a_repeat_changes_nothing():
    text = "cruise,haul,species,100,110,120\nSPRING,1,WHG,0,0,0\nSPRING,2,WHG,1,0,2\nSPRING,5,WHG,,,"
    assert "read as mm" in " ".join(load(text).notes)
    assert sorted(Catch.objects.filter(species__fao_code="WHG").values_list("haul__code", flat=True)) == ["2", "3"]
    assert not load(text).changes_anything
    assert not load(text, update=True).changes_anything


def test_a_cell_that_was_emptied_corrects_the_stored_number():
    head = "cruise,haul,species,80,85\nSPRING,2,SPR,1,1\n"
    load(head + "SPRING,1,SPR,4,6")
    with pytest.raises(ImportRefused, match="line 3, column 85: '0': differs from the stored value, 6"):
        load(head + "SPRING,1,SPR,4,0")
    load(head + "SPRING,1,SPR,4,", update=True)
    assert stored()[:2] == [("1", 80, 5, 4), ("1", 85, 5, 0)]


@pytest.mark.parametrize(
    ("species", "labels", "said", "options", "first"),
    [
        ("TUR", "30,35,40", "--length-unit mm or --length-unit cm", {"length_unit": "cm"}, (300, 50)),
        ("WHG", "2,3,4", "could be in mm or in cm", {"length_unit": "cm"}, (20, 10)),
        ("RPW", "70,75,80", "could be in mm or in cm", {"length_unit": "mm"}, (70, 5)),
        ("SPR", "7.25,7.75,8.25", "--class-labels middle", {"class_labels": "middle"}, (70, 5)),
        ("SPR", "7.5,8.5,9.5", "or the middle", {"class_labels": "lower"}, (75, 10)),
        ("SPR", "70,75,95", None, {}, (70, 5)),
        ("SPR", "70,80,95", "--class-width-mm", {"class_width_mm": "5"}, (70, 5)),
        ("SPR", "<7,7,7.5", "'<7' is open", {"values": {"length_mm": {"<7": "5-7"}}}, (50, 20)),
        ("SPR", "70,75,80+", "'80+' is open", {"values": {"length_mm": {"80+": "80-120"}}}, (70, 5)),
        ("SPR", "08.Jul,8-9,9-10", "'08.Jul' is not", {"values": {"length_mm": {"08.Jul": "7-8"}}}, (70, 10)),
    ],
)
def test_what_could_be_wrong_is_asked(species, labels, said, options, first):
    text = f"cruise,haul,species,{labels}\nSPRING,1,{species},1,2,3"
    assert said is None or said in refusal(text)
    load(text, **options)
    assert (stored()[0][1:3], [row[3] for row in stored()]) == (first, [1, 2, 3])


@pytest.mark.parametrize(
    ("labels", "options", "said"),
    [
        ("7 cm,75 mm,8 cm", {}, "all in cm"),
        ("70mm,75mm,80mm", {"length_unit": "cm"}, "all in cm"),
        ("70-80,75-85,85-95", {}, "overlaps"),
        ("70,75,80", {"class_width_mm": "10", "class_labels": "lower"}, "overlaps"),
        ("70,75,75", {}, "same length class as line 2, column 75"),
    ],
)
def test_labels_that_disagree_are_refused(labels, options, said):
    assert said in refusal(f"cruise,haul,species,{labels}\nSPRING,1,SPR,1,2,3", **options)


def test_an_empty_plus_group_does_no_harm():
    load("cruise,haul,species,80,85,90+\nSPRING,1,SPR,1,2,0")
    assert stored() == [("1", 80, 5, 1), ("1", 85, 5, 2)]


def test_totals_are_checked_and_never_stored():
    text = (
        "cruise,haul,species,80,85,N,Total weight (kg)\n"
        "SPRING,1,SPR,1,2,3,0.5\nSPRING,2,SPR,3,4,7,\nSPRING Total,,,4,6,10,\n"
        "AUTUMN,1,SPR,5,,5,\nAUTUMN,total,SPR,5,0,5,\n,,,9,6,15,"
    )
    assert "line 3, column N: '8': the cells of its row add up to 7" in refusal(text.replace("4,7", "4,8"))
    assert "line 7, column 85: '7': the cells of its column add up to 6" in refusal(text.replace("9,6", "9,7"))
    said = refusal(text.replace("3,4,7", "3,x,7"))
    assert "1 problem" in said
    assert "line 3, column 85: 'x': is not a number" in said
    assert "not read: 'Total weight (kg)'" in " ".join(load(text).notes)
    assert sum(row[3] for row in stored()) == 15


def test_rounded_cells_need_not_add_up_exactly():
    load("cruise;haul;species;80;85;90;Total\nSPRING;1;SPR;3,3;3,3;3,3;10")
    assert [row[3] for row in stored()] == [3.3] * 3


def test_hauls_across_with_each_species_own_classes():
    text = (
        "species,Total length (cm),Haul 1,St. 02,5,Total\n"
        "SPR,7,1,,,1\nSPR,7.5,2,3,,5\nSPR,8.5,,4,,4\nWHG,10,,,6,6\nwhiting,11,,,7,7\nwhg,12,,,,\nTotal,,3,7,13,23"
    )
    assert "column Haul 77: 'Haul 77': there is no such haul" in refusal(text.replace("l 1", "l 77"), cruise="SPRING")
    assert "classes of different widths" in refusal(text.replace("whg,12,,,,\n", ""), cruise="SPRING")
    assert "of 1 problem." in refusal(text.replace("SPR,7.5", "SPR,seven"), cruise="SPRING", class_width_mm="5")
    load(text, cruise="SPRING")
    expected = [("1", 70, 5, 1), ("1", 75, 5, 2), ("2", 75, 5, 3), ("2", 85, 5, 4), ("5", 100, 10, 6)]
    assert stored() == [*expected, ("5", 110, 10, 7)]


def test_a_sheet_without_fish_stores_nothing():
    for text in ("cruise,species,length_cm,1,2", "cruise,haul,species,80,85\nSPRING,1,TUR,0,"):
        assert not load(text).changes_anything


def test_sexes_across():
    load("cruise,haul,species,length_cm,Females,♂,Total\nSPRING,1,WHG,10,1,2,3\nSPRING,1,WHG,11,,4,4")
    assert stored("sex") == [("1", 100, 10, 1, "F"), ("1", 100, 10, 2, "M"), ("1", 110, 10, 4, "M")]


def test_a_workbook_with_two_rows_of_headers_and_a_sheet_for_each_species():
    book = xlsxwriter.Workbook(content := io.BytesIO())
    for name, labels in (("Turbot", (40, 45)), ("Sprat", (7.5, 8))):
        sheet = book.add_worksheet(name)
        sheet.write(0, 0, "Spring survey")
        sheet.merge_range(2, 0, 3, 0, "Cruise")
        sheet.merge_range(2, 1, 3, 1, "Haul")
        sheet.merge_range(2, 2, 2, 3, "Length, cm")
        sheet.write(2, 4, "Total")
        sheet.write_row(3, 2, labels)
        sheet.write_row(4, 0, ("SPRING", 1, 1.125, 2, 3.125))
    book.close()
    files = {"old.xlsx[Turbot]": {"species": "turbot"}, "old.xlsx[Sprat]": {"species": "SPR"}}
    load(content.getvalue(), "old.xlsx", files=files)
    assert stored() == [("1", 75, 5, 1.125), ("1", 80, 5, 2), ("1", 400, 50, 1.125), ("1", 450, 50, 2)]


def test_an_option_for_wide_sheets_is_refused_for_a_long_one():
    text = "cruise,haul,species,length_mm,number\nSPRING,1,SPR,8,3"
    assert "no file is one" in refusal(text, name="lengths.csv", length_unit="cm", class_width_mm="1")
    load(text, class_width_mm="1")
    assert stored() == [("1", 8, 1, 3)]


@pytest.mark.parametrize("seed", range(2))
def test_both_wide_shapes_hold_what_the_long_one_does(seed):
    draw, hauls, classes = random.Random(seed), "1256", range(60, 120, 5)
    counts = {(haul, low): draw.choice([0, 0, draw.randint(1, 99)]) for haul in hauls for low in classes}
    rows = [f"SPRING,{haul},SPR,{low},5,{n}" for (haul, low), n in counts.items() if n]
    import_tables(lengths="\n".join(["cruise,haul,species,length_mm,class_width_mm,number", *rows]))
    across = [["haul", *(low / 10 for low in classes)], *([h, *(counts[h, c] or "" for c in classes)] for h in hauls)]
    down = [["length", *hauls], *([low, *(counts[haul, low] for haul in hauls)] for low in classes)]
    for grid in (across, down):
        report = load("\n".join("\t".join(map(str, row)) for row in grid), cruise="SPRING", species="SPR")
        assert +report.counts["length frequencies"] == {"unchanged": len(rows)}


@pytest.mark.parametrize(
    "text",
    [
        "Размерна група (см);Трал №1;Трал №2;Всичко, бр.\n7,0-7,4;1;2;3\n7,5-7,9;3;4;7\nВсичко:;4;6;10",
        "Length class (cm),H1,H2,Sum,%\n7,1,2,3,30\n7.5,3,4,7,70\nSum,4,6,10,100",
        "Length (cm),1,2\nDate,2024-05-02,2024-05-02\n7,1,2\n7.5,3,4\nN,4,6\nMean,7.4,7.3\nTotal weight (g),20,30",
        "Length (mm),Midpoint,1,2,Mean\n70-75,72.5,1,2,1.5\n75-80,77.5,3,4,3.5",
        "Mid-length (cm),1,2\n7.25,1,2\n7.75,3,4",
        "Length \\ Haul,1,2\n70,1,2\n75,3,4",
        "Haul no.,L7_0,L7_5,Tot.\n1,1,3,4\n2,2,4,6\nAll hauls,3,7,10\nMean,1.5,3.5,5",
        '"",haul,n_70,n_75\n8,1,1,3\n9,2,2,4',
    ],
)
def test_what_stands_around_the_counts_is_no_fish(text):
    load(text, cruise="SPRING", species="sprat")
    assert stored() == [("1", 70, 5, 1), ("1", 75, 5, 3), ("2", 70, 5, 2), ("2", 75, 5, 4)]


def test_a_title_gives_the_unit_unless_it_is_of_something_else():
    table = "\ncruise,haul,species,50,55,60\nSPRING,1,TUR,1,2,3"
    for title in ("Mesh size (mm)", "Lengths in classes of 50 mm"):
        assert "--length-unit" in refusal(title + table)
    load(",,,Length (cm),," + table)
    assert stored()[0] == ("1", 500, 50, 1)


def test_an_unknown_species_is_named_as_the_cause():
    assert "Sprot" in refusal("cruise,haul,species,70,75\nSPRING,1,Sprot,1,2")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("FL (mm),1,2\n70,1,0\n75,3,", "fork"),
        ("haul,SL70,SL75\n1,1,2\n2,0,0", "standard"),
        ("haul,Fork length (cm),\n,7,7.5\n1,1,2", "fork"),
    ],
)
def test_the_way_of_measuring_in_a_header_is_kept(text, kind):
    load(text, cruise="SPRING", species="SPR")
    assert list(Catch.objects.exclude(length_type="").values_list("haul__code", "length_type", "weight_kg")) == [
        ("1", kind, 100)
    ]


def test_a_species_measured_more_coarsely_than_the_form_is_asked_about():
    labels = ",".join(str(low) for low in range(70, 125, 5))
    sprat, whiting = "1,2,3,4,3,2,1,,,,", "1,,5,,9,,12,,8,,3"
    text = f"cruise,haul,species,{labels}\nSPRING,1,SPR,{sprat}\nSPRING,1,WHG,{whiting}"
    assert "class_width_mm" in refusal(text)
    load(f"cruise,haul,species,class_width_mm,{labels}\nSPRING,1,SPR,5,{sprat}\nSPRING,1,WHG,10,{whiting}")
    assert {row[2:] for row in stored("catch__species__fao_code") if row[1] == 80} == {(5, 3, "SPR"), (10, 5, "WHG")}


def test_percentages_are_not_fish_but_a_hundred_fish_are():
    head = "cruise,haul,species,70,75,80\nSPRING,1,SPR,20,30,50\n"
    assert "100" in refusal(head + "SPRING,2,SPR,33.3,33.3,33.3")
    assert "percentages" not in str(load(head + "SPRING,2,SPR,33,33,40", dry_run=True).notes)
    assert "percentages" in str(load(head + "SPRING,2,SPR,33,33,33").notes)
    assert sum(row[3] for row in stored()) == 199


@pytest.mark.parametrize(("sex", "fish"), [("Total", 12), ("F+M", 12), ("U", 24)])
def test_a_row_for_both_sexes_is_not_counted_again(sex, fish):
    text = "cruise,haul,species,sex,70,75,80\nSPRING,1,SPR,F,1,2,3\nSPRING,1,SPR,M,3,2,1\nSPRING,1,SPR,{},4,4,4"
    assert "Line 4" in refusal(text.format(""))
    load(text.format(sex))
    assert sum(row[3] for row in stored()) == fish


def test_fish_beyond_the_last_class_are_not_dropped():
    assert "larger" in refusal("cruise,haul,species,70,75,80,larger\nSPRING,1,SPR,1,2,3,9")
