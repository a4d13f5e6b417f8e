"""What the maps and charts of cruises, species and runs hold."""

import numpy as np
import pytest
from django.urls import reverse

from lims.analysis import staleness
from lims.analysis.adoptions import adopt
from lims.analysis.running import run_now
from lims.atlas import fish
from lims.core import plots
from lims.core.admin.columns import admin_url
from lims.lab.models import Specimen
from lims.quality.checking import check_cruise
from lims.quality.models import Finding
from lims.reference.models import Species
from lims.surveys.models import Catch, Cruise, Haul
from tests.support.atlas import HEAVY, by_series, doubts, fetched, store_fish
from tests.support.people import client_of, person
from tests.support.records import import_tables
from tests.support.runs import SPRAT, weigh

pytestmark = pytest.mark.usefixtures("module_survey", "db")


@pytest.fixture
def viewer():
    return client_of(person("viewer"))


@pytest.fixture
def sprat():
    return Species.objects.get(fao_code="SPR").pk


def haul(code):
    return Haul.objects.get(cruise__code="SPRING", code=code)


def place(point):
    return point["x"], point.get("y")


def test_a_map_tells_a_true_zero_from_an_unknown(viewer, sprat):
    import_tables(
        hauls="""
            cruise,haul,start_lat,start_lon,species_recorded
            SPRING,7,43,28.4,all
            SPRING,8,43,28.5,some
            SPRING,9,43,28.6,all
            SPRING,10,,,all""",
        catches="cruise,haul,species,weight_kg,number\nSPRING,8,WHG,1,\nSPRING,9,SPR,,12\nSPRING,10,SPR,1,",
    )
    Catch.objects.filter(haul=haul("2")).update(valid=False)
    [plot] = fetched(viewer, "species", sprat, "catches", cruise="SPRING")["plots"]
    assert by_series(plot, lambda point: (int(point["text"][0].split()[1]), point.get("size"))) == {
        "Caught": [(1, 100), (10, 1), (5, 200), (6, 100)],
        "Caught, weight unknown": [(9, None)],
        "None caught": [(3, None)],
        "Unknown": [(2, None), (4, None), (7, None), (8, None)],
    }
    assert not any("Catch (kg): 0" in text for text in by_series(plot, lambda point: point["text"])["Unknown"])
    assert "because the position is unknown: 1" in plot["note"]
    assert fetched(viewer, "cruise", haul("1").cruise_id, species="Sprattus sprattus")["plots"] == [plot]


def test_a_haul_is_doubtful_while_its_finding_is_open(viewer):
    Haul.objects.filter(pk=haul("5").pk).update(start_lon=27.0)
    check_cruise(cruise := Cruise.objects.get(code="SPRING"), only={"position-on-land"})
    assert list(doubts(fetched(viewer, "cruise", cruise.pk)["plots"][0])) == [admin_url(haul("5"))]
    Finding.objects.update(status="accepted")
    assert not doubts(fetched(viewer, "cruise", cruise.pk)["plots"][0])


def test_a_runs_map_keeps_the_values_that_it_had(viewer):
    run = run_now("swept-area", SPRAT)
    weigh(1)
    Haul.objects.filter(pk=haul("6").pk).update(code="60")
    [plot] = fetched(viewer, "run", run.pk, "records")["plots"]
    assert by_series(plot, lambda point: (point.get("size"), point.get("url"))) == {
        "Density (kg/km²)": [
            (2000, admin_url(haul("1"))),
            (1000, admin_url(haul("2"))),
            (4000, admin_url(haul("5"))),
            (2000, None),
        ],
        "Zero": [(None, admin_url(haul("3")))],
    }
    [chart] = fetched(viewer, "run", run.pk, "tables", value="biomass_t")["plots"]
    assert by_series(chart, place) == {"": [("S1", pytest.approx(2000)), ("S2", pytest.approx(3000))]}


def test_the_fish_that_a_run_warns_of_is_marked_even_in_a_thinned_chart(viewer, monkeypatch):
    store_fish()
    monkeypatch.setattr(fish, "MOST_FISH", 5)
    run = run_now("length-weight", {"cruise": "AUTUMN", "replicates": 0})
    assert HEAVY in next(warning["message"] for warning in run.warnings if warning["code"] == "outliers")
    [plot] = fetched(viewer, "run", run.pk, "records")["plots"]
    assert doubts(plot) == {admin_url(Specimen.objects.get(code=HEAVY)): "Far from the curve."}
    assert "5 of the 40 fish" in plot["note"]
    length_mm, weight_g = np.transpose(by_series(plot, place)["Curve"])
    assert weight_g == pytest.approx(0.006 * (length_mm / 10) ** 3, rel=0.06)


def test_a_growth_run_shows_its_curve_and_its_outlier(viewer):
    store_fish()
    Specimen.objects.filter(code="30").update(length_mm=60)
    run = run_now("growth", {"cruise": "AUTUMN", "replicates": 0, "weighting": "sample"})
    [plot] = fetched(viewer, "run", run.pk, "records")["plots"]
    named = next(warning["message"] for warning in run.warnings if warning["code"] == "outliers")
    assert named.endswith(": AUTUMN specimen 30.")
    assert list(doubts(plot)) == [admin_url(Specimen.objects.get(code="30"))]
    assert plot["x_label"] == "Age (years)"


