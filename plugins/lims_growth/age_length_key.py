"""The age composition of a length frequency, from the ages of a subsample. The arithmetic is in `forward_key`."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd

from lims.sdk import (
    Data,
    Dataset,
    EarlierRun,
    FromRun,
    Group,
    Method,
    Refusal,
    Result,
    Selection,
    fit_groups,
    parameter,
)
from lims.sdk.datasets import SPECIMENS
from lims.sdk.intervals import interval_columns
from lims.sdk.lengths import class_of
from lims.sdk.resampling import Floats, haul_numbers
from lims.sdk.statistics import divide, fit_line
from lims.sdk.stratified import (
    AT_LENGTH_DATASETS,
    AtLengthParameters,
    CatchAtLength,
    StratifiedParameters,
    catch_at_length,
    estimate,
    select_at_length,
    usable_lengths,
)
from lims.sdk.text import count, listing, number
from lims.sdk.weighting import Population, WeightedParameters, Weights, weighted_datasets
from lims_growth.age_errors import AgeReplicates, number_columns, proportion_limits
from lims_growth.age_length_key_results import AgeTables, add_key_results
from lims_growth.ageing_error import corrected, misreading, widening
from lims_growth.forward_key import Key, age_proportions, mean_at_age

MAX_CLASSES = 2000
MAX_AGES = 300
NOT_AGED = "No fish of this group is aged. To use the aged fish of the other groups, set pool_key=yes."


class KeyParameters(StratifiedParameters):
    """How a key is made."""

    class_width_mm: float | None = parameter(
        None, "Width of the key's length classes; by default that of the length frequency", gt=0, le=10_000
    )
    fill_within: int = parameter(
        2,
        "A length class with no aged fish borrows the ages of the nearest class, up to this many classes "
        "away. Otherwise its fish get no age",
        title="Fill gaps in the key (classes)",
        ge=0,
        le=MAX_CLASSES,
    )
    plus_age: int | None = parameter(
        None, "Count all older fish as this age", title="Plus group", rare=True, ge=1, le=300
    )


class AgeLengthKeyParameters(KeyParameters, AtLengthParameters):
    pool_key: bool = parameter(
        False,
        "Use one key per species (and sex, if grouped by it) for all groups and cruises",
        rare=True,
        title="One key for all cruises",
    )
    ageing_error: Annotated[EarlierRun | None, FromRun(("age-precision",), ("ageing_error",))] = parameter(
        None,
        "Choose a run of “Precision of age readings” to correct the key for reading errors. Use this only "
        "if each fish's age comes from a single reading",
        rare=True,
    )


class AgeLengthKey(Method[AgeLengthKeyParameters]):
    """Proportions and numbers at age, from a key of aged fish applied to the raised length frequency.

    With stratified weighting it gives abundance at age on each cruise.
    """

    name = "age-length-key"
    title = "Age–length key"
    version = "2"
    subject = "Growth and age"
    rank = 3
    parameters = AgeLengthKeyParameters
    datasets = (*AT_LENGTH_DATASETS, weighted_datasets(SPECIMENS, "preservation", "weight_g", "age", "age_plus")[0])
    references = ("Quinn and Deriso 1999, Quantitative Fish Dynamics, Tables 8.3 and 8.4",)

    def select(self, dataset: Dataset, parameters: AgeLengthKeyParameters) -> Selection | None:
        return Selection.of(parameters) if dataset.name == "specimens" else select_at_length(dataset, parameters)

    def run(self, data: Data, parameters: AgeLengthKeyParameters) -> Result:
        result = Result()
        add_key_results(result, fit_keys(data, parameters, result), parameters.group_by, parameters.plus_age)
        return result


def fit_keys(data: Data, parameters: AgeLengthKeyParameters, result: Result) -> list[tuple[Group, AgeTables]]:
    """The age composition of each species and group, and when stratified of each cruise."""
    group_by, width_mm = list[str](parameters.group_by), parameters.class_width_mm
    fish = _aged_fish(data["specimens"], parameters, result)
    if len(unaged := data["lengths"]["species"][~data["lengths"]["species"].isin(fish["species"])].unique()):
        result.warn("species-not-aged", f"There is no result for {listing(unaged)}, because no fish is aged.")
    aged = tuple(name for name in fish["species"].unique() if name in (parameters.species or (name,)))
    parameters, cruises = parameters.model_copy(update={"species": aged or parameters.species}), []
    if parameters.weighting == "stratified":
        cruises = catch_at_length(data, parameters, result, by_sex="sex" in group_by, width_mm=width_mm)
        lengths = pd.concat([cruise.by_haul() for cruise in cruises], ignore_index=True)
        group_by = ["survey", "year", "season", "cruise", *group_by]
    else:
        lengths, _ = usable_lengths(data, parameters, result, width_mm)
    by_code = {cruise.sample.keys["cruise"]: cruise for cruise in cruises}

    # The key has its own rules and warnings for a class without an aged fish.
    population = Population(data, WeightedParameters(sex=parameters.sex), Result())
    pooled: dict[str, Weights] = {}

    def fit(group: Group) -> AgeTables:
        keys = {k: v for k, v in group.keys.items() if k in ("species", "sex") or not parameters.pool_key}
        own = Group(keys, Group(keys, fish).matching(fish))
        if own.rows.empty:
            raise Refusal(NOT_AGED)
        weights = pooled.get(own.label) or population.weights(own, pooled=parameters.pool_key)
        if parameters.pool_key:
            pooled[own.label] = weights
        return _fit(group, own.rows, weights, by_code.get(group.keys.get("cruise")), parameters, result)

    fits = fit_groups(lengths, group_by, result, fit)
    if parameters.pool_key and (len(fits) > len(aged) or lengths["cruise"].nunique() > 1):
        result.warn(
            "pooled-key",
            "The groups and cruises share one key, which hides any real differences between them in age at length.",
        )
    return fits


def _aged_fish(specimens: pd.DataFrame, parameters: AgeLengthKeyParameters, result: Result) -> pd.DataFrame:
    fish = specimens[specimens["age"].notna()]
    fish = result.leave_out(fish, ~(fish["length_mm"] > 0), "no-length", "with an age but no length")
    why = "of fish that were chosen for a special purpose, and are not a sample of the catch"
    fish = result.leave_out(fish, fish["selection"] == "chosen", "chosen-fish", why)
    if fish.empty:
        raise Refusal("No selected specimen has both an age and a length, so there is no key.")
    if (fish["age"] % 1 != 0).any():
        result.warn("fractional-ages", "Some ages are not whole years. Each stored age is an age group of its own.")
    recorded = fish["age"].where(fish["age_plus"]).groupby(fish["species"]).transform("min")
    for species, age in recorded.groupby(fish["species"]).min().dropna().items():
        if not (parameters.plus_age and parameters.plus_age <= age):
            result.warn(
                "plus-group",
                f"{species}: age {number(age)} includes all older fish, because some fish were recorded with "
                "this age as a plus group.",
            )
    return fish.assign(age=np.fmin(fish["age"].clip(upper=parameters.plus_age), recorded))


@dataclass(frozen=True, eq=False)
class _Cells:
    """A group's lengths and aged fish on one list of classes. Each cruise has its own, unless the key is pooled."""

    lower_mm: Floats
    width_mm: float
    keys: int
    ages: Floats
    by_haul: Any
    """Hauls × classes: raised numbers."""
    fish_cell: tuple[np.ndarray, np.ndarray]
    """Each fish's class and age."""

    @classmethod
    def of(cls, rows: pd.DataFrame, fish: pd.DataFrame, pool_key: bool) -> "_Cells":
        from scipy.sparse import coo_array  # Slow to import.

        width_mm = float(rows["class_width_mm"].iloc[0])
        lower_mm, (row_class, fish_class) = _classes(width_mm, rows["length_mm"], fish["length_mm"])
        ages, fish_age = np.unique(fish["age"], return_inverse=True)
        if len(ages) > MAX_AGES:
            raise Refusal(f"There are {len(ages):,} different ages, and the limit is {MAX_AGES}.")
        cruise = pd.factorize(pd.concat([rows["cruise"], fish["cruise"]]))[0] * (not pool_key)
        row_class, fish_class = np.split(cruise * len(lower_mm) + np.append(row_class, fish_class), [len(rows)])
        hauls, keys = haul_numbers(rows), int(cruise.max()) + 1
        by_haul = coo_array((rows["raised"], (hauls, row_class)), (hauls.max() + 1, keys * len(lower_mm)))
        return cls(np.tile(lower_mm, keys), width_mm, keys, ages, by_haul.tocsr(), (fish_class, fish_age))

    def crosstab(self, amounts: Floats | None = None) -> Floats:
        return _crosstab(*self.fish_cell, amounts, (len(self.lower_mm), len(self.ages)))


