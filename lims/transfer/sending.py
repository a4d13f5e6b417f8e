"""Writing a cruise file."""

from uuid import uuid4

from django.utils import timezone
from django.utils.translation import ngettext

from lims.core.actor import current_actor
from lims.core.bulk import consistent_read
from lims.sdk import Refusal
from lims.surveys.models import Cruise, Stratum
from lims.transfer import container, lineage
from lims.transfer.acceptances import read_acceptances
from lims.transfer.history import read_history
from lims.transfer.models import CruiseFile
from lims.transfer.portable import Directory, Values, digest_of, read_cruise, related_names


def cruise_file(cruise: Cruise) -> bytes:
    """The whole cruise, every time: a file that is lost on the way costs nothing."""
    if unsettled := lineage.open_conflicts(cruise.code).count():
        refusal = ngettext(
            "Settle the %(count)s conflict of %(cruise)s first, or the file would settle it.",
            "Settle the %(count)s conflicts of %(cruise)s first, or the file would settle them.",
            unsettled,
        )
        raise Refusal(refusal % {"count": unsettled, "cruise": cruise})
    directory = Directory()
    with consistent_read():
        records = read_cruise(directory, cruise.code)
        records |= directory.read(Stratum.objects.filter(survey=cruise.survey, design=cruise.design))
        content = container.Content(
            id=uuid4(),
            earlier=lineage.known_ids(cruise.code),  # type: ignore[arg-type]
            cruise=cruise.code,
            written_at=timezone.now(),
            written_by=current_actor().username,
            records=_with_what_they_need(directory, records),
            history=read_history(directory, cruise.code),
            acceptances=read_acceptances(directory, cruise),
        )
    packed = container.pack(content)
    remember(content, received=False)
    return packed


def _with_what_they_need(directory: Directory, records: dict[str, Values]) -> dict[str, Values]:
    found = records
    while needed := {related for item in found.items() for related in related_names(*item)} - set(records):
        found = directory.read_named(needed)
        records |= found
    return records


def remember(content: container.Content, **fields: object) -> CruiseFile:
    return CruiseFile.objects.create(
        uuid=content.id,
        cruise=content.cruise,
        user=current_actor().username,
        earlier=[str(known) for known in content.earlier],
        digests={name: digest_of(values) for name, values in content.records.items()},
        **fields,
    )
