"""Stages given by eye, checked against histology and gonad weight."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lims.sdk import Data, Group, Method, Refusal, Result, SurveyParameters, fit_groups, leading, parameter, stack
from lims.sdk.datasets import SPECIMENS
from lims.sdk.datasets.lab import HISTOLOGICAL_STRUCTURES
from lims.sdk.figures import DATA, FIT, add_panels
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import haul_numbers
from lims.sdk.result import name_records
from lims.sdk.text import count, listing, number
from lims_reproduction.gonads import (
    STAGE,
    STAGE_NAMES,
    add_mapping,
    gsi_pct,
    impossible_gonads,
    stage_labels,
    without_impossible_gonads,
)
from lims_reproduction.histology import ABNORMAL, MATURE, RULES, implied_stages, tissue_sex
from lims_reproduction.summaries import shares_by

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_FOR_OUTLIERS = 10
# In logs. Weights rounded to the balance's last digit can leave a stage with no spread at all.
_LEAST_SPREAD = 0.2


def read_histology(fish: pd.DataFrame, scale: str = "ICES-2011-sprat") -> pd.DataFrame:
    """`fish` with implied_stages, decided, tissue_sex, and whether the stage and the maturity given by eye agree.

    Stages are compared on `scale` alone, and mature against immature on any. Without a comparison it is NaN.
    """
    implied = {seen: implied_stages(seen.split()) for seen in fish["histology"].unique()}
    own = fish[(fish["maturity_scale"] == scale) & (fish["maturity_stage"] != "")]
    meaning = MATURE | dict(own[["maturity_stage", "mature"]].drop_duplicates().itertuples(index=False))
    maturities = {
        seen: pd.array([meaning.get(s) for s in stages], "boolean").unique() for seen, stages in implied.items()
    }
    implied_mature = {seen: flags[0] if len(flags) == 1 else pd.NA for seen, flags in maturities.items()}
    own = own[own["histology"].map(implied).astype(bool)]
    agrees = [
        _is_among(stage, implied[seen]) for stage, seen in zip(own["maturity_stage"], own["histology"], strict=True)
    ]
    return fish.assign(
        implied_stages=fish["histology"].map({seen: " or ".join(stages) for seen, stages in implied.items()}),
        decided=fish["histology"].map({seen: len(stages) == 1 for seen, stages in implied.items()}),
        tissue_sex=fish["histology"].map({seen: tissue_sex(seen.split()) for seen in implied}),
        stage_agrees=pd.Series(agrees, index=own.index, dtype=float),
        maturity_agrees=(fish["histology"].map(implied_mature).astype("boolean") == fish["mature"]).astype(float),
    )


def gsi_scores(fish: pd.DataFrame) -> pd.Series:
    """How many robust standard deviations each log GSI lies from the median of its species, sex and stage."""
    logs = np.log(fish["gsi_pct"].where((fish["gsi_pct"] > 0) & (fish["maturity_stage"] != "")))
    stage = fish.groupby(["species", "sex", *STAGE]).ngroup()
    off = logs - logs.groupby(stage).transform("median")
    spread = (1.4826 * off.abs().groupby(stage).transform("median")).clip(lower=_LEAST_SPREAD)
    return (off / spread).where(logs.groupby(stage).transform("count") >= _FEWEST_FOR_OUTLIERS)


def _is_among(stage: str, implied: tuple[str, ...]) -> bool:
    """A stage given without its substage, such as III, agrees with either."""
    return any(stage in (candidate, candidate.rstrip("ab")) for candidate in implied)


class MaturityStagingParameters(SurveyParameters):
    immature_max_gsi_pct: float = parameter(
        3.0, "A fish staged as immature with a higher GSI is listed", gt=0, le=100, title="Highest immature GSI (%)"
    )
    spawning_min_gsi_pct: float = parameter(
        1.0, "An actively spawning fish with a lower GSI is listed", ge=0, le=100, title="Lowest spawning GSI (%)"
    )
    outlier_sd: float = parameter(
        3.5,
        "A fish is listed if its log GSI lies more than this many robust standard deviations from the "
        "median of its stage",
        rare=True,
        ge=1,
        le=100,
        title="Outlier limit (SD)",
    )
    scale: str = parameter(
        "ICES-2011-sprat",
        "The scale whose stages are I to VI of ICES 2011",
        rare=True,
        min_length=1,
        max_length=100,
        title="Maturity scale",
    )


class MaturityStaging(Method[MaturityStagingParameters]):
    """The ICES stage that each gonad's histology implies, its agreement with the stage given by eye, and a list of the
    fish whose stage conflicts with their histology or their gonad weight."""

    name = "maturity-staging"
    title = "Maturity staging check"
    version = "2"
    subject = "Reproduction"
    rank = 2
    parameters = MaturityStagingParameters
    datasets = (
        SPECIMENS.only(
            "preservation", "weight_g", "gonad_weight_g", "histology", *STAGE, "mature", "actively_spawning"
        ),
    )
    references = (f"{BLACK_SEA_SURVEY}, table 3.6.3",)

    def run(self, data: Data, parameters: MaturityStagingParameters) -> Result:
        result = Result()
        fish = _checkable(data["specimens"], result)
        fish = read_histology(fish, parameters.scale).assign(gsi_score=gsi_scores)
        conflicts = _conflicts(fish, parameters)
        fish = fish.assign(conflict=fish.index.isin(conflicts.index))
        _warn_of_doubts(result, fish, parameters.scale)
        fits = fit_groups(fish, parameters.group_by, result, _estimates)
        _add_tables(result, fits, fish, conflicts)
        add_mapping(result, fish[fish["maturity_stage"] != ""])
        for group, row in leading(fits):
            interval = row["agreement_low_pct"], row["agreement_high_pct"]
            result.add_headline(
                "Agreement with histology", row["agreement_pct"], "%", interval=interval, group=group.label
            )
            result.add_headline("Fish with a conflict", row["conflicts"], group=group.label)
        _add_figures(result, [group for group, _ in fits])
        return result


def _checkable(fish: pd.DataFrame, result: Result) -> pd.DataFrame:
    staged, examined = fish["maturity_stage"] != "", fish["histology"] != ""
    weighed = fish["gonad_weight_g"].notna() & fish["weight_g"].notna()
    why = "that cannot be checked: they need histology, or a stage with the gonad and body weights"
    fish = result.leave_out(fish, ~examined & ~(staged & weighed), "nothing-to-check", why)
    if fish.empty:
        raise Refusal(
            "No fish has histology, or a stage with the weights of its gonad and body, so none can be checked."
        )
    possible = without_impossible_gonads(fish, result)
    return fish.assign(gsi_pct=pd.Series(gsi_pct(possible["gonad_weight_g"], possible["weight_g"]), possible.index))


def _conflicts(fish: pd.DataFrame, parameters: MaturityStagingParameters) -> pd.DataFrame:
    """A row for each conflict, under its fish's index."""
    gsi, highest, lowest = fish["gsi_pct"], parameters.immature_max_gsi_pct, parameters.spawning_min_gsi_pct
    heavy = (~fish["mature"]).fillna(False) & (gsi > highest)
    light = fish["actively_spawning"].fillna(False) & (gsi < lowest)
    other_maturity = fish["stage_agrees"].isna() & (fish["maturity_agrees"] == 0)
    other_sex = fish["sex"].isin(("F", "M")) & (fish["tissue_sex"] != "") & (fish["tissue_sex"] != fish["sex"])
    checks = (
        ("histology", fish["stage_agrees"] == 0, "The structures imply another stage."),
        ("histology", other_maturity, "The histology and the stage disagree on whether the fish is mature."),
        ("histology", (fish["histology"] != "") & (fish["implied_stages"] == ""), "The structures fit no stage."),
        ("histology", other_sex, "The histology shows structures of the other sex."),
        ("gonad weight", impossible_gonads(fish), "The gonad's weight is impossible for this fish."),
        ("gonad weight", heavy, f"Immature, with a GSI above {number(highest)}%."),
        ("gonad weight", light, f"Actively spawning, with a GSI below {number(lowest)}%."),
        (
            "gonad weight",
            ~heavy & (fish["gsi_score"] > parameters.outlier_sd),
            "The GSI is far above the usual GSI of this stage.",
        ),
        (
            "gonad weight",
            ~light & (fish["gsi_score"] < -parameters.outlier_sd),
            "The GSI is far below the usual GSI of this stage.",
        ),
    )
    found = [fish[where].assign(evidence=evidence, reason=reason) for evidence, where, reason in checks]
    return pd.concat(found).sort_index(kind="stable")


