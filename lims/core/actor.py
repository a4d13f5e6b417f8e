"""Who is changing records, and why. History reads it here, so it holds with or without a web request."""

import getpass
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Actor:
    user: str | Callable[[], str] = "system"
    """A function where the name is not known yet: the API checks its token after the middleware has run."""
    reason: str = ""
    import_batch_id: int | None = None

    @property
    def username(self) -> str:
        return self.user() if callable(self.user) else self.user


_NOBODY = Actor()
_actor: ContextVar[Actor] = ContextVar("actor", default=_NOBODY)


def current_actor() -> Actor:
    return _actor.get()


@contextmanager
def acting(**details: Any) -> Iterator[None]:
    """Set `user`, `reason` or `import_batch_id` for the changes made inside."""
    token = _actor.set(replace(_actor.get(), **details))
    try:
        yield
    finally:
        _actor.reset(token)


def shell_user() -> str:  # In English, like any name: records are looked up by it.
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):  # A container's user may have no name.
        return "command line"
