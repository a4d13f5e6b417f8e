import pytest
from django.urls import reverse

from lims.pipelines.models import Execution, Pipeline, Schedule
from lims.pipelines.steps import define_steps
from lims.surveys.models import Cruise
from tests.pipelines.examples import SPRAT, STEPS
from tests.support.browser import sign_in
from tests.support.records import form_values, import_tables


def url(name, *args):
    return reverse(f"admin:pipelines_{name}", args=args)


def submit(client, address, **changes):
    return client.post(address, form_values(client.get(address)) | changes)


@pytest.mark.slow
def test_each_shipped_step_survives_its_own_form(admin_client):
    shipped = Pipeline.objects.get()
    for step in shipped.steps.all():
        assert submit(admin_client, url("step_change", shipped.pk, step.pk)).status_code == 302
        saved = shipped.steps.get(pk=step.pk).parameters
        assert {k: str(v) for k, v in saved.items()} == {k: str(v) for k, v in step.parameters.items()}


def test_steps_are_added_moved_and_removed_unless_a_link_would_break(admin_client, pipeline):
    add = url("step_add", pipeline.pk) + "?method=gulland-msy"
    assert "no step &#x27;nope&#x27; before" in submit(admin_client, add, biomass_t="step:nope", m="1").text
    assert submit(admin_client, add, biomass_t="step:biomass", m="1").status_code == 302
    ids = dict(pipeline.steps.values_list("name", "pk"))
    assert (
        "must stay before it"
        in submit(admin_client, url("step_change", pipeline.pk, ids["m"]), **{"step-name": "x"}).text
    )
    for name, action in [("m", "up"), ("msy", "up"), ("biomass", "remove"), ("gulland-msy", "up")]:
        admin_client.post(url("step_arrange", pipeline.pk, ids[name]), {"action": action})
    assert [step.name for step in pipeline.steps.all()] == ["m", "biomass", "gulland-msy", "msy"]


def test_a_step_keeps_a_cruise_that_was_renamed_until_someone_chooses_another(admin_client, pipeline):
    define_steps(pipeline, [STEPS[0] | {"parameters": SPRAT | {"cruise": "AUTUMN"}}])
    Cruise.objects.filter(code="AUTUMN").update(code="FALL")
    assert "There is no cruise" in submit(admin_client, url("step_change", pipeline.pk, pipeline.steps.get().pk)).text


@pytest.mark.slow
def test_it_starts_from_a_cruise_and_from_the_list(admin_client, pipeline, spring, instant_worker):
    assert url("execution_start") in admin_client.get(reverse("admin:surveys_cruise_change", args=[spring.pk])).text
    page = admin_client.post(url("execution_start"), {"pipeline": pipeline.pk, "cruise": spring.pk}, follow=True).text
    assert "5,000 t" in page
    assert "<b>study" not in page
    cruises = reverse("admin:surveys_cruise_changelist")
    asked = {"action": "run_pipeline", "_selected_action": [cruise.pk for cruise in Cruise.objects.all()]}
    assert "It runs once on each" in admin_client.post(cruises, asked).text
    admin_client.post(cruises, asked | {"pipeline": pipeline.pk})
    assert Execution.objects.filter(status="succeeded").count() == 3


def test_an_execution_does_not_keep_an_empty_cruise_from_being_deleted(admin_client, pipeline):
    import_tables(cruises="cruise,survey,year\nEMPTY,PEL,2025")
    cruise = Cruise.objects.get(code="EMPTY")
    execution = Execution.objects.create(cruise=cruise, status="incomplete")
    assert admin_client.post(url("execution_delete", execution.pk), {"post": "yes"}).status_code == 403
    admin_client.post(reverse("admin:surveys_cruise_delete", args=[cruise.pk]), {"post": "yes"})
    assert not Execution.objects.exists()


def test_a_method_is_scheduled_from_the_form(admin_client, survey):
    add, cron = url("schedule_add") + "?method=swept-area", {"schedule-trigger": "cron"}
    assert "not a possible hour" in submit(admin_client, add, **cron, **{"schedule-cron": "0 25 * * *"}).text
    assert "uses the cruise that you choose" in submit(admin_client, add, cruise=[]).text
    assert submit(admin_client, add, **cron, **{"schedule-cron": "0 5 * * Mon-Fri"}).status_code == 302
    schedule = Schedule.objects.get()
    assert (schedule.parameters, schedule.next_at.hour) == ({"cruise": ["{cruise}"]}, 5)
    assert (
        "no validated cruise"
        in admin_client.post(url("schedule_act", schedule.pk), {"action": "run"}, follow=True).text
    )
    admin_client.post(url("schedule_act", schedule.pk), {"action": "pause"})
    assert "Paused" in admin_client.get(url("schedule_changelist")).text