def _within_classes(fish: pd.DataFrame, weights: Weights, length_class: np.ndarray) -> Floats:
    """Each fish's weight, scaled so that a class adds up to its effective number of fish, (Σw)²/Σw².

    A fish without a weight, such as one whose haul has no lengths, counts as an average one of its class.
    """
    own = pd.Series(weights.stands_for, index=weights.fish.index).reindex(fish.index)
    w = own.fillna(own.groupby(length_class).transform("mean")).fillna(1.0).to_numpy()
    return np.asarray(w * divide(np.bincount(length_class, w), np.bincount(length_class, w**2))[length_class])


def _fit(
    group: Group,
    fish: pd.DataFrame,
    weights: Weights,
    cruise: CatchAtLength | None,
    parameters: AgeLengthKeyParameters,
    result: Result,
) -> AgeTables:
    cells = _Cells.of(group.rows, fish, parameters.pool_key)
    counts, w = cells.crosstab(), _within_classes(fish, weights, cells.fish_cell[0])
    key = Key.joined([Key.of(part, parameters.fill_within) for part in np.split(cells.crosstab(w), cells.keys)])
    total, measured = float(cells.by_haul.sum()), group.rows["number"].sum()
    shares, middle_mm = cells.by_haul.sum(axis=0) / total, cells.lower_mm + cells.width_mm / 2
    _warn_of_classes(group.label, key, counts.sum(axis=1), shares, cells.lower_mm, result)

    proportion, se = age_proportions(key, shares, measured)
    ageing, hauls = key.variance(shares[:, None]), cells.by_haul.shape[0]
    offsets = cells.by_haul @ (key.theta - proportion) / total
    haul_se = np.sqrt(ageing + divide(hauls * (offsets**2).sum(axis=0), hauls - 1))
    unmix = None
    if parameters.ageing_error:
        matrix = misreading(parameters.ageing_error, group.keys, cells.ages)
        wider, unmix = np.append(widening(matrix, proportion[:-1]), 1.0), np.linalg.inv(matrix.T)
        key, se, haul_se, ageing = corrected(key, shares, matrix), se * wider, haul_se * wider, ageing * wider**2
        proportion = shares @ key.theta
    df = np.full(len(proportion), hauls - 1.0 if hauls > 1 else max(len(fish) - 1.0, 1.0))
    replicates = None
    if hauls > 1 and weights.jackknife and not parameters.pool_key:
        replicates = AgeReplicates.of(weights, cells.ages, unmix)
        haul_se, df = np.fmax(haul_se, replicates.proportion_se), np.minimum(df, replicates.df)
    limits = proportion_limits(proportion, np.fmax(se, haul_se), df, len(fish))
    table: dict[str, Any] = {"age": np.append(cells.ages, np.nan), "aged": np.append(counts.sum(axis=0), 0).astype(int)}
    table |= {"proportion": proportion, "proportion_se": se, "proportion_haul_se": haul_se}
    table |= interval_columns("proportion", limits) | {"number": proportion * total}
    if cruise:
        between, area_km2 = _variance_between_hauls(group, cruise, key, cells.lower_mm)
        number_se = np.sqrt(between[:-1] + ageing * total**2)
        if replicates:
            number_se = np.maximum(number_se, replicates.number_se(proportion, total, np.sqrt(between[-1])))
        table |= number_columns(table["number"], number_se, df, area_km2)
    else:
        table |= interval_columns("number", (total * limit for limit in limits))
    table["mean_length_mm"], table["mean_length_se_mm"] = mean_at_age(key, shares, measured, middle_mm[:, None])
    used = shares[:, None] * key.theta
    weight_g = _weights_g(group.label, fish.assign(counts_for=w), cells.fish_cell, middle_mm, used, result)
    table["mean_weight_g"], table["mean_weight_se_g"] = mean_at_age(key, shares, measured, weight_g)
    ages = pd.DataFrame(table).iloc[: len(cells.ages) + int(proportion[-1] > 0)]
    return AgeTables(ages, _key_table(cells, key, counts, total * used))


