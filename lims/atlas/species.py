"""The parts of a species' page."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Count, Exists, F, Max, Min, OuterRef, Sum
from django.urls import reverse
from django.utils.translation import gettext as _

from lims.analysis.adoptions import standing
from lims.analysis.cruise_results import CruiseResults, Pick
from lims.analysis.descriptions import outdated_as, shown_headline
from lims.analysis.loaders import context, load
from lims.analysis.models import Run
from lims.analysis.scopes import BIOMASS_METHOD, Scopes
from lims.analysis.standards import Standards
from lims.atlas.choices import Choices
from lims.atlas.fish import GROWTH, LENGTH_WEIGHT, fish_chart
from lims.atlas.hauls import catch_map
from lims.atlas.years import with_gaps
from lims.core.plots import Chart, Plots, Point, Series
from lims.lab.blindness import is_blind
from lims.lab.models import Gonad, Otolith, Specimen, Stomach
from lims.pipelines.cruises import in_time_order
from lims.reference.choices import LengthType, Sex
from lims.reference.models import Species
from lims.sdk import Result, Selection
from lims.sdk.datasets import SPECIMENS
from lims.sdk.lengths import class_of, common_classes
from lims.sdk.text import listing, number
from lims.stocks.models import Stock
from lims.surveys.models import Catch, Cruise, Length

_FISH = SPECIMENS.only("length_mm", "weight_g", "age", "age_plus", "years_since_birthday", "mature", "quota_class_mm")
_LATEST_YEARS = 3
_SPREAD = (0.05, 0.5, 0.95)


def _surveyed(species: Species) -> list[Cruise]:
    """Every cruise of the surveys that have caught it, the oldest first."""
    surveys = species.catches.values("haul__cruise__survey").distinct()
    return in_time_order(Cruise.objects.filter(survey__in=surveys).select_related("survey"))


def _adopted_runs(cruises: list[Cruise], species: str) -> dict[str, tuple[Run, str]]:
    """By cruise: its own adopted biomass, else the latest adopted series that has it, with that series' cruise."""
    adopted = set(standing().filter(method=BIOMASS_METHOD).values_list("cruise", flat=True))
    own, in_series = dict[str, tuple[Run, str]](), dict[str, tuple[Run, str]]()
    standards, scopes = Standards(), Scopes()
    for cruise in (cruise for cruise in cruises if cruise.pk in adopted):
        results = CruiseResults(cruise, standards, scopes)
        for pick in reversed(results.adopted(BIOMASS_METHOD)):
            if pick.serves([species]):
                own[cruise.code] = pick.run, ""
        for pick in reversed(results.adopted(BIOMASS_METHOD, series=True)):
            if pick.serves([species]):
                in_series |= dict.fromkeys(pick.scope.cruises, (pick.run, cruise.code))
    return in_series | own


def biomass(user: Any, species: Species, choices: Choices) -> Plots:
    """A chart for each survey, since they cover different areas, with a line for each season."""
    name, cruises = species.scientific_name, _surveyed(species)
    adopted = _adopted_runs(cruises, name)
    totals = {run: run.table("totals") for run in {run for run, _series_of in adopted.values()}}
    lines = defaultdict[str, dict[str, list[Point]]](lambda: defaultdict(list))
    lacking = defaultdict[str, list[str]](list)
    for cruise in cruises:
        point = None
        if cruise.code in adopted:
            rows = totals[adopted[cruise.code][0]]
            rows = rows[(rows["cruise"] == cruise.code) & (rows["species"] == name) & rows["biomass_t"].notna()]
            point = _biomass_point(cruise, rows.iloc[0], *adopted[cruise.code]) if len(rows) else None
        if point:
            lines[cruise.survey.code][cruise.season].append(point)
        else:
            lacking[cruise.survey.code].append(cruise.code)
    charts = []
    for survey, seasons in sorted(lines.items()):
        note = _("The bars are 95% intervals. Click a point to open its run.")
        if any(point.doubt for points in seasons.values() for point in points):
            note += " " + _("The circled values are out of date: recompute their runs.")
        if lacking[survey]:
            note += " " + _("No biomass of this species is adopted for: %s.") % listing(lacking[survey])
        series = [Series(season or _("No season"), with_gaps(points), "line") for season, points in seasons.items()]
        charts.append(Chart(_("Survey %s") % survey, _("Year"), _("Biomass (t)"), series, note))
    return Plots(charts, note="" if charts else _("No biomass of this species has been adopted."))


def _biomass_point(cruise: Cruise, row: pd.Series, run: Run, series_of: str) -> Point:
    low, high = (None if pd.isna(row[limit]) else row[limit] for limit in ("biomass_low_t", "biomass_high_t"))
    shown = shown_headline("", "", row["biomass_t"], "t", low, high)
    text = [cruise.code, shown.value, shown.interval, _("Area (km²): %s") % number(row["area_km2"]), str(run)]
    text.append(series_of and _("From the series that is adopted for %s") % series_of)
    url = run.get_absolute_url()
    return Point(cruise.year, row["biomass_t"], list(filter(None, text)), url, None, low, high, outdated_as(run))


