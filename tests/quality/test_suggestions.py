"""A suggested value fits the other records, or there is none."""

import pytest

from lims.quality.checking import check_cruise, findings
from lims.surveys.models import Cruise
from tests.support.records import import_tables

CHECKS = ("duration-range", "duration-times", "distance-positions", "distance-speed", "speed-range", "swept-area-range")
TIMES, PLACES = "duration_min,start_time,end_time", "distance_m,start_lat,start_lon,end_lat,end_lon"
HALF_AN_HOUR, LINE_OF_2778_M = "2024-06-01 08:00,2024-06-01 08:30", "43,29,43.025,29"


@pytest.mark.parametrize(
    ("columns", "usual", "odd", "suggested"),
    [
        ("duration_min", "30", "0.5", 30),
        ("duration_min", "50", "0.5", 50),
        ("duration_min", "60", "1", 60),
        ("duration_min", "30", "1800", 30),
        ("duration_min", "30", "0.0208", 29.952),
        ("duration_min", "30", "300", 30),
        ("duration_min", "30", "5", None),  # A tow that was broken off: no other is near 50.
        ("duration_min", "39", "0.5", None),  # 30 and 50 are as far off.
        ("duration_min", "0.33", "0.33", 19.8),
        (TIMES, f"30,{HALF_AN_HOUR}", f"0.5,{HALF_AN_HOUR}", 30),
        (TIMES, f"30,{HALF_AN_HOUR}", "0.5,2024-06-01 08:00,2024-06-01 08:50", 50),
        (TIMES, f"30,{HALF_AN_HOUR}", "3,2024-06-01 08:00,2024-06-01 08:03", None),
        (TIMES, f"30,{HALF_AN_HOUR}", "30,2024-06-01 08:00,2024-06-01 13:00", None),  # The slip is in the time.
        ("duration_min,speed_kn,distance_m", "30,3,2778", "0.5,3,4630", 50),
        ("duration_min,speed_kn,distance_m", "30,3,2778", "30,3,1.5", 2778),
        ("duration_min,speed_kn,distance_m", "30,3,2778", "30,30,2778", 3),
        (PLACES, f"2778,{LINE_OF_2778_M}", f"1.5,{LINE_OF_2778_M}", 2778),
        (PLACES, f"2778,{LINE_OF_2778_M}", "2778,43,29,43.25,29", None),  # The slip is in the position.
        ("swept_area_km2", "0.03", "28000", 0.028),
    ],
)
def test_a_suggestion_fits_the_other_records(db, install, columns, usual, odd, suggested):
    install(*CHECKS)
    rows = "\n".join(f"C,{haul},10,{cells}" for haul, cells in enumerate([odd, usual, usual, usual]))
    import_tables(cruises="cruise,survey,year\nC,T,2024", hauls=f"cruise,haul,wing_spread_m,{columns}\n{rows}")
    check_cruise(Cruise.objects.get())
    found = list(findings())
    assert found
    values = {round(finding.suggested_value, 6) for finding in found if finding.suggested_value is not None}
    assert values == ({suggested} if suggested else set())
