"""TB rows, in and out. A catch keeps its rows, since it has several when the codend was sorted in parts."""

from collections import defaultdict

import pandas as pd
from django.utils.translation import gettext as _

from lims.core.bulk import json_text
from lims.exchange.formats.medits import columns
from lims.exchange.formats.medits.columns import COLUMNS, MEDITS, REPEATED
from lims.exchange.formats.medits.cruises import Hauls
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import (
    differences,
    rejected_on,
    restored,
    source_text,
    spread,
    with_columns,
)
from lims.exchange.formats.trawl.numbers import joined, rounded, same, shared_out, texts, whole_sums
from lims.exchange.formats.trawl.records import Records, at
from lims.exchange.sheets import Sheet
from lims.surveys.models import Catch

_WEIGHT, _NUMBER = "TOTAL_WEIGHT_IN_THE_HAUL", "TOTAL_NUMBER_IN_THE_HAUL"
_MOST_OFF_RAISED = 0.02
"""A sorted number is rounded before it is raised, which is 1% of 50 fish."""
_BY_SEX = {"F": "NB_OF_FEMALES", "M": "NB_OF_MALES", "U": "NB_OF_UNDETERMINED"}


def catch_rows(block: Block, hauls: Hauls) -> tuple[Block, pd.DataFrame, pd.DataFrame]:
    """The rows that have a haul and a species, their hauls, and their `cruise`, `haul` and `species`."""
    block, found = hauls.placed(block)
    codes = columns.species_codes(block.cells)
    block.note(hauls.lists.report, codes == "", _("not stored, because the species is missing"))
    block, found = block.only(codes != ""), found[codes != ""]
    species = hauls.lists.species(block, codes[codes != ""])
    return block, found, pd.DataFrame({"cruise": found["_cruise"], "haul": found["_haul"], "species": species})


def _amounts(cells: pd.DataFrame, column: str) -> pd.Series:
    values = MEDITS.numbers(cells[column])
    return values.where(values.between(0, 1e12))


def _numbers(cells: pd.DataFrame) -> pd.Series:
    return _amounts(cells, _NUMBER).fillna(sum(_amounts(cells, column) for column in _BY_SEX.values()))


def read_catches(block: Block, hauls: Hauls, tb_kg: dict[str, float]) -> list[Sheet]:
    """Notes each catch's weight in `tb_kg`."""
    block, found, rows = catch_rows(block, hauls)
    if rows.empty:
        return []
    for column in (_WEIGHT, _NUMBER, *_BY_SEX.values()):
        block.measure(column, Catch, "number")
    cells, catch = with_columns(block.cells, COLUMNS["TB"]), joined(*(rows[name] for name in rows))
    what = _("of a species that its haul has on an earlier row, added to that")
    block.note(hauls.lists.report, joined(catch, block.raw("PARTIT")).duplicated(), what)
    kept, lines = defaultdict(list), defaultdict(list)
    own = differences(block, found[list(REPEATED)], ["TYPE_OF_FILE"])
    for (line, part), key in zip(own.items(), catch.tolist(), strict=True):
        kept[key].append(part)
        lines[key].append(line)
    first = catch.drop_duplicates()
    catches = rows.loc[first.index].assign(
        weight_kg=at(whole_sums(_amounts(cells, _WEIGHT), catch), first) / 1000,
        number=at(whole_sums(_numbers(cells), catch), first),
        source_fields=[
            source_text(MEDITS, {"_parts": sorted(kept[key], key=json_text)}, rejected_on(block, lines[key]))
            for key in first
        ],
    )
    tb_kg.update(zip(first, catches["weight_kg"], strict=True))
    return [block.sheet("catches", catches, weight_kg=_WEIGHT, number=_NUMBER)]