def catches(user: Any, species: Species, choices: Choices) -> Plots:
    if not (cruises := [cruise.code for cruise in reversed(_surveyed(species))]):
        return Plots([], note=_("No catch of this species is stored."))
    caught = set(species.catches.values_list("haul__cruise__code", flat=True).distinct())
    cruise = choices.one_of("cruise", _("Cruise"), cruises, next(code for code in cruises if code in caught))
    return Plots([catch_map(user, cruise, species.scientific_name)], choices.offered)


def lengths(user: Any, species: Species, choices: Choices) -> Plots:
    """Of one survey, season and way of measuring at a time."""
    measured = species.catches.filter(valid=True, compartment__in=("codend", "control"))
    measured = measured.filter(Exists(Length.objects.filter(catch=OuterRef("pk"))))
    paths = ("haul__cruise__survey__code", "haul__cruise__season", "length_type")
    found = measured.values_list(*paths).annotate(last=Max("haul__cruise__year")).order_by("-last", *paths)
    if not (kinds := _length_series([row[:3] for row in found])):
        return Plots([], note=_("No lengths of this species are stored."))
    named = {kind: _("%s length") % label for kind, label in LengthType.choices}
    named[""] = _("length type not recorded") if any(kind for *_where, kind in kinds) else ""
    names = {
        str(place): ", ".join(filter(None, [survey, season, named[kind]]))
        for place, (survey, season, kind) in enumerate(kinds)
    }
    chosen = choices.one_of("series", _("Survey"), names)
    (survey, season, _kind), types = list(kinds.items())[int(chosen)]
    hauls = context.haul_context(Selection(survey=(survey,)))
    measured = measured.filter(haul__cruise__survey__code=survey, haul__cruise__season=season, length_type__in=types)
    measured = measured.exclude(haul__in=hauls["haul_id"][~hauls["valid"]].tolist())
    unraised = set(Length.objects.filter(catch__in=measured, raising_factor=None).values_list("catch", flat=True))
    rows = Length.objects.filter(catch__in=measured.exclude(pk__in=unraised)).order_by()
    by_class = rows.values_list("catch__haul__cruise__year", "length_mm", "class_width_mm")
    sums = by_class.annotate(caught=Sum(F("number") * F("raising_factor")), fish=Sum("number"))
    classes = pd.DataFrame(list(sums), columns=["year", "length_mm", "class_width_mm", "caught", "fish"])
    regrouped = Result()
    classes = common_classes(classes[classes["caught"] > 0], regrouped, species.scientific_name)
    notes = [_("This describes the sample: the catches of valid hauls, not weighted by area swept or by stratum.")]
    notes += [_("Catches left out because their lengths cannot be raised: %d.") % len(unraised)] if unraised else []
    notes += [_("Catches whose length type was not recorded are included.")] if len(types) > 1 else []
    notes += [warning.message for warning in regrouped.warnings]
    return Plots(_length_charts(classes, names[chosen]) if len(classes) else [], choices.offered, " ".join(notes))


def _length_series(found: list[tuple[str, str, str]]) -> dict[tuple[str, str, str], list[str]]:
    """The length types in each. As in the methods, an unrecorded type goes with the only one that is recorded."""
    series: dict[tuple[str, str, str], list[str]] = {}
    for survey, season, kind in found:
        recorded = [other for *where, other in found if other and where == [survey, season]]
        series.setdefault((survey, season, recorded[0] if len(recorded) == 1 else kind), []).append(kind)
    return series


def _length_charts(classes: pd.DataFrame, title: str) -> list[Chart]:
    width, years = classes["class_width_mm"].iloc[0], sorted(set(classes["year"]), reverse=True)
    lines, medians = list[Series](), list[Point]()
    for year in years:
        own = classes[classes["year"] == year]
        first = own["length_mm"].min()
        caught = np.bincount(np.round((own["length_mm"] - first) / width).astype(int), own["caught"])
        edges, share = first + width * np.arange(len(caught) + 1), caught / caught.sum()
        # Of a run of empty classes only the ends are needed, and one slip of the pen can make thousands.
        drawn = np.convolve(share > 0, [1, 1, 1])[1:-1] > 0
        points = [Point(lower, 100 * part) for lower, part in zip(edges[:-1][drawn], share[drawn], strict=True)]
        lines.append(Series(str(year), points, "line", hidden=len(lines) >= _LATEST_YEARS))
        low, median, high = np.interp(_SPREAD, np.append(0, share.cumsum()), edges)
        text = [str(year), f"{number(median, 3)} mm ({number(low, 3)} – {number(high, 3)})"]
        text.append(_("Fish measured: %s") % number(own["fish"].sum()))
        medians.append(Point(year, median, text, low=low, high=high))
    hint = _("Click a year below the chart to show or hide it.") if len(years) > 1 else ""
    spread = _("A bar spans the middle 90% of the fish.")
    return [
        Chart(title, _("Length from (mm)"), _("Share of the catch (%)"), lines, hint),
        Chart(_("Median length"), _("Year"), _("Length (mm)"), [Series("", with_gaps(medians), "line")], spread, False),
    ]


