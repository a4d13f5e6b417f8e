import pytest

from lims.analysis import registry
from lims.analysis.declarations import describe_parameters
from lims.analysis.forms import ParametersForm
from lims.analysis.models import Run
from lims.analysis.plain_words import message_words, settings_html, settings_words
from lims.pipelines.references import in_words


def test_settings_are_words_in_the_order_of_the_form():
    settings = {"z": "1.2+-0.1", "m": "stock:SPR", "biomass_t": "run:35:cruise=2024-S"}
    assert settings_words("gulland-msy", settings) == (
        "Biomass (t): from run 35 (cruise 2024-S); M (per year): from the record of stock SPR; Z (per year): 1.2 ± 0.1"
    )
    assert settings_words("removed", {"mesh_mm": [20, 24.5], "fast": True}) == "Fast: yes; Mesh (mm): 20, 24.5"


def test_a_source_is_a_link_that_says_what_the_run_was(db):
    run = Run.objects.create(method="swept-area")
    html = settings_html("gulland-msy", {"biomass_t": f"run:{run.pk}", "m": "stock:<b>"}, {run.pk: run})
    assert f'<a href="{run.get_absolute_url()}">from run {run.pk}, Swept-area biomass</a>' in html
    assert "stock &lt;b&gt;" in html


def test_a_steps_references_are_words():
    step = {"cruise": ["{cruise}"], "linf_mm": "step:growth:sex=F", "m": "stock-of:SPR"}
    assert settings_words("catch-curve", in_words(step)) == (
        "Cruise: This cruise; L∞ (mm): from step growth (sex F); M (per year): from the stock of SPR"
    )


def test_a_message_names_parameters_as_the_form_does():
    assert message_words("If so, set lengths_from=fishery. Give lc_mm.", "length-indicators") == (
        "If so, set “Lengths from” to “The fishery”. Give “Lc (mm)”."
    )


def test_a_form_shows_labels_and_posts_codes(db):
    assert ("lognormal", "Grows with size (lognormal)") in ParametersForm(registry.get_method("growth")).fields[
        "error"
    ].choices


@pytest.mark.parametrize("method", registry.all_methods(), ids=lambda method: method.name)
def test_every_choice_has_a_label(method):
    for info in describe_parameters(method.parameters).values():
        if info.name != "group_by":  # Its choices are plain words.
            assert set(info.choice_labels) == set(info.choices), info.name


def test_a_box_shows_its_source_in_words_and_reads_them_back(msy_run):
    method, link = registry.get_method("gulland-msy"), msy_run.parameters["biomass_t"]
    words = f"from run {link.removeprefix('run:')}"
    shown = str(ParametersForm(method, initial=msy_run.parameters))
    assert (shown.count(f'value="{words}"'), shown.count('value="from the record of stock SPRAT"')) == (2, 2)
    assert "run:" not in shown
    for typed in (words, f" {words.upper()} ", link):
        form = ParametersForm(method, {"biomass_t": typed, "m": "from the record of stock SPRAT", "replicates": 0})
        assert form.is_valid(), form.errors
        assert (form.given["biomass_t"], form.given["m"]) == (link, "stock:SPRAT")
