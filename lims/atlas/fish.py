"""Charts in which each point is one fish."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis.models import Run
from lims.atlas.hauls import value_lines
from lims.atlas.records import open_findings, record_urls
from lims.core.plots import Chart, Point, Series
from lims.sdk import Group
from lims.sdk.ages import whole_and_dated
from lims.sdk.statistics import outlying

MOST_FISH = 3000
_MOST_CURVES = 8
_GROUPS = ("species", "survey", "cruise", "year", "season", "month", "haul", "stratum", "gear", "sex")
_LABELS: dict[str, Any] = {
    "length_mm": gettext_lazy("Length (mm)"),
    "weight_g": gettext_lazy("Weight (g)"),
    "age": gettext_lazy("Age (years)"),
    "gonad_weight_g": gettext_lazy("Gonad weight (g)"),
    "girth_mm": gettext_lazy("Girth (mm)"),
    "sex": gettext_lazy("Sex"),
    "haul": gettext_lazy("Haul"),
}


@dataclass(frozen=True)
class Relation:
    title: Any
    x: str
    y: str
    parameters: tuple[str, ...] = ()
    """The columns by which a table is known to hold its curves."""
    curve: Callable[..., Any] | None = None
    also: tuple[str, ...] = ()
    """More such columns, where the parameters' names could mean something else."""

    def known(self, fish: pd.DataFrame) -> pd.DataFrame:
        return fish.dropna(subset=[self.x, self.y]) if {self.x, self.y} <= set(fish) else fish.head(0)

    def table_in(self, run: Run) -> Any:
        return next(
            (t for t in run.tables.all() if self.curve and {*self.parameters, *self.also} <= set(t.labels)), None
        )


LENGTH_WEIGHT = Relation(
    gettext_lazy("Weight against length"),
    "length_mm",
    "weight_g",
    ("a", "b"),
    lambda mm, a, b: a * (mm / 10) ** b,
    ("isometry_p",),
)
GROWTH = Relation(
    gettext_lazy("Length against age"),
    "age",
    "length_mm",
    ("linf_mm", "k", "t0"),
    lambda age, linf_mm, k, t0: linf_mm * -np.expm1(-k * (age - t0)),
)
RELATIONS = {
    "weight": LENGTH_WEIGHT,
    "growth": GROWTH,
    "gonad": Relation(gettext_lazy("Gonad weight against length"), "length_mm", "gonad_weight_g"),
    "girth": Relation(gettext_lazy("Girth against length"), "length_mm", "girth_mm"),
}


def fish_chart(user: Any, fish: pd.DataFrame, relation: Relation, run: Run | None, note: str) -> Chart:
    """Of one species, with the curves of `run` if it has any. The fish that are far from their curve are marked."""
    fish, notes = relation.known(fish), [note]
    table = run and relation.table_in(run)
    if relation is GROWTH:
        fish = _as_fitted(fish, (run.resolved_parameters or {}).get("add_part_of_year") if run and table else None)
    fish, curves = fish.reset_index(drop=True), list[Series]()
    fish["doubt"] = pd.Series(open_findings(user, fish, "specimen"), dtype=str)
    for group, values in _fits(fish, table.frame.load(), relation) if table else ():
        x, curve = group.rows[relation.x].to_numpy(), relation.curve
        assert curve
        far = group.rows.index[outlying(np.log(group.rows[relation.y].to_numpy() / curve(x, *values).clip(1e-9)))]
        fish.loc[far, "doubt"] = (_("Far from the curve.") + " " + fish.loc[far, "doubt"]).str.strip()
        along = np.linspace(x.min(), x.max(), 60)
        line = [Point(*place) for place in zip(along, curve(along, *values), strict=True)]
        curves.append(Series(group.label or _("Curve"), line, "curve", len(curves) + 1))
    if len(curves) > _MOST_CURVES:
        notes.append(_("The %d curves are too many to draw.") % len(curves))
        curves = []
    if len(fish) > MOST_FISH:
        said = _("%(shown)s of the %(all)s fish are drawn: the doubtful ones, and a random sample of the others.")
        notes.append(said % {"shown": f"{MOST_FISH:,}", "all": f"{len(fish):,}"})
        fish = fish.sample(frac=1, random_state=0).sort_values("doubt", ascending=False, kind="stable").head(MOST_FISH)
    series = [Series(_("Fish"), _points(fish, relation)), *curves]
    return Chart(relation.title, _LABELS[relation.x], _LABELS[relation.y], series, " ".join(notes))


def _as_fitted(fish: pd.DataFrame, add_part_of_year: bool | None) -> pd.DataFrame:
    """As a growth curve takes them: without plus groups, and with the part of the year since the birthday."""
    if add_part_of_year is not False and "years_since_birthday" in fish:
        adding = fish["age"] % 1 == 0 if add_part_of_year else whole_and_dated(fish)[0]
        fish = fish.assign(age=fish["age"] + fish["years_since_birthday"].where(adding, 0.0)).dropna(subset="age")
    return fish[~fish["age_plus"]] if "age_plus" in fish else fish


def _fits(fish: pd.DataFrame, curves: pd.DataFrame, relation: Relation) -> list[tuple[Group, list[float]]]:
    """Each curve's parameters, with the fish of its group."""
    if "species" in curves:
        curves = curves[curves["species"].isin(fish["species"].head(1))]
    keys, found = [name for name in _GROUPS[1:] if name in curves], []
    for row in curves.dropna(subset=list(relation.parameters)).to_dict("records"):
        own = {name: row[name] for name in keys}
        if len(rows := Group(own, fish).matching(fish)):
            found.append((Group(own, rows), [row[name] for name in relation.parameters]))
    return found


def _points(fish: pd.DataFrame, relation: Relation) -> list[Point]:
    labels: Mapping[str, str] = {name: str(_LABELS[name]) for name in (relation.x, relation.y, "sex", "haul")}
    name = _("Fish %(specimen)s of %(cruise)s")
    rows = fish[["cruise", "specimen", "doubt", *labels]].to_dict("records")
    return [
        Point(row[relation.x], row[relation.y], [name % row, *value_lines(row, labels)], url, doubt=row["doubt"])
        for row, url in zip(rows, record_urls(fish, "specimen"), strict=True)
    ]
