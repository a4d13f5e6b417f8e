from django.utils.translation import gettext_lazy as _

from lims.exchange.formats import Format
from lims.exchange.sheets import File, ImportOptions, Report
from lims.transfer.container import is_cruise_file
from lims.transfer.receiving import receive


class CruiseFiles(Format):
    name = "cruise-file"
    title = _("Cruise file")
    about = _("One cruise with its lab work, images and history, from another installation.")
    store_permission = "transfer.add_cruisefile"
    import_options = ()

    def claims(self, file: File) -> bool:
        return is_cruise_file(file.content)

    def store(self, file: File, options: ImportOptions) -> Report:
        return receive(file, dry_run=options.dry_run)
