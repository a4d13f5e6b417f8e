"""What a cruise's report holds, from its first page to its last section."""

import math
from itertools import groupby

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.analysis import staleness
from lims.analysis.cruise_results import CruiseResults
from lims.analysis.pools import names_in_results
from lims.core.actor import current_actor
from lims.core.bulk import consistent_read
from lims.pipelines.cruises import VALIDATED_STATES
from lims.reference.models import PreyTaxon, Species
from lims.reports.assumptions import assumptions
from lims.reports.cells import from_to
from lims.reports.choices import Choice, Chooser
from lims.reports.document import Block, Bullets, Document, Heading, Notice, Paragraph, Section
from lims.reports.earlier_years import EarlierYears
from lims.reports.latin import italic_names
from lims.reports.models import Letterhead, Manuscript
from lims.reports.outline import SECTIONS, SUMMARY
from lims.reports.plan import plan_blocks, plan_finding
from lims.reports.records import Records
from lims.reports.results import Shown
from lims.reports.rounding import estimate_texts
from lims.reports.topics import BIOMASS, BY_SECTION, SERIES, Topic
from lims.sdk.text import listing
from lims.surveys.models import Cruise
from lims.workplan.achievement import of_cruise

Results = dict[Topic, list[Shown]]
_ITEM = "- "


def build_report(cruise: Cruise) -> Document:
    """From the runs that there are. It starts none, and checks each against the records as they are now."""
    chooser = Chooser(cruise)
    choices = chooser.choices()
    results = {topic: [Shown(topic, pick, chooser) for pick in choice.picks] for topic, choice in choices.items()}
    shown = [one for group in results.values() for one in group]
    years = EarlierYears(chooser, choices[SERIES].picks)
    staleness.refresh(one.run for one in [*shown, *years.shown])
    # Outside the read-only view, since a figure that is drawn for the first time is stored.
    blocks = {name: _section(topics, choices, results) for name, topics in BY_SECTION.items()}
    with consistent_read():
        cruise.refresh_from_db()
        records, targets = Records(cruise), of_cruise(cruise)
        manuscript, letterhead = Manuscript.of(cruise), Letterhead.current()
        blocks |= {
            "design": records.design(),
            "hauls": records.haul_list(),
            "plan": plan_blocks(targets),
            "years": years.blocks(),
            "quality": records.quality(),
            "assumptions": assumptions(shown),
        }
        findings = [records.effort(), plan_finding(targets)]
        for topic, group in results.items():
            findings += [one.finding() for one in group] + [years.finding()] * (topic is BIOMASS)
        summary = _own_text(manuscript, SUMMARY)
        opening: list[Block] = [
            *map(Notice, _cautions(cruise, shown)),
            *([Heading(_("Summary")), *summary] if summary else []),
            Heading(_("Main results")),
            Bullets(list(filter(None, findings))),
            *map(Paragraph, _lacking(choices)),
            *([Paragraph(_("Notes on the cruise: %s") % cruise.notes)] if cruise.notes else []),
        ]
    sections = [
        Section(str(title), _own_text(manuscript, name) + blocks.get(name, [])) for name, title in SECTIONS.items()
    ]
    return Document(
        _("Survey report: cruise %s") % cruise.code,
        cruise.survey.name or cruise.survey.code,
        _facts(cruise),
        opening,
        [section for section in sections if section.blocks],
        run_ids=sorted({one.run.pk for one in [*shown, *years.shown]}),
        remarks=_remarks(choices, shown),
        authors=manuscript.authors,
        institute=letterhead.name,
        address=letterhead.address,
        logo_png=bytes(letterhead.logo),
        latin_names=_latin_names(),
    )


def _own_text(manuscript: Manuscript, place: str) -> list[Block]:
    """Each line is a paragraph, or an item of a list."""
    lines = filter(None, map(str.strip, manuscript.texts.get(place, "").splitlines()))
    blocks: list[Block] = []
    for is_list, alike in groupby(lines, lambda line: line.startswith(_ITEM)):
        texts = [line.removeprefix(_ITEM) for line in alike]
        blocks += [Bullets(texts)] if is_list else map(Paragraph, texts)
    return blocks


def _latin_names() -> frozenset[str]:
    species = Species.objects.filter(provisional=False).values_list("scientific_name", flat=True)
    return italic_names([*species, *PreyTaxon.objects.values_list("code", flat=True)])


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
    return [_("These results are out of date, and should be computed again: %s.") % titles] if titles else []


def _lacking(choices: dict[Topic, Choice]) -> list[str]:
    titles = listing((topic.title.lower() for topic, choice in choices.items() if choice.lacking), 20)
    return [_("These results are missing, incomplete, or pooled with other cruises: %s.") % titles] if titles else []


def _remarks(choices: dict[Topic, Choice], shown: list[Shown]) -> list[str]:
    return [f"{topic.title}: {choice.reason}" for topic, choice in choices.items() if choice.lacking] + _outdated(shown)


def _section(topics: tuple[Topic, ...], choices: dict[Topic, Choice], results: Results) -> list[Block]:
    wanted = [topic for topic in topics if not topic.optional or results[topic] or choices[topic].lacking]
    if not wanted:
        return []
    reasons = {choices[topic].reason for topic in wanted}
    if not any(results[topic] for topic in wanted) and len(reasons) == 1:
        return [Paragraph(_("No result. %s") % reasons.pop())]
    blocks: list[Block] = []
    for topic in wanted:
        blocks += [Heading(str(topic.title))] if len(topics) > 1 or topic.optional else []
        if not results[topic]:
            blocks.append(Paragraph(_("No result. %s") % choices[topic].reason))
            continue
        blocks.append(Paragraph(str(topic.statement)))
        if choices[topic].lacking:
            blocks.append(
                Paragraph(
                    _("Note: the result below does not cover exactly this cruise and its main species. %s")
                    % choices[topic].reason
                )
            )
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
    for cruise in Cruise.objects.filter(code__in=series.scope.cruises).order_by("pk"):
        picks = own if cruise == series.cruise else CruiseResults(cruise, series.standards).adopted(BIOMASS.method)
        for run in [pick.run for pick in picks if pick.serves([species])][:1]:
            totals = run.table("totals").dropna(subset="biomass_t")
            here = totals[totals["cruise"].isin(names_in_results([cruise.code])) & (totals["species"] == species)]
            for name, biomass_t, se_t in here[["cruise", "biomass_t", "biomass_se_t"]].itertuples(index=False):
                if name in in_series and not math.isclose(biomass_t, in_series[name]):
                    details = {"cruise": name, "biomass": estimate_texts(biomass_t, se_t)[0], "run": run.pk}
                    texts.append(_("%(cruise)s has %(biomass)s t in run %(run)s") % details)
    text = _(
        "For these cruises, the cruise's own result gives a different biomass, because it used other "
        "settings or records: %s."
    )
    return [Notice(text % listing(texts, 20))] if texts else []
