"""Shared records, such as strata and gears. Other cruises rest on them, so a file seldom changes one by itself."""

from typing import Any

from django.utils.translation import gettext as _

from lims.core.impact import Edit, impact_of
from lims.sdk.text import listing
from lims.surveys.models import Stratum
from lims.transfer.matching import Matching
from lims.transfer.values import kind_of


def objection(matching: Matching, identity: str) -> str:
    """Why a curator must decide on what only they have done, if so. A new code alone changes no number."""
    ledger, model = matching.ledger, kind_of(identity)
    ours, theirs = ledger.values_of(identity), matching.theirs[identity].values
    if theirs is None or (ours and theirs | {(code := model.key_fields[-1]): ours[code]} != ours):
        return _("Other cruises use this record too, so the file does not change it automatically.")
    if not (ours or model is Stratum):
        return ""
    before: Any = ours and ledger.local(model, ours)
    after, pk = ledger.local(model, theirs), ledger.lives[identity].pk if ours else 0
    if locked := impact_of([Edit(model, pk or 0, before, after)]).locked_cruises:
        why = _("Locked cruises use this record, so the file does not change it automatically: %s.")
        return why % listing(cruise.code for cruise in locked)
    design = [] if ours else ledger.fetch(Stratum, survey=after["survey_id"], design=after["design"])
    if others := [life.values["code"] for life in design if life.values and life.identity not in matching.theirs]:
        why = _("The design here has strata that the file lacks: %s. If this is one of those, its area counts twice.")
        return why % listing(others)
    return ""
