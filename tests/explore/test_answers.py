"""Answers against pandas on the imported tables, and against the methods."""

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lims.analysis.loaders import lab as lab_loaders
from lims.analysis.loaders import surveys as survey_loaders
from lims.explore.questions import SUMMARIES
from lims.explore.subjects import SUBJECTS
from lims.lab.models import Specimen
from lims.sdk import Selection
from lims.surveys.models import Length
from lims_feeding.stomach_fullness import stomach_contents
from lims_growth.length_weight import fulton_condition
from lims_reproduction.gonads import gsi_pct, impossible_gonads
from tests.explore.archive import SPRAT, with_hauls

THE_QUESTION = "fish/?species=sprat&sex=female&length_mm.over=9+cm&year=2024"


def frame(answer):
    return pd.DataFrame(answer["rows"], columns=[column["name"] for column in answer["columns"]])


def said(answer, code):
    return " ".join(note["message"] for note in answer["notes"] if note["code"] == code)


def same(ours, expected):
    assert len(expected)
    assert np.asarray(ours, float) == pytest.approx(np.asarray(expected, float), rel=1e-12, nan_ok=True)


@pytest.mark.parametrize("form", ["csv", "xlsx", "json"])
def test_a_download_equals_an_independent_query(tables, admin_client, form):
    fish = with_hauls(tables, "specimens")
    long = fish["length_mm"] + fish["length_class_mm"].fillna(0) / 2 > 90
    fish = fish[fish["kept"] & long & (fish["species"] == SPRAT) & (fish["sex"] == "F") & (fish["year"] == 2024)]
    somatic_g = fish["weight_g"] - fish["gonad_weight_g"]
    expected = fish.assign(gsi_pct=100 * fish["gonad_weight_g"] / somatic_g.where(somatic_g > 0))
    assert expected["gsi_pct"].hasnans
    assert (expected["length_mm"] == 90).any(), "a class from 90 mm is over 9 cm"

    response = admin_client.get(f"/admin/explore/{THE_QUESTION}&sort=specimen&format={form}")
    texts = dict.fromkeys(("haul", "specimen", "maturity_stage"), "str")
    if form == "json":
        got = frame(response.json()).astype(texts)
    elif form == "csv":
        got = pd.read_csv(io.BytesIO(response.content), dtype=texts)
    else:
        got = pd.read_excel(io.BytesIO(response.content), engine="calamine", dtype=texts)
    names = [
        "cruise",
        "haul",
        "specimen",
        "species",
        "sex",
        "length_mm",
        "weight_g",
        "age",
        "maturity_stage",
        "gsi_pct",
    ]
    assert_frame_equal(got[names], expected[names].reset_index(drop=True), check_dtype=False, rtol=1e-12)
    assert set(got["class_width_mm"]) == {0, 5}


def test_a_download_has_every_page(tables, admin_client):
    lengths = with_hauls(tables, "lengths").query("kept")
    got = pd.read_csv(io.BytesIO(admin_client.get("/admin/explore/lengths/?page=2&format=csv").content))
    assert len(got) == len(lengths) > 100
    assert f"with {lengths['number'].sum():,} fish measured" in admin_client.get("/admin/explore/lengths/").text
    same(sorted(got["number_raised"]), sorted(lengths["number"] * lengths["raising_factor"]))


def test_a_file_keeps_texts_as_text_and_rows_of_unknowns(tables, admin_client):
    Specimen._base_manager.filter(code="001").update(notes='=1+1, "торн"\r\nnet')

    def file(columns):
        address = f"/api/explore/fish/?specimen=001,002&columns={columns}&format=csv"
        return pd.read_csv(io.BytesIO(admin_client.get(address).content))["notes"].fillna("").tolist()

    assert file("notes") == file("specimen,notes") == ['\'=1+1, "торн"\r\nnet', ""]
    assert admin_client.get("/api/explore/fish/?year=1900&format=csv").text.count("\n") == 1


def test_lengths_are_counted_as_fish_and_averaged_at_midpoints(ask, tables):
    rows = with_hauls(tables, "lengths").query("kept and species == @SPRAT")
    rows = rows.assign(
        raised=rows["number"] * rows["raising_factor"], mid=rows["length_mm"] + rows["class_width_mm"] / 2
    )
    answer = ask("lengths?species=SPR&group=year,sex&mean=length_mm,depth_m&min=length_mm")
    got, groups = frame(answer), [group for _key, group in rows.groupby(["year", "sex"])]
    same(got["number_measured"], [g["number"].sum() for g in groups])
    same(got["number_raised"], [g["raised"].sum() for g in groups])
    same(got["mean_length_mm_measured"], [np.average(g["mid"], weights=g["number"]) for g in groups])
    same(got["mean_length_mm_raised"], [np.average(g["mid"], weights=g["raised"]) for g in groups])
    same(got["min_length_mm"], [g["mid"].min() for g in groups])
    deep = [g.dropna(subset="depth_m") for g in groups]
    same(got["mean_depth_m_raised"], [np.average(g["depth_m"], weights=g["raised"]) for g in deep])
    same(got["n_depth_m"], [g["number"].sum() for g in deep])
    assert "sample, not the stock" in said(answer, "sample")
    assert "not a mean of hauls" in said(answer, "caveat")


