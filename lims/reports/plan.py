"""The section on the work plan's targets."""

from django.utils.translation import gettext as _

from lims.reports.document import Block, Bullets, Paragraph, Table
from lims.reports.rounding import UNKNOWN
from lims.sdk.text import listing, number
from lims.workplan.achievement import Achievement


def plan_finding(found: list[Achievement]) -> str:
    counts = {"met": number(sum(one.met for one in found)), "all": number(len(found))}
    return _("Targets of the work plan that are met: %(met)s of %(all)s.") % counts if found else ""


def plan_blocks(found: list[Achievement]) -> list[Block]:
    if not found:
        return []
    headings = [_("What is counted"), _("Species"), _("Season"), _("Planned"), _("Achieved"), _("Achieved (%)")]
    rows = [
        [
            *(_variable(one), one.species_text, one.season_text, one.planned_text, one.achieved_text),
            UNKNOWN if one.achieved_pct is None else number(one.achieved_pct),
        ]
        for one in found
    ]
    note = _("Fish are counted as measured, and not raised. The counts are of these cruises: %s.")
    note %= listing(cruise.code for one in found for cruise in one.cruises)
    title, source = _("Planned and achieved"), _("From the records, not from a run.")
    table = Table(title, source, note, headings=headings, numeric=[False] * 3 + [True] * 3, rows=rows)
    told = [one for one in found if not one.met or one.target.comment or one.tally.notes]
    leads = [", ".join(filter(None, (_variable(one), one.species_text, one.season_text))) + "." for one in told]
    comments = [Bullets([_comment(one) for one in told], leads)] if told else []
    return [Paragraph(plan_finding(found)), table, *comments]


def _variable(one: Achievement) -> str:
    words = str(one.target.get_variable_display())
    return words[:1].upper() + words[1:]


def _comment(one: Achievement) -> str:
    comment = _("No reason for the shortfall is recorded.") if one.needs_comment else one.target.comment
    return f"{comment} {one.note}".strip()
