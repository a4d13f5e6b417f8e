"""Words that several kinds of record use."""

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _


class Sex(TextChoices):
    FEMALE = "F", _("female")
    MALE = "M", _("male")
    UNDETERMINED = "U", _("undetermined")


SEX_SYNONYMS = {"females": "F", "♀": "F", "males": "M", "♂": "M"} | dict.fromkeys(
    ("unknown", "unsexed", "indeterminate", "i", "ind", "indet", "undet"), "U"
)


class LengthType(TextChoices):
    TOTAL = "total", _("total")
    FORK = "fork", _("fork")
    STANDARD = "standard", _("standard")
    CARAPACE = "carapace", _("carapace")
    MANTLE = "mantle", _("mantle")


LENGTH_TYPE_SYNONYMS = {"tl": "total", "fl": "fork", "sl": "standard", "cl": "carapace", "ml": "mantle"}


class Capture(TextChoices):
    WEDGED = "wedged", _("wedged")
    TANGLED = "tangled", _("tangled")


class Selection(TextChoices):
    """How a fish came to be examined."""

    RANDOM = "random", _("at random")
    QUOTA = "quota", _("by a quota per length class")
    CHOSEN = "chosen", _("chosen for a purpose")


class Preservation(TextChoices):
    FRESH = "fresh", _("fresh")
    FROZEN = "frozen", _("frozen")
    FORMALIN = "formalin", _("formalin")
    ETHANOL = "ethanol", _("ethanol")
