"""Lengths and specimens that no MEDITS file gave, as MEDITS wants them: each fish of TE is also one of TC."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.stages import BONY_FISH, MEDITS_SCALES, OTHER_MEDITS_SCALE, Stages
from lims.exchange.formats.trawl.records import Records, at, with_bulk

OWN_SCALES = (*MEDITS_SCALES.values(), OTHER_MEDITS_SCALE)
UNDETERMINED = "0"
_ALIKE = ["catch_id", "fraction", "sex", "maturity", "length_mm", "class_width_mm", "raising_factor"]


def pair(records: Records) -> None:
    """Replaces the records' lengths and specimens. The number at each length stays the same."""
    stages = Stages("MEDITS")
    lengths = records.lengths[at(records.catches["valid"], records.lengths["catch_id"]).astype(bool)]
    lengths = lengths.assign(maturity=_length_stages(records, lengths, stages))
    fish = records.specimens
    records.left_out(_("a haul for the specimen"), "specimen", fish.index[fish["haul_id"].isna()])
    fish = fish[fish["haul_id"].notna()]
    fish = fish.assign(stage=_fish_stages(records, fish, stages))
    records.take(stages)

    typed = fish[~fish["imported"] & fish["length_mm"].notna()]
    hosts = _hosts(lengths, typed)
    need = _("the specimen among its haul's measured fish, with the same sex and stage")
    records.reject(need, "specimen", typed.index.difference(hosts.index))
    host = at(lengths, hosts)
    moved = typed.loc[hosts.index][(host[["sex", "maturity"]].to_numpy() != _kinds(typed.loc[hosts.index])).any(axis=1)]
    what = _(
        "Specimens are taken to be among the measured fish, so TC has their sex and stage, and the rest are N or ND. "
        "A quota of them shows the catch's sexes and stages at each length, not overall"
    )
    records.note(what, at(records.cruises["cruise"], moved["cruise_id"]))
    fish.loc[typed.index, "length_mm"] = np.floor(typed["length_mm"])
    fish.loc[hosts.index, ["length_mm", "length_class_mm"]] = host[["length_mm", "class_width_mm"]].to_numpy()
    coarser = fish.loc[typed.index, "length_mm"] != typed["length_mm"]
    what = _("In TE a fish's length is the lower limit of its class")
    records.note(what, at(records.cruises["cruise"], typed["cruise_id"][coarser]))
    records.specimens, records.lengths = fish, _split(lengths, moved, hosts)


def _kinds(fish: pd.DataFrame) -> np.ndarray:
    return fish[["sex", "stage"]].to_numpy()


def _length_stages(records: Records, lengths: pd.DataFrame, stages: Stages) -> pd.Series:
    """A length row's stage is on its survey's usual scale. Without one, a code like MEDITS's is taken as MEDITS's."""
    scales, stage = at(records.hauls["maturity_scale"], lengths["haul_id"]), lengths["maturity"]
    own = lengths["imported"] | scales.isin(OWN_SCALES) | (scales.isna() & stage.str.fullmatch("[0-4][A-E]?"))
    return stage.where(own, stages.equals(scales, stage.mask(own, ""), records.categories(lengths)))


def _fish_stages(records: Records, fish: pd.DataFrame, stages: Stages) -> pd.Series:
    own, categories = fish["scale"].isin(OWN_SCALES), records.categories(fish)
    stage = fish["stage"].where(own, stages.equals(fish["scale"], fish["stage"].mask(own), categories)).fillna("")
    unsexed = (fish["sex"] == "U") & (stage == "1") & (categories == BONY_FISH)
    undetermined = ~fish["imported"] & ((stage == "") | unsexed)
    what = _(
        "Stage 0 (undetermined) is written for fish without a stage, and for immature fish whose sex cannot be seen"
    )
    records.note(what, at(records.cruises["cruise"], fish["cruise_id"][undetermined]))
    return stage.mask(undetermined, UNDETERMINED)


def _hosts(lengths: pd.DataFrame, fish: pd.DataFrame) -> pd.Series:
    """By fish, a length row that has room for it and does not contradict it. A file's own rows are not divided."""
    rows: dict[tuple[int, int], list[Any]] = defaultdict(list)
    if len(fish):
        telling_first = lengths.sort_values(["maturity", "sex"], ascending=False, kind="stable")
        for row in telling_first[["haul_id", "species_id", "number", "imported", *_ALIKE]].itertuples():
            rows[row.haul_id, row.species_id].append(row)
    taken, hosts = Counter[int](), {}
    for one in fish.itertuples():
        for row in rows.get((one.haul_id, one.species_id), ()):
            if not row.length_mm <= one.length_mm < row.length_mm + row.class_width_mm:
                continue
            unsaid = () if row.imported else ("",)
            fits = row.sex in (one.sex, *unsaid) and row.maturity in (one.stage, *unsaid)
            if fits and taken[row.Index] + 1 <= row.number and not one.length_class_mm > row.class_width_mm:
                taken[row.Index] += 1
                hosts[one.Index] = row.Index
                break
    return pd.Series(hosts, dtype="int64")


def _split(lengths: pd.DataFrame, moved: pd.DataFrame, hosts: pd.Series) -> pd.DataFrame:
    ids = hosts[moved.index]
    own = at(lengths, ids).assign(sex=moved["sex"], maturity=moved["stage"], number=1.0)
    rest = lengths.assign(number=lengths["number"] - ids.value_counts().reindex(lengths.index, fill_value=0))
    rows = pd.concat([rest[(rest["number"] > 0) | rest["imported"]], own], ignore_index=True)
    typed = rows[~rows["imported"]]
    number = typed.groupby(_ALIKE, dropna=False)["number"].transform("sum")
    typed = typed.assign(number=number).drop_duplicates(_ALIKE).sort_values(_ALIKE)
    return with_bulk(pd.concat([rows[rows["imported"]], typed], ignore_index=True))
