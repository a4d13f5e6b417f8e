import io

import pandas as pd
import pytest
from django.urls import reverse

from lims.core.admin.columns import admin_url
from lims.exchange.designs import blank_grid, shipped_designs
from lims.exchange.models import Upload
from lims.sdk import Refusal
from lims.surveys.models import GridField, Survey

PAGE = "admin:exchange_designs"


def limited(south, north, west, east):
    return Survey(code="S", south_lat=south, north_lat=north, west_lon=west, east_lon=east)


def test_a_grid_holds_the_shipped_fields_and_no_land():
    shipped = pd.read_csv(shipped_designs()["black_sea"] / "fields.csv").set_index("field")
    grid = blank_grid(limited(42.0833, 43.75, 27.9167, 29.9167), 5, 5).set_index("field")
    edges = ["south_lat", "north_lat", "west_lon", "east_lon"]
    pd.testing.assert_frame_equal(grid.loc[shipped.index, edges], shipped[edges])
    assert "A01" not in grid.index
    assert grid.index[-1] == "T24"


def test_a_grid_crosses_the_date_line_with_the_areas_of_the_ellipsoid():
    grid = blank_grid(limited(0, 1, 179, -179), 60, 60)
    assert grid[["west_lon", "east_lon"]].to_numpy().tolist() == [[179, 180], [-180, -179]]
    assert grid["area_km2"].tolist() == pytest.approx([111.320 * 110.574] * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("limits", "reason"),
    [((1, 2, None, 4), "lacks a limit"), ((0, 60, 0, 60), "the most is 20,000"), ((24, 25, 10, 11), "no sea within")],
)
def test_a_grid_is_refused_with_its_reason(limits, reason):
    with pytest.raises(Refusal, match=reason):
        blank_grid(limited(*limits), 5, 5)


def test_the_page_gives_a_workbook_or_says_why_not(admin_client):
    survey = limited(43, 43.5, 30, 31)
    survey.save()
    asked = {"survey": survey.pk, "height_min": "7,5", "width_min": 30}
    assert len(pd.read_excel(io.BytesIO(admin_client.post(reverse(PAGE), asked).content), engine="calamine")) == 8
    for bad in ({"height_min": 0}, {"width_min": "1e999"}, {"survey": "x"}, {"survey": "", "design": "../reference"}):
        assert admin_client.post(reverse(PAGE), asked | bad).context["form"].errors


def test_a_shipped_design_is_previewed_imported_and_drawn_from(admin_client, instant_worker):
    preview = admin_client.post(reverse(PAGE), {"design": "black_sea"}, follow=True)
    assert "No problems" in preview.text
    assert not Survey.objects.exists()
    form = preview.context["form"]
    unchanged = {field.name: field.value() for field in form if field.value()}
    admin_client.post(Upload.objects.get().get_absolute_url(), unchanged | {"import": "1"})
    assert GridField.objects.count() == 128
    assert "station-plan/?survey=BGR-PELAGIC&amp;seed=1" in admin_client.get(admin_url(Survey.objects.get())).text
