"""Numbers as people type them. A browser's own number box can drop a decimal comma, and read 0,4 as 4."""

import re
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from lims.core.positions import degrees, hemispheres

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def typed_number(text: str, name: str = "") -> float | None:
    """With a decimal point or comma; empty is unknown. `name` is the field's. Raises ValueError with the reason."""
    if not (text := text.strip()):
        return None
    if letters := hemispheres(name):
        try:
            return degrees(text, letters)
        except ValueError as error:
            raise ValueError(f"“{text}” {error}.") from None
    if not _NUMBER.fullmatch(text):
        raise ValueError(_("Enter a number, such as 12.5 or 12,5."))
    if _LIKE_THOUSANDS.fullmatch(text) and not name.endswith("_g"):  # Balances give grams to three decimals.
        raise ValueError(_("Enter %(a)s or %(b)s.") % {"a": text.replace(",", ""), "b": text.replace(",", ".")})
    return float(text.replace(",", "."))


class NumberField(forms.FloatField):
    widget = forms.TextInput(attrs={"inputmode": "decimal", "size": 10, "autocomplete": "off"})
    name = ""

    def set_name(self, name: str) -> None:
        self.name = name
        if hemispheres(name):  # A tablet's number pad has no space or minus.
            self.widget.attrs |= {"inputmode": "text", "size": 12}

    def prepare_value(self, value: Any) -> Any:
        return repr(value).removesuffix(".0") if isinstance(value, float) else value

    def to_python(self, value: Any) -> Any:
        try:
            return typed_number("" if value is None else str(value), self.name)
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