def _warn_of_doubts(result: Result, fish: pd.DataFrame, scale: str) -> None:
    examined = fish[fish["histology"] != ""]
    result.leave_out(
        fish, fish["histology"] == "", "no-histology", "from the table of agreement, because they have no histology"
    )
    unfit = examined["implied_stages"] == ""
    fitting = result.leave_out(
        examined, unfit, "no-stage-fits", "from the table of agreement, because their histology fits no stage"
    )
    staged = result.leave_out(
        fitting, fitting["maturity_stage"] == "", "unstaged", "from the table of agreement, because they have no stage"
    )
    if len(other := staged[staged["maturity_scale"] != scale]):
        result.warn(
            "other-scale",
            f"Compared only as mature or immature: {count(len(other), 'fish', 'fish')} staged on "
            f"{listing(other['maturity_scale'])} and not on {scale}{name_records(other, ': ')}.",
        )


def _estimates(group: Group) -> dict[str, Any]:
    fish = group.rows
    row: dict[str, Any] = {"n": len(fish), "examined": int((fish["histology"] != "").sum())}
    row["decided"] = int(fish["decided"].sum())
    for prefix, agrees in (
        ("", fish["stage_agrees"]),
        ("decided_", fish["stage_agrees"].where(fish["decided"])),
        ("maturity_", fish["maturity_agrees"]),
    ):
        known = agrees.notna()
        share = shares_by(np.zeros(known.sum()), agrees[known], haul_numbers(fish[known])).reindex([0.0]).iloc[0]
        row[f"{prefix}compared"] = int(known.sum())
        row |= {f"{prefix}agreement{end}_pct": 100 * share[end[1:] or "share"] for end in ("", "_low", "_high")}
    return row | {"conflicts": int(fish["conflict"].sum())}


