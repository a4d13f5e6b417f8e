"""Every door against a locked cruise, for every kind of record under it, by a user who has every permission.

Each attempt is made on the open cruise first and rolled back, so it is known to be the lock that stops it.
"""

import io
from contextlib import suppress

import pytest
from django.contrib import admin
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import models, transaction
from PIL import Image

from lims.core.admin.columns import admin_url
from lims.core.models import Change, ImportBatch, record_models
from lims.core.models.record import change_of
from lims.core.tables import all_tables
from lims.exchange.sheets import File, ImportOptions
from lims.exchange.undoing import undo
from lims.lab.models import AgeReading, Gonad, Otolith, Specimen, Stomach
from lims.reference.models import PreyTaxon
from lims.sdk import Refusal
from lims.surveys.models import Catch, Cruise, Haul, Length
from lims.transfer.conflict_decisions import settle
from lims.transfer.models import Conflict
from lims.transfer.receiving import receive
from lims.transfer.sending import cruise_file
from tests.support.doors import an_edit, api, clear_below, page
from tests.support.records import form_values, import_tables, lock
from tests.support.samples import sample_of
from tests.support.sheet import Sheet

UNDER_A_CRUISE = [model for model in record_models() if model.cruise_path is not None]
every_kind = pytest.mark.parametrize("model", UNDER_A_CRUISE, ids=lambda model: model._meta.model_name)
pytestmark = pytest.mark.usefixtures("module_survey", "db")


def test_every_record_that_refers_to_one_under_a_cruise_is_under_it_too():
    for model in set(record_models()) - set(UNDER_A_CRUISE):
        assert not {field.related_model for field in model._meta.fields} & set(UNDER_A_CRUISE), model


def test_deleting_what_cruises_share_never_reaches_into_one():
    links = [field for model in UNDER_A_CRUISE for field in model.value_fields() if field.is_relation]
    shared = [field for field in links if field.related_model not in UNDER_A_CRUISE]
    assert shared
    assert [field for field in shared if field.remote_field.on_delete not in (models.PROTECT, models.RESTRICT)] == []


def holdings(model):
    return list(model._base_manager.order_by("pk").values()), Change.objects.count()


def assert_only_the_lock_stops(model, doors):
    before = holdings(model)
    for name, attempt in doors.items():
        with transaction.atomic():
            attempt()
            assert holdings(model)[0] != before[0], f"{name} does not work even on an open cruise"
            transaction.set_rollback(True)
    with transaction.atomic():
        lock("SPRING")
        before = holdings(model)
        for name, attempt in doors.items():
            with suppress(Refusal), transaction.atomic():
                attempt()
            assert holdings(model) == before, f"{name} changed a locked cruise"
        transaction.set_rollback(True)


def reverting(client, record, action, before, after):
    change = change_of(record, action, before, after)
    change.save()
    return lambda: client.post(admin_url(change))


def a_picture():
    file = io.BytesIO()
    Image.new("L", (2, 2)).save(file, "PNG")
    return {"file": SimpleUploadedFile("otolith.png", file.getvalue())}


