from django.contrib import admin
from django.contrib.auth.decorators import login_required
from django.urls import include, path
from django.utils.module_loading import autodiscover_modules
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerView

from lims.accounts.language_choice import choose_language
from lims.core.api.routes import router
from lims.core.coast import coast
from lims.site.health import health
from lims.site.manual.views import manual

autodiscover_modules("api")  # Each app adds its own routes.

handler500 = "lims.site.error_pages.server_error"
urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("admin/sign-off/", include("lims.signoff.urls")),
    path("admin/sheet/", include("lims.deck.urls")),
    path("admin/atlas/", include("lims.atlas.urls")),
    path("admin/explore/", include("lims.explore.urls")),
    path("admin/coast/", admin.site.admin_view(coast, cacheable=True), name="coast"),
    path("admin/language/", choose_language, name="language"),
    path("admin/manual/", admin.site.admin_view(manual), name="manual"),
    path("admin/manual/<path:name>", admin.site.admin_view(manual), name="manual"),
    path("health/", health, name="health"),
    path("admin/", admin.site.urls),
    path("api/schema/", SpectacularAPIView.as_view(), name="api-schema"),
    path("api/docs/", login_required(SpectacularSwaggerView.as_view(url_name="api-schema")), name="api-docs"),
    path("api/", include(router.urls)),
]
