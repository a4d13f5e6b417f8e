from django.contrib import admin
from django.urls import path, re_path

from lims.explore import views
from lims.explore.subjects import SUBJECTS

_SUBJECT = f"(?P<subject>{'|'.join(SUBJECTS)})"

app_name = "explore"
urlpatterns = [
    path("", admin.site.admin_view(views.start), name="start"),
    re_path(f"^{_SUBJECT}/$", views.page_or_data, name="page"),
    re_path(f"^{_SUBJECT}/save/$", admin.site.admin_view(views.save), name="save"),
]
