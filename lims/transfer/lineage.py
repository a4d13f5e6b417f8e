"""Which earlier files the two sides have in common. As in version control, the latest is the base of a merge."""

from django.db.models import QuerySet

from lims.surveys.models import Cruise
from lims.transfer.models import Conflict, CruiseFile


def files_of(code: str) -> QuerySet[CruiseFile]:
    """Those whose content is here: none if the cruise has been deleted."""
    files = CruiseFile.objects.filter(cruise=code).order_by("pk")
    return files if Cruise.objects.filter(code=code).exists() else files.none()


def open_conflicts(code: str) -> QuerySet[Conflict]:
    return Conflict.objects.filter(file__in=files_of(code), outcome=Conflict.Outcome.OPEN)


def known_ids(code: str) -> list[str]:
    files = files_of(code).values_list("earlier", "uuid")
    return list(dict.fromkeys(known for earlier, uuid in files for known in (*earlier, str(uuid))))


def common_bases(code: str, their_earlier: list[str]) -> list[dict[str, str]]:
    """The digests of the latest files that both sides know: one, or several if files crossed on the way."""
    common = {str(uuid): earlier for uuid, earlier in files_of(code).values_list("uuid", "earlier")}
    common = {uuid: earlier for uuid, earlier in common.items() if uuid in their_earlier}
    latest = set(common).difference(*common.values())
    return list(files_of(code).filter(uuid__in=latest).values_list("digests", flat=True)) or [{}]