@every_kind
@pytest.mark.slow
def test_changing_deleting_and_adding(admin_client, model):
    client, record = admin_client, sample_of(model)
    (name, value), now, detail = an_edit(record), record.snapshot(), f"{api(model)}{record.pk}/"
    form, row = form_values(client.get(admin_url(record))), client.get(detail).json()
    changing = {
        "form": lambda: client.post(admin_url(record), form | {name: value}),
        "PATCH": lambda: client.patch(detail, {name: value}, "application/json"),
        "PUT": lambda: client.put(detail, row | {name: value}, "application/json"),
        "revert": reverting(client, record, "changed", now | {name: value}, now),
        "update": lambda: model.objects.filter(pk=record.pk).update(**{name: value}),
    }
    assert_only_the_lock_stops(model, changing)

    clear_below(record)
    selected = {"action": "delete_selected", "_selected_action": record.pk, "post": "yes"}
    deleting = {
        "delete page": lambda: client.post(page(model, "delete", record.pk), {"post": "yes"}),
        "list action": lambda: client.post(page(model, "changelist"), selected),
        "DELETE": lambda: client.delete(detail),
        "revert of its creation": reverting(client, record, "created", None, record.stored().snapshot()),
        "bulk delete": lambda: model.objects.filter(pk=record.pk).delete(),
    }
    assert_only_the_lock_stops(model, deleting)
    if model is Cruise:
        return

    relations = {field.name: now[field.attname] or "" for field in model.value_fields() if field.is_relation}
    own = {name: value for name, value in form.items() if "-" not in name}
    blank = form_values(client.get(page(model, "add")))
    record.stored().delete()
    deletion = Change.objects.filter(record_type=model._meta.label_lower).order_by("pk").last()
    adding = {
        "add page": lambda: client.post(page(model, "add"), blank | own | relations),
        "POST": lambda: client.post(api(model), row, "application/json"),
        "revert of its deletion": lambda: client.post(admin_url(deletion)),
    }
    if any(field.get_internal_type() == "BinaryField" for field in model._meta.fields):  # History keeps no file.
        ids = {name: value for name, value in row.items() if name.endswith("_id") or name == "name"}
        adding = {
            "add page": lambda: client.post(page(model, "add"), blank | own | relations | a_picture()),
            "POST": lambda: client.post(api(model), ids | a_picture()),
        }
    assert_only_the_lock_stops(model, adding)


INLINES = [
    (model, inline.model)
    for model in UNDER_A_CRUISE
    for inline in getattr(admin.site._registry.get(model), "inlines", ())
]


@pytest.mark.parametrize(("parent", "model"), INLINES, ids=lambda model: model._meta.model_name)
def test_inlines(admin_client, parent, model):
    record = sample_of(model)
    clear_below(record)
    url = admin_url(sample_of(parent))
    opened = admin_client.get(url)
    formset = next(shown.formset for shown in opened.context["inline_admin_formsets"] if shown.opts.model is model)
    form, (name, value) = form_values(opened), an_edit(record)
    if name not in formset.forms[0].fields:
        name, value = next(f.name for f in model.value_fields() if f.name.endswith(("_g", "_kg", "_mm"))), 7
    doors = {
        "edit": lambda: admin_client.post(url, form | {f"{formset.prefix}-0-{name}": value}),
        "delete": lambda: admin_client.post(url, form | {f"{formset.prefix}-0-DELETE": "on"}),
    }
    assert_only_the_lock_stops(model, doors if formset.can_delete else {"edit": doors["edit"]})


def test_a_record_moves_neither_out_of_a_locked_cruise_nor_into_it():
    autumn = Haul.objects.get(cruise__code="AUTUMN", code="2")
    whiting = Haul.objects.get(cruise__code="SPRING", code="3")
    for source, target in [(whiting, autumn), (autumn, whiting)]:
        catches = Catch.objects.filter(pk=source.catches.get().pk)
        assert_only_the_lock_stops(catches.model, {"move": lambda c=catches, haul=target: c.update(haul=haul)})


# A row that each table adds or changes under SPRING.
ROWS = {
    "cruises": "cruise,survey,year\nSPRING,PEL,2023",
    "hauls": "cruise,haul,depth_m\nSPRING,{key},7",
    "catches": "cruise,haul,species,weight_kg\nSPRING,1,{species},7",
    "lengths": "cruise,haul,species,length_mm,class_width_mm,number\nSPRING,1,{species},85,5,7",
    "length_samples": "cruise,haul,species,sample_weight_kg\nSPRING,1,{species},7",
    "mesh_readings": "cruise,haul,reading,mesh_mm\nSPRING,1,{key},7",
    "plankton_samples": "cruise,sample,mesh_mm\nSPRING,{key},7",
    "plankton_counts": "cruise,sample,taxon,number\nSPRING,1,1,7",
    "specimens": "cruise,haul,specimen,species,weight_g\nSPRING,1,{key},SPR,7",
    "otoliths": "cruise,specimen,box\nSPRING,{fish},B7",
    "age_readings": "cruise,specimen,reader,age\nSPRING,1,{key},7",
    "ring_radii": "cruise,specimen,reader,ring,radius_mm\nSPRING,1,technician,{key},7",
    "gonads": "cruise,specimen,preservation\nSPRING,{fish},frozen",
    "oocyte_counts": "cruise,specimen,subsample,tissue_weight_g,hydrated_oocytes\nSPRING,1,{key},0.1,7",
    "stomachs": "cruise,specimen,full_weight_g\nSPRING,{fish},7",
    "prey": "cruise,specimen,taxon,number\nSPRING,{fish},1,7",
}


