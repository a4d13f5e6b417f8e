"""What the picture viewer of the reading and resolving pages is given."""

from collections.abc import Iterable
from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from lims.core import locks
from lims.lab.models import AgeReading, Otolith


def viewer(request: HttpRequest, otolith: Otolith, shown: Iterable[AgeReading]) -> dict[str, Any] | None:
    """`shown` are the readings whose marks this user may see. None without a picture."""
    if not request.user.has_perm("lab.view_otolithimage"):
        return None
    pictures = [
        {
            "name": image.name,
            "sha256": image.sha256,
            "width": image.width_px,
            "height": image.height_px,
            "scale": image.scale_px_per_mm,
            "version": image.version,
            "file": reverse("admin:lab_otolithimage_file", args=[image.pk]),
            "route": reverse("otolith-images-detail", args=[image.pk]),
        }
        for image in otolith.images.defer("content").order_by("name")
    ]
    if not pictures:
        return None
    return {
        "pictures": pictures,
        "readings": [{"reader": reading.reader, "marks": reading.marks} for reading in shown if reading.marks],
        "may_scale": request.user.has_perm("lab.change_otolithimage") and not locks.is_locked(otolith),
    }
