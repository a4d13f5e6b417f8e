"""Pages follow the interface's language, and results do not."""

import pytest
from django.urls import reverse
from django.utils.html import escape
from django.utils.translation.trans_real import DjangoTranslation

from lims.analysis import registry
from lims.analysis.declarations import declared_texts
from lims.analysis.recomputing import recompute
from lims.analysis.replay import replay
from lims.analysis.running import create_run, run_now
from lims.pipelines.models import Pipeline
from lims.sdk import Refusal, Result
from lims.sdk.text import listing

pytestmark = pytest.mark.usefixtures("db", "no_figures")
MSY = {"biomass_t": 10, "m": 1}


@pytest.fixture
def catalogue(monkeypatch):
    """The translations of the active language, for the test to fill."""
    entries = {}
    monkeypatch.setattr(DjangoTranslation, "gettext", lambda self, message: entries.get(message, message))
    return entries


@pytest.mark.parametrize("refuses", [False, True])
def test_a_method_computes_in_english(catalogue, instant_worker, monkeypatch, refuses):
    def run(data, parameters):
        result = Result()
        result.warn("many", listing("abc", 1))
        if refuses:
            raise result.refusal()
        return result

    monkeypatch.setattr(registry.get_method("gulland-msy"), "run", run)
    catalogue["%(some)s and %(rest)s more"] = "%(some)s и още %(rest)s"
    first = run_now("gulland-msy", MSY)
    again = recompute(first)
    again.refresh_from_db()
    assert [one.message or one.warnings[0]["message"] for one in (first, again)] == ["a and 2 more"] * 2
    assert replay(first) == []
    assert listing("abc", 1) == "a и още 2", "the interface has its language back"


def test_pages_translate_just_what_a_method_declares(catalogue, admin_client):
    method, pipeline = registry.get_method("swept-area"), Pipeline.objects.get()
    catalogue.update({text: f"«{text}»" for text in declared_texts(method)})

    def translated(name, *args, query=""):
        page = admin_client.get(reverse(f"admin:{name}", args=args) + query).text
        return {text for text, translation in catalogue.items() if escape(translation) in page}

    on_forms = set(catalogue) - {method.subject}
    assert translated("analysis_launch", method.name) >= on_forms
    assert translated("pipelines_step_add", pipeline.pk, query="?method=swept-area") >= on_forms
    assert translated("pipelines_schedule_add", query="?method=swept-area") >= on_forms - {method.about()}
    for chooser in (["analysis_methods"], ["pipelines_schedule_add"], ["pipelines_pipeline_overview", pipeline.pk]):
        assert translated(*chooser) >= {method.title, method.subject}
    assert method.title in translated("analysis_run_change", create_run(method.name, {}).pk)
    assert admin_client.get("/api/methods/swept-area/").json()["title"] == method.title


def test_a_refusal_of_a_parameter_is_translated(catalogue):
    catalogue["should be greater than or equal to %(ge)s"] = "трябва да е поне %(ge)s"
    catalogue["%(rule)s, but is %(value)s."] = "%(rule)s, а е %(value)s."
    with pytest.raises(Refusal, match=r"m: трябва да е поне 0.001, а е -1"):
        create_run("gulland-msy", MSY | {"m": -1})
