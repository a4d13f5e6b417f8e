"""Every list gives what it shows as a file: the same columns, filters, search and order, over all of its pages."""

import re
from html import unescape
from typing import Any

import pandas as pd
from django.conf import settings
from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import display_for_field, display_for_value, label_for_field, lookup_field
from django.core.exceptions import ObjectDoesNotExist, PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.utils.html import strip_tags
from django.utils.safestring import SafeData
from django.utils.text import capfirst, slugify
from django.utils.translation import gettext as _

from lims.core.language import installation_language
from lims.core.spreadsheets import csv_bytes, download, xlsx_bytes
from lims.core.time_limit import limited_read
from lims.sdk import Refusal
from lims.sdk.text import number

MOST_ROWS = 20_000
PARAMETER = "_download"
_NEW_LINE = re.compile(r"<(br|div|p|li)\b")


class DownloadableAdmin(admin.ModelAdmin):
    """The rows and cells come from the list's own code, so that whatever it hides from a user stays hidden.

    A column that rounds what it shows can give the exact value through its attribute `value_of`.
    """

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if request.method != "GET" or PARAMETER not in request.GET:
            limit = {"most_downloaded": MOST_ROWS, "most_downloaded_text": f"{MOST_ROWS:,}"}
            return super().changelist_view(request, limit | (extra_context or {}))
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        if (form := request.GET[PARAMETER]) not in ("csv", "xlsx"):
            raise Refusal(_("A list is downloaded as csv or xlsx."))
        asked: Any = request
        asked.GET, asked.wants_all_rows = request.GET.copy(), True
        for name in (PARAMETER, "p"):
            asked.GET.pop(name, None)
        too_slow = _("The list took more than %s seconds. Narrow it with a filter or a search.")
        with limited_read(settings.LIMS_EXPLORE_MAX_S, too_slow % settings.LIMS_EXPLORE_MAX_S):
            name, rows = self._table(request)
        return download(csv_bytes(rows) if form == "csv" else xlsx_bytes({name: rows}), f"{name}.{form}")

    def get_paginator(self, request: HttpRequest, queryset: Any, per_page: int, *args: Any, **kwargs: Any) -> Any:
        if not getattr(request, "wants_all_rows", False):
            return super().get_paginator(request, queryset, per_page, *args, **kwargs)
        paginator = admin.ModelAdmin.paginator(queryset, MOST_ROWS)
        if paginator.count > MOST_ROWS:
            message = _("The list has %(count)s rows, and the limit is %(most)s. Narrow it with a filter or a search.")
            raise Refusal(message % {"count": f"{paginator.count:,}", "most": f"{MOST_ROWS:,}"})
        return paginator

    @installation_language()
    def _table(self, request: HttpRequest) -> tuple[str, pd.DataFrame]:
        """With its name. A script that reads the file finds the same headings, whoever downloaded it."""
        try:
            listed = self.get_changelist_instance(request)
        except IncorrectLookupParameters:
            raise Refusal(_("The address has a filter that this list does not know.")) from None
        records, columns = list(listed.result_list), {}
        for name in listed.list_display:
            if name == "action_checkbox":
                continue
            heading = capfirst(str(label_for_field(name, self.model, self)))
            while heading in columns:
                heading += "_"
            columns[heading] = pd.Series(
                [self._cell(name, record) for record in records], dtype=object
            ).convert_dtypes()
        return slugify(str(self.opts.verbose_name_plural), allow_unicode=True), pd.DataFrame(columns)

    def _cell(self, name: Any, record: Any) -> Any:
        try:
            field, _attribute, value = lookup_field(getattr(name, "value_of", name), record, self)
        except ObjectDoesNotExist:
            return None
        if field and field.flatchoices:
            value = display_for_field(value, field, "")
        if value is None or isinstance(value, int | float):
            return value
        if isinstance(value, SafeData):
            value = " ".join(unescape(strip_tags(_NEW_LINE.sub(r" <\1", str(value)))).split())
        text = str(display_for_value(value, ""))
        return None if text in ("", number(None)) else text
