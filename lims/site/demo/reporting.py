"""The demo's work plan, and what people would write for its report."""

import io
from collections.abc import Callable
from importlib.resources import files

from lims.exchange.intake import import_files
from lims.exchange.sheets import File, ImportOptions
from lims.reports.models import Letterhead
from lims.site.demo.examples import season_plan
from lims.site.demo.state import USER, State
from lims.surveys.models import Cruise

_TEXTS = {
    "introduction": "The survey estimates the biomass and the biology of Sprattus sprattus each spring and autumn. "
    "Every record in this report is simulated.\n"
    "This text was typed under “Authors and text” on the cruise's page, and each new report prints it again."
}


def prepare_report(state: State, say: Callable[[str], None]) -> None:
    targets = files("lims_fixtures").joinpath("demo", "targets.csv").read_bytes()
    import_files([File("simulated/targets.csv", targets)], ImportOptions())
    if not Letterhead.objects.exists():
        Letterhead.objects.create(name="Simulated Fisheries Institute", logo=_logo(), user=USER)
    cruise = Cruise.objects.get(code=season_plan()["pipeline"]["cruise"])
    if not cruise.manuscripts.exists():
        cruise.manuscripts.create(authors="The simulated survey team", texts=_TEXTS, user=USER)


def _logo() -> bytes:
    """A fish on a disc."""
    from PIL import Image, ImageDraw

    blue, logo = "#17405c", Image.new("RGBA", (400, 400))
    pen = ImageDraw.Draw(logo)
    pen.ellipse((0, 0, 399, 399), blue)
    pen.ellipse((60, 150, 290, 250), "white")
    pen.polygon([(260, 200), (345, 145), (345, 255)], "white")
    pen.ellipse((98, 182, 116, 200), blue)
    logo.save(file := io.BytesIO(), "PNG")
    return file.getvalue()
