"""The report's sections in their order. Each can begin with the scientist's own text, which is kept under its name."""

from django.utils.translation import gettext_lazy as _

SUMMARY = "summary"
SECTIONS = {
    "introduction": _("Introduction"),
    "design": _("Survey design and stations"),
    "hauls": _("Hauls"),
    "plan": _("The work plan"),
    "composition": _("Catch composition"),
    "biomass": _("Biomass"),
    "years": _("Compared with earlier years"),
    "lengths": _("Length and age"),
    "growth": _("Growth"),
    "reproduction": _("Reproduction"),
    "feeding": _("Feeding"),
    "mortality": _("Mortality and yield"),
    "assessment": _("For the stock assessment"),
    "discussion": _("Discussion"),
    "quality": _("Data quality"),
    "assumptions": _("What was assumed or left out"),
    "references": _("Acknowledgements and references"),
}
PLACES = {SUMMARY: _("Summary"), **SECTIONS}
