"""A simulated otolith's picture, whose rings lie at known distances, and marks on it."""

import io

import numpy as np
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image, ImageDraw

from lims.lab import images
from lims.lab.models import OtolithImage

WIDTH, HEIGHT, NUCLEUS, EDGE_PX, RINGS_PX = 1200, 800, (600, 380), 500, (200, 330, 420)
BAR = ((60, 750), (460, 750))
"""1 mm long."""


def picture(shade=0, kind="PNG"):
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    radius = np.hypot(x - NUCLEUS[0], 1.5 * (y - NUCLEUS[1]))
    light = 200 - shade - sum(90 * np.exp(-(((radius - ring) / 12) ** 2)) for ring in (0, *RINGS_PX))
    drawn, file = Image.fromarray(np.where(radius < EDGE_PX, light, 25).astype("uint8")), io.BytesIO()
    ImageDraw.Draw(drawn).line(BAR, 255, 5)
    drawn.save(file, kind, compress_level=1)
    return file.getvalue()


def attached(otolith, name="whole.png", shade=0, **values):
    image = OtolithImage(otolith=otolith, name=name, **values)
    images.attach(image, SimpleUploadedFile(name, picture(shade)))
    image.save()
    return image


def marks_on(image, *rings_px):
    """Along a line that slopes 3 in 5."""
    nucleus, *points = ([NUCLEUS[0] + 0.8 * far, NUCLEUS[1] + 0.6 * far] for far in (0, EDGE_PX, *rings_px))
    return {"picture": image.sha256, "nucleus": nucleus, "edge": points[0], "rings": points[1:]}