def test_only_adopted_biomass_is_drawn_with_gaps_and_seasons_apart(viewer, sprat):
    import_tables(
        cruises="cruise,survey,year,season\nOLD,PEL,2021,spring\nNONE,PEL,2022,spring",
        hauls="cruise,haul,stratum,swept_area_km2\nOLD,1,S1,0.05\nOLD,2,S1,0.05",
        catches="cruise,haul,species,weight_kg\nOLD,1,SPR,10\nOLD,2,SPR,20",
    )
    runs = [run_now("swept-area", SPRAT | {"cruise": code}) for code in ("OLD", "SPRING", "AUTUMN")]
    assert fetched(viewer, "species", sprat, "biomass")["plots"] == []
    for run in runs:
        adopt(run, "Agreed")
    weigh(103)
    assert staleness.is_stale(runs[1])
    [plot] = fetched(viewer, "species", sprat, "biomass")["plots"]
    assert by_series(plot, lambda point: (point["x"], "y" in point and round(point["y"]))) == {
        "spring": [(2021, 600), (2022, False), (2024, 5000)],
        "autumn": [(2024, 1600)],
    }
    spring, total = plot["series"][0]["points"][-1], runs[1].table("totals").iloc[0]
    assert (spring["low"], spring["high"]) == (total["biomass_low_t"], total["biomass_high_t"])
    assert doubts(plot) == {runs[1].get_absolute_url(): "stale"}
    assert "adopted for: NONE." in plot["note"]


def test_an_adopted_series_serves_the_cruises_without_a_result_of_their_own(viewer, sprat):
    series = run_now("swept-area", {"species": "SPR", "replicates": 0})
    adopt(series, "Agreed", Cruise.objects.get(code="AUTUMN"), series=True)
    adopt(own := run_now("swept-area", SPRAT), "Agreed")
    [plot] = fetched(viewer, "species", sprat, "biomass")["plots"]
    assert by_series(plot, lambda point: point["url"]) == {"spring": [admin_url(own)], "autumn": [admin_url(series)]}


def test_lengths_of_no_recorded_type_go_with_the_only_type_that_is(viewer, sprat):
    def shown():
        plot = fetched(viewer, "species", sprat, "lengths")["plots"][0]
        return plot["title"], by_series(plot, place)

    catches = Catch.objects.filter(species=sprat, haul__cruise__code="SPRING")
    import_tables(lengths="cruise,haul,species,length_mm,class_width_mm,number,raising_factor\nSPRING,3,SPR,50,5,9,99")
    title, together = shown()
    catches.filter(haul__code="1").update(length_type="total")
    assert shown() == (f"{title}, total length", together)
    catches.filter(haul__code="2").update(length_type="fork")
    assert shown()[0] == f"{title}, length type not recorded"


def test_lengths_are_raised_and_leave_out_invalid_hauls(viewer, sprat):
    import_tables(lengths="cruise,haul,species,length_mm,class_width_mm,number,raising_factor\nSPRING,4,SPR,50,5,9,999")
    answer = fetched(viewer, "species", sprat, "lengths")
    shares, medians = (by_series(plot, place) for plot in answer["plots"])
    # 8,000 fish from 85 mm and 22,000 from 90 mm.
    assert np.array(shares["2024"]) == pytest.approx(np.array([[85, 100 * 8 / 30], [90, 100 * 22 / 30]]))
    assert medians[""] == [(2024, pytest.approx(90 + 5 * 7 / 22))]
    assert "describes the sample" in answer["note"]


def test_a_blind_reader_gets_no_ages_and_no_runs(viewer, sprat):
    reader, run = client_of(person("technician")), run_now("swept-area", SPRAT)
    seen, blind = (fetched(client, "species", sprat, "biology") for client in (viewer, reader))
    assert [plot["title"] for plot in seen["plots"]] == ["Weight against length", "Length against age", "Maturity"]
    assert [plot["title"] for plot in blind["plots"]] == ["Weight against length", "Maturity"]
    assert "Age (years)" not in str(blind)
    for url in (reverse("atlas:species", args=[sprat, "biomass"]), reverse("atlas:run", args=[run.pk, "records"])):
        assert reader.get(url).status_code == 403
    page = admin_url(Species(pk=sprat))
    assert ["Adopted biomass" in client.get(page).text for client in (viewer, reader)] == [True, False]


def test_each_count_of_what_is_stored_leads_to_a_list_of_that_length(viewer, sprat):
    counts = viewer.get(reverse("atlas:stored", args=[sprat])).context["counts"]
    assert [count for _name, count, _url in counts] == ["7", "3", "2", "1", "1"]
    for _name, count, url in counts:
        assert viewer.get(url).context["cl"].result_count == int(count)


@pytest.mark.parametrize("part", ["biomass", "catches", "lengths", "biology"])
def test_a_species_without_records_says_so(viewer, part):
    answer = fetched(viewer, "species", Species.objects.get(fao_code="TUR").pk, part)
    assert (answer["plots"], answer["note"][:3]) == ([], "No ")


def test_too_many_points_are_refused_and_not_cut_short(monkeypatch):
    monkeypatch.setattr(plots, "MOST_POINTS", 2)
    [plot] = plots.Plots([plots.Map("", [plots.Series("", [plots.Point(1, 1)] * 3)])]).as_json()["plots"]
    assert (plot["series"], "the limit is 2" in plot["note"]) == ([], True)