def _agreement(fish: pd.DataFrame) -> pd.DataFrame:
    pairs = fish.dropna(subset="stage_agrees").astype({"stage_agrees": bool})
    table = pairs.groupby(["maturity_stage", "implied_stages", "stage_agrees"]).size().reset_index(name="n")
    return table.rename(columns=STAGE_NAMES | {"stage_agrees": "agrees"})


def _add_tables(
    result: Result, fits: list[tuple[Group, dict[str, Any]]], fish: pd.DataFrame, conflicts: pd.DataFrame
) -> None:
    main = ["examined", "compared", "agreement_pct", "decided_agreement_pct", "maturity_agreement_pct", "conflicts"]
    note = (
        "A stage agrees if it is one of the stages that the histology allows. A fish is “decided” if its histology "
        "allows only one stage."
    )
    result.add_table("estimates", stack(fits), "Staging check", main_columns=[*fits[0][0].keys, *main], note=note)
    labels = {"stage": "Stage by eye"}
    pairs = stack((group, _agreement(group.rows)) for group, _ in fits)
    result.add_table("agreement", pairs, "Stage by eye against histology", labels=labels)
    shown = ["species", "cruise", "haul", "specimen", "sex", *STAGE, "histology", "implied_stages", "gsi_pct"]
    main = ["cruise", "specimen", "sex", "stage", "histology", "implied_stages", "gsi_pct", "reason"]
    for name, title, rows in (
        ("conflicts", "Fish to look at again", conflicts[[*shown, "evidence", "reason"]]),
        ("gonads", "Stages implied by histology", fish.loc[fish["histology"] != "", [*shown, "conflict"]]),
    ):
        result.add_table(name, rows.rename(columns=STAGE_NAMES), title, labels=labels, main_columns=main)
    rules = [
        {"sex": rule.sex, "stage": rule.stage, "any_of": _codes(rule.marks), "may_also_show": _codes(rule.allowed)}
        for rule in RULES
    ]
    note = f"Abnormal tissue (ABN), or structures of both sexes, is stage {ABNORMAL}."
    result.add_table("rules", rules, "Structures of each stage", note=note)


