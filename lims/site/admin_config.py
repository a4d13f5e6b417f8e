from django.contrib.admin.apps import AdminConfig, SimpleAdminConfig


class LimsAdminConfig(AdminConfig):
    default_site = "lims.site.admin_site.LimsAdminSite"
    pages_can_wait = False
    """For the routes to be loaded, which a plain command never does. The pages take as long to import as it to run."""

    def ready(self) -> None:
        (SimpleAdminConfig if self.pages_can_wait else AdminConfig).ready(self)
