import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lims.site.settings")
application = get_wsgi_application()
get_resolver().url_patterns  # noqa: B018  Loads the pages now, and not in the first requests' threads.
gc.freeze()  # Or a page would now and then wait while the collector walks all the modules.
