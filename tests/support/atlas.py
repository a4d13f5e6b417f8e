"""Fish on a known curve, and the plots that a page would fetch."""

import numpy as np
from django.urls import reverse

from tests.support.records import import_tables

HEAVY = "<b>7</b>"
"""The code of a fish with twice its weight. It looks like markup, which must stay text."""


def store_fish():
    """Forty sprat of AUTUMN with W = 0.006·L³ and L = 125·(1 − exp(−0.5·(age + 0.5)))."""
    rng, rows = np.random.default_rng(1), []
    for place in range(40):
        age = 0.3 + place / 10
        length_mm = 125 * (1 - np.exp(-0.5 * (age + 0.5))) * rng.lognormal(0, 0.01)
        weight_g = 0.006 * (length_mm / 10) ** 3 * rng.lognormal(0, 0.03) * (2 if place == 20 else 1)
        rows.append(
            f"AUTUMN,{1 + place % 2},{HEAVY if place == 20 else place},SPR,{length_mm:.1f},{weight_g:.3f},{age:.2f}"
        )
    import_tables(specimens="\n".join(["cruise,haul,specimen,species,length_mm,weight_g,age", *rows]))


def fetched(client, route, *arguments, **query):
    response = client.get(reverse(f"atlas:{route}", args=arguments), query)
    assert response.status_code == 200
    return response.json()


def by_series(plot, part=lambda point: point["text"][0]):
    return {one.get("name", ""): [part(point) for point in one["points"]] for one in plot["series"] if one["points"]}


def doubts(plot):
    return {point["url"]: point["doubt"] for one in plot["series"] for point in one["points"] if "doubt" in point}
