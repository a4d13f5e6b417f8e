"""Many pictures at once. The page asks where each name belongs, and then sends the files one by one."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext_lazy as _

from lims.core import locks
from lims.core.admin.numbers import NumberField
from lims.core.admin.pages import given_id, page, require
from lims.core.errors import Conflict
from lims.lab import images
from lims.lab.models import Otolith, OtolithImage
from lims.lab.models.otoliths import SCALE_LIMITS_PX_PER_MM
from lims.lab.picture_names import PictureNames
from lims.surveys.models import Cruise

MOST_FILES = 2000


class UploadForm(forms.Form):
    cruise = forms.ModelChoiceField(
        Cruise.objects.exclude(state=locks.LOCKED).order_by("-year", "code"), label=_("Cruise")
    )
    scale_px_per_mm = NumberField(
        label=_("Scale (pixels per mm)"),
        required=False,
        min_value=SCALE_LIMITS_PX_PER_MM[0],
        max_value=SCALE_LIMITS_PX_PER_MM[1],
        help_text=_(
            "Fill in only if all these pictures have the same scale. You can also set it later on each picture."
        ),
    )


def upload(request: HttpRequest) -> HttpResponse:
    require(request, "lab.add_otolithimage")
    if request.method != "POST":
        form = UploadForm(initial={"cruise": given_id(request, "cruise")})
        limits = {"most_files": MOST_FILES, "largest_mb": images.LARGEST_MB, "megapixels": images.MOST_MEGAPIXELS}
        return page(request, "lab/upload.html", _("Upload otolith pictures"), form=form, **limits)
    form, names = UploadForm(request.POST), request.POST.getlist("name")
    if not form.is_valid():
        return _refused(
            " ".join(f"{field.label}: {' '.join(map(str, field.errors))}" for field in form if field.errors)
        )
    if len(names) > MOST_FILES:
        return _refused(_("You can upload at most %d files at once. Choose fewer.") % MOST_FILES)
    known = PictureNames(form.cleaned_data["cruise"])
    if not (file := request.FILES.get("file")):
        return JsonResponse({"matches": [known.match(name)._asdict() for name in names]})
    match = known.match(name := file.name or "")
    if match.otolith_id is None:
        return _refused(match.problem)
    image = OtolithImage(
        otolith=Otolith.objects.get(pk=match.otolith_id),
        name=name,
        scale_px_per_mm=form.cleaned_data["scale_px_per_mm"],
    )
    try:
        images.attach(image, file)
        return JsonResponse({"added": _store(image)})
    except ValidationError as error:
        return _refused(" ".join(error.messages))
    except Conflict as conflict:
        return _refused(conflict)


@transaction.atomic
def _store(image: OtolithImage) -> bool:
    """False if the otolith has this very file already, so an upload that broke off can be repeated."""
    image.otolith.stored(for_update=True)
    if image.otolith.images.filter(sha256=image.sha256).exists():
        return False
    if image.otolith.images.filter(name=image.name).exists():
        raise Conflict(_("The otolith has another picture of this name. Rename the file."))
    image.full_clean()
    image.save()
    return True


def _refused(reason: Any) -> JsonResponse:
    return JsonResponse({"problem": str(reason)}, status=400)
