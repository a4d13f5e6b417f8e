"""Several ships' cruises as one: those of a survey, year and season. Done to the datasets before a method runs."""

from collections.abc import Iterator

import pandas as pd

from lims.sdk.errors import Refusal
from lims.sdk.parameters import Parameters, SurveyParameters, parameter
from lims.sdk.result import Result
from lims.sdk.text import listing

Frames = dict[str, pd.DataFrame]

POOL_KEYS = ["survey", "year", "season"]
POOLED = "(pooled)"
UNPOOLED = "unpooled-cruises"
_UNIQUE_IN_CRUISE = ("haul", "station", "specimen", "sample")
_MOST_MONTHS_APART = 3


class PoolingParameters(SurveyParameters):
    """Of a method that can treat several ships' cruises as one. `Method.execute` honours it."""

    pool_cruises: bool = parameter(
        False, "If several ships shared a survey, treat their cruises of the same year and season as one cruise"
    )


def pool_name(survey: str, year: int, season: str) -> str:
    """What results give as the `cruise` of several pooled ones."""
    return " ".join(filter(None, [survey, str(year), season, POOLED]))


def pool_cruises(frames: Frames, parameters: Parameters, result: Result) -> Frames:
    """The frames with each pool as one cruise, if that is asked for. If not, warns where it should have been."""
    if not isinstance(parameters, PoolingParameters):
        return frames
    if not parameters.pool_cruises:
        _warn_of_unpooled(frames, parameters, result)
        return frames
    pools = dict(_pools(_cruises(*(rows for name, rows in frames.items() if name != "strata"))))
    if not pools:
        if parameters.cruise:
            message = "Nothing was pooled: no two of the selected cruises have the same survey, year and season."
            result.warn("nothing-pooled", message)
        return frames
    for name, cruises in pools.items():
        _check_pool(name, cruises, frames, result)
    members = listing((f"{name} is {' + '.join(cruises)}" for name, cruises in pools.items()), most=5)
    result.warn("pooled-cruises", f"The result assumes that all the pooled ships catch equally well. {members}.")
    pool_of = {cruise: name for name, cruises in pools.items() for cruise in cruises}
    pooled = {name: _renamed(rows, pool_of) for name, rows in frames.items()}
    if "strata" in pooled:
        pooled["strata"] = pooled["strata"].drop_duplicates(["cruise", "stratum"], ignore_index=True)
    return pooled


def _cruises(*frames: pd.DataFrame) -> pd.DataFrame:
    columns = ["cruise", *POOL_KEYS]
    found = [rows.loc[~rows["cruise"].duplicated(), columns] for rows in frames if set(columns) <= set(rows)]
    return pd.concat(found).drop_duplicates("cruise") if found else pd.DataFrame(columns=columns)


def _pools(cruises: pd.DataFrame) -> Iterator[tuple[str, list[str]]]:
    shared = cruises[cruises.duplicated(POOL_KEYS, keep=False)]
    for keys, codes in shared.groupby(POOL_KEYS)["cruise"]:
        yield pool_name(*keys), sorted(codes)


def _check_pool(name: str, cruises: list[str], frames: Frames, result: Result) -> None:
    if (strata := frames.get("strata")) is not None:
        own = strata[strata["cruise"].isin(cruises)]
        sharing = own.groupby(["stratum", "area_km2"], dropna=False)["cruise"].transform("size")
        if len(odd := own.loc[sharing < len(cruises), "stratum"]):
            # Strata of two designs may overlap, and their areas would then be counted twice.
            raise Refusal(
                f"{listing(cruises)} cannot be pooled, because their designs differ in stratum {listing(odd)}. "
                "Give these cruises the same design, or select only those that share one."
            )
    if (hauls := frames.get("hauls")) is not None:
        months = hauls[hauls["cruise"].isin(cruises)].groupby("cruise")["month"].median().dropna().to_numpy()
        apart = abs(months[:, None] - months)
        if ((apart > _MOST_MONTHS_APART) & (12 - apart > _MOST_MONTHS_APART)).any():
            result.warn(
                "pooled-months-apart",
                f"The cruises of {name} were over {_MOST_MONTHS_APART} months apart. If they are different surveys "
                "of the stock, give each its own season.",
            )


def _renamed(rows: pd.DataFrame, pool_of: dict[str, str]) -> pd.DataFrame:
    """Each ship numbers its own hauls and fish, so their codes keep the cruise in front."""
    if "cruise" not in rows or not (pooled := rows["cruise"].isin(pool_of)).any():
        return rows
    codes = {
        column: rows[column].mask(pooled & (rows[column] != ""), rows["cruise"] + ": " + rows[column])
        for column in _UNIQUE_IN_CRUISE
        if column in rows
    }
    return rows.assign(**codes, cruise=rows["cruise"].mask(pooled, rows["cruise"].map(pool_of)))


def _warn_of_unpooled(frames: Frames, parameters: Parameters, result: Result) -> None:
    if not {"strata", "hauls"} <= set(frames) or getattr(parameters, "weighting", "") in ("sum", "catch", "sample"):
        return
    raised = _cruises(frames["strata"])
    for name in {"hauls", "lengths"} & set(frames):
        raised = raised[raised["cruise"].isin(frames[name]["cruise"].unique())]
    if shared := [" + ".join(cruises) for _, cruises in _pools(raised)]:
        result.warn(
            UNPOOLED,
            f"Several cruises of one survey, year and season were each raised to the whole area: "
            f"{listing(shared, most=5)}. Do not add their results. If ships shared the survey, set pool_cruises=yes "
            "to get one result; if the cruises are of different seasons, enter their seasons.",
        )
