"""Each rule, on every kind of record and at every door that can break it."""

import pytest
from django.contrib import admin

from lims.core import locks
from lims.core.admin.columns import admin_url
from lims.core.dependants import watched_fields
from lims.core.errors import Conflict
from lims.core.models import Change, ImportBatch, record_models
from lims.core.models.record import change_of
from lims.core.revert import revert
from lims.exchange.sheets import ImportOptions, ImportRefused
from lims.exchange.undoing import undo
from lims.lab.models import AgeReading, Otolith, Specimen
from lims.lab.worklists import DISAGREEMENTS
from lims.reference.models import Species
from lims.surveys.models import Catch, Cruise, GridField, Haul, Length, Stratum, Survey
from tests.support.doors import an_edit, api, clear_below, page, taken_back
from tests.support.people import client_of, person
from tests.support.records import form_values, import_tables, lock
from tests.support.samples import sample_of
from tests.support.sheet import Sheet

pytestmark = pytest.mark.usefixtures("module_survey", "db")
JSON = "application/json"
UPDATE = ImportOptions(update=True)
INLINES = [(model, inline.model) for model in record_models() for inline in admin.site._registry[model].inlines]


def each(names, values):
    return pytest.mark.parametrize(names, values, ids=lambda value: getattr(value, "__name__", None))


def deletable(model):
    """A record that nothing protects."""
    record = sample_of(model)
    if model is Species:
        return Species.objects.create(scientific_name="Alosa exempli")
    clear_below(record)
    return record.stored()


def edit(record):
    name, value = an_edit(record)
    type(record).objects.filter(pk=record.pk).update(**{name: value})


@pytest.mark.slow
@each("model", record_models())
def test_deleting_never_takes_a_newer_version(admin_client, model):
    client, record = admin_client, deletable(model)
    confirming, listed, detail = (
        page(model, "delete", record.pk),
        page(model, "changelist"),
        f"{api(model)}{record.pk}/",
    )
    confirmation = form_values(client.get(confirming))
    selected = confirmation | {"action": "delete_selected", "_selected_action": record.pk}
    creation = change_of(record, "created", None, record.snapshot())
    creation.save()
    doors = {
        "page": lambda: client.post(confirming, confirmation | {"reason_for_change": "twice"}),
        "list action": lambda: client.post(listed, selected | {"reason_for_change": "twice"}),
        "DELETE": lambda: client.delete(detail, {"version": record.version, "reason": "twice"}, JSON),
        "DELETE with a query": lambda: client.delete(f"{detail}?version={record.version}&reason=twice"),
        "revert": lambda: client.post(admin_url(creation), {"reason": "twice"}),
    }
    doors = {name: delete for name, delete in doors.items() if api(model) or "DELETE" not in name}
    for name, delete in doors.items():
        with taken_back():
            delete()
            assert record.stored() is None, name
            assert Change.objects.filter(action="deleted").order_by("pk").last().reason.endswith("twice"), name
    edit(record)
    for name, delete in doors.items():
        assert (delete().status_code, record.stored() is not None) == (409, True), name


def test_a_confirmation_covers_all_that_it_lists(admin_client):
    catches = list(Catch.objects.filter(lengths__isnull=False).distinct().values_list("pk", flat=True))
    selected = {"action": "delete_selected", "_selected_action": catches}
    confirmation = form_values(admin_client.post(page(Catch, "changelist"), selected)) | selected
    with taken_back():
        assert admin_client.post(page(Catch, "changelist"), confirmation).status_code == 302
        assert not Length.objects.exists()
    import_tables(lengths="cruise,haul,species,length_mm,class_width_mm,number\nSPRING,2,SPR,95,5,1")
    assert admin_client.post(page(Catch, "changelist"), confirmation).status_code == 409
    assert Length.objects.count() == 4


