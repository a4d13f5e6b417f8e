import pytest
from django.contrib.auth.models import Group, Permission
from django.core.management import call_command

from lims.accounts.roles import Role, roles_holding
from tests.support.people import person

pytestmark = pytest.mark.django_db


def test_every_permission_is_given_to_a_role():
    unplaced = Permission.objects.exclude(group__name__in=Role.values).values_list(
        "content_type__app_label", "codename"
    )
    assert not list(unplaced), "Say who holds these in RULES, in lims/accounts/roles.py."
    assert roles_holding("surveys.sink_cruise") == roles_holding("plugin.view_thing") == set()


def test_migrate_brings_the_roles_back_in_line_and_leaves_other_groups():
    lock = Permission.objects.get(codename="lock_cruise")
    Group.objects.get(name="viewer").permissions.add(lock)
    Group.objects.get(name="curator").delete()
    Group.objects.create(name="our own").permissions.add(lock)
    call_command("migrate", verbosity=0)
    assert set(lock.group_set.values_list("name", flat=True)) == {"curator", "administrator", "our own"}


def test_a_viewer_can_only_look():
    assert {name for name in person("viewer").get_all_permissions() if ".view_" not in name} <= {
        "accounts.add_token",
        "explore.add_savedquestion",
    }
