import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.sdk import Refusal
from lims.sdk.datasets.lab import HISTOLOGICAL_STRUCTURES
from lims.sdk.figures import render_png
from lims_reproduction.histology import implied_stages, tissue_sex
from lims_reproduction.maturity_staging import MaturityStaging
from tests.plugins.lims_reproduction.simulated import population, specimens
from tests.support.results import message

pytestmark = pytest.mark.filterwarnings("error")

# Table 3.6.3 of the Bulgarian pelagic trawl survey's methods, with and without what it marks as optional.
TABLE = {
    "OG": "I",
    "OG PG1": "I",
    "PG1 PG2 CA": "II",
    "PG1 PG2 CA VT1 VT2 VT3": "IIIa",
    "PG1 PG2 CA VT1 VT2 VT3 POF": "IIIa",
    "PG1 PG2 CA VT1 VT2 VT3 HYD POF": "IIIb",
    "PG1 PG2 POF AO RHYD": "IVa",
    "PG1 PG2 AVT": "IVb",
    "PG1 PG2": "I V",  # The table has only V, but a virgin ovary looks the same.
    "PG1 PG2 AO": "IVb V",
    "SG PS": "I",
    "SG PS SS ST": "II",
    "SG PS SS": "II V",
    "SG PS SS ST SZ": "IIIa IIIb",
    "SG PS ASS AST ASZ": "IVa",
    "SG PS ASS ST SZ": "IVa",
    "SG PS ASZ": "IVb",
    "SG PS SS ASZ": "IVb",
    "PG1 ABN": "VI",
    "SG PS PG1": "VI",
}


@pytest.mark.parametrize(("seen", "stages"), TABLE.items())
def test_the_published_table(seen, stages):
    assert implied_stages(seen.split()) == tuple(stages.split())


def test_every_structure_implies_a_stage():
    assert all(implied_stages([code]) for code in HISTOLOGICAL_STRUCTURES)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.sets(st.sampled_from([code for code in HISTOLOGICAL_STRUCTURES if tissue_sex([code]) == "F"])))
def test_an_ovary_with_yolk_is_spawning(others):
    assert implied_stages({*others, "VT2"}) == (("IIIb",) if "HYD" in others else ("IIIa",))


def test_agreement_and_conflicts_with_histology():
    fish = specimens(
        sex=[*"FFMMFFFF"],
        maturity_scale=["ICES-2011-sprat"] * 6 + ["MEDITS", ""],
        maturity_stage=["I", "II", "IIIb", "V", "I", "IIIa", "2A", ""],
        mature=[False, False, True, True, False, True, False, None],
        histology=["OG", "CA VT1", "SG SZ", "SG PS SS", "SG PS", "CA POF", "VT3", "OG"],
    )
    result = MaturityStaging().compute({"specimens": fish})
    row = result["estimates"].iloc[0]
    assert (row["compared"], row["agreement_pct"], row["decided_compared"]) == (5, 80, 3)
    assert (row["maturity_compared"], row["maturity_agreement_pct"]) == (5, 60)
    assert result["conflicts"]["specimen"].tolist() == ["f1", "f4", "f5", "f6"]
    assert result["gonads"]["implied_stages"][2] == "IIIa or IIIb"
    assert "f5" in message(result, "no-stage-fits")
    assert "MEDITS" in message(result, "other-scale")
    assert render_png(result.figures["agreement"]).startswith(b"\x89PNG")


def test_an_ovary_without_cortical_alveoli_does_not_decide_on_maturity():
    stages = {"maturity_stage": ["I", "V", "II"], "mature": [False, True, False]}
    fish = specimens(sex="F", maturity_scale="ICES-2011-sprat", histology="PG1 PG2", **stages)
    result = MaturityStaging().compute({"specimens": fish})
    assert set(result["gonads"]["implied_stages"]) == {"I or V"}
    assert result["conflicts"]["stage"].tolist() == ["II"]
    assert result["estimates"][["decided", "maturity_compared"]].to_numpy().tolist() == [[0, 0]]


def test_finds_the_planted_gonad_weights_without_histology():
    fish = population()
    planted = [fish.index[fish["maturity_stage"] == stage][0] for stage in ("I", "IIIb", "IIIa", "V")]
    fish.loc[planted, "gonad_weight_g"] = fish["weight_g"][planted] * [0.1, 0.002, 0.004, 1.5]
    result = MaturityStaging().compute({"specimens": fish})
    reasons = result["conflicts"].set_index("specimen")["reason"]
    assert len(reasons) == 4
    for index, words in zip(planted, ["Immature", "Actively spawning", "far below", "impossible"], strict=True):
        assert words in reasons[str(index)]
    assert "no-histology" in result.warning_codes
    assert render_png(result.figures["gsi"]).startswith(b"\x89PNG")


def test_nothing_to_check_is_refused():
    with pytest.raises(Refusal, match="none can be checked"):
        MaturityStaging().compute({"specimens": specimens(maturity_stage=["I"])})
