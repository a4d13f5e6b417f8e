"""The form of records whose values can follow from what was weighed."""

from typing import Any

from lims.core.admin import RecordForm
from lims.sdk.text import number


class RaisedForm(RecordForm):
    """A derived value stands greyed in its empty box, so that whatever is in a box was typed."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, flag in self.instance.derived.items():
            if name in self.fields and getattr(self.instance, flag):
                self.initial[name] = None
                shown = f"= {number(getattr(self.instance, name), digits=6)}"
                self.fields[name].widget.attrs["placeholder"] = shown

    def save(self, commit: bool = True) -> Any:
        for name, flag in self.instance.derived.items():
            if self.cleaned_data.get(name) is not None:
                setattr(self.instance, flag, False)
        return super().save(commit)