def biology(user: Any, species: Species, choices: Choices) -> Plots:
    """One cruise's fish, with the curves that are adopted for it."""
    sampled = in_time_order(Cruise.objects.filter(pk__in=species.specimens.values("cruise").distinct()))
    if not sampled:
        return Plots([], note=_("No individual fish of this species are recorded."))
    cruises, name = {cruise.code: cruise for cruise in reversed(sampled)}, species.scientific_name
    cruise = cruises[choices.one_of("cruise", _("Cruise"), list(cruises))]
    fish = load(_FISH, Selection(cruise=(cruise.code,), species=(name,)))
    fish = fish[fish["valid"]]
    results = CruiseResults(cruise) if user.has_perm("analysis.view_run") else None
    notes = [_("The points describe the sample of %s, without invalid hauls. They are not weighted.") % cruise.code]
    charts = []
    for relation, method in ((LENGTH_WEIGHT, "length-weight"), (GROWTH, "growth")):
        if relation is GROWTH and is_blind(user):
            notes.append(_("Ages are not shown, because you read otoliths blind."))
        elif len(relation.known(fish)):
            picks: list[Pick] = results.adopted(method) if results else []
            run = next((pick.run for pick in picks if pick.serves([name])), None)
            charts.append(
                fish_chart(user, fish, relation, run, _("The curve is adopted: %s.") % _named(run) if run else "")
            )
    if len(staged := fish.dropna(subset=["length_mm", "mature"])):
        picks = results.adopted("maturity") if results else []
        charts.append(_maturity(staged, cruise, [pick.run for pick in picks if pick.serves([name])][:1]))
    return Plots(charts, choices.offered, " ".join(notes))


def _named(run: Run) -> str:
    return f"{run} ({outdated})" if (outdated := outdated_as(run)) else str(run)


def _maturity(fish: pd.DataFrame, cruise: Cruise, adopted: list[Run]) -> Chart:
    width = fish["quota_class_mm"].iloc[0] if fish["quota_class_mm"].iloc[0] > 0 else 10.0
    mature = fish["mature"].astype(float).groupby([fish["sex"], class_of(fish["length_mm"].to_numpy(), width)])
    by_sex = defaultdict[str, list[Point]](list)
    for (sex, lower), part in mature:
        label = str(Sex(sex).label) if sex else _("not sexed")
        counted = _("%(mature)d of %(all)d fish are mature") % {"mature": part.sum(), "all": len(part)}
        text = [f"{number(lower)}–{number(lower + width)} mm, {label}", counted]
        by_sex[label].append(Point(lower + width / 2, 100 * part.mean(), text))
    series = [Series(label, points, "line") for label, points in by_sex.items()]
    series += [Series(_("Adopted L50"), list(_l50s(run, fish["species"].iloc[0], cruise))) for run in adopted]
    return Chart(_("Maturity"), _("Length (mm)"), _("Mature (%)"), series)


def _l50s(run: Run, species: str, cruise: Cruise) -> Iterator[Point]:
    own = {"species": species, "cruise": cruise.code, "year": cruise.year, "season": cruise.season}
    for output in run.outputs:
        group, estimate = output["group"], output["estimate"]
        if output["name"] == "l50_mm" and all(group.get(name, value) == value for name, value in own.items()):
            shown = shown_headline("L50", "", estimate["value"], "mm", estimate.get("low"), estimate.get("high"))
            text = [str(run), str(shown), *(f"{name}: {value}" for name, value in group.items() if name not in own)]
            yield Point(estimate["value"], 50, text, run.get_absolute_url(), doubt=outdated_as(run))


def stored(user: Any, species: Species) -> dict[str, Any]:
    """The kinds of record that it has, each with its count and the address of its list."""
    kinds: dict[Any, str] = {Catch: "species", Length: "catch__species", Specimen: "species", Stock: "species"}
    kinds |= dict.fromkeys((Otolith, Gonad, Stomach), "specimen__species")
    counts = []
    for model, path in kinds.items():
        meta = model._meta
        if user.has_perm(f"{meta.app_label}.view_{meta.model_name}") and (
            count := model.objects.filter(**{path: species}).count()
        ):
            url = reverse(f"admin:{meta.app_label}_{meta.model_name}_changelist")
            counts.append((meta.verbose_name_plural, number(count), f"{url}?{path}__id__exact={species.pk}"))
    caught = Cruise.objects.filter(pk__in=species.catches.values("haul__cruise"))
    return {"counts": counts, **caught.aggregate(cruises=Count("pk"), first=Min("year"), last=Max("year"))}
