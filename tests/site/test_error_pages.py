import pytest
from django.urls import reverse

from lims.site import dashboard

pytestmark = pytest.mark.django_db


def test_a_dead_end_says_why_and_leads_back(admin_client, client, django_user_model, monkeypatch):
    client.force_login(django_user_model.objects.create(username="no-role", is_staff=True))
    monkeypatch.setattr(dashboard, "overview", lambda user: 1 / 0)
    admin_client.raise_request_exception = False
    for response, status, said in (
        (client.get(reverse("admin:surveys_haul_add")), 403, "Your role does not allow this"),
        (admin_client.get(reverse("admin:analysis_run_change", args=[99])), 404, "may have been deleted"),
        (admin_client.get(reverse("admin:index")), 500, "Something went wrong"),
    ):
        assert response.status_code == status
        assert said in response.text
        assert '<a href="/admin/">' in response.text
