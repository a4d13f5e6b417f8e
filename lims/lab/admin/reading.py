"""Reading an otolith, and resolving its readings."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from lims.core import locks
from lims.core.actor import acting
from lims.core.admin.columns import admin_url
from lims.core.admin.numbers import NumberField
from lims.core.admin.pages import given_id, page, posted, require
from lims.core.errors import Conflict
from lims.core.language import stored_text
from lims.core.text import MOST_REASON_CHARACTERS
from lims.lab import ageing, blindness
from lims.lab.admin.bench import next_url
from lims.lab.admin.viewer import viewer
from lims.lab.age_query import doubt
from lims.lab.models import AgeReading, Otolith
from lims.lab.models.otoliths import OLDEST_YEARS
from lims.lab.worklists import AGEING, DISAGREEMENTS, Worklist
from lims.sdk.text import number


class ReadingForm(forms.ModelForm):
    queried = forms.CharField(widget=forms.HiddenInput, required=False)
    """The age that was queried. To send it again keeps it."""
    reason: Any = ""

    class Meta:
        model = AgeReading
        fields = ("rings", "edge", "quality", "age", "notes", "marks")
        field_classes = {"age": NumberField}
        widgets = {
            "rings": forms.TextInput({"inputmode": "numeric", "size": 10, "autofocus": True, "autocomplete": "off"}),
            "notes": forms.TextInput({"size": 40}),
            "marks": forms.HiddenInput,
        }

    def clean(self) -> dict[str, Any] | None:
        said = self.cleaned_data
        if not self.errors:
            trial = AgeReading(otolith=self.instance.otolith, **{name: said[name] for name in self.Meta.fields})
            trial.follow_marks(None)  # The page has filled in the count, so one that differs was typed.
            said["rings"] = trial.rings
            if said["quality"] != AgeReading.Quality.UNREADABLE:
                self._check_age(trial)
        return super().clean()

    def _check_age(self, trial: AgeReading) -> None:
        follows = ageing.age_from_rings(trial)
        age = follows if trial.age is None else trial.age
        if age is None and trial.rings is None:
            self.add_error("rings", _("Enter the rings or the age, or set the quality to unreadable."))
        elif age is None:
            self.add_error(
                "age",
                _("The age is calculated from the edge and the date of capture. Choose the edge, or type the age."),
            )
        elif self.cleaned_data["queried"] == repr(age):
            self.reason = stored_text(gettext_noop("The reader kept this age after a warning"))
        else:
            against_marks = trial.marks and follows not in (None, int(age))
            query = _("The marks give the age %s.") % number(follows) if against_marks else doubt(trial.otolith, age)
            if query:
                self.data = {**{name: self.data.get(name) for name in self.fields}, "queried": repr(age)}
                wording = _("Is the age really %(age)s? %(query)s Correct it, or save again to keep it.")
                self.add_error(None, wording % {"age": number(age), "query": query})

    def validate_unique(self) -> None:
        """The record's own validation has done this."""


class ResolutionForm(forms.Form):
    age = NumberField(label=_("Accepted age (years)"), required=False, min_value=0, max_value=OLDEST_YEARS)
    unreadable = forms.BooleanField(label=_("Cannot be aged"), required=False)
    reason = forms.CharField(
        label=_("Reason"), required=False, max_length=MOST_REASON_CHARACTERS, widget=forms.TextInput({"size": 40})
    )
    version_seen = forms.CharField(widget=forms.HiddenInput)

    def clean(self) -> dict[str, Any] | None:
        if not self.errors and (self.cleaned_data["age"] is None) != self.cleaned_data["unreadable"]:
            self.add_error("age", _("Either enter an age, or tick “Cannot be aged”."))
        return super().clean()


def _otolith(request: HttpRequest, pk: str) -> Otolith:
    otoliths = Otolith.objects.select_related("specimen__cruise__survey", "specimen__haul", "specimen__species")
    if request.method == "POST":
        otoliths = otoliths.select_for_update(no_key=True, of=("self",))
    return get_object_or_404(otoliths, pk=pk)


def read(request: HttpRequest, pk: str) -> HttpResponse:
    """Shows nobody an age until their own reading is saved, not even those who could see it elsewhere."""
    require(request, blindness.READ)
    if request.method == "POST":
        return transaction.atomic(_read)(request, pk)
    return _read(request, pk)


