"""From the codes in a table to the records' pages, and to what is doubted of them."""

from collections import defaultdict
from typing import Any, Literal

import pandas as pd
from django.urls import reverse

from lims.lab.models import Specimen
from lims.quality import blindness
from lims.quality.models import Finding
from lims.surveys.models import Haul

Kind = Literal["haul", "specimen"]
_MODELS: dict[str, Any] = {"haul": Haul, "specimen": Specimen}


def _keys(rows: pd.DataFrame, kind: Kind) -> list[tuple[str, str]]:
    return list(zip(rows["cruise"].tolist(), rows[kind].tolist(), strict=True))


def record_urls(rows: pd.DataFrame, kind: Kind) -> list[str]:
    """One for each row. It is empty for a record that has been deleted or given another code since."""
    model = _MODELS[kind]
    found = model.objects.filter(cruise__code__in=set(rows["cruise"]), code__in=set(rows[kind]))
    ids = {(cruise, code): pk for cruise, code, pk in found.values_list("cruise__code", "code", "pk")}
    url = reverse(f"admin:{model._meta.app_label}_{kind}_change", args=["ID"])
    return [url.replace("ID", str(ids[key])) if key in ids else "" for key in _keys(rows, kind)]


def open_findings(user: Any, rows: pd.DataFrame, kind: Kind, species: str = "") -> list[str]:
    """One text for each row. A haul's take in those of its catches: of one species, if that is named."""
    said = defaultdict[Any, list[str]](list)
    if user.has_perm("quality.view_finding"):
        found = Finding.objects.filter(status=Finding.Status.OPEN, cruise__code__in=set(rows["cruise"]))
        found = blindness.visible(user, found.filter(record_key__has_key=kind)).order_by("severity", "pk")
        for cruise, key, message in found.values_list("cruise__code", "record_key", "message"):
            of = key.get("species")
            if not (of and species and of != species):
                said[cruise, key[kind]].append(f"{of}: {message}" if of and not species else message)
    return [_first_few(said.get(key, [])) for key in _keys(rows, kind)]


def _first_few(messages: list[str], most: int = 2) -> str:
    return " ".join(messages[:most]) + (f" (+{len(messages) - most})" if len(messages) > most else "")
