from django.utils.translation import gettext_lazy as _

from lims.core.tables import Table
from lims.workplan.models import Target

TABLES = (Table("targets", Target, _("The work plan: the hauls, days at sea and fish that each survey must reach")),)
