"""Permissions, pages and filters, the same on every route."""

from typing import Any

from django.utils.translation import gettext as _
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework import exceptions, pagination, permissions
from rest_framework.request import Request

from lims.core.bulk import consistent_read
from lims.core.paging import IdsFirstPaginator
from lims.sdk.text import suggestion


class ModelPermissions(permissions.DjangoModelPermissions):
    """The admin's permissions, reading included."""

    perms_map = {
        **permissions.DjangoModelPermissions.perms_map,
        **{method: ["%(app_label)s.view_%(model_name)s"] for method in permissions.SAFE_METHODS},
    }


class Pages(pagination.PageNumberPagination):
    django_paginator_class = IdsFirstPaginator
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 5000

    def paginate_queryset(self, *args: Any, **kwargs: Any) -> Any:
        with consistent_read():  # A late page is counted from the end, which a new row must not shift meanwhile.
            return super().paginate_queryset(*args, **kwargs)


class StrictFilters(DjangoFilterBackend):
    """Refuses a misspelt filter, which would otherwise return every record as if it were the selection."""

    def filter_queryset(self, request: Request, queryset: Any, view: Any) -> Any:
        filterset = self.get_filterset_class(view, queryset)
        names = [*(filterset.base_filters if filterset else ()), "page", "page_size", "format"]
        if view.action == "list" and (unknown := [name for name in request.query_params if name not in names]):
            raise exceptions.ValidationError(
                {name: [_("No such filter.") + suggestion(name, names)] for name in unknown}
            )
        return super().filter_queryset(request, queryset, view)
