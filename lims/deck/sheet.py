"""A haul's sheet: storing its edits, each whole or not at all and never twice, and all that it then shows."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import pydantic
from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _

from lims.core.actor import acting
from lims.core.conflicts import hold
from lims.deck import figures
from lims.deck.models import Receipt
from lims.deck.tables.base import MOST_CHARACTERS, Edit, Fault, Table
from lims.deck.tables.catches import CatchTable, SampleTable
from lims.deck.tables.haul import HaulTable
from lims.deck.tables.lengths import LengthTable
from lims.deck.tables.specimens import SpecimenTable
from lims.lab.models import Gonad
from lims.sdk import Refusal
from lims.surveys import raising
from lims.surveys.models import Haul

TABLES: dict[str, type[Table]] = {
    "haul": HaulTable,
    "catches": CatchTable,
    "samples": SampleTable,
    "lengths": LengthTable,
    "specimens": SpecimenTable,
}


def save(haul: Haul, user: Any, edits: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Store the edits, which come by their ids and in their order. Returns the faults of those that are not stored."""
    if not edits:
        return {}
    tables = {name: table(haul, user) for name, table in TABLES.items()}
    with raising.together():
        haul.stored(for_update=True)  # Two saves of one haul take turns.
        hold(haul.catches.all())  # These are saved whole too, and have pages of their own.
        hold(Gonad.objects.filter(specimen__haul=haul))
        stored = set(Receipt.objects.filter(pk__in=list(edits)).values_list("pk", flat=True))
        waiting = [token for token in edits if token not in stored]
        for _turn in range(2):  # A later edit can be what an earlier one lacked, as a fraction's sample is.
            faults = {token: fault for token in waiting if (fault := _store(tables, edits[token]))}
            if len(faults) == len(waiting):
                break
            waiting = list(faults)
    return {token: asdict(fault) for token, fault in faults.items()}


def _store(tables: dict[str, Table], given: Any) -> Fault | None:
    try:
        edit = Edit.model_validate(given)
        if edit.table not in tables:
            return Fault(_("The sheet has no such cell."))
        with transaction.atomic(), acting(reason=edit.note):
            tables[edit.table].apply(edit)
            Receipt.objects.create(token=edit.id)
    except pydantic.ValidationError:
        return Fault(_("A cell holds at most %d ordinary characters.") % MOST_CHARACTERS)
    except IntegrityError:
        return Fault(_("Someone else saved the same row at the same moment."))
    except Refusal as refusal:
        return Fault(str(refusal))
    except Fault as fault:
        return fault
    return None


def state(haul: Haul, user: Any, typing: Any = None) -> dict[str, Any]:
    """`typing` is an edit of the haul that is not confirmed yet. The figures of the tow allow for it."""
    tables = {name: table(haul, user) for name, table in TABLES.items()}
    return {
        "rows": {name: table.rows() for name, table in tables.items()},
        "editable": {name: table.editable for name, table in tables.items()},
        "nextSpecimen": SpecimenTable(haul, user).next_number(),
        "tow": figures.of_tow(_as_typed(HaulTable(haul, user), typing)),
        **figures.of_catch(haul),
    }


def _as_typed(table: HaulTable, typing: Any) -> Haul:
    if not typing:
        return table.haul
    haul = table.find([])
    with suppress(ValueError, KeyError):
        edit = Edit.model_validate(typing)
        setattr(haul, edit.column, table.value(haul, edit, table.tidy(haul, edit, edit.text.strip())))
    return haul
