"""Putting a cruise's report together."""

import math

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.analysis import staleness
from lims.analysis.cruise_results import CruiseResults
from lims.core.actor import current_actor
from lims.core.bulk import consistent_read
from lims.pipelines.cruises import VALIDATED_STATES
from lims.reports.assumptions import assumptions
from lims.reports.cells import from_to
from lims.reports.choices import Choice, Chooser
from lims.reports.document import Block, Bullets, Document, Heading, Notice, Paragraph, Section
from lims.reports.records import Records
from lims.reports.results import Shown
from lims.reports.topics import BIOMASS, SECTIONS, SERIES, Topic
from lims.sdk.text import listing, number
from lims.surveys.models import Cruise

Results = dict[Topic, list[Shown]]


def build_report(cruise: Cruise) -> Document:
    """From the runs that there are. It starts none, and checks each against the records as they are now."""
    chooser = Chooser(cruise)
    choices = chooser.choices()
    results = {topic: [Shown(topic, pick, chooser) for pick in choice.picks] for topic, choice in choices.items()}
    shown = [one for group in results.values() for one in group]
    staleness.refresh(one.run for one in shown)
    with consistent_read():
        cruise.refresh_from_db()
        records = Records(cruise)
        sections = [
            Section(_("Survey design and stations"), records.design()),
            Section(_("Hauls"), records.haul_list()),
            *(Section(str(title), _section(topics, choices, results)) for title, topics in SECTIONS),
            Section(_("Data quality"), records.quality()),
            Section(_("What was assumed or left out"), assumptions(shown)),
        ]
        remarks = _remarks(choices, shown)
        opening: list[Block] = [
            *map(Notice, _cautions(cruise, shown)),
            Heading(_("Main results")),
            Bullets([records.effort(), *filter(None, (one.finding() for one in shown))]),
            *map(Paragraph, _lacking(choices)),
            *([Paragraph(_("Notes on the cruise: %s") % cruise.notes)] if cruise.notes else []),
        ]
    title, run_ids = _("Survey report: cruise %s") % cruise.code, sorted({one.run.pk for one in shown})
    return Document(
        title, cruise.survey.name or cruise.survey.code, _facts(cruise), opening, sections, run_ids, remarks
    )


def _facts(cruise: Cruise) -> list[tuple[str, str]]:
    survey, vessel = cruise.survey, cruise.vessel
    dates = (cruise.start_date, cruise.end_date)
    made = {"time": f"{timezone.localtime():%Y-%m-%d %H:%M %Z}", "user": current_actor().username}
    facts = [
        (_("Survey"), ", ".join(filter(None, (survey.code, survey.area, survey.country)))),
        (_("Season"), f"{cruise.season} {cruise.year}".strip()),
        (_("Dates"), from_to(*(day or _("unknown") for day in dates)) if any(dates) else ""),
        (_("Vessel"), (vessel.name or vessel.code) if vessel else ""),
        (_("Target species"), survey.target_species.scientific_name if survey.target_species else ""),
        (_("Sign-off"), str(cruise.get_state_display())),
        (_("Report made"), _("%(time)s by %(user)s") % made),
    ]
    return [(name, value) for name, value in facts if value]


def _cautions(cruise: Cruise, shown: list[Shown]) -> list[str]:
    signed = all(cruise.state_of(part) in VALIDATED_STATES for part in ("deck", "lab"))
    return [*([] if signed else [_("Provisional: the cruise's records have not been validated.")]), *_outdated(shown)]


def _outdated(shown: list[Shown]) -> list[str]:
    titles = listing((one.topic.title.lower() for one in shown if one.outdated), 20)
    return (
        [_("These results are out of date, as marked where they stand. Recompute them: %s.") % titles] if titles else []
    )


def _lacking(choices: dict[Topic, Choice]) -> list[str]:
    titles = listing((topic.title.lower() for topic, choice in choices.items() if choice.lacking), 20)
    return [_("This cruise has no result of its own for: %s.") % titles] if titles else []


def _remarks(choices: dict[Topic, Choice], shown: list[Shown]) -> list[str]:
    return [f"{topic.title}: {choice.reason}" for topic, choice in choices.items() if choice.lacking] + _outdated(shown)


def _section(topics: tuple[Topic, ...], choices: dict[Topic, Choice], results: Results) -> list[Block]:
    wanted = [topic for topic in topics if not topic.optional or results[topic] or choices[topic].lacking]
    reasons = {choices[topic].reason for topic in wanted}
    if not any(results[topic] for topic in wanted) and len(reasons) == 1:
        return [Paragraph(_("No result. %s") % reasons.pop())]
    blocks: list[Block] = []
    for topic in wanted:
        blocks += [Heading(str(topic.title))] if len(topics) > 1 else []
        if not results[topic]:
            blocks.append(Paragraph(_("No result. %s") % choices[topic].reason))
            continue
        blocks.append(Paragraph(str(topic.statement)))
        if choices[topic].lacking:
            blocks.append(Paragraph(_("What follows is the nearest result that there is. %s") % choices[topic].reason))
        blocks += _disagreement(results) if topic is SERIES else []
        blocks += [block for one in results[topic] for block in one.blocks()]
    return blocks


def _disagreement(results: Results) -> list[Block]:
    """The series is one run, and may differ from the biomass of this cruise or from one adopted for another."""
    series = results[SERIES][0]
    if (rows := series.rows("totals")).empty:
        return []
    species, texts = rows["species"].iloc[0], []
    in_series = rows[rows["species"] == species].set_index("cruise")["biomass_t"].dropna()
    own = [one.pick for one in results[BIOMASS]]
    for cruise in Cruise.objects.filter(code__in=list(in_series.index)).order_by("pk"):
        picks = own if cruise == series.cruise else CruiseResults(cruise, series.standards).adopted(BIOMASS.method)
        for run in [pick.run for pick in picks if pick.serves([species])][:1]:
            totals = run.table("totals")
            here = totals["biomass_t"][(totals["cruise"] == cruise.code) & (totals["species"] == species)].dropna()
            if len(here) and not math.isclose(here.iloc[0], in_series[cruise.code]):
                details = {"cruise": cruise.code, "biomass": number(here.iloc[0]), "run": run.pk}
                texts.append(_("%(cruise)s has %(biomass)s t in run %(run)s") % details)
    text = _("This series gives another biomass than the cruise's own result, from other settings or records: %s.")
    return [Notice(text % listing(texts, 20))] if texts else []
