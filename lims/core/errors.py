"""Refusals that the admin and the API answer in a way of their own."""

from lims.sdk import Refusal


class Conflict(Refusal):
    """The record's present state forbids the change."""


class Locked(Conflict):
    """The record belongs to a locked cruise."""


class LockedPage(Locked):
    """A page that was opened before the lock is sent. Pages draw a locked record as one the user has no right to."""


class Busy(Conflict):
    """Other work kept the database for longer than a write may wait."""


class DiskFull(Refusal):
    """There was no room for a write. It is no fault of the input, so a client should keep that and send it again."""

    http_status = 507