def _key_table(cells: _Cells, key: Key, counts: Floats, numbers: Floats) -> pd.DataFrame:
    """The cruises' keys as one, each counting by its number in the class."""
    aged, numbers, effective = (
        np.sum(np.split(part, cells.keys), axis=0) for part in (np.pad(counts, ((0, 0), (0, 1))), numbers, key.aged)
    )
    theta = divide(numbers, numbers.sum(axis=1, keepdims=True), divide(effective, effective.sum(axis=1, keepdims=True)))
    row, column = np.nonzero((aged > 0) | (numbers > 0))
    table = {"length_mm": cells.lower_mm[row], "class_width_mm": cells.width_mm}
    table |= {"age": np.append(cells.ages, np.nan)[column], "aged": aged[row, column].astype(int)}
    return pd.DataFrame(table | {"proportion": theta[row, column], "number": numbers[row, column]})


def _classes(width_mm: float, lower_mm: pd.Series, length_mm: pd.Series) -> tuple[Floats, list[np.ndarray]]:
    """The lower limits of a grid that holds both the classes and the fish, and the place of each of them on it."""
    origin_mm = float(lower_mm.min())
    steps = [
        np.round((class_of(lengths, width_mm, origin_mm) - origin_mm) / width_mm).astype(int)
        for lengths in (lower_mm + width_mm / 2, length_mm)
    ]
    first, last = min(s.min() for s in steps), max(s.max() for s in steps)
    if last - first >= MAX_CLASSES:
        raise Refusal(f"The lengths span {last - first + 1:,} classes, and the limit is {MAX_CLASSES:,}.")
    return np.round(origin_mm + np.arange(first, last + 1) * width_mm, 6), [s - first for s in steps]


