"""SubWgt as length samples, in and out. A sample has no sex, so the sexes of one CatIdentifier add up."""

import pandas as pd

from lims.exchange.formats.datras import columns, repeated_weights
from lims.exchange.formats.datras.columns import CATEGORY, DATRAS
from lims.exchange.formats.trawl.file_values import entry, restored, with_columns
from lims.exchange.formats.trawl.numbers import joined, same, shared_out, texts, whole_sums
from lims.exchange.formats.trawl.records import Records, at

_AGREEING = 0.1


def samples_in(kept: pd.Series, catches: pd.DataFrame) -> pd.DataFrame:
    """`catch`, `fraction` and both weights. `kept` is the parts by catch, and `catches` has `hours` and `per_hour`."""
    kept = kept[kept.index.isin(kept.index[entry(kept, "SubWgt").notna()])]
    catch, kept = pd.Series(kept.index), kept.reset_index(drop=True)
    cells = restored(pd.DataFrame(index=kept.index), kept)
    cells = with_columns(cells, [*CATEGORY, "SubWgt", "SubFactor", "CatCatchWgt"])
    sample_g, factor, said_g = (DATRAS.numbers(cells[name]) for name in ("SubWgt", "SubFactor", "CatCatchWgt"))
    haul = at(catches, catch)
    weight_g = said_g.where(said_g.between(0, 1e12)) * haul["hours"]
    # Figures per hour are mostly raised already, and their sample is then not that of the fish in the rows.
    raised_already = haul["per_hour"].astype(bool) & ~((sample_g * factor.fillna(1) / weight_g - 1).abs() < _AGREEING)
    repeated = repeated_weights.marked(kept)
    categories = columns.weight_category_of(cells, catch, repeated)
    again = repeated & categories.duplicated()
    # Sexes that were weighed together can repeat their sample's weight too.
    sample_again = again & (sample_g.groupby(categories).transform("nunique") == 1)
    sample_again &= sample_g.groupby(categories).transform("sum") * factor.fillna(1) > weight_g * (1 + _AGREEING)
    parts = pd.DataFrame(
        {
            "catch": catch,
            "fraction": pd.Series([part["_of"][1] for part in kept], dtype="str"),
            "sample_g": sample_g.where(sample_g.between(1e-9, 1e12) & ~raised_already).mask(sample_again, 0.0),
            "weight_g": weight_g.mask(categories.duplicated(keep=False) & ~repeated).mask(again, 0.0),
            "catch_g": at(columns.catch_totals(weight_g, categories, catch), catch),
        }
    )[entry(kept, "_measured").notna()]
    key = joined(parts["catch"], parts["fraction"])
    samples = parts[~key.duplicated()]
    sample_g, weight_g = (at(whole_sums(parts[name], key), key[samples.index]) for name in ("sample_g", "weight_g"))
    is_whole = ~samples["catch"].duplicated(keep=False) & same(weight_g, samples["catch_g"])
    samples = samples[["catch", "fraction"]].assign(
        fraction_weight_kg=weight_g.where((weight_g > 0) & ~is_whole) / 1000, sample_weight_kg=sample_g / 1000
    )
    return samples[sample_g > 0]


def write_samples(records: Records, cells: pd.DataFrame, parts: pd.DataFrame, catches: pd.DataFrame) -> pd.Series:
    """Give SubWgt the samples that are not the file's. Returns each part's share in the weight of its catch."""
    old = parts[~parts["new"]]
    said = samples_in(old["kept"].set_axis(old["catch_id"]), catches)
    key = joined(parts["catch_id"], parts["fraction"])
    said = at(said.set_axis(joined(said["catch"], said["fraction"])), key)
    now, measured = records.samples_of(parts), parts["counted"].notna()
    changed = measured & ~same(said["sample_weight_kg"], now["sample_weight_kg"])
    sample = now["sample"].fillna(key)[changed]
    shares_g = shared_out(1000 * now["sample_weight_kg"][changed], parts["sample_bulk"][changed], sample)
    cells["SubWgt"] = cells["SubWgt"].mask(changed, texts(shares_g))

    share = parts["sample_bulk"] / parts["sample_bulk"].groupby(now["sample"]).transform("sum")
    weighed_kg = now["fraction_weight_kg"] * share
    all_weighed = weighed_kg.notna().groupby(parts["catch_id"]).transform("all")
    corrected = ~same(said["fraction_weight_kg"], now["fraction_weight_kg"])
    corrected = all_weighed & corrected.groupby(parts["catch_id"]).transform("any")
    cells["CatCatchWgt"] = cells["CatCatchWgt"].mask(corrected)
    return weighed_kg.where(all_weighed, parts["bulk"])
