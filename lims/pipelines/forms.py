"""The forms of a step and of a schedule."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis.declarations import ParameterInfo, describe_parameters
from lims.analysis.forms import ParametersForm, SuggestingInput, choices_holder
from lims.pipelines import cron
from lims.pipelines.models import Schedule, Step
from lims.pipelines.references import PLACEHOLDERS
from lims.pipelines.schedule_rules import save_schedule
from lims.pipelines.steps import checked_parameters
from lims.sdk import Method


class StepParametersForm(ParametersForm):
    """The method's own form, which also offers the execution's cruise and the `earlier` steps."""

    def __init__(self, method: Method[Any], data: Any, saved: dict[str, Any], earlier: Mapping[str, str]) -> None:
        self.earlier = earlier
        super().__init__(method, data, saved)

    def _field(self, info: ParameterInfo) -> forms.Field:
        field = super()._field(info)
        steps = [
            (f"step:{name}", _("Step %s") % name)
            for name, method in self.earlier.items()
            if not info.from_run or method in info.from_run.methods
        ]
        if isinstance(field.widget, SuggestingInput):
            stocks = [source for source in field.widget.suggestions if source[0].startswith("stock:")]
            field.widget.suggestions = [*reversed(steps), *stocks]
        elif info.kind == "run":
            _offer_first(field, steps)
        elif isinstance(field, forms.ChoiceField) and info.names:
            placeholders = PLACEHOLDERS.get(info.names, {}).items()
            _offer_first(field, [p for p in placeholders if info.shape == "list" or p[0] != "{cruises_so_far}"])
        return field

    def check(self, given: dict[str, Any]) -> None:
        self.given = checked_parameters(self.method, given, self.earlier)


def _offer_first(field: forms.Field, first: list[tuple[str, Any]]) -> None:
    holder = choices_holder(field)
    blank = [choice for choice in holder.choices if not choice[0]]
    holder.choices = list(dict([*blank, *first, *holder.choices]).items())


def on_this_cruise(method: Method[Any]) -> dict[str, Any]:
    """What a new step starts with."""
    infos = describe_parameters(method.parameters).values()
    return {i.name: ["{cruise}"] if i.shape == "list" else "{cruise}" for i in infos if i.name == i.names == "cruise"}


class StepNameForm(forms.ModelForm):
    prefix = "step"

    class Meta:
        model = Step
        fields = ("name",)


class ScheduleForm(forms.ModelForm):
    prefix = "schedule"
    time_zone = forms.ChoiceField(
        label=gettext_lazy("Time zone"), choices=lambda: [(zone, zone) for zone in cron.time_zones()]
    )

    class Meta:
        model = Schedule
        fields = (
            *("name", "trigger", "weekday", "time_of_day", "cron", "time_zone"),
            *("target", "survey", "cruise", "notify"),
        )
        widgets = {
            "time_of_day": forms.TimeInput({"type": "time"}, format="%H:%M"),
            "name": forms.TextInput({"size": 40}),
            "notify": forms.TextInput({"size": 50}),
        }

    def clean(self) -> None:
        """The page hides what does not apply, so what is left in it does not count."""
        values = self.cleaned_data
        if values.get("trigger") != Schedule.Trigger.CRON:
            values["cron"] = ""
        if values.get("target") != Schedule.Target.CHOSEN:
            values["cruise"] = None
        if values.get("target") != Schedule.Target.VALIDATED and values.get("trigger") != Schedule.Trigger.VALIDATION:
            values["survey"] = None

    def stored(self) -> bool:
        """Save it, or show why not."""
        try:
            save_schedule(self.instance)
        except ValidationError as invalid:
            for name, reasons in invalid.message_dict.items():
                self.add_error(name if name in self.fields else None, " ".join(reasons))
        return not self.errors
