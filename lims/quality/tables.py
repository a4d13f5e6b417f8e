from django.utils.translation import gettext_lazy as _

from lims.core.tables import Table
from lims.quality.models import Threshold

TABLES = (Table("thresholds", Threshold, _("Each survey's own thresholds for the quality checks")),)
