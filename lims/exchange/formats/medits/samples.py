"""The weights of fraction and sample in TC, as length samples."""

import pandas as pd

from lims.core.bulk import read_frame
from lims.exchange.formats.medits.columns import MEDITS
from lims.exchange.formats.trawl.file_values import kept_in, spread
from lims.exchange.formats.trawl.numbers import joined, same, whole_sums
from lims.exchange.formats.trawl.records import at
from lims.surveys.models import Catch

CATCH = ["cruise", "haul", "species"]
WEIGHT = "TOTAL_WEIGHT_IN_THE_HAUL"


def weights_kg(cells: pd.DataFrame) -> pd.DataFrame:
    """Both weights of each row, or neither."""
    whole, sample = (MEDITS.numbers(cells[name]) for name in ("PFRAC", "PECHAN"))
    usable = whole.between(1e-12, 1e12) & sample.between(1e-12, 1e12) & (whole / sample).between(1e-12, 1e12)
    return pd.DataFrame({"fraction_weight_kg": whole / 1000, "sample_weight_kg": sample / 1000}).where(usable, axis=0)


def catch_keys(rows: pd.DataFrame) -> pd.Series:
    return joined(*(rows[name] for name in CATCH))


def read_samples(lengths: pd.DataFrame, cells: pd.DataFrame, tb_kg: dict[str, float]) -> tuple[pd.DataFrame, pd.Series]:
    """The samples of these lengths, and the factors that the samples would not give, which are imported as typed.

    `tb_kg` is what the import's TB rows weigh. A fraction that is all of its catch gets no weight of its own, so that
    a correction of the catch carries through.
    """
    rows = lengths[[*CATCH, "fraction"]].join(weights_kg(cells))
    keys, stored = catch_keys(rows), _stored(rows)
    catch_kg = keys.map(stored["tb_kg"].to_dict() | tb_kg).astype("float64")
    has_own_weight = keys.isin(stored.index[stored["fraction_weight_kg"].notna()])
    is_whole = (rows["fraction"] == "") & same(rows["fraction_weight_kg"], catch_kg) & ~has_own_weight
    weighed = rows["sample_weight_kg"].notna()
    sampled = keys.isin(keys[weighed]) | keys.isin(stored.index[stored["sample_weight_kg"].notna()])
    typed = lengths["raising_factor"].where((lengths["raising_factor"] < 1) | (sampled & ~weighed))
    samples = rows.assign(fraction_weight_kg=rows["fraction_weight_kg"].mask(is_whole))
    return samples[weighed].drop_duplicates([*CATCH, "fraction"]), typed


def _stored(rows: pd.DataFrame) -> pd.DataFrame:
    """By catch, a stored sample if it has any, and what its TB rows weighed before any correction."""
    paths = {"cruise": "haul__cruise__code", "haul": "haul__code", "species": "species__scientific_name"}
    paths |= {name: f"samples__{name}" for name in ("fraction_weight_kg", "sample_weight_kg")}
    catches = Catch.objects.filter(haul__cruise__code__in=rows["cruise"].unique().tolist())
    stored = read_frame(catches, paths | {"source_fields": "source_fields"}).drop_duplicates(CATCH)
    parts = spread(kept_in(MEDITS, stored["source_fields"]), "_parts")
    said_g = MEDITS.numbers(pd.Series([part.get(WEIGHT, "") for part in parts], dtype="str"))
    tb_g = at(whole_sums(said_g, pd.Series(parts.index)), stored.index.to_series())
    return stored.assign(tb_kg=tb_g / 1000).set_axis(catch_keys(stored))
