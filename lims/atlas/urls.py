from django.contrib import admin
from django.urls import path

from lims.atlas import views

_view = admin.site.admin_view

app_name = "atlas"
urlpatterns = [
    path("search/", _view(views.search_page), name="search"),
    path("cruise/<str:pk>/", _view(views.cruise_map), name="cruise"),
    path("species/<str:pk>/stored/", _view(views.species_stored), name="stored"),
    path("species/<str:pk>/<slug:part>/", _view(views.species_plots), name="species"),
    path("run/<str:pk>/<slug:part>/", _view(views.run_plots), name="run"),
]