def test_what_the_methods_leave_out_is_left_out_and_counted(ask, tables):
    catches = with_hauls(tables, "catches").query("species == @SPRAT")
    usual = ask("catches?species=SPR&sum=weight_kg")
    same([usual["rows"][0]["sum_weight_kg"]], [catches.query("kept")["weight_kg"].sum()])
    # Four invalid hauls and one invalid catch, each in two compartments; and a cover in each of 18 hauls.
    assert said(usual, "left-out").split(": ")[1:] == ["10. Rows of covers and test codends are left out", "18."]
    every = ask("catches?species=SPR&sum=weight_kg&valid=yes,no&group=compartment")
    same(frame(every)["sum_weight_kg"], catches.groupby("compartment")["weight_kg"].sum())
    assert not said(every, "left-out")
    assert "catches are left out: 60." in said(ask("lengths?species=SPR&count=yes"), "left-out")
    fish = with_hauls(tables, "specimens")
    assert said(ask("fish?"), "left-out").endswith(f": {(~fish['kept']).sum()}.")
    late = fish.query("not kept and year == 2024 and depth_m > 50")
    assert said(ask("fish?year=2024&depth_m.over=50"), "left-out").endswith(f": {len(late)}.")
    assert ask("fish?valid.not=yes")["count"] == (~fish["kept"]).sum()
    assert ask("fish?haul.known=no")["count"] == fish["haul"].isna().sum() > 0


def test_an_unknown_is_never_zero(ask, tables):
    whiting = with_hauls(tables, "catches").query("kept and species != @SPRAT").groupby("cruise")["weight_kg"]
    answer = ask("catches?species=WHG&group=cruise&sum=weight_kg&mean=weight_kg")
    got = frame(answer)
    same(got["sum_weight_kg"], [*whiting.sum()[:2], np.nan])
    same(got["mean_weight_kg"], whiting.mean())
    same(got["n_weight_kg"], whiting.count())
    assert "stays empty" in said(answer, "unknown")
    assert "hauls that caught none" in said(answer, "caveat")
    same(
        frame(ask("catches?species=WHG&group=cruise&sum=weight_kg&weight_kg.known=yes"))["sum_weight_kg"], whiting.sum()
    )

    Length._base_manager.filter(pk=Length.objects.filter(catch__haul__cruise__code="E23").first().pk).update(
        raising_factor=None
    )
    got = frame(ask("lengths?species=SPR&group=cruise&mean=length_mm"))
    assert got[["number_raised", "mean_length_mm_raised"]].isna().all(axis=1).tolist() == [True, False, False]
    assert not got["mean_length_mm_measured"].hasnans


def test_lengths_of_different_kinds_are_kept_apart(ask):
    mixed = ask("lengths?species=WHG&mean=length_mm")
    assert frame(mixed)["length_type"].tolist() == ["fork", "total"]
    assert "length measured" in said(mixed, "mixed")
    assert "length_type" not in frame(ask("lengths?species=SPR&mean=length_mm"))
    assert "length_type" in frame(ask("lengths?species=WHG&columns=length_mm"))
    widths = frame(ask("lengths?species=SPR&group=length_mm"))
    assert widths.query("length_mm == 80")["class_width_mm"].tolist() == [5, 10]


