"""One record of any kind, made from its model alone, so that tests over all kinds take in new ones."""

import json
import zlib

from django.db import models

from lims.core.models import Record
from lims.core.paths import join

# Where the plainest value breaks a rule.
_SPRING = {"cruise": "SPRING"}
VALUES = {
    "stocks.fleet": {"l75_l50_ratio": 1.1},
    "stocks.landing": {"age": 1},
    "workplan.target": {"year": 2024},
    "transfer.conflict": {"name": json.dumps(["surveys.cruise", _SPRING])},
    "quality.finding": {
        "record_type": "surveys.haul",
        "record_key": _SPRING | {"haul": "1"},
        "suggested_field": "depth_m",
        "suggested_value": 21,
    },
    "pipelines.schedule": {"method": "swept-area"},
    "exchange.upload": {"problems_csv": zlib.compress(b"file,line")},
    "lab.agereading": {"reader": "technician"},  # Another reader's would be hidden from that role.
    "lab.otolithimage": {"media_type": "image/png"},
}


def sample_of(model, cruise="SPRING"):
    """A stored one, under that cruise if it lies under any. It needs the `survey` fixture."""
    rows = model._base_manager.order_by("pk")
    if getattr(model, "cruise_path", None) is not None:
        rows = rows.filter(**{join(model.cruise_path, "code"): cruise})
    if found := rows.first():
        return found
    way = (getattr(model, "cruise_path", None) or "").partition("__")[0]
    needed = [f for f in model._meta.fields if f.name == way or not (f.null or f.has_default() or f.auto_created)]
    values = {f.name: _plainest(f, cruise) for f in needed if not (f.blank and isinstance(f.get_default(), str))}
    record = model(**values | VALUES.get(model._meta.label_lower, {}))
    record.save() if isinstance(record, Record) else record.save_base()
    return record


def _plainest(field, cruise):
    if field.is_relation:
        return sample_of(field.related_model, cruise)
    if field.choices:
        return field.flatchoices[0][0]
    plain = {models.BinaryField: b"1", models.JSONField: {}, models.DateTimeField: "2024-05-02T08:00Z"}
    return field.to_python(next((value for kind, value in plain.items() if isinstance(field, kind)), 1))
