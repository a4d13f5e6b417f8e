"""The admin site, with its menu in the order of the work."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from lims.core.menu import MenuLink, Section

_DAILY = (Section.AT_SEA, Section.ANALYSIS)


class LimsAdminSite(admin.AdminSite):
    site_header = site_title = _("Fisheries LIMS")
    index_title = _("Overview")
    site_url = None
    index_template = "dashboard/index.html"

    def get_urls(self) -> list[Any]:
        admin.autodiscover()  # A command leaves it until now.
        return super().get_urls()

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        from lims.site.dashboard import overview  # The site is made before the models are loaded.

        return super().index(request, overview(request.user) | (extra_context or {}))

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        if app_label:
            return super().get_app_list(request, app_label)
        entries: dict[Section, list[tuple[int, dict[str, Any]]]] = {section: [] for section in Section}
        for app in super().get_app_list(request):
            for entry in app["models"]:
                model_admin = self.get_model_admin(entry["model"])
                section, place = getattr(model_admin, "menu", (Section.PEOPLE, 0))
                entries[section].append((place, entry))
        for model_admin in self._registry.values():
            for link in getattr(model_admin, "menu_links", ()):
                if request.user.has_perm(link.permission):
                    entries[link.section].append((link.place, _entry(link)))
        here = _current((entry for listed in entries.values() for _place, entry in listed), request.path)
        return [
            {
                "here": here,
                "open": any(entry is here for _place, entry in listed) if here else section in _DAILY,
                "name": section.label,
                "app_label": section.value,
                "app_url": f"{reverse('admin:index')}#{section.value}",
                "has_module_perms": True,
                "models": [entry for _place, entry in sorted(listed, key=lambda item: item[0])],
            }
            for section, listed in entries.items()
            if listed
        ]


def _current(entries: Iterable[dict[str, Any]], path: str) -> dict[str, Any] | None:
    """The entry that this page lies most closely under."""
    above = [entry for entry in entries if entry["admin_url"] and path.startswith(entry["admin_url"])]
    return max(above, key=lambda entry: len(entry["admin_url"]), default=None)


def _entry(link: MenuLink) -> dict[str, Any]:
    name = link.url_name.rpartition(":")[2]
    return {"name": capfirst(link.title), "object_name": name, "admin_url": reverse(link.url_name), "view_only": True}
