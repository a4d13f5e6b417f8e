"""TC rows, in and out."""

import pandas as pd
from django.utils.translation import gettext as _

from lims.core.bulk import json_text
from lims.exchange.formats.medits import columns
from lims.exchange.formats.medits.catches import catch_rows
from lims.exchange.formats.medits.columns import COLUMNS, MEDITS, REPEATED
from lims.exchange.formats.medits.cruises import Hauls
from lims.exchange.formats.medits.samples import read_samples
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import differences, restored, source_column, spread, with_columns
from lims.exchange.formats.trawl.haul_matches import refuse_second_lengths
from lims.exchange.formats.trawl.numbers import joined, plain, rounded, same, shared_out, texts
from lims.exchange.formats.trawl.records import Records, at
from lims.exchange.formats.trawl.repeats import added_up, split_again
from lims.exchange.sheets import Report, Sheet
from lims.surveys.models import Length

_MOST_MOVED = 0.005
_CATCH = ["cruise", "haul", "species"]
_CLASS = [*_CATCH, "fraction", "sex", "maturity", "length_mm", "class_width_mm"]


def _written(lengths: pd.DataFrame, catches: pd.Series) -> pd.DataFrame:
    """What the lengths' own fields say."""
    of_its_sex = lengths["number"].groupby([catches, lengths["fraction"], lengths["sex"]]).transform("sum")
    return columns.sex_and_stage_cells(lengths["sex"], lengths["maturity"]).assign(
        CODLON=columns.class_codes(lengths["class_width_mm"]),
        LENGTH_CLASS=texts(lengths["length_mm"]),
        NBLON=texts(lengths["number"]),
        NBSEX=texts(of_its_sex),
    )


def _factors(cells: pd.DataFrame) -> pd.Series:
    whole, sample = (MEDITS.numbers(cells[name]) for name in ("PFRAC", "PECHAN"))
    return (whole / sample).where((whole > 0) & (sample > 0) & (whole / sample).between(1e-12, 1e12))


