"""What people write for the report: the institute's name and logo, and a cruise's authors and text."""

import io
import warnings
from typing import Any

from django import forms
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from lims.core.actor import current_actor
from lims.core.conflicts import hold
from lims.reports.models import Letterhead, Manuscript
from lims.reports.outline import PLACES
from lims.surveys.models import Cruise

MOST_CHARACTERS = 20_000
LARGEST_LOGO_MB, _MOST_MEGAPIXELS, _LOGO_PX = 5, 25, (1200, 400)


class LetterheadForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200, required=False, widget=forms.TextInput({"size": 70}))
    address = forms.CharField(label=_("Address"), max_length=300, required=False, widget=forms.TextInput({"size": 70}))
    logo = forms.FileField(label=_("Logo"), required=False, help_text=_("A PNG or JPEG picture of up to 5 MB."))
    remove_logo = forms.BooleanField(label=_("Remove the logo"), required=False)

    def __init__(self, data: Any, files: Any) -> None:
        self.current = Letterhead.current()
        super().__init__(data, files, initial={"name": self.current.name, "address": self.current.address})
        if not self.current.logo:
            del self.fields["remove_logo"]

    def clean_logo(self) -> bytes:
        """As a small PNG, which both forms of the report can hold."""
        from PIL import Image, ImageOps

        if not (upload := self.cleaned_data["logo"]):
            return b""
        if upload.size > LARGEST_LOGO_MB * 10**6:
            raise forms.ValidationError(_("The file is larger than %d MB.") % LARGEST_LOGO_MB)
        try:
            with warnings.catch_warnings(action="ignore"), Image.open(upload, formats=["PNG", "JPEG"]) as picture:
                if picture.width * picture.height > _MOST_MEGAPIXELS * 10**6:
                    raise Image.DecompressionBombError
                logo = ImageOps.exif_transpose(picture).convert("RGBA")
        except Image.DecompressionBombError:
            raise forms.ValidationError(_("The picture has more than %d megapixels.") % _MOST_MEGAPIXELS) from None
        except Exception:  # Decoders fail on a damaged file in many ways.
            raise forms.ValidationError(_("The file is not a PNG or JPEG picture, or it is damaged.")) from None
        logo.thumbnail(_LOGO_PX)
        logo.save(file := io.BytesIO(), "PNG")
        return file.getvalue()

    def save(self) -> None:
        given = self.cleaned_data
        logo = given["logo"] or (b"" if given.get("remove_logo") else self.current.logo)
        Letterhead.objects.create(
            name=given["name"], address=given["address"], logo=logo, user=current_actor().username
        )


class ManuscriptForm(forms.Form):
    version_seen = forms.IntegerField(widget=forms.HiddenInput, required=False)
    authors = forms.CharField(label=_("Authors"), max_length=1000, required=False, widget=forms.TextInput({"size": 90}))

    def __init__(self, cruise: Cruise, data: Any, shown: Manuscript | None = None) -> None:
        """`shown` is an earlier version to start from."""
        self.cruise, latest = cruise, Manuscript.of(cruise)
        shown = shown or latest
        super().__init__(data, initial={"version_seen": latest.pk, "authors": shown.authors, **shown.texts})
        for place, title in PLACES.items():
            area = forms.Textarea({"rows": 8 if shown.texts.get(place) else 3, "cols": 100})
            self.fields[place] = forms.CharField(label=title, max_length=MOST_CHARACTERS, required=False, widget=area)

    @transaction.atomic
    def save(self) -> bool:
        """If someone else was first, the form says so and keeps what was typed."""
        hold(Cruise.objects.filter(pk=self.cruise.pk))
        latest, given = Manuscript.of(self.cruise), self.cleaned_data
        if latest.pk != given["version_seen"]:
            text = _(
                "%s saved another text after you opened this page, so yours is not saved yet. Read theirs under "
                "“Versions”. If you save again, yours takes its place."
            )
            self.add_error(None, text % latest.user)
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["version_seen"] = latest.pk  # type: ignore[index]
            return False
        texts = {place: given[place] for place in PLACES if given[place]}
        if (given["authors"], texts) != (latest.authors, latest.texts):
            self.cruise.manuscripts.create(authors=given["authors"], texts=texts, user=current_actor().username)
        return True