def _codes(structures: frozenset[str]) -> str:
    return " ".join(code for code in HISTOLOGICAL_STRUCTURES if code in structures)


def _add_figures(result: Result, groups: list[Group]) -> None:
    compared = [Group(group.keys, group.rows.dropna(subset="stage_agrees")) for group in groups]
    weighed = [
        Group(group.keys | {"sex": sex}, rows[(rows["gsi_pct"] > 0) & (rows["maturity_stage"] != "")])
        for group in groups
        for sex, rows in group.rows.groupby("sex")
    ]
    for name, title, panels, draw, caption in (
        (
            "agreement",
            "Stage by eye against histology",
            compared,
            _draw_agreement,
            "Counts of fish. Orange cells are conflicts.",
        ),
        ("gsi", "GSI by stage", weighed, _draw_gsi, "Crosses are fish with a conflict of either kind."),
    ):
        filled = [panel for panel in panels if len(panel.rows)]
        add_panels(result, name, title, filled, draw, weight=lambda panel: len(panel.rows), caption=caption)


def _draw_agreement(axes: "Axes", group: Group) -> None:
    pairs = _agreement(group.rows)
    (x, stages), (y, implied) = (pd.factorize(pairs[column], sort=True) for column in ("stage", "implied_stages"))
    for column, row, agrees, n in zip(x, y, pairs["agrees"], pairs["n"], strict=True):
        shade = 0.2 + 0.5 * n / pairs["n"].max()
        axes.bar(column, 0.94, 0.94, row - 0.47, color=DATA if agrees else FIT, alpha=shade)
        axes.text(column, row, f"{n:,}", ha="center", va="center", fontsize=8)
    axes.set_xticks(range(len(stages)), stages)
    axes.set_yticks(range(len(implied)), implied)
    axes.grid(visible=False)
    axes.set(title=group.label, xlabel="Stage by eye", ylabel="Implied by histology")


def _draw_gsi(axes: "Axes", group: Group) -> None:
    fish = group.rows
    place, labels = pd.factorize(stage_labels(fish), sort=True)
    x, conflict = place + np.resize(np.linspace(-0.25, 0.25, 11), len(fish)), fish["conflict"].to_numpy()
    axes.plot(x[~conflict], fish["gsi_pct"][~conflict], ".", color=DATA, alpha=0.4)
    axes.plot(x[conflict], fish["gsi_pct"][conflict], "x", color=FIT)
    axes.set_xlim(-0.7, len(labels) - 0.3)  # Else a lone stage's spread fills the panel.
    axes.set_xticks(range(len(labels)), labels, rotation=90 if sum(map(len, labels)) > 40 else 0)
    axes.set(title=group.label, xlabel="Stage by eye", ylabel="GSI (%)", yscale="log")
    # The default labels of a log axis are mathtext, which figures do not parse.
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}" if np.ptp(np.log10(fish["gsi_pct"])) < 1 else "")