def test_odd_requests_are_refused_and_every_door_needs_its_permission(
    admin_client, client, django_user_model, pipeline
):
    client.force_login(django_user_model.objects.create(username="guest", is_staff=True))
    for odd in ("", "9" * 30, "\x00", "²"):
        asks = [
            ("post", url("execution_start"), {"pipeline": odd}),
            ("post", url("execution_start"), {"pipeline": pipeline.pk, "cruise": odd}),
            ("get", url("schedule_add"), {"pipeline": odd}),
            ("get", url("schedule_add"), {"method": odd}),
            ("get", url("step_add", pipeline.pk), {"method": odd}),
            ("post", url("step_arrange", pipeline.pk, odd or 0), {"action": "up"}),
            ("get", url("execution_progress", odd or 0), {}),
            ("post", url("schedule_act", odd or 0), {}),
        ]
        for verb, address, values in asks:
            assert getattr(admin_client, verb)(address, values).status_code in (400, 404), address
            assert getattr(client, verb)(address, values).status_code == 403


def test_the_api(admin_client, survey, no_figures, instant_worker):
    def ask(verb, route, **body):
        return getattr(admin_client, verb)(f"/api/{route}/", body, content_type="application/json")

    assert "no step 'biomass'" in ask("post", "pipelines", name="p", title="P", steps=STEPS[1:]).json()["detail"]
    made = ask("post", "pipelines", name="p", title="P", steps=STEPS).json()
    assert made["steps"][0]["parameters"]["species"] == ["Sprattus sprattus"]
    assert ask("patch", f"pipelines/{made['id']}", steps=[{"name": "x"}]).status_code == 400
    assert len(ask("patch", f"pipelines/{made['id']}", steps=STEPS[:2]).json()["steps"]) == 2
    for cruise in ("NOPE", None, ["x"], "\x00"):
        assert ask("post", "executions", pipeline="p", cruise=cruise).status_code == 400
    started = ask("post", "executions", pipeline="p", cruise="SPRING")
    execution = admin_client.get(started["Location"]).json()
    assert (started.status_code, execution["status"]) == (202, "succeeded")
    assert execution["steps"][0]["headlines"][0]["value"] == pytest.approx(5000)
    assert ask("post", f"executions/{execution['id']}/cancel").status_code == 409
    assert admin_client.get("/api/executions/?cruise=AUTUMN").json()["count"] == 0

    assert "cron" in ask("post", "schedules", name="S", pipeline="p", trigger="cron", cron="often").json()
    assert ask("post", "schedules", name="S").status_code == 400
    work = {"method": "swept-area", "parameters": SPRAT, "target": "chosen", "cruise": "SPRING"}
    route = f"schedules/{ask('post', 'schedules', name='S', **work).json()['id']}"
    assert ask("patch", route, paused=True).json()["next_at"] is None
    assert ask("post", f"{route}/run").json()["outcome"] == "Succeeded on SPRING."
    assert ask("delete", route).status_code == ask("delete", f"pipelines/{made['id']}").status_code == 204
    assert admin_client.get(url("execution_change", execution["id"])).status_code == 200


@pytest.mark.browser
def test_the_page_follows_an_execution(page, live_server, admin_user, pipeline, spring, broker):
    sign_in(page, live_server.url, "admin", "password")
    page.goto(live_server.url + pipeline.get_absolute_url())
    page.select_option("#cruise", str(spring.pk))
    page.click("text=Run the pipeline")
    page.wait_for_selector("text=Waits for biomass, m")
    for message in broker.chains.pop(0):
        broker.deliver(message)
    page.wait_for_selector("text=5,000 t")
    page.wait_for_selector("text=1 of 3 steps done")
    broker.drain()
    page.wait_for_selector("text=Run again")
    page.goto(f"{live_server.url}{url('schedule_add')}?pipeline={pipeline.pk}")
    assert not page.is_visible("[name=schedule-cron]")
    page.select_option("[name=schedule-trigger]", "cron")
    assert page.is_visible("[name=schedule-cron]")