def catch_cells(records: Records, hauls: pd.DataFrame, raised: pd.DataFrame) -> pd.DataFrame:
    """`raised` is what TC gives for each catch, by sex."""
    catches, lengths = records.catches, records.lengths
    what = _("MEDITS has no invalid catch, so it is written with unknown weight and number, and no lengths")
    records.note(what, catches["name"][~catches["valid"]])
    amounts = catches[["weight_kg", "number"]].where(catches["valid"], axis=0)
    measured = catches.index.isin(lengths["catch_id"]) & catches["valid"]
    nothing = (amounts == 0).any(axis=1) & ~(amounts > 0).any(axis=1) & ~measured  # TB has no zero rows.
    implied = amounts.isna().all(axis=1) & measured
    others = catches.index[~catches["imported"] & ~nothing & ~implied]
    kept = pd.concat([spread(catches["kept"], "_parts"), pd.Series([{}] * len(others), others, object)])
    kept = kept.sort_index(kind="stable")
    parts = catches[["haul_id", "species_id"]].join(amounts).loc[kept.index].reset_index(names="catch_id")
    cells = with_columns(restored(at(hauls[list(REPEATED)], parts["haul_id"]), kept), COLUMNS["TB"])
    _make_add_up(cells, _WEIGHT, _amounts(cells, _WEIGHT), parts["weight_kg"] * 1000, parts["catch_id"])
    changed = _make_add_up(cells, _NUMBER, _numbers(cells), parts["number"], parts["catch_id"])
    raised = at(raised, parts["catch_id"])
    _by_sex(cells, changed, {sex: raised[sex] for sex in "FM"})
    own = at(catches, parts["catch_id"]).assign(id=parts["catch_id"])
    _as_raised(records, cells, own, raised)
    typed = ~own["imported"]
    return columns.with_species(records, cells, parts).assign(
        TYPE_OF_FILE="TB",
        NAME_OF_THE_REFERENCE_LIST=cells["NAME_OF_THE_REFERENCE_LIST"].mask(typed, "FM"),
        **{column: rounded(cells[column], typed) for column in (_WEIGHT, _NUMBER, *_BY_SEX.values())},
        _catch_id=parts["catch_id"],
    )


def _as_raised(records: Records, cells: pd.DataFrame, catches: pd.DataFrame, raised: pd.DataFrame) -> None:
    """TB's numbers are TC's, raised, where the catch has no other. A count that says otherwise stays."""
    total, measured = raised.sum(axis=1), ~catches["imported"] & raised["U"].notna()
    allowed = (_MOST_OFF_RAISED * total).where(catches["number_derived"].astype(bool), 0.0).clip(lower=1)
    off = (catches["number"] - total).abs()
    agrees = measured & ~(off > allowed)
    need = _("TB: a number that equals the raised lengths")
    records.reject(need, "catch", catches["id"][measured & ~agrees])
    what = _("TB's number is that of the raised lengths, where the catch has none or differs only by rounding")
    records.note(what, at(records.hauls["cruise"], catches["haul_id"][agrees & ~(off <= 0.5)]))
    # The sexes must add up to the total, so the one that is nearest to a half gives way.
    whole = raised.fillna(0.0).round()
    gap, errors = total.round() - whole.sum(axis=1), raised.fillna(0.0) - whole
    yielding = errors.mul(gap, axis=0).idxmax(axis=1) if len(errors) else gap
    for sex, column in _BY_SEX.items():
        cells[column] = cells[column].mask(agrees, texts(whole[sex] + gap.where(yielding == sex, 0.0)))
    cells[_NUMBER] = cells[_NUMBER].mask(agrees, texts(total.round()))
    what = _("The sexes' raised numbers cannot each be rounded and still add up, so RoME will find one off by one fish")
    records.note(what, catches["name"][agrees & (gap != 0)])


def _make_add_up(cells: pd.DataFrame, column: str, said: pd.Series, wanted: pd.Series, catches: pd.Series) -> pd.Series:
    changed = ~same(at(whole_sums(said, catches), catches), wanted)
    cells[column] = cells[column].mask(changed, texts(shared_out(wanted, said, catches)))
    return changed


def _by_sex(cells: pd.DataFrame, changed: pd.Series, raised: dict[str, pd.Series]) -> None:
    """Females and males are the file's, else the raised lengths'. The rest of the total is undetermined."""
    total = _amounts(cells, _NUMBER)
    counts = {sex: _amounts(cells, _BY_SEX[sex]).fillna(raised[sex].round()).fillna(0) for sex in "FM"}
    sexed = counts["F"] + counts["M"]
    counts = {sex: values.mask(sexed > total, values * total // sexed) for sex, values in counts.items()}
    counts["U"] = (total - counts["F"] - counts["M"]).round(9)
    for sex, column in _BY_SEX.items():
        cells[column] = cells[column].mask(changed, texts(counts[sex].where(total.notna())))