@each(("parent", "model"), INLINES)
def test_an_old_page_with_inline_rows(admin_client, parent, model):
    record = deletable(model)
    link = next(field.name for field in model.value_fields() if field.related_model is parent)
    opened = admin_client.get(url := admin_url(getattr(record, link)))
    formset = next(shown.formset for shown in opened.context["inline_admin_formsets"] if shown.opts.model is model)
    form = form_values(opened)
    ticked = form | {f"{next(row.prefix for row in formset if row.instance == record)}-DELETE": "on"}
    with taken_back():
        assert (admin_client.post(url, ticked).status_code, record.stored()) == (302, None)
    with taken_back():
        edit(record)
        assert "after you opened it" in admin_client.post(url, ticked).text
        assert record.stored()
    if model is Catch:
        with taken_back():
            Length.objects.create(catch=record, length_mm=5, class_width_mm=5, number=1)
            assert "or what would be deleted with it" in admin_client.post(url, ticked).text
            assert record.stored()
    label = str(record)
    record.delete()
    assert f"deleted or moved {label} after you opened" in admin_client.post(url, form).text
    assert admin_client.post(url, ticked).status_code == 302


def test_a_sheet_does_not_remove_a_fish_that_changed_outside_its_cells(admin_client):
    fish = Specimen.objects.get(code="2")
    sheet = Sheet(admin_client, fish.haul)
    removal = sheet.removal("specimens", -1)
    edit(fish)
    [fault] = sheet.send(removal)
    assert fish.stored()
    assert not sheet.send(removal | {"seen": [fault["now"]]})
    assert not fish.stored()


def another(record):
    """A stored record like this one, under another key."""
    if isinstance(record, Otolith):
        return Otolith.objects.create(specimen=another(record.specimen))
    twin = record.stored()
    twin.pk, twin.code, twin.reader = None, "other", "other"
    twin.save()
    return twin


@each("model", record_models())
def test_a_relation_that_the_page_does_not_change_changes_by_no_door(admin_client, rf, admin_user, model):
    record, request = sample_of(model), rf.get("/")
    request.user = admin_user
    shown_only = admin.site._registry[model].get_readonly_fields(request, record)
    for field in (field for field in model.value_fields() if field.is_relation and field.name in shown_only):
        elsewhere = {field.attname: another(getattr(record, field.name)).pk}
        refused = admin_client.patch(f"{api(model)}{record.pk}/", elsewhere, JSON)
        assert refused.json()[field.attname] == ["Cannot be changed once the record is stored."]
        with pytest.raises(Conflict, match="Cannot be changed"):
            revert(change_of(record, "changed", record.snapshot() | elsewhere, record.snapshot()))


def of_spring(model):
    return lambda: sample_of(model)


def a_field():
    Haul.objects.update(stratum=None)
    Haul.objects.filter(code="1").update(field=sample_of(GridField))
    return sample_of(Cruise)


def other_survey():
    return Survey.objects.create(code="DEM").pk


STRANDING = {
    "cruise to another survey": (of_spring(Cruise), "survey", other_survey, "hauls would keep the old stratum"),
    "cruise with grid fields": (a_field, "survey", other_survey, "hauls would keep the old grid field"),
    "cruise to another design": (of_spring(Cruise), "design", lambda: "new", "hauls would keep the old stratum"),
    "stratum to another design": (of_spring(Stratum), "design", lambda: "new", "hauls would keep the old stratum"),
    "catch to another species": (of_spring(Catch), "species", lambda: Species.find("ANE"), "specimens would keep"),
    "catch to another haul": (of_spring(Catch), "haul", lambda: Haul.objects.get(code="3").pk, "specimens would keep"),
}


def test_every_change_that_can_strand_is_tried():
    can = {(model, name) for model in record_models() for name in watched_fields(model) - set(model.fixed)}
    assert can == {(type(record()), name) for record, name, *_ in STRANDING.values()}


@pytest.mark.parametrize("case", STRANDING)
def test_a_change_that_strands_others_is_refused(admin_client, case):
    find, name, make, said = STRANDING[case]
    record, value = find(), make()
    before, url, column = record.snapshot(), admin_url(record), record._meta.get_field(name).attname
    assert said in admin_client.post(url, form_values(admin_client.get(url)) | {name: value}).text
    assert said in admin_client.patch(f"{api(type(record))}{record.pk}/", {column: value}, JSON).json()[column][0]
    with pytest.raises(Conflict, match=said):
        revert(change_of(record, "changed", before | {column: value}, before))
    if inline := {(Catch, "species"): "catches-0-species", (Stratum, "design"): "strata-0-design"}.get(
        (type(record), name)
    ):
        url = admin_url(record.haul if name == "species" else record.survey)
        assert said in admin_client.post(url, form_values(admin_client.get(url)) | {inline: value}).text
    assert record.stored().snapshot() == before


