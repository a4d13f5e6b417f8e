"""Checking an otolith's picture on its way in, and serving it."""

import hashlib
import io
import warnings

from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.http import FileResponse
from django.utils.translation import gettext as _
from PIL import Image, ImageOps

from lims.lab.models import OtolithImage

LARGEST_MB = 20
MOST_MEGAPIXELS = 50
_PREVIEW_PX = 4000
# MPO is the JPEG that many cameras write.
_MEDIA_TYPES = {"PNG": "image/png", "JPEG": "image/jpeg", "MPO": "image/jpeg", "TIFF": "image/tiff"}
_FORMATS = ["PNG", "JPEG", "TIFF"]


def attach(image: OtolithImage, upload: UploadedFile) -> None:
    """Give the record this file, unless it is not a whole PNG, JPEG or TIFF within the limits."""
    content = upload.read(LARGEST_MB * 10**6 + 1)
    if len(content) > LARGEST_MB * 10**6:
        raise ValidationError(_("The file is larger than %d MB.") % LARGEST_MB)
    image.media_type, image.width_px, image.height_px = _examine(content)
    image.content, image.size_bytes, image.sha256 = content, len(content), hashlib.sha256(content).hexdigest()


def _examine(content: bytes) -> tuple[str, int, int]:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(content), formats=_FORMATS) as picture:
            if picture.width * picture.height > MOST_MEGAPIXELS * 10**6:
                raise Image.DecompressionBombError
            picture.load()
            return _MEDIA_TYPES[picture.format or ""], picture.width, picture.height
    except Image.DecompressionBombError:
        raise ValidationError(_("The picture has more than %d megapixels.") % MOST_MEGAPIXELS) from None
    except Exception:  # Decoders fail on a damaged file in many ways.
        raise ValidationError(_("The file is not a PNG, JPEG or TIFF picture, or it is damaged.")) from None


def respond(image: OtolithImage, *, for_browser: bool = False) -> FileResponse:
    """The file as it came. Browsers cannot show TIFF, so they get a PNG of its first page."""
    content, media_type = bytes(image.content), image.media_type
    if for_browser and media_type == "image/tiff":
        content, media_type = _as_png(content), "image/png"
    kind = media_type.removeprefix("image/")
    name = f"{''.join(filter(str.isprintable, image.name.rsplit('.', 1)[0]))}.{kind}"
    response = FileResponse(io.BytesIO(content), content_type=media_type, filename=name, as_attachment=not for_browser)
    response["Cache-Control"] = "private, no-cache"
    return response


def _as_png(content: bytes) -> bytes:
    picture: Image.Image = Image.open(io.BytesIO(content), formats=_FORMATS)
    if picture.mode.startswith(("I", "F")):  # A microscope's 12 or 16 bits would be cut off at white.
        picture = picture.convert("F")
        low, high = picture.getextrema()
        scale = 255 / ((high - low) or 1)  # type: ignore[operator]
        picture = picture.point(lambda value: (value - low) * scale)
    picture = picture.convert("RGB")
    if max(picture.size) > _PREVIEW_PX:
        picture = ImageOps.contain(picture, (_PREVIEW_PX, _PREVIEW_PX))
    file = io.BytesIO()
    picture.save(file, "PNG", compress_level=1)
    return file.getvalue()
