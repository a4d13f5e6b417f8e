"""How much one import may hold."""

from django.conf import settings
from django.utils.translation import gettext as _

from lims.sdk import Refusal

MOST_FILES = 1000
MOST_COLUMNS = 500
_MB = 1_000_000


def check_size(name: str, size_bytes: int) -> None:
    if size_bytes > (most := settings.LIMS_IMPORT_MAX_MB) * _MB:
        raise Refusal(
            _("%(file)s: the files are larger than the %(most)s MB that one import takes. Split them.")
            % {"file": name, "most": f"{most:,}"}
        )


def check_unpacked_size(name: str, size_bytes: int) -> None:
    if size_bytes > (most := settings.LIMS_IMPORT_MAX_UNPACKED_MB) * _MB:
        raise Refusal(
            _("%(file)s: unpacked, the files are larger than the %(most)s MB that one import takes. Split them.")
            % {"file": name, "most": f"{most:,}"}
        )


def check_rows(name: str, rows: int) -> None:
    if rows > (most := settings.LIMS_IMPORT_MAX_ROWS):
        raise Refusal(
            _("%(file)s: there are more than the %(most)s rows that one import takes. Split them.")
            % {"file": name, "most": f"{most:,}"}
        )


def check_columns(name: str, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise Refusal(
            _("%(file)s: there are more than the %(most)s columns that a table can have.")
            % {"file": name, "most": MOST_COLUMNS}
        )


def check_count(files: int) -> None:
    if files > MOST_FILES:
        raise Refusal(_("There are more than the %s files that one import takes.") % f"{MOST_FILES:,}")