def test_a_catch_follows_its_specimens_or_leaves_them_with_another_compartment(admin_client):
    catch, anchovy = sample_of(Catch), Species.find("ANE")
    for prepare in (
        lambda: Specimen.objects.update(species_id=anchovy),
        lambda: Catch.objects.create(haul=catch.haul, species=catch.species, compartment="cover"),
    ):
        with taken_back():
            prepare()
            assert admin_client.patch(f"{api(Catch)}{catch.pk}/", {"species_id": anchovy}, JSON).status_code == 200


def test_an_import_moves_a_cruise_only_with_its_hauls_and_its_undoing_strands_none():
    moving = {"strata": "survey,stratum,area_km2\nDEM,D1,50", "cruises": "cruise,survey,year\nAUTUMN,DEM,2024"}
    with pytest.raises(ImportRefused, match=r"line 2, column survey: 'DEM'.* \(2: AUTUMN, haul 1; AUTUMN, haul 2\)"):
        import_tables(UPDATE, **moving)
    import_tables(strata=moving.pop("strata"))
    report = import_tables(UPDATE, **moving, hauls="cruise,haul,stratum\nAUTUMN,1,D1\nAUTUMN,2,D1")
    batch = ImportBatch.objects.get(pk=report.batch_id)
    with taken_back():
        undo(batch)
        assert Cruise.objects.get(code="AUTUMN").survey.code == "PEL"
    import_tables(hauls="cruise,haul,stratum\nAUTUMN,3,D1")
    with pytest.raises(Conflict, match="AUTUMN, haul 3"):
        undo(batch)


@each("model", [model for model in record_models() if model.cruise_path is not None])
def test_a_write_under_a_lock_names_the_lock_and_the_api_answers_409(admin_client, model):
    client, record = admin_client, deletable(model)
    detail, (name, value) = f"{api(model)}{record.pk}/", an_edit(record)
    row = client.get(detail).json()
    selected = {"action": "delete_selected", "_selected_action": record.pk, "post": "yes"}
    doors = {
        "PATCH": lambda: client.patch(detail, {name: value}, JSON),
        "PUT": lambda: client.put(detail, client.get(detail).json() | {name: value}, JSON),
        "DELETE": lambda: client.delete(detail),
        "page": lambda: client.post(admin_url(record), {name: value}),
        "delete page": lambda: client.post(page(model, "delete", record.pk), {"post": "yes"}),
        "list action": lambda: client.post(page(model, "changelist"), selected),
    } | ({} if model is Cruise else {"POST": lambda: client.post(api(model), row, JSON)})
    with taken_back():
        record.owning_cruise.enter_state("locked", "", lab="entry")
        assert doors["PATCH"]().status_code == (200 if locks.part_of(model) == locks.LAB else 409)
    lock("SPRING")
    for door, attempt in doors.items():
        answer = attempt()
        assert (answer.status_code, "SPRING is locked" in answer.text) == (409 if door.isupper() else 403, True), door


def test_no_list_tells_a_blind_reader_which_otoliths_are_disputed():
    agreed, disputed = Otolith.objects.get(), Otolith.objects.create(specimen=Specimen.objects.get(code="2"))
    for otolith, reader, age in ((agreed, "ana", 2), (disputed, "ana", 1), (disputed, "ivo", 3)):
        AgeReading.objects.create(otolith=otolith, reader=reader, age=age)
    client = client_of(person("technician"))

    def listed():
        lookups = ("disputed__exact=1", "disputed__exact=0", "disputed=True", "disputed__in=1")
        pages = [list(client.get(f"{page(Otolith, 'changelist')}?{one}").context["cl"].result_list) for one in lookups]
        counts = [client.get(f"{api(Otolith)}?disputed={value}").json()["count"] for value in ("true", "false")]
        return pages, counts, [otolith for otolith, _url in client.get(DISAGREEMENTS.url).context["rows"]]

    assert listed() == ([[], [], [], []], [0, 0], [])
    late = client.patch(f"{api(Otolith)}{disputed.pk}/", {"box": "B1", "version": disputed.version}, JSON)
    assert late.json()["detail"].startswith("Someone changed SPRING, specimen 2 after")
    AgeReading.objects.create(otolith=disputed, reader="technician", age=2)
    assert listed() == ([[disputed], [], [disputed], [disputed]], [1, 0], [disputed])
