"""Django's settings, from the `LIMS_*` variables. With none set, everything lives in the home folder."""

from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from django.conf import global_settings
from xstatic.pkg import leaflet

from lims.site.home import home_folder, secret_key
from lims.site.variables import Variables

env = Variables()

LIMS_HOME = home_folder()
SECRET_KEY = env.str("LIMS_SECRET_KEY", "") or secret_key(LIMS_HOME)
DEBUG = env.bool("LIMS_DEBUG", False)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("LIMS_ALLOWED_HOSTS", default=[])]

if public_host := env.str("LIMS_HOST", ""):  # Production, behind a proxy that speaks HTTPS and sets these headers.
    ALLOWED_HOSTS.append(public_host)
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    AXES_CLIENT_IP_CALLABLE = "lims.accounts.lockout.address_behind_proxy"
    SECURE_REDIRECT_EXEMPT = [r"^health/$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

# Tables import in the order of their apps.
INSTALLED_APPS = [
    "lims.site",
    "lims.core",
    "lims.accounts",
    "lims.reference",
    "lims.surveys",
    "lims.lab",
    "lims.stocks",
    "lims.workplan",
    "lims.exchange",
    "lims.analysis",
    "lims.deck",
    "lims.explore",
    "lims.quality",
    "lims.signoff",
    "lims.transfer",
    "lims.pipelines",
    "lims.reports",
    "lims.atlas",
    "lims.site.admin_config.LimsAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_celery_beat",
    "django_filters",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "lims.accounts.language_choice.LanguageMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "lims.core.middleware.RecordsMiddleware",
    "lims.quality.check_on_save.RecheckMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "lims.site.urls"
WSGI_APPLICATION = "lims.site.wsgi.application"
FORM_RENDERER = "lims.core.admin.widgets.QuickRenderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

# Database

DATABASES: dict[str, Any] = {
    "default": env.db_url("LIMS_DATABASE_URL")
    if env.str("LIMS_DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": LIMS_HOME / "lims.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # With SQLite's defaults, writers fail each other. With these they queue, even behind a large import.
    DATABASES["default"]["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-64000",
        "transaction_mode": "IMMEDIATE",
        "timeout": env.int("LIMS_DATABASE_WAIT_S", 120),
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# Tasks. A run's state is in the database, so the broker only has to wake a worker.

CELERY_BROKER_URL = env.str("LIMS_BROKER_URL", "") or f"sqlite:///{LIMS_HOME / 'broker.sqlite3'}"
if CELERY_BROKER_URL.startswith(("sqlite:", "sqla+")):
    CELERY_BROKER_URL = CELERY_BROKER_URL.removeprefix("sqla+")  # With it, kombu takes its own transport.
    CELERY_BROKER_TRANSPORT = "lims.site.embedded_broker:Transport"
else:
    CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 2, "socket_timeout": 10, "max_retries": 0}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_PUBLISH_RETRY = False
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = True  # Cancels none of ours, and stops a warning.
CELERY_BEAT_SCHEDULER = "lims.site.upkeep:Scheduler"
LIMS_HEARTBEAT_TIMEOUT_S = max(env.int("LIMS_HEARTBEAT_TIMEOUT_S", 45), 4)
LIMS_RECOVERY_PAUSE_S = min(10, LIMS_HEARTBEAT_TIMEOUT_S / 4)
LIMS_UPKEEP = {  # What the scheduler does by itself, and the seconds between two turns.
    "lims.core.jobs.recover": LIMS_RECOVERY_PAUSE_S,
    "lims.core.tasks.ask_for_pulse": LIMS_RECOVERY_PAUSE_S,
    "lims.pipelines.tasks.resume_executions": LIMS_RECOVERY_PAUSE_S,
    "lims.analysis.staleness.watcher.watch": 3,
    "lims.analysis.tasks.ask_for_figures": 30,
    "lims.quality.tasks.check_changed_cruises": 30,
}

# The most that one import takes

LIMS_IMPORT_MAX_MB = env.int("LIMS_IMPORT_MAX_MB", 250)
LIMS_IMPORT_MAX_UNPACKED_MB = env.int("LIMS_IMPORT_MAX_UNPACKED_MB", 1000)
LIMS_IMPORT_MAX_ROWS = env.int("LIMS_IMPORT_MAX_ROWS", 5_000_000)

# The most that one question takes

LIMS_EXPLORE_MAX_ROWS = max(env.int("LIMS_EXPLORE_MAX_ROWS", 200_000), 1)
LIMS_EXPLORE_MAX_S = max(env.int("LIMS_EXPLORE_MAX_S", 20), 1)

# E-mail, which reports the failures of schedules. Without a URL none is sent.

LIMS_EMAIL_URL = env.str("LIMS_EMAIL_URL", "")
if LIMS_EMAIL_URL:
    globals().update(env.email_url("LIMS_EMAIL_URL"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("LIMS_EMAIL_FROM", "lims@localhost")
LIMS_EMAIL_TO = env.list("LIMS_EMAIL_TO", default=[])
LIMS_SITE_URL = env.str("LIMS_SITE_URL", "")

# Sign-in

LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]  # Together, or one person's typing locks everyone out.
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_CALLABLE = "lims.accounts.lockout.paused_page"
AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = False
AXES_VERBOSE = False

# API

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "lims.accounts.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["lims.core.api.access.ModelPermissions"],
    "DEFAULT_RENDERER_CLASSES": ["lims.core.api.rendering.Json"],
    "DEFAULT_PAGINATION_CLASS": "lims.core.api.access.Pages",
    "DEFAULT_FILTER_BACKENDS": ["lims.core.api.access.StrictFilters"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "lims.core.api.refusals.answer_refusals",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Fisheries LIMS",
    "VERSION": "1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_PERMISSIONS": ["rest_framework.permissions.IsAuthenticated"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "POSTPROCESSING_HOOKS": ["lims.analysis.openapi.add_methods"],
}

# Pages

LANGUAGE_CODE = env.one_of("LIMS_LANGUAGE", dict(global_settings.LANGUAGES).keys, "en", "bg or pt-br")
LOCALE_PATHS = [LIMS_HOME / "locale"]
TIME_ZONE = env.one_of("LIMS_TIME_ZONE", available_timezones, "UTC", "Europe/Sofia")
USE_TZ = True
FORMAT_MODULE_PATH = "lims.site.formats"
STATIC_URL = "static/"
_plotly: Any = find_spec("plotly")  # Only its script is used, and an import would slow every command.
STATICFILES_DIRS = [("leaflet", leaflet.BASE_DIR), ("plotly", Path(_plotly.origin).with_name("package_data"))]
WHITENOISE_USE_FINDERS = True  # Served from the installed packages, so there is nothing to collect.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain", "level": "WARNING"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django.request": {"level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}
