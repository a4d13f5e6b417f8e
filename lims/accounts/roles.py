"""The five roles, and the one table that says what each may do."""

from fnmatch import fnmatchcase
from itertools import product
from typing import Any

from django.contrib.auth.models import Group, Permission, User
from django.db import transaction
from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _


class Role(TextChoices):
    VIEWER = "viewer", _("Viewer: sees records and results")
    TECHNICIAN = "technician", _("Technician: enters records at sea and in the laboratory, and reads otoliths blind")
    CURATOR = "curator", _("Curator: imports, corrects, validates and locks")
    SCIENTIST = "scientist", _("Scientist: runs, schedules and publishes methods, and writes reports")
    ADMINISTRATOR = "administrator", _("Administrator: everything, and the accounts")


V, T, C, S = Role.VIEWER, Role.TECHNICIAN, Role.CURATOR, Role.SCIENTIST
EVERYONE = (V, T, C, S)
NOT_BLIND = (V, C, S)
"""Technicians read otoliths blind, so they get no runs, files or whole history: those can hold others' ages."""
EDIT = "add change delete"  # In English, as Django names them.

# Apps, models, actions, and the roles that hold them beside the administrator. The first row that fits decides.
RULES: tuple[tuple[str, str, str, tuple[Role, ...]], ...] = (  # In English
    ("accounts", "token", "add", EVERYONE),
    ("explore", "savedquestion", "add", EVERYONE),
    ("accounts admin auth axes contenttypes django_celery_beat sessions", "*", "*", ()),
    ("core", "change importbatch", "view", NOT_BLIND),
    ("core", "importbatch", f"{EDIT} undo", (C,)),
    ("core", "*", f"view {EDIT}", ()),
    #
    ("reference surveys stocks workplan", "*", "view", EVERYONE),
    ("reference", "*", EDIT, (C,)),
    ("stocks workplan", "*", EDIT, (C, S)),
    ("surveys", "survey stratum gridfield", EDIT, (C, S)),
    ("surveys", "cruise", "submit", (T, C)),
    ("surveys", "cruise", "validate lock reopen delete", (C,)),
    ("surveys", "*", EDIT, (T, C)),
    #
    # The laboratory's own pages keep others' readings from whoever may read otoliths but not resolve them.
    ("lab", "otolith", "resolve", (C, S)),
    ("lab", "*", "view", EVERYONE),
    ("lab", "*", EDIT, (T, C)),
    #
    ("quality", "*", "view", EVERYONE),
    ("quality", "threshold", EDIT, (C, S)),
    ("quality", "finding", "add", (T, C, S)),  # Runs the checks.
    ("quality", "finding", EDIT, (C,)),
    ("exchange transfer", "*", f"view {EDIT} undo", (C,)),
    #
    ("analysis pipelines reports", "*", "view", NOT_BLIND),
    ("analysis pipelines reports", "run execution report", "add", (C, S)),
    ("analysis", "run", "publish", (S,)),
    ("analysis pipelines reports", "*", EDIT, (S,)),
)


def roles_holding(permission: str) -> set[Role]:
    """For a name such as `surveys.lock_cruise`. Nobody holds one that no rule speaks of."""
    app, _dot, codename = permission.partition(".")
    for apps, models, actions, roles in RULES:
        patterns = (f"{action}_{model}" for action, model in product(actions.split(), models.split()))
        if app in apps.split() and any(fnmatchcase(codename, pattern) for pattern in patterns):
            return {*roles, Role.ADMINISTRATOR}
    return set()


@transaction.atomic
def install_roles() -> None:
    """Make each role's group hold just what the rules say. Other groups are left alone."""
    permissions = Permission.objects.values_list("pk", "content_type__app_label", "codename")
    holders = {pk: roles_holding(f"{app}.{codename}") for pk, app, codename in permissions}
    for role in Role:
        group, _created = Group.objects.get_or_create(name=role.value)
        group.permissions.set(pk for pk, roles in holders.items() if role in roles)


def role_of(user: Any) -> str:
    """Empty for a user without one."""
    names = {Role.ADMINISTRATOR} if user.is_superuser else {group.name for group in user.groups.all()}
    return next((role for role in reversed(Role.values) if role in names), "")


@transaction.atomic
def give_role(user: User, role: str) -> None:
    """In place of the role that the user had."""
    user.is_staff = True  # Django's word for someone who may open the pages.
    user.is_superuser = user.is_superuser and role == Role.ADMINISTRATOR
    user.save()
    user.groups.set([*user.groups.exclude(name__in=Role.values), Group.objects.get(name=Role(role).value)])
