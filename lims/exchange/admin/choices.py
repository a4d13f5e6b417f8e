"""The form in which a user overrules what a preview understood."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.tables import all_tables
from lims.exchange.doors import CHOICES, CONTROLS, LEAVE_OUT
from lims.exchange.importing.headers import targets
from lims.exchange.models import Upload
from lims.exchange.options import MOST
from lims.exchange.sheets import SKIP, ImportOptions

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
_READING: dict[str, dict[str, Any]] = {"encoding": _ENCODINGS, **CHOICES}


class OptionsForm(forms.Form):
    update = forms.BooleanField(label=CONTROLS["update"], required=False)
    survey = forms.CharField(label=CONTROLS["survey"], required=False, max_length=100)
    cruise = forms.CharField(label=CONTROLS["cruise"], required=False, max_length=100)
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
        self._fold({problem["file"] for problem in upload.report.get("problems", ())})

    def _fold(self, at_fault: set[str]) -> None:
        """Of a workbook's many sheets, only those that need a look stand open."""
        for sheet in self.sheets:
            sheet["idle"] = len(self.sheets) > 1 and not sheet.get("rows") and sheet["file"] not in at_fault
        self.idle_sheets = [sheet for sheet in self.sheets if sheet["idle"]]
        few = len(self.sheets) - len(self.idle_sheets) <= _MOST_SHEETS_OPEN
        unread = {s["file"] for s in self.sheets if s.get("rows") and not all(c["column"] for c in s["columns"])}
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
        tables = {"": _("(tell from the file)"), **{name: name for name in all_tables()}, SKIP: LEAVE_OUT}
        settings["table"] = self._choice(
            f"s{place}_table", CONTROLS["table"], tables, own.get("table") or sheet["table"]
        )
        for option, choices in _READING.items():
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
        if table := all_tables().get(sheet["table"]):
            meanings = {"": _("(not read)")} | {name: name for name in targets(table)}
            for position, column in enumerate(shown["columns"]):
                column["field"] = self._choice(f"s{place}_c{position}", column["header"], meanings, column["read_as"])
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
            if mapped and "table" not in changed:
                own["table"] = sheet["table"]  # Or another meaning of a header might make it another table.
            files[sheet["file"]] = {name: value for name, value in own.items() if value}
        kept = {name: value for name, value in self._earlier.items() if name not in self.base_fields}
        return kept | super().options() | {"files": {name: own for name, own in files.items() if own}}
