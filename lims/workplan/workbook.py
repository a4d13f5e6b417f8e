"""A year's achievement as a workbook: one sheet of the surveys' effort, and one of their biological sampling."""

import pandas as pd
from django.utils.translation import gettext as _

from lims.core.spreadsheets import xlsx_bytes
from lims.workplan.achievement import Achievement


def workbook(achievements: list[Achievement]) -> bytes:
    effort = _frame([one for one in achievements if one.is_effort])
    fish = _frame([one for one in achievements if not one.is_effort])
    return xlsx_bytes({_("Surveys at sea"): effort.drop(columns=_("Species")), _("Biological sampling"): fish})


def _frame(rows: list[Achievement]) -> pd.DataFrame:
    """An unknown number is an empty cell."""
    return pd.DataFrame(
        {
            _("Survey"): [one.target.survey.code for one in rows],
            _("Country"): [one.target.survey.country for one in rows],
            _("Area"): [one.target.survey.area for one in rows],
            _("Year"): [one.target.year for one in rows],
            _("Season"): [one.season_text for one in rows],
            _("Cruises"): [one.cruises_text for one in rows],
            _("Species"): [one.species_text for one in rows],
            _("What is counted"): [one.target.get_variable_display() for one in rows],
            _("Planned"): [one.target.planned for one in rows],
            _("Achieved"): pd.array([one.achieved for one in rows], "Int64"),
            _("Achieved (%)"): pd.array([one.achieved_pct for one in rows], "Int64"),
            _("Status"): [_status(one) for one in rows],
            _("Comment"): [one.target.comment for one in rows],
            _("Note on the count"): [one.note for one in rows],
        }
    )


def _status(one: Achievement) -> str:
    state = _("met") if one.met else _("short") if one.achieved is not None else one.achieved_text
    return _("%s: needs a comment") % state if one.needs_comment else state
