"""Whether a CatCatchWgt that is the same on each sex's rows is the weight of each sex, or of all together."""

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.datras import columns
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import entry, with_columns
from lims.exchange.sheets import Report
from lims.reference.models import Species

_KEY = "_weight_of_all_sexes"
_MOST_UNLIKE = 2.0
"""Sexes whose lengths differ by more than this in bulk do not weigh the same."""
_USUAL_G_CM3 = 0.009
"""Of a round fish, for a species with no relation and no other weighed lengths."""


def marked(kept: pd.Series) -> pd.Series:
    return entry(kept, _KEY, False).astype(bool)


def mark(block: Block, rows: pd.DataFrame, parts: pd.DataFrame, report: Report) -> None:
    """Marks the parts whose weight counts once. It does, unless the lengths show that each sex weighs that much."""
    cells = with_columns(block.only(parts.index).cells, columns.CATEGORY)
    of_sex = columns.category_of(cells, parts["catch"])
    of_all = columns.weight_category_of(cells, parts["catch"], pd.Series(True, parts.index))
    weight_g, sexes = parts["weight_g"], of_sex.groupby(of_all).transform("nunique")
    by_all = weight_g.groupby(of_all)
    alike = (sexes > 1) & (weight_g > 0).groupby(of_all).transform("all") & (by_all.transform("nunique") == 1)
    if not alike.any():
        return
    expected_g = _expected_g(rows, parts, of_sex, ~alike)
    first = ~of_sex.duplicated()
    total_g = expected_g.where(first, 0.0).groupby(of_all).transform("sum")
    spread = expected_g.groupby(of_all).transform("max") / expected_g.groupby(of_all).transform("min")
    # The lengths weigh either one weight or one for each sex: the nearer on a log scale is taken.
    each_sex = alike & (spread <= _MOST_UNLIKE) & (total_g > weight_g * np.sqrt(sexes))
    once = alike & ~each_sex
    for kept in parts["kept"][once]:
        kept[_KEY] = True
    block.note(report, once.sort_index(), _("with one CatCatchWgt on each sex, counted once"))
    what = _("with one CatCatchWgt on each sex, counted for each since the lengths weigh that much")
    block.note(report, each_sex.sort_index(), what)


def _expected_g(rows: pd.DataFrame, parts: pd.DataFrame, of_sex: pd.Series, plain: pd.Series) -> pd.Series:
    """What each part's sex weighs by its lengths: as the species' `plain` parts do, else by its usual relation."""
    related = Species.objects.exclude(length_weight_a=None).exclude(length_weight_b=None)
    a, b = (dict(related.values_list("scientific_name", f"length_weight_{name}")) for name in "ab")
    length_cm = (rows["length_mm"] + rows["class_width_mm"] / 2) / 10
    bulk = rows["counted"] * rows["raising_factor"] * length_cm ** rows["species"].map(b).astype("float64").fillna(3.0)
    bulk = bulk.groupby(rows["part"]).sum().reindex(parts.index).groupby(of_sex).transform("sum")
    species = rows["species"][parts.index]
    seen = (parts["weight_g"] / bulk).where(plain & (bulk > 0) & (parts["weight_g"] > 0))
    usual = species.map(a).astype("float64").fillna(_USUAL_G_CM3)
    return bulk * seen.groupby(species).transform("median").fillna(usual)
