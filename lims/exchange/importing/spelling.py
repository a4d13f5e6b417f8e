"""Stored codes that a file spells in another way."""

from collections.abc import Callable

import pandas as pd

from lims.core import bulk
from lims.core.fields import Text
from lims.core.models import Record
from lims.core.paths import field_at

_HAUL_WORD = r"^(?:haul|tow|trawl|station|stn|st|set|h|t|x|трал|станция|ст)?[ ._#№-]*(?:(?:no|nr)[ .]*)?0*(\d)"


def any_case(codes: pd.Series) -> pd.Series:
    return codes.str.lower()


def haul_number(codes: pd.Series) -> pd.Series:
    """Across the top of a sheet, haul 7 is also "Haul 7", "St. 07" or "H7"."""
    return any_case(codes).str.replace(_HAUL_WORD, r"\1", regex=True)


def _ends_in_code(model: type[Record]) -> bool:
    return isinstance(field_at(model, model.key_fields[-1]), Text)


def fitting_codes(
    model: type[Record], keys: pd.DataFrame, plain: Callable[[pd.Series], pd.Series] = any_case
) -> pd.Series:
    """For each row whose key is not stored as it stands: the stored codes, if any, that are the same once `plain`."""
    key, last, nothing = list(model.key_fields), model.key_fields[-1], pd.Series([], index=keys.index[:0], dtype=object)
    if keys.empty or not _ends_in_code(model):
        return nothing
    if plain is any_case and keys[last].str.isdigit().all():
        return nothing
    candidates = model._base_manager.all()
    if field_at(model, key[0]).is_relation:
        candidates = bulk.among(candidates, key[0], keys[key[0]])
    if (stored := bulk.read_frame(candidates, key)).empty:
        return nothing
    ours = keys[key].assign(given=keys[last], row=keys.index, **{last: plain(keys[last])})
    pairs = ours.merge(stored.assign(stored=stored[last], **{last: plain(stored[last])}), on=key)
    pairs = pairs[~pairs["row"].isin(pairs["row"][pairs["given"] == pairs["stored"]])]
    found: dict[int, list[str]] = {}
    for row, code in zip(pairs["row"].tolist(), pairs["stored"].tolist(), strict=True):
        found.setdefault(row, []).append(code)
    return pd.Series(found, dtype=object) if found else nothing


def first_spellings(model: type[Record], keys: pd.DataFrame) -> pd.DataFrame:
    """So that `PEL` and `pel` make one survey."""
    last = model.key_fields[-1]
    return keys[~keys.assign(**{last: any_case(keys[last])}).duplicated()] if _ends_in_code(model) else keys
