from typing import Any

from django import forms
from django.contrib import admin
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.core.menu import Section
from lims.core.tables import all_tables
from lims.exchange.importing.headers import is_own, targets
from lims.exchange.importing.own_values import can_be_kept, choices_of, coded_columns
from lims.exchange.models import HeaderMapping, ValueMapping
from lims.sdk.text import listing


class HeaderMappingForm(forms.ModelForm):
    table = forms.ChoiceField(label=gettext_lazy("Table"), choices=lambda: [(name, name) for name in all_tables()])

    def clean(self) -> Any:
        given = self.cleaned_data
        if table := all_tables().get(given.get("table", "")):
            if given.get("column") and given["column"] not in targets(table):
                self.add_error("column", _("Choose one of %s.") % listing(targets(table), most=100))
            if given.get("header") and not is_own(table, given["header"]):
                self.add_error("header", _("This header is already a column of the table."))
        return super().clean()


@admin.register(HeaderMapping)
class HeaderMappingAdmin(admin.ModelAdmin):
    menu = (Section.LISTS, 95)
    when_empty = gettext_lazy(
        "When you explain your own column headers during an import, they are saved here for the next time."
    )
    form = HeaderMappingForm
    list_display = ("header", "table", "column")
    list_filter = ("table",)
    search_fields = ("header", "column")
    ordering = ("table", "header")


class ValueMappingForm(forms.ModelForm):
    column = forms.ChoiceField(label=gettext_lazy("Column"), choices=lambda: [(n, n) for n in sorted(coded_columns())])

    def clean(self) -> Any:
        given = self.cleaned_data
        if column := given.get("column"):
            if given.get("meaning") and (choices := choices_of(column)) and given["meaning"] not in choices:
                self.add_error("meaning", _("Choose one of %s.") % listing(choices, most=100))
            if given.get("value") and not can_be_kept(column, given["value"]):
                self.add_error("value", _("This value has a meaning already."))
        return super().clean()


@admin.register(ValueMapping)
class ValueMappingAdmin(admin.ModelAdmin):
    menu = (Section.LISTS, 96)
    when_empty = gettext_lazy(
        "When you explain your own codes during an import, they are saved here for the next time."
    )
    form = ValueMappingForm
    list_display = ("value", "column", "meaning")
    list_filter = ("column",)
    search_fields = ("value", "meaning")
    ordering = ("column", "value")
