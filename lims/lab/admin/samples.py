"""Gonads and stomachs. Their forms are the benches for staging and for sorting."""

from itertools import groupby
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordForm, RecordInline
from lims.core.admin.forms import RecordFormSet
from lims.core.menu import Section
from lims.core.text import as_id
from lims.lab.admin.bench import BenchAdmin
from lims.lab.admin.unlisted import UnlistedAdmin
from lims.lab.models import Gonad, OocyteCount, Prey, Specimen, Stomach
from lims.lab.worklists import SORTING, STAGING
from lims.reference.models import MaturityStage
from lims.sdk.datasets.lab import HISTOLOGICAL_STRUCTURES


def usual_scale_id(cruise: Any) -> int | None:
    """The survey's, or else the one that the cruise was last staged on."""
    staged = Gonad.objects.filter(specimen__cruise=cruise, stage__isnull=False).order_by("-pk")
    return cruise.survey.maturity_scale_id or staged.values_list("stage__scale", flat=True).first()


class StagePicker(forms.Widget):
    """Every stage, with its description for the fish's sex. The usual scale comes first, and the others fold away."""

    template_name = "lab/stage_picker.html"
    use_fieldset = True
    fish: Specimen | None = None

    def id_for_label(self, id_: str) -> str:
        return ""

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        usual = self.fish and usual_scale_id(self.fish.cruise)
        stages = MaturityStage.objects.select_related("scale").order_by("scale__code", "pk")
        scales = [(scale, list(own)) for scale, own in groupby(stages, lambda stage: stage.scale)]
        chosen = next((stage for stage in stages if str(stage.pk) == str(value)), None)
        return {
            "name": name,
            "scales": sorted(scales, key=lambda entry: entry[0].pk != usual),
            "usual": usual,
            "chosen": chosen,
            "sex": self.fish and self.fish.sex,
        }


class GonadForm(RecordForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        pk = as_id(str(self.instance.specimen_id or self.data.get("specimen") or self.initial.get("specimen")))
        if "stage" in self.fields and pk:
            self.fields["stage"].widget.fish = self.instance.specimen if self.instance.pk else Specimen(pk=pk).stored()
        if "histology" in self.fields:
            legend = "; ".join(f"{code} {name.lower()}" for code, name in HISTOLOGICAL_STRUCTURES.items())
            self.fields["histology"].help_text = _("Codes, with spaces between: %s.") % legend


class OocyteCountInline(RecordInline):
    model = OocyteCount


@admin.register(Gonad)
class GonadAdmin(BenchAdmin):
    menu = (Section.LABORATORY, 40)
    when_empty = _("They appear here when they are entered with the specimens on a haul's sheet.")
    worklist = STAGING
    form = GonadForm
    inlines = (OocyteCountInline,)
    list_display = ("specimen", "specimen__cruise", "specimen__species", "specimen__sex", "stage", "weight_g")
    list_filter = ("specimen__cruise", "specimen__species", "specimen__sex")
    fieldsets = (
        (None, {"fields": ("specimen", "stage", ("weight_g", "unstageable"))}),
        (_("Histology and preservation"), {"classes": ("collapse",), "fields": ("histology", "preservation")}),
    )

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "stage":
            return db_field.formfield(widget=StagePicker)
        return super().formfield_for_dbfield(db_field, request, **kwargs)


class PreyRows(RecordFormSet):
    def clean(self) -> None:
        kept = [form.cleaned_data for form in self.forms if form.is_valid() and not form.cleaned_data.get("DELETE")]
        kinds = [(row["taxon"], row["digestion_stage"], row["prey_length_mm"]) for row in kept if row]
        if twice := next((kind for kind in kinds if kinds.count(kind) > 1), None):
            message = _("Two rows of %s have the same digestion stage and length. Add them up in one row.")
            raise forms.ValidationError(message % twice[0])
        super().clean()


class PreyInline(RecordInline):
    model = Prey
    formset = PreyRows

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return 0 if obj and obj.prey.exists() else 3


@admin.register(Stomach)
class StomachAdmin(BenchAdmin):
    menu = (Section.LABORATORY, 50)
    when_empty = _("They appear here when they are entered with the specimens on a haul's sheet.")
    worklist = SORTING
    inlines = (PreyInline,)
    list_display = ("specimen", "specimen__cruise", "specimen__species", "full_weight_g", "empty_weight_g", "state")
    list_filter = ("specimen__cruise", "specimen__species", "state", "sorted")
    fields = ("specimen", ("full_weight_g", "empty_weight_g"), ("state", "preservation"), "sorted")


@admin.register(OocyteCount)
class OocyteCountAdmin(UnlistedAdmin):
    list_display = ("__str__", "gonad__specimen__species", "tissue_weight_g", "hydrated_oocytes")
    list_filter = ("gonad__specimen__cruise", "gonad__specimen__species")


@admin.register(Prey)
class PreyAdmin(UnlistedAdmin):
    list_display = (
        "taxon",
        "stomach__specimen__cruise",
        "stomach__specimen",
        "digestion_stage",
        "prey_length_mm",
        "number",
        "weight_g",
    )
    list_filter = ("stomach__specimen__cruise", "stomach__specimen__species", "taxon")
