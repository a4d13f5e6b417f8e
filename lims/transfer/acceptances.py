"""Accepted findings travel with their cruise, so that nobody has to explain the same odd fish twice."""

from lims.quality.models import Finding
from lims.transfer.container import Acceptance
from lims.transfer.ledger import Ledger
from lims.transfer.matching import Matching
from lims.transfer.values import key_of

_CARRIED = set(Acceptance.model_fields) - {"name"}


def read_acceptances(ledger: Ledger, cruise_id: int) -> list[Acceptance]:
    accepted = Finding.objects.filter(cruise=cruise_id, status=Finding.Status.ACCEPTED).order_by("pk")
    return [
        Acceptance(name=life.identity, **{part: getattr(found, part) for part in _CARRIED})
        for found in accepted
        if (life := ledger.life(found.record_model, found.record_id))
    ]


def add_acceptances(matching: Matching, cruise_id: int) -> None:
    """What someone here has decided stands. The next check reopens one whose values are not those it rests on."""
    ledger = matching.ledger
    for accepted in matching.content.acceptances:
        life = ledger.lives.get(matching.local.get(accepted.name, ""))
        if not (life and life.values):
            continue
        place = {"cruise_id": cruise_id, "record_type": life.model._meta.label_lower, "record_id": life.pk}
        same = Finding.objects.filter(check_name=accepted.check_name, subject=accepted.subject, **place)
        key = key_of(life.model, life.values, ledger.values_of)
        ours = same.exclude(status=Finding.Status.FIXED).first() or Finding(record_key=key, **place)
        if all(entry in accepted.history for entry in ours.history) and ours.history != accepted.history:
            for part in _CARRIED:
                setattr(ours, part, getattr(accepted, part))
            ours.status = Finding.Status.ACCEPTED
            ours.save()
