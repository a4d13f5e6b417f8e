"""Which records feed which columns of the built-in datasets.

This only narrows the periodic check and names who changed a value. Whether a run is stale never rests on it.
"""

from collections.abc import Collection

OWN_RECORDS = {
    "strata": "surveys.stratum",
    "survey_strata": "surveys.stratum",
    "fields": "surveys.gridfield",
    "hauls": "surveys.haul",
    "catches": "surveys.catch",
    "lengths": "surveys.length",
    "plankton_samples": "surveys.planktonsample",
    "plankton_counts": "surveys.planktoncount",
    "specimens": "lab.specimen",
    "age_readings": "lab.agereading",
    "ring_radii": "lab.ringradius",
    "oocyte_counts": "lab.oocytecount",
    "stomachs": "lab.stomach",
    "prey": "lab.prey",
    "prey_items": "lab.prey",
    "stocks": "stocks.stock",
    "fleets": "stocks.fleet",
    "landings": "stocks.landing",
}
"""The kind of record that a dataset has a row for. Its fields feed the columns of the same names."""

_STRATUM = "stratum stratum_from_depth"
_TIME = "month years_since_birthday"
_GEAR = ("headrope_m", "headrope_fraction", "mesh_mm", "mesh_shape", "hanging_ratio", "saturation_limit")
_STAGE = ("mature", "spawning", "actively_spawning")
_CAUGHT = "has_catch twin_trawl"
_CONFLICT = "lengths_limit_kg lengths_judged_by number_from_lengths"

# By kind of record and field. `dataset.column` is that column in that dataset alone.
_FEEDS: dict[str, dict[str, str]] = {  # In English: these are the names of columns.
    "reference.species": {
        "scientific_name": "species",
        "length_weight_a": f"usual_a {_CONFLICT}",
        "length_weight_b": f"usual_b {_CONFLICT}",
        "length_weight_type": f"usual_length_type {_CONFLICT}",
    }
    | dict.fromkeys(("birthday_month", "birthday_day"), "years_since_birthday"),
    "reference.gear": {"code": "gear", "kind": "gear_kind", "wing_spread_m": "gear_wing_spread_m"}
    | {name: f"hauls.{name}" for name in _GEAR},
    "reference.maturityscale": {"code": "maturity_scale"},
    "reference.maturitystage": {"code": "maturity_stage", "scale_id": "maturity_scale"} | {n: n for n in _STAGE},
    "reference.preytaxon": {"code": "taxon", "group": "group", "unit_weight_g": "unit_weight_g prey.weight_g"},
    "surveys.survey": {
        "code": "survey",
        "time_zone": _TIME,
        "also_valid_codes": "valid",
        "selection": "selection",
        "class_width_mm": "quota_class_mm",
        "design": "survey_strata.stratum fields.stratum",
    },
    "surveys.stratum": dict.fromkeys(("code", "design", "survey_id", "depth_min_m", "depth_max_m"), _STRATUM),
    "surveys.gridfield": {"code": "field", "stratum_id": "fields.stratum", "depth_m": "fields.stratum"},
    "surveys.cruise": {
        "code": "cruise",
        "survey_id": "survey",
        "year": "year",
        "season": "season",
        "design": f"{_STRATUM} strata.area_km2 strata.depth_min_m strata.depth_max_m",
    },
    "surveys.haul": {
        "code": "haul",
        "cruise_id": "haul",
        "field_id": "hauls.field",
        "gear_id": "gear gear_kind gear_wing_spread_m " + " ".join(f"hauls.{name}" for name in _GEAR),
        "start_time": f"{_TIME} duration_min",
        "end_time": "duration_min",
        **dict.fromkeys(("stratum_id", "depth_m"), _STRATUM),
        **dict.fromkeys(("valid", "validity_code"), "valid"),
    },
    "surveys.catch": {
        "haul_id": f"{_CAUGHT} lengths.haul",
        "species_id": "lengths.species",
        "compartment": "twin_trawl compartment",
        "valid": "catch_valid",
        "length_type": f"lengths.length_type {_CONFLICT}",
        "weight_kg": _CONFLICT,
        "number": "number_from_lengths",
    },
    "surveys.length": dict.fromkeys(("catch_id", "length_mm", "class_width_mm", "number", "raising_factor"), _CONFLICT),
    "surveys.meshreading": dict.fromkeys(("haul_id", "compartment", "mesh_mm"), "measured_mesh_mm"),
    "surveys.planktonsample": {"code": "sample", "cruise_id": "sample", "haul_id": "sample"},
    "lab.specimen": {
        **dict.fromkeys(("code", "cruise_id", "haul_id", "species_id", "sex"), "specimen"),
        **{name: f"stomachs.{name} ring_radii.{name}" for name in ("length_mm", "weight_g", "selection")},
        "length_class_mm": "specimens.length_mm stomachs.length_mm stomachs.length_class_mm "
        "ring_radii.length_mm ring_radii.length_class_mm",
    },
    "lab.otolith": {"age": "specimens.age accepted_age", "specimen_id": "specimens.age age_readings.specimen"},
    "lab.agereading": {name: f"ring_radii.{name}" for name in ("reader", "age", "quality")},
    "lab.gonad": {
        "stage_id": "maturity_scale maturity_stage " + " ".join(_STAGE),
        "weight_g": "gonad_weight_g",
        "histology": "histology",
        "specimen_id": "maturity_stage gonad_weight_g histology oocyte_counts.specimen " + " ".join(_STAGE),
    },
    "lab.stomach": {"specimen_id": "prey.specimen prey_items.specimen"},
    "lab.prey": {"stomach_id": "sorted", "number": "prey.weight_g"},
    "stocks.stock": dict.fromkeys(("code", "species_id", "fishery"), "stock"),
    "stocks.fleet": {"code": "fleet", "stock_id": "fleet"},
}


def fed_columns(record_type: str, field: str, dataset: str) -> set[str]:
    named = _FEEDS.get(record_type, {}).get(field, "").split()
    own = {field.removesuffix("_id")} if OWN_RECORDS.get(dataset) == record_type else set()
    return own | {name.removeprefix(f"{dataset}.") for name in named}


def feeding_types(dataset: str, columns: Collection[str]) -> set[str]:
    """The kinds of record that these columns of a built-in dataset can depend on."""
    return {OWN_RECORDS[dataset]} | {
        record_type
        for record_type, fields in _FEEDS.items()
        if any(not fed_columns(record_type, field, dataset).isdisjoint(columns) for field in fields)
    }
