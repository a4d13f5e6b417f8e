"""The fast ways in and out of the database give what the plain ones do."""

import numpy as np
import pandas as pd
import pytest
from django.db.models import Count

from lims.analysis.frames import digest_of, in_key_order
from lims.core import bulk
from lims.core.paging import IdsFirstPaginator
from lims.surveys.models import Catch, Length

pytestmark = pytest.mark.usefixtures("survey")


@pytest.mark.parametrize("rows", [1, 2, 247, 248, 249, 700])
def test_rows_keep_their_values_and_order_across_statements(rows):
    place = np.arange(rows)
    given = pd.DataFrame({"catch": Catch.objects.latest("pk").pk, "length_mm": place / 3, "class_width_mm": 0.1})
    given = given.assign(sex=np.take(["F", "", "M"], place % 3), capture="", fraction="100%s ?", maturity="")
    given = given.assign(number=1.0, raising_factor=1.0, source_fields=pd.Series(['{"a":1}', None] * rows, dtype="str"))
    bulk.insert_rows(Length, given)
    stored = bulk.read_frame(Length.objects.filter(class_width_mm=0.1).order_by("pk"), given.columns)
    pd.testing.assert_frame_equal(stored, given.astype({"catch": "Int64"}), check_exact=True)


@pytest.mark.parametrize("order", [("-haul__depth_m", "pk"), ("pk",), ("-pk",)])
@pytest.mark.parametrize("where", [{}, {"weight_kg__gt": 2}, {"haul__cruise__code": "SPRING"}])
def test_pages_hold_the_rows_of_plain_slices(order, where):
    rows = Catch.objects.select_related("haul__cruise").filter(**where).order_by(*order)
    pages = [list(page.object_list) for page in IdsFirstPaginator(rows, 2)]
    assert len(pages) > 2
    assert pages == [list(rows[start : start + 2]) for start in range(0, rows.count(), 2)]
    assert not list(IdsFirstPaginator(rows.filter(weight_kg=-1), 3).page(1))


def test_a_page_keeps_the_filter_on_what_it_counts():
    rows = Catch.objects.select_related("haul").filter(lengths__length_mm=85).annotate(n=Count("lengths"))
    counted = [(row.pk, row.n) for row in IdsFirstPaginator(rows.order_by("pk"), 9).page(1)]
    assert counted == [(row.pk, row.n) for row in rows.order_by("pk")] != []


def test_a_length_is_found_by_the_words_of_its_catch(admin_client):
    for words, found in (("spring sprattus", 3), ("spring 2", 1), ("autumn", 0)):
        assert admin_client.get("/admin/surveys/length/", {"q": words}).context["cl"].result_count == found


def test_long_frames_are_ordered_and_digested_as_short_ones_are(monkeypatch):
    rng, size = np.random.default_rng(1), 12_000
    frame = pd.DataFrame({"code": pd.Series(rng.choice(["b", "", "a", None], size // 4).repeat(4), dtype="str")})
    frame = frame.assign(**{f"x{n}": rng.integers(0, 3000, size // 2).repeat(2) / 7 for n in range(7)})
    key, frame = list(frame), frame.assign(place=np.arange(size))
    plain = frame.sort_values(key, na_position="first", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(in_key_order(frame, key), plain)
    digest = digest_of(frame)
    monkeypatch.setattr("lims.analysis.frames._LONG_COLUMN_ROWS", size + 1)
    assert digest_of(frame) == digest