@pytest.mark.parametrize("name", [name for name, table in all_tables().items() if table.model in UNDER_A_CRUISE])
def test_imports(name):
    assert name in ROWS, "Add a row of this table to ROWS."
    model = all_tables()[name].model
    sample_of(model)
    PreyTaxon.objects.create(code="1")
    old = ROWS[name].format(key=1, species="SPR", fish=1)
    new = ROWS[name].format(key=9, species="ANE", fish=2)
    update = ImportOptions(update=True)
    doors = {text: lambda text=text: import_tables(update, **{name: text}) for text in (old, new)}
    assert_only_the_lock_stops(model, doors)


def test_undoing_an_import_that_only_changed_rows():
    report = import_tables(ImportOptions(update=True), hauls="cruise,haul,depth_m\nSPRING,1,21")
    assert_only_the_lock_stops(Haul, {"undo": lambda: undo(ImportBatch.objects.get(pk=report.batch_id))})


def test_settling_a_conflict_with_a_cruise_file():
    with transaction.atomic():
        Haul.objects.filter(cruise__code="SPRING", code="1").update(depth_m=21)
        file = File("spring.limscruise", cruise_file(Cruise.objects.get(code="SPRING")))
        transaction.set_rollback(True)
    Haul.objects.filter(cruise__code="SPRING", code="1").update(depth_m=25)
    receive(file)
    assert_only_the_lock_stops(Haul, {"take theirs": lambda: settle(Conflict.objects.get(), True)})


@pytest.mark.slow
def test_the_hauls_sheet(admin_client):
    sheet = Sheet(admin_client, Haul.objects.get(cruise__code="SPRING", code="1"))

    def door(edit):
        return lambda: admin_client.post(sheet.url, {"edits": [edit]}, "application/json")

    def fish(cells):
        return door(sheet.cell("specimens", -1, **cells))

    for model, doors in {
        Haul: {"edit": door(sheet.cell("haul", 0, depth_m="21"))},
        Catch: {"weigh": door(sheet.cell("catches", 0, weight_kg="7"))},
        Length: {
            "add": door(sheet.tally(95)),
            "edit": door(sheet.cell("lengths", -1, number="7")),
            "remove": door(sheet.cell("lengths", -1, number="")),
        },
        Specimen: {
            "add": door(*sheet.fish(code="9")),
            "edit": fish({"weight_g": "5"}),
            "remove": door(sheet.removal("specimens", -1)),
        },
        Gonad: {"stage": fish({"stage": "?"})},
        Otolith: {"tick": fish({"otolith": "y"})},
        Stomach: {"tick": fish({"stomach": "y"})},
    }.items():
        assert_only_the_lock_stops(model, doors)


def test_the_benches_for_ageing(admin_client):
    otolith = Otolith.objects.get()
    read, resolve = page(Otolith, "read", otolith.pk), page(Otolith, "resolve", otolith.pk)
    resolution = form_values(admin_client.get(resolve)) | {"age": "3"}
    assert_only_the_lock_stops(AgeReading, {"read": lambda: admin_client.post(read, {"age": "3"})})
    assert_only_the_lock_stops(Otolith, {"resolve": lambda: admin_client.post(resolve, resolution)})
