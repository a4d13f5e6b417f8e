"""Questions over all the lengths, each as a whole request, against the same question in SQL."""

from django.contrib.auth.models import User
from django.db import connection
from django.test import Client

from tests.benchmarks.archive.measuring import measured, seconds

_FROM = """
    FROM surveys_length l JOIN surveys_catch c ON c.id = l.catch_id JOIN surveys_haul h ON h.id = c.haul_id
    JOIN surveys_cruise r ON r.id = h.cruise_id JOIN reference_species s ON s.id = c.species_id
    WHERE h.valid AND c.valid AND c.compartment IN ('codend', 'control')"""
_MIDPOINT = "(l.length_mm + l.class_width_mm / 2)"
_FISH = "sum(l.number), sum(l.number * l.raising_factor)"
_MEANS = (
    f"sum({_MIDPOINT} * l.number) / sum(l.number), "
    f"sum({_MIDPOINT} * l.number * l.raising_factor) / sum(l.number * l.raising_factor)"
)
_ROW = "r.code, h.code, s.scientific_name, l.sex, l.length_mm, l.class_width_mm, l.number, l.number * l.raising_factor"
_LONG_FEMALES = f"{_FROM} AND l.sex = 'F' AND {_MIDPOINT} > 90"
_MONTH = {"sqlite": "strftime('%m', h.start_time)", "postgresql": "date_part('month', h.start_time)"}

# The first statement gives the number of rows, or the rows themselves.
QUESTIONS = {
    "mean length by species and year": (
        "group=species,year&mean=length_mm",
        [f"SELECT s.scientific_name, r.year, {_FISH}, {_MEANS} {_FROM} GROUP BY 1, 2"],
    ),
    "fish by month": ("group=month", [f"SELECT MONTH, {_FISH} {_FROM} GROUP BY 1"]),
    "fish by length": ("group=length_mm", [f"SELECT l.length_mm, {_FISH} {_FROM} GROUP BY 1"]),
    "a page of long females": (
        "sex=F&length_mm.over=90&sort=-length_mm",
        [
            f"SELECT count(*) {_LONG_FEMALES}",
            f"SELECT {_ROW} {_LONG_FEMALES} ORDER BY l.length_mm DESC, l.id LIMIT 100",
        ],
    ),
    "one species as CSV": (
        "species=Piscis+aaensis&format=csv",
        [f"SELECT {_ROW} {_FROM} AND s.scientific_name = 'Piscis aaensis' ORDER BY l.id"],
    ),
    "two years as CSV": ("year.from=2023&format=csv", [f"SELECT {_ROW} {_FROM} AND r.year >= 2023 ORDER BY l.id"]),
}


def _bare(statements):
    with connection.cursor() as cursor:
        answers = []
        for statement in statements:
            cursor.execute(statement.replace("MONTH", _MONTH[connection.vendor]))
            answers.append(cursor.fetchall())
    return answers[0][0][0] if len(answers) > 1 else len(answers[0])


def _case(client, query, statements):
    """The least of three times for each side."""
    pages = []
    ours = min(seconds(lambda: pages.append(client.get(f"/admin/explore/lengths/?{query}"))) for _ in range(3))
    counts = []
    bare = min(seconds(lambda: counts.append(_bare(statements))) for _ in range(3))
    assert pages[0].status_code == 200, pages[0].text
    rows = pages[0].text.count("\n") - 1 if "format=csv" in query else pages[0].context_data["answer"].count
    assert rows == counts[0] > 0
    return ours, bare


def all_questions():
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get_or_create(username="asker", is_staff=True, is_superuser=True)[0])
    cases = {}
    figures = measured(lambda: cases.update({name: _case(client, *asked) for name, asked in QUESTIONS.items()}))
    return figures | {"questions": cases}
