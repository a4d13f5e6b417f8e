"""Reading the `LIMS_*` variables. One that cannot be used is refused by its name."""

from collections.abc import Callable, Collection
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

from lims.sdk.text import suggestion


class Variables(environ.Env):
    def get_value(self, var: str, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().get_value(var, *args, **kwargs)
        except ValueError:
            raise ImproperlyConfigured(f"{var} must be a whole number, and is '{self.ENVIRON[var]}'.") from None

    def one_of(self, var: str, known: Callable[[], Collection[str]], default: str, example: str) -> str:
        if (value := self.str(var, "") or default) != default and value not in known():
            hint = suggestion(value, known()) or f" Give the likes of {example}."
            raise ImproperlyConfigured(f"{var} cannot be '{value}'.{hint}")
        return value
