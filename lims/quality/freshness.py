"""Which cruises have changed since they were checked.

Edits leave a `Change`, but an import or its undoing only adds or removes rows. So a cruise's fingerprint counts both.
Counts also notice a transaction that commits late with an early id, which the last id alone would miss.
"""

import hashlib
from collections import defaultdict
from typing import Any

from django.db.models import CharField, Count, Max, Q
from django.db.models.fields.json import KT
from django.db.models.functions import Cast

from lims.core.models import Change, ImportBatch
from lims.lab.models import Gonad, OocyteCount, Otolith, Prey, Specimen, Stomach
from lims.quality import registry
from lims.quality.models import LastCheck, Threshold
from lims.reference.models import Gear, MaturityScale, MaturityStage, PreyTaxon, Species, Vessel
from lims.surveys.models import Catch, Cruise, Haul, Length, PlanktonCount, Stratum, Survey

_OF_FISH: tuple[Any, ...] = (Specimen, Otolith, Gonad, OocyteCount, Stomach, Prey)
_UNDER_CRUISE: tuple[Any, ...] = (Haul, Catch, Length, *_OF_FISH, PlanktonCount)
_UNDER_SURVEY: tuple[Any, ...] = (Stratum, Threshold)
_SHARED: tuple[Any, ...] = (Species, PreyTaxon, Gear, Vessel, MaturityScale, MaturityStage, Survey, *_UNDER_SURVEY)
_TALLY = {"rows": Count("pk"), "last": Max("pk")}


def fingerprints(cruise: Cruise | None = None) -> dict[int, str]:
    """By cruise id, for one cruise or for all."""
    cruises = Cruise.objects.filter(pk=cruise.pk) if cruise else Cruise.objects.all()
    tallies = defaultdict(list)
    for kind, models in (("cruise", _UNDER_CRUISE), ("survey", _UNDER_SURVEY)):
        for model in models:
            path = model.cruise_path or "survey"
            rows = (
                model.objects.filter(**{path: cruise if model.cruise_path else cruise.survey})
                if cruise
                else model.objects
            )
            for owner, *tally in rows.values_list(path).annotate(**_TALLY).order_by():
                tallies[kind, owner].append((model.__name__, tally))
    changes = Change.objects.annotate(code=Cast(KT("record_key__cruise"), CharField())).values_list("code")
    changes = changes.filter(code=cruise.code) if cruise else changes
    edits = {code: tally for code, *tally in changes.annotate(**_TALLY).order_by()}
    common = _shared_changes().aggregate(**_TALLY), _installed()
    states = {
        pk: (tallies["cruise", pk], tallies["survey", survey], edits.get(code), common)
        for pk, code, survey in cruises.values_list("pk", "code", "survey")
    }
    return {pk: hashlib.sha256(repr(state).encode()).hexdigest() for pk, state in states.items()}


def changed_cruises() -> list[int]:
    """Their ids, the newest first. A cruise that was never checked is among them."""
    seen = dict(LastCheck.objects.values_list("cruise_id", "fingerprint"))
    return sorted((pk for pk, fingerprint in fingerprints().items() if seen.get(pk) != fingerprint), reverse=True)


def database_state() -> str:
    """Quick to read, and different whenever `changed_cruises` may be."""
    tallies = [model.objects.aggregate(**_TALLY) for model in (Change, ImportBatch, Cruise)]
    counts = [model.objects.count() for model in (*_UNDER_CRUISE, *_UNDER_SURVEY)]
    return repr((tallies, counts, LastCheck.objects.aggregate(Max("time"), Count("pk")), _installed()))


def edited_since_check(cruise: Cruise, last: LastCheck) -> bool:
    """Quick enough for a page. It sees edits, and leaves imports to the periodic check."""
    later = Change.objects.filter(time__gt=last.time)
    codes = later.annotate(code=Cast(KT("record_key__cruise"), CharField()))
    return codes.filter(code=cruise.code).exists() or _shared_changes().filter(time__gt=last.time).exists()


def _shared_changes() -> Any:
    """A new species or gear changes nothing for a cruise until its records use it."""
    return Change.objects.filter(
        ~Q(action=Change.Action.CREATED), record_type__in=[model._meta.label_lower for model in _SHARED]
    )


def _installed() -> Any:
    return sorted(registry.load_errors()), [(name, limit.default) for name, limit in registry.all_limits().items()]