def test_classes(ask, tables):
    rows = with_hauls(tables, "lengths").query("kept and species == @SPRAT")
    wide = ask("lengths?species=SPR&group=length_mm:2cm")
    same(frame(wide)["number_measured"], rows.groupby(rows["length_mm"] // 20)["number"].sum())
    assert (frame(wide)["length_mm"].tolist(), said(wide, "caveat")) == ([60, 80, 100], "")
    assert "overlap two of your" in said(ask("lengths?species=SPR&group=length_mm:5"), "caveat")
    assert frame(ask("hauls?group=year:2"))["year"].tolist() == [2022, 2024]
    Specimen._base_manager.update(weight_g=0.3)
    assert frame(ask("fish?group=weight_g:0.1"))["weight_g"].tolist() == [0.3]


def test_a_code_is_grouped_with_what_it_belongs_to(ask):
    got = frame(ask("catches?year=2024&species=WHG&group=haul"))
    assert got["haul"].unique().tolist() == ["1", "2", "3", "10", "11"]
    assert set(got["catches"]) == {1}
    assert "survey" in frame(ask("hauls?group=stratum"))


def test_dates_are_on_the_surveys_own_clock(ask, tables):
    hauls = with_hauls(tables, "hauls").query("kept")

    def found(query):
        return [(row["cruise"], row["haul"]) for row in ask(f"hauls?{query}&columns=cruise,haul")["rows"]]

    assert found("date.from=2024-06-01&date.to=2024-06-30") == [(c, h) for c in ("E24", "W24") for h in "23"]
    assert found("date=2024-01-01") == [("E24", "1"), ("W24", "1")]
    assert {haul for _cruise, haul in found("time.from=23:00&time.to=0:25")} == {"2", "3"}
    got = frame(ask("hauls?"))
    assert (got["date"] + " " + got["time"]).fillna("").tolist() == hauls["start_time"].fillna("").tolist()
    assert found("start_lon.from=175&start_lon.to=-175") == [("W24", "1"), ("W24", "2")]


def test_a_haul_is_placed_as_the_methods_place_it(ask):
    theirs = survey_loaders.hauls(Selection(), []).sort_values("haul_id")
    got = frame(ask("hauls?valid=yes,no&columns=stratum,valid,month,duration_min"))
    assert got["stratum"].fillna("").tolist() == theirs["stratum"].tolist()
    assert set(theirs["stratum"]) == {"A", "B", ""}
    assert (got["valid"] == "yes").tolist() == theirs["valid"].tolist()
    same(got["month"], theirs["month"])
    same(got["duration_min"], theirs["duration_min"])


def test_gsi_condition_and_food_are_the_methods_own(ask):
    got = frame(ask("fish?valid=yes,no&columns=specimen,gsi_pct,fulton,food_g,fullness_pct")).set_index("specimen")
    fish = lab_loaders.specimens(Selection(), ["length_mm", "weight_g", "gonad_weight_g"]).set_index("specimen")
    fish = fish.loc[got.index]
    assert len(got) == Specimen.objects.count()
    assert impossible_gonads(fish).any()
    same(got["gsi_pct"], np.where(impossible_gonads(fish), np.nan, gsi_pct(fish["gonad_weight_g"], fish["weight_g"])))
    same(got["fulton"], fulton_condition(fish["length_mm"], fish["weight_g"]))
    stomachs = stomach_contents(lab_loaders.stomachs(Selection(), []), lab_loaders.prey(Selection(), []))
    usable = stomachs.query("state == 'intact' and food_g >= 0").set_index("specimen").reindex(got.index)
    same(got["food_g"], usable["food_g"])
    same(got["fullness_pct"], 100 * usable["food_g"] / usable["weight_g"])


def test_a_mean_of_fish_rests_on_the_known(ask, tables):
    fish = with_hauls(tables, "specimens").query("kept").groupby("sex", dropna=False)
    answer = ask("fish?group=sex&mean=age,gsi_pct&max=weight_g")
    got = frame(answer)
    assert got["sex"].fillna("").tolist() == ["F", "M", ""]
    for name, expected in {"fish": fish.size(), "mean_age": fish["age"].mean(), "n_age": fish["age"].count()}.items():
        same(got[name], expected)
    same(got["max_weight_g"], fish["weight_g"].max())
    assert "no GSI" in said(answer, "caveat")
    assert "mixes several species" in said(answer, "caveat")


@pytest.mark.parametrize("subject", SUBJECTS)
def test_every_column_parts_the_rows_without_loss(ask, subject):
    """Known and unknown, `is` and `is not`, and the groups each add up to all the rows."""
    columns, everything = SUBJECTS[subject].columns, f"{subject}?valid=yes,no"
    everything += "&compartment=codend,cover" * ("compartment" in columns)
    rows = frame(ask(f"{everything}&columns={','.join(columns)}"))
    assert len(rows) == SUBJECTS[subject].model.objects.count()
    tally, weight = (
        ("number_measured", rows["number_measured"]) if subject == "lengths" else (subject, rows.index * 0 + 1)
    )
    weight = pd.Series(weight)

    def total(query):
        return sum(row[tally] for row in ask(f"{everything}&{query}")["rows"])

    for name in columns.keys() - {"valid", "compartment", *SUBJECTS[subject].weights.values()}:
        if name in SUBJECTS["hauls"].columns and subject in ("catches", "lengths") and name not in ("stratum", "month"):
            continue
        summaries = "".join(f"&{kind}={name}" for kind in SUMMARIES if columns[name].allows(kind))
        assert total(f"group={name}&{name}.known=yes{summaries}") == weight[rows[name].notna()].sum(), name
        if len(known := rows[name].dropna()):
            value = known.iloc[0] if known.dtype == "str" else round(float(known.iloc[0]), 9)
            equal = rows[name] == value if known.dtype == "str" else (rows[name] - value).abs() < 1e-9
            assert total(f"count=yes&{name}.not={value}") == weight[~equal].sum(), name
