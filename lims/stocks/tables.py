from django.utils.translation import gettext_lazy as _

from lims.core.tables import Table
from lims.stocks.models import Fleet, Landing, Stock

TABLES = (
    Table("stocks", Stock, _("Life-history and selection parameters")),
    Table("fleets", Fleet, _("The fleets that fish each stock")),
    Table("landings", Landing, _("Numbers landed by fleet, by length class or by age")),
)