def _read(request: HttpRequest, pk: str) -> HttpResponse:
    otolith, reader = _otolith(request, pk), request.user.get_username()
    if corrected := given_id(request, "reading"):
        require(request, blindness.RESOLVE, "lab.change_agereading")
        reader = get_object_or_404(otolith.readings, pk=corrected).reader
    own = otolith.readings.filter(reader=reader).first()
    is_open = not locks.is_locked(otolith) and (own is None or blindness.may_change(request.user, own))
    form = ReadingForm(
        posted(request),
        instance=own or AgeReading(otolith=otolith, reader=reader),
        initial={"age": None} if own and own.age_from_rings else {},
    )
    if request.method == "POST" and not is_open:
        locks.require_unlocked(otolith)
        raise Conflict(
            _("Your reading has been compared with another age, so only a curator or scientist can change it.")
        )
    if form.is_valid():
        with acting(reason=str(form.reason)):
            reading = form.save()
        if corrected:
            messages.success(request, _("%s was saved.") % reading)
            return redirect("admin:lab_otolith_resolve", otolith.pk)
        messages.success(request, _outcome(reading, otolith.stored() or otolith))
        return redirect(next_url(request, AGEING, otolith.pk) if "_next" in request.POST else request.get_full_path())
    title = _("Correct %s") % own if corrected else _("Read %s") % otolith
    return _bench(request, AGEING, title, otolith, form if is_open else None, revealed=bool(own))


def _outcome(reading: AgeReading, otolith: Otolith) -> str:
    saved = (
        _("Your reading of %s is saved: unreadable.") % otolith
        if reading.age is None
        else _("Your reading of %(fish)s is saved: age %(age)s.") % {"fish": otolith, "age": number(reading.age)}
    )
    then: object
    if otolith.disputed:
        then = _("It differs from another age, so the otolith is now under “Disagreements to resolve”.")
    elif otolith.age is not None:
        then = _("The accepted age is %s.") % number(otolith.age)
    else:
        then = _("It waits for a second reader.") if otolith.readings.count() < 2 else _("It has no accepted age.")
    return f"{saved} {then}"


def resolve(request: HttpRequest, pk: str) -> HttpResponse:
    require(request, blindness.RESOLVE)
    if request.method == "POST":
        return transaction.atomic(_resolve)(request, pk)
    return _resolve(request, pk)


def _resolve(request: HttpRequest, pk: str) -> HttpResponse:
    otolith = _otolith(request, pk)
    version = " ".join(record.version for record in (otolith, *otolith.readings.order_by("pk")))
    form = ResolutionForm(request.POST.copy() or None, initial={"version_seen": version})
    form.fields["age"].widget.attrs["autofocus"] = True
    if form.is_valid() and form.cleaned_data["version_seen"] != version:
        form.data["version_seen"] = version  # type: ignore[index]
        form.add_error(None, _("Someone else has changed the otolith or its readings. Check them, and save again."))
    if form.is_valid():
        locks.require_unlocked(otolith)
        with acting(reason=form.cleaned_data["reason"]):
            ageing.resolve(otolith, form.cleaned_data["age"])
        messages.success(request, _("The decision on %s is saved.") % otolith)
        onward = "_next" in request.POST
        return redirect(next_url(request, DISAGREEMENTS, otolith.pk) if onward else admin_url(otolith.specimen))
    shown = None if locks.is_locked(otolith) else form
    return _bench(request, DISAGREEMENTS, _("Resolve %s") % otolith, otolith, shown, revealed=True)


def _bench(
    request: HttpRequest, worklist: Worklist, title: str, otolith: Otolith, form: Any, *, revealed: bool
) -> HttpResponse:
    readings = list(otolith.readings.order_by("pk").prefetch_related("radii")) if revealed else []
    in_hand = form.instance if isinstance(form, ReadingForm) else None
    return page(
        request,
        "lab/reading.html",
        title,
        otolith=otolith,
        form=form,
        worklist=worklist,
        readings=readings if revealed else None,
        viewer=viewer(request, otolith, [reading for reading in readings if reading != in_hand]),
        marking=in_hand is not None,
        hide_length=worklist is AGEING and otolith.specimen.cruise.survey.hide_length,
        may_correct=worklist is DISAGREEMENTS
        and form
        and request.user.has_perms([blindness.READ, "lab.change_agereading"]),
        skip_url=reverse("admin:lab_worklist_next", args=[worklist.name, otolith.pk]),
        locked_reason=locks.is_locked(otolith) and locks.locked_reason([otolith.owning_cruise.code]),
    )
