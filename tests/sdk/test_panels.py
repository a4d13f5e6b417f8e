import pandas as pd
from matplotlib.figure import Figure

from lims.sdk import Group, Result
from lims.sdk.figures import add_panels


def panels(draw, *items):
    result, figure = Result(), Figure()
    groups = [(Group({"species": species}, pd.DataFrame()), values) for species, values in items]
    add_panels(result, "panels", "", groups, lambda axes, item: draw(axes, item[1]))
    result.figures["panels"].draw(figure)
    return figure.axes


def test_groups_of_one_species_share_their_axes():
    drawn = panels(
        lambda axes, ends: axes.set(xlim=ends, ylim=ends[::-1]), ("A", (1, 5)), ("A", (3, 9)), ("B", (0, 90))
    )
    assert [axes.get_xlim() for axes in drawn] == [(1, 9), (1, 9), (0, 90)]
    assert [axes.get_ylim() for axes in drawn] == [(9, 1), (9, 1), (90, 0)]


def test_named_ticks_are_shared_only_where_they_agree():
    def ticks(*named):
        drawn = panels(lambda axes, own: axes.set_xticks([*own], [*own.values()]), *(("A", own) for own in named))
        return [[label.get_text() for label in axes.get_xticklabels()] for axes in drawn]

    assert ticks({1: "1", 2: "2"}, {2: "2", 3: "3"}) == [["1", "2", "3"]] * 2
    assert ticks({0: "krill"}, {0: "copepods", 1: "krill"}) == [["krill"], ["copepods", "krill"]]
