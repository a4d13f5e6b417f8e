"""The form in which a user overrules what a preview understood."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.tables import all_tables
from lims.exchange.doors import CHOICES, CONTROLS, LEAVE_OUT, NOT_READ
from lims.exchange.importing.headers import targets
from lims.exchange.importing.own_values import choices_of
from lims.exchange.models import Upload
from lims.exchange.options import MOST, parsed_meanings
from lims.exchange.sheets import SKIP, ImportOptions
from lims.sdk import Refusal

_MOST_SHEETS_OPEN = 3
_ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "windows-1251": _("Windows 1251, Cyrillic"),
    "windows-1252": _("Windows 1252, Western"),
    "windows-1250": _("Windows 1250, Central European"),
    "windows-1253": _("Windows 1253, Greek"),
    "windows-1254": _("Windows 1254, Turkish"),
    "windows-1257": _("Windows 1257, Baltic"),
    "cp866": _("DOS 866, Cyrillic"),
    "koi8-r": _("KOI8-R, Cyrillic"),
}
_READING: dict[str, dict[str, Any]] = {"encoding": _ENCODINGS} | {
    name: CHOICES[name] for name in ("separator", "decimal", "date_order")
}
_OF_WIDE = {name: CHOICES[name] for name in ("length_unit", "class_labels")}
_ACROSS, _UNKNOWN = "(across)", "(unknown)"
"""In lists, where the empty choice means something else."""


class OptionsForm(forms.Form):
    update = forms.BooleanField(label=CONTROLS["update"], required=False)
    survey = forms.CharField(label=CONTROLS["survey"], required=False, max_length=100)
    cruise = forms.CharField(label=CONTROLS["cruise"], required=False, max_length=100)
    species = forms.CharField(label=CONTROLS["species"], required=False, max_length=200)
    specimens_per = forms.ChoiceField(
        label=CONTROLS["specimens_per"], required=False, choices={"": _("the cruise")} | CHOICES["specimens_per"]
    )
    cruise_gap_days = forms.IntegerField(
        label=CONTROLS["cruise_gap_days"],
        required=False,
        min_value=0,
        max_value=MOST["cruise_gap_days"],
        initial=ImportOptions.cruise_gap_days,
    )

    def options(self) -> dict[str, Any]:
        given = {name: self.cleaned_data[name] for name in self.base_fields}
        return {name: value for name, value in given.items() if value not in (None, "")}


class ChoicesForm(OptionsForm):
    """`sheets` has, for the page, each previewed sheet with its fields."""

    def __init__(self, upload: Upload, data: Any = None) -> None:
        super().__init__(data, initial=upload.options, label_suffix="")
        self._earlier = upload.options
        self.sheets = [self._add_sheet(place, sheet) for place, sheet in enumerate(upload.report.get("sheets", ()))]
        examples = [problem for cause in upload.report.get("causes", ()) for problem in cause["examples"]]
        self._fold({problem["file"] for problem in (*upload.report.get("problems", ()), *examples)})
        self.values = self._add_values(upload.report.get("values", ()))
        self.fields["more_values"] = forms.CharField(
            label=_("Others, each on a line like sex:1=M"), required=False, widget=forms.Textarea({"rows": 2})
        )

    def _add_values(self, met: Any) -> list[dict[str, Any]]:
        """Those that need a meaning, and those that were given one."""
        meanings = {(one["column"], one["value"]): one["meaning"] for one in met}
        for column, said in self._earlier.get("values", {}).items():
            meanings |= {(column, text): meaning for text, meaning in said.items()}
        listed = []
        for place, ((column, text), meaning) in enumerate(meanings.items()):
            name, label, initial = f"v{place}", f"{column}: {text}", _UNKNOWN if meaning == "" else meaning or ""
            if choices := choices_of(column):
                self._choice(name, label, {"": "", **{c: c for c in choices}, _UNKNOWN: _("(unknown)")}, initial)
            else:
                self.fields[name] = forms.CharField(label=label, required=False, max_length=200, initial=initial)
            listed.append({"column": column, "value": text, "field": self[name]})
        return listed

    def clean_more_values(self) -> dict[str, dict[str, str]]:
        try:
            return parsed_meanings(filter(None, map(str.strip, self.cleaned_data["more_values"].splitlines())))
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None

    def _values(self) -> dict[str, dict[str, str]]:
        """A kept meaning that is left as it is stays a kept one, and so is noted."""
        values = {column: dict(said) for column, said in self._earlier.get("values", {}).items()}
        for one in self.values:
            if (name := one["field"].name) in self.changed_data:
                said = values.setdefault(one["column"], {})
                said.pop(one["value"], None)
                if meaning := self.cleaned_data[name]:
                    said[one["value"]] = "" if meaning == _UNKNOWN else meaning
        for column, said in self.cleaned_data["more_values"].items():
            values.setdefault(column, {}).update(said)
        return {column: said for column, said in values.items() if said}

    def _fold(self, at_fault: set[str]) -> None:
        """Of a workbook's many sheets, only those that need a look stand open."""
        for sheet in self.sheets:
            sheet["idle"] = len(self.sheets) > 1 and not sheet.get("rows") and sheet["file"] not in at_fault
        self.idle_sheets = [sheet for sheet in self.sheets if sheet["idle"]]
        few = len(self.sheets) - len(self.idle_sheets) <= _MOST_SHEETS_OPEN
        unread = {s["file"] for s in self.sheets if s.get("rows") and not all(map(_is_read, s["columns"]))}
        self.leaves_columns_unread = bool(unread)
        for sheet in self.sheets:
            sheet["open"] = few or sheet["file"] in at_fault | unread

    def _own(self, sheet: dict[str, Any]) -> dict[str, Any]:
        return dict(self._earlier.get("files", {}).get(sheet["file"], {}))

    def _choice(self, name: str, label: Any, choices: dict[str, Any], initial: str) -> Any:
        listed = list(({initial: initial} | choices if initial not in choices else choices).items())
        self.fields[name] = forms.ChoiceField(label=label, choices=listed, initial=initial, required=False)
        return self[name]

    def _add_sheet(self, place: int, sheet: dict[str, Any]) -> dict[str, Any]:
        own = self._own(sheet)
        settings: dict[str, Any] = {}
        shown = sheet | {"columns": [dict(column) for column in sheet["columns"]], "settings": settings}
        shown["first_rows"] = list(zip(*(column["values"] for column in sheet["columns"]), strict=True))
        if sheet.get("converted"):
            return shown
        tables = {"": _("(detect automatically)"), **{name: name for name in all_tables()}, SKIP: LEAVE_OUT}
        settings["table"] = self._choice(
            f"s{place}_table", CONTROLS["table"], tables, own.get("table") or sheet["table"]
        )
        for option, choices in (_READING | (_OF_WIDE if sheet.get("wide") else {})).items():
            if option in ("encoding", "separator") and sheet["file"].endswith("]"):
                continue
            found = _("automatic: %s") % sheet[option] if sheet.get(option) and option not in own else _("automatic")
            settings[option] = self._choice(
                f"s{place}_{option}", CONTROLS[option], {"": found} | choices, own.get(option, "")
            )
        self.fields[f"s{place}_header_line"] = forms.IntegerField(
            label=CONTROLS["header_line"],
            min_value=1,
            max_value=MOST["header_line"],
            required=False,
            initial=own.get("header_line") or None,
        )
        settings["header_line"] = self[f"s{place}_header_line"]
        if sheet["table"] == "lengths":
            for option in ("class_width_mm", "species"):
                name = f"s{place}_{option}"
                self.fields[name] = forms.CharField(label=CONTROLS[option], required=False, initial=own.get(option, ""))
                settings[option] = self[name]
        if table := all_tables().get(sheet["table"]):
            meanings = {"": NOT_READ} | {name: name for name in targets(table)}
            for position, column in enumerate(shown["columns"]):
                across = {_ACROSS: column["across"] or _("automatic")} if sheet.get("wide") else {}
                initial = _ACROSS if column.get("across") else column["read_as"]
                column["field"] = self._choice(f"s{place}_c{position}", column["header"], across | meanings, initial)
                column["field"].field.widget.attrs["aria-label"] = column["header"]
        return shown

    def options(self) -> dict[str, Any]:
        files = dict(self._earlier.get("files", {}))
        for sheet in self.sheets:
            own = self._own(sheet)
            changed = {name: field for name, field in sheet["settings"].items() if field.name in self.changed_data}
            own |= {name: self.cleaned_data[field.name] for name, field in changed.items()}
            mapped = {
                column["header"]: self.cleaned_data[column["field"].name]
                for column in sheet["columns"]
                if "field" in column and column["field"].name in self.changed_data
            }
            own["columns"] = (
                {} if "table" in changed else self._earlier.get("columns", {}) | own.get("columns", {}) | mapped
            )
            own["columns"] = {header: column for header, column in own["columns"].items() if column != _ACROSS}
            if (mapped or sheet.get("doubtful")) and "table" not in changed:
                own["table"] = sheet["table"]  # Or another meaning of a header might make it another table.
            files[sheet["file"]] = {name: value for name, value in own.items() if value}
        kept = {name: value for name, value in self._earlier.items() if name not in self.base_fields}
        chosen = {"files": {name: own for name, own in files.items() if own}, "values": self._values()}
        return kept | super().options() | chosen


def _is_read(column: dict[str, Any]) -> bool:
    return bool(column["column"] or column.get("across"))