def _values(block: Block, rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    width_mm = columns.class_width_mm(block.text("CODLON"))
    block.reject(width_mm.isna(), "CODLON")
    for column in ("PFRAC", "PECHAN"):
        block.measure(column, Length, "raising_factor")
    factors = _factors(block.cells)
    block.note(report, factors.isna(), _("without the weights of both fraction and sample, taken as not subsampled"))
    catch = joined(*(rows[name] for name in _CATCH))
    parts = joined(
        block.raw("PARTIT"),
        plain(block.raw("PFRAC")),
        plain(block.raw("PECHAN")),
        block.raw("GENUS"),
        block.raw("SPECIES"),
    )
    rank = pd.Series(pd.factorize(parts, sort=True)[0], rows.index).groupby(catch).rank(method="dense")
    return rows.assign(
        fraction=texts(rank).where(rank.groupby(catch).transform("max") > 1, ""),
        sex=columns.sexes(block),
        maturity=columns.stages(block),
        length_mm=block.measure("LENGTH_CLASS", Length, "length_mm"),
        class_width_mm=width_mm,
        number=block.measure("NBLON", Length, "number"),
        raising_factor=factors.fillna(1.0),
    )


def read_lengths(block: Block, hauls: Hauls, tb_kg: dict[str, float]) -> list[Sheet]:
    report = hauls.lists.report
    block, found, rows = catch_rows(block, hauls)
    if rows.empty:
        return []
    rows = _values(block, rows, report)
    usable = rows[["length_mm", "class_width_mm", "number"]].notna().all(axis=1)
    lengths, repeats = added_up(block, rows[usable], "NBLON")
    ours = _written(lengths, joined(*(lengths[name] for name in _CATCH))).join(found[list(REPEATED)])
    kept = differences(block.only(lengths.index), ours, ["TYPE_OF_FILE", "NBLON"])
    for line, counts in repeats.items():
        kept[line]["_counts"] = counts
    _keep_unusable(block.only(~usable), found, rows, kept, report)
    refuse_second_lengths(block, lengths, report)
    lengths["source_fields"] = source_column(block, kept)
    named = {"length_mm": "LENGTH_CLASS", "number": "NBLON", "raising_factor": "PFRAC", "maturity": "MATURITY"}
    caught = rows.loc[~usable, _CATCH].drop_duplicates()  # They were caught, even if they cannot be counted.
    samples, lengths["raising_factor"] = read_samples(lengths, block.cells, tb_kg)
    return [
        block.sheet("catches", caught),
        block.sheet("length_samples", samples, fraction_weight_kg="PFRAC", sample_weight_kg="PECHAN"),
        block.sheet("lengths", lengths, **named),
    ]


def _keep_unusable(block: Block, found: pd.DataFrame, rows: pd.DataFrame, kept: pd.Series, report: Report) -> None:
    """Such a row stays with the first length of its catch, else of its haul. The catch itself is TB's to write."""
    if block.cells.empty:
        return
    ordered, hosts = rows.loc[kept.index].sort_values(_CLASS), pd.Series(float("nan"), block.cells.index)
    for names in (_CATCH, _CATCH[:2]):
        keys = joined(*(rows[name] for name in names))
        first = keys[ordered.index].drop_duplicates()
        hosts = hosts.fillna(at(pd.Series(first.index, first, "float64"), keys[hosts.index]))
    held = hosts.notna()
    for line, cells in differences(block.only(held), found[list(REPEATED)], ["TYPE_OF_FILE"]).items():
        host = int(hosts[line])
        kept[host]["_rows"] = sorted([*kept[host].get("_rows", ()), cells], key=json_text)
        if line in block.rejected:
            block.rejected[host] |= block.rejected[line]
    block.note(report, held, _("without a usable length, step or number, kept for export only"))
    block.note(report, ~held, _("without a usable length, step or number, not stored"))


def length_cells(records: Records, hauls: pd.DataFrame) -> pd.DataFrame:
    lengths = records.lengths
    catches, repeated = lengths["catch_id"], at(hauls[list(REPEATED)], lengths["haul_id"])
    ours = _written(lengths, catches)
    records.lack(_("length classes of 1, 5 or 10 mm"), "lengths", catches[ours["CODLON"].isna()])
    cells = with_columns(restored(ours.join(repeated), lengths["kept"]), COLUMNS["TC"])
    cells = _with_weights(records, columns.with_species(records, cells, lengths), lengths)
    unweighed = ~same(_factors(cells).fillna(1.0), lengths["raising_factor"]) & lengths["raising_factor"].notna()
    records.lack(_("the weight of a catch whose lengths are raised"), "lengths", catches[unweighed])
    cells = _in_whole_grams(cells, lengths).assign(_catch_id=catches)
    kept = spread(lengths["kept"], "_rows")
    loose = restored(repeated.loc[kept.index].reset_index(drop=True), kept)
    return pd.concat([split_again(cells, lengths["kept"], "NBLON"), loose], ignore_index=True).assign(TYPE_OF_FILE="TC")


def _in_whole_grams(cells: pd.DataFrame, lengths: pd.DataFrame) -> pd.DataFrame:
    """Unless that would move the raised number by more than half a fish and half a percent."""
    whole = cells.assign(PFRAC=rounded(cells["PFRAC"]), PECHAN=rounded(cells["PECHAN"]))
    sample = joined(lengths["catch_id"], lengths["fraction"], cells["PFRAC"], cells["PECHAN"])
    before = _factors(cells) * lengths["number"].groupby(sample).transform("sum")
    moved = (_factors(whole) / _factors(cells) - 1).abs()
    fits = ~lengths["imported"] & ((moved <= _MOST_MOVED) | (moved * before <= 0.5))
    cells = cells.assign(**{name: cells[name].mask(fits, whole[name]) for name in ("PFRAC", "PECHAN")})
    by = [lengths["catch_id"], joined(cells["PFRAC"], cells["PECHAN"]), lengths["sex"]]
    of_its_sex = texts(lengths["number"].groupby(by).transform("sum"))
    return cells.assign(NBSEX=cells["NBSEX"].where(lengths["imported"], of_its_sex))


def raised_by_sex(cells: pd.DataFrame) -> pd.DataFrame:
    """By catch, the numbers F, M and U that a reader of these TC rows arrives at."""
    raised = MEDITS.numbers(cells["NBLON"]) * _factors(cells).fillna(1.0)
    sums = {sex: raised.where(cells["SEX"] == sex, 0.0) for sex in "FM"}
    sums["U"] = raised.mask(cells["SEX"].isin(["F", "M"]), 0.0)
    return pd.DataFrame(sums).groupby(cells["_catch_id"]).sum()


def _with_weights(records: Records, cells: pd.DataFrame, lengths: pd.DataFrame) -> pd.DataFrame:
    """A raising factor is written as two weights: the file's while they hold, else the sample's, else an estimate."""
    factors = lengths["raising_factor"]
    stale = ~(same(_factors(cells).fillna(1.0), factors) & lengths["imported"])
    sample_g = 1000 * records.samples_of(lengths)["sample_weight_kg"]
    sampled = sample_g.notna() & lengths["raising_factor_derived"].astype(bool)
    weighed = sampled & (stale | ~same(MEDITS.numbers(cells["PECHAN"]), sample_g))
    cells = cells.assign(
        PFRAC=cells["PFRAC"].mask(weighed, texts(sample_g * factors)),
        PECHAN=cells["PECHAN"].mask(weighed, texts(sample_g)),
    )
    stale &= ~sampled
    if not stale.any():
        return cells
    group = joined(lengths["catch_id"], lengths["fraction"], texts(factors))
    first = lengths[~group.duplicated()]
    catch_g = at(records.catches["weight_kg"], first["catch_id"]) * 1000
    shares_g = shared_out(catch_g, lengths["bulk"].groupby(group).transform("sum")[first.index], first["catch_id"])
    said_g = MEDITS.numbers(cells["PFRAC"]).where(lambda weights: weights > 0)
    whole_g = said_g.groupby(group).transform("first")
    estimated = whole_g.isna() & (group.groupby(lengths["catch_id"]).transform("nunique") > 1) & stale
    what = _("The weights of the fractions are the catch's weight, shared out by the cube of length")
    records.note(what, at(records.catches["name"], lengths["catch_id"][estimated]))
    whole_g = whole_g.fillna(at(shares_g.clip(lower=0.01).where(catch_g > 0).set_axis(group[first.index]), group))
    return cells.assign(
        PFRAC=cells["PFRAC"].mask(stale, texts(whole_g)), PECHAN=cells["PECHAN"].mask(stale, texts(whole_g / factors))
    )
