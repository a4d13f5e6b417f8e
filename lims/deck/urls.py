from django.contrib import admin
from django.urls import re_path

from lims.deck import views

app_name = "deck"
urlpatterns = [
    re_path(r"^haul/(?P<pk>\d{1,18})/$", admin.site.admin_view(views.haul_sheet), name="sheet"),
    re_path(r"^cruise/(?P<pk>\d{1,18})/start/$", admin.site.admin_view(views.start), name="start"),
]
