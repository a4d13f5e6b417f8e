import pytest
from django import forms
from django.forms.renderers import DjangoTemplates
from django.utils.safestring import mark_safe
from django.utils.translation import gettext_lazy

from lims.core.admin.widgets import QuickRenderer

AWKWARD = '<b>"O\'Neil" & Я'
CHOICES = [("", "–"), (AWKWARD, AWKWARD), (1234.5, 1234.5), (2, gettext_lazy("yes")), (3, mark_safe("<i>a</i>"))]
ATTRIBUTES = {"required": True, "disabled": False, "size": 10, "title": AWKWARD, "data-id": None}


@pytest.mark.parametrize("value", [None, "", 0, 1234.5, True, AWKWARD])
@pytest.mark.parametrize(
    "widget",
    [
        *(kind() for kind in (forms.TextInput, forms.HiddenInput, forms.NumberInput, forms.CheckboxInput)),
        *(forms.Select(choices=choices) for choices in ([], CHOICES, [(AWKWARD, CHOICES)])),
        forms.SelectMultiple(choices=CHOICES),
    ],
)
def test_widgets_are_written_as_djangos_templates_write_them(widget, value):
    ours, theirs = (widget.render(AWKWARD, value, ATTRIBUTES, kind()) for kind in (QuickRenderer, DjangoTemplates))
    assert ours == theirs