def _crosstab(row: np.ndarray, column: np.ndarray, amounts: Any, shape: tuple[int, int]) -> Floats:
    return np.bincount(row * shape[1] + column, amounts, shape[0] * shape[1]).astype(float).reshape(shape)


def _variance_between_hauls(group: Group, cruise: CatchAtLength, key: Key, lower_mm: Floats) -> tuple[Floats, float]:
    """The stratified variance of the number at each age, were the key exact, then of their sum; and their area."""
    classes, design = group.matching(cruise.classes), cruise.sample.design
    # A stratum's grid can lack classes that only other strata caught.
    theta = pd.DataFrame(key.theta, index=lower_mm).reindex(classes["length_mm"], fill_value=0.0).to_numpy()
    fit = estimate(design, cruise.density[:, classes.index] @ np.column_stack([theta, theta.sum(axis=1)]))
    if "stratum" not in group.keys:
        return fit.total_se**2, float(fit.area_km2[0])
    stratum = list(design.strata).index(group.keys["stratum"])
    return (fit.stratum_density_se[stratum] * design.area_km2[stratum]) ** 2, float(design.area_km2[stratum, 0])


def _weights_g(
    label: str, fish: pd.DataFrame, cell: tuple[np.ndarray, np.ndarray], middle_mm: Floats, used: Floats, result: Result
) -> Floats:
    """By class and age: the mean weight of the aged fish, else the length–weight relation's at the midpoint."""
    weighed = (fish["weight_g"] > 0).to_numpy()
    fish, (row, column), shape = fish[weighed], (c[weighed] for c in cell), (len(middle_mm), used.shape[1])
    sums = (_crosstab(row, column, fish["counts_for"] * part, shape) for part in (fish["weight_g"], 1.0))
    weight_g = divide(*sums)
    if not (lacking := np.isnan(weight_g) & (used > 0)).any():
        return weight_g
    try:
        line = fit_line(np.log(fish["length_mm"]), np.log(fish["weight_g"]))
    except Refusal:
        result.warn("no-mean-weight", f"{label}: too few aged fish were weighed for a mean weight at every age.")
        return weight_g
    share = number(100 * used[lacking].sum(), 2)
    result.warn(
        "weights-from-lengths",
        f"{label}: {share}% of the fish have a weight that was calculated from the length–weight relation.",
    )
    return np.where(lacking, np.exp(line(np.log(np.maximum(middle_mm, 1e-6))))[:, None], weight_g)


def _warn_of_classes(label: str, key: Key, n: Floats, shares: Floats, lower_mm: Floats, result: Result) -> None:
    keyed = key.keyed
    for code, where, what in (
        ("filled-classes", (n == 0) & keyed, "had no aged fish, and used the ages of the nearest class"),
        (
            "unaged-classes",
            ~keyed,
            "had no aged fish in or near the class on their cruise, and get no age (pool_key can help)",
        ),
        ("single-aged-fish", n == 1, "had only one aged fish, which makes the standard errors too small"),
    ):
        if (found := where & (shares > 0)).any():
            size = f"{count(found.sum(), 'class', 'classes')} with {number(100 * shares[found].sum(), 2)}% of the fish"
            result.warn(code, f"{label}: {size} {what}: {listing(map(number, lower_mm[found]))} mm.")
