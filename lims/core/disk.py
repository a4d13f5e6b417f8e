"""A write that found no room, however the database or a library has wrapped the error."""

import errno

from django.utils.translation import gettext as _

from lims.core.errors import DiskFull

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SQLITE_FULL = 13
_SQLITE_WRITE_FAILED = (778, 1034, 4874)  # IOERR_WRITE, _FSYNC and _SHMSIZE: how a quota or a full journal shows.
_POSTGRESQL_FULL = "53100"
_MOST_CAUSES = 20


def disk_full(error: BaseException | None) -> DiskFull | None:
    """The refusal that the error stands for, if it or one of its causes is a lack of room."""
    for _cause in range(_MOST_CAUSES):
        if error is None:
            break
        code = getattr(error, "sqlite_errorcode", None)
        no_room = isinstance(error, OSError) and error.errno in _NO_ROOM
        if no_room or code == _SQLITE_FULL or getattr(error, "sqlstate", None) == _POSTGRESQL_FULL:
            return DiskFull(_("The disk is full, so this was not saved. Free some space, and try again."))
        if code in _SQLITE_WRITE_FAILED:
            return DiskFull(_("This was not saved, because the database could not be written. Is the disk full?"))
        error = error.__cause__ or error.__context__
    return None
