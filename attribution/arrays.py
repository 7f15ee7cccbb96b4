"""Array types, and the few helpers that every module of the package shares."""

import datetime as dt
import math
import re
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64]
Day: TypeAlias = np.datetime64
DateLike: TypeAlias = str | dt.date | np.datetime64


class AttributionError(ValueError):
    """The data, or the methods asked for, cannot give a meaningful result."""


class DataError(Exception):
    """An error whose `finding` is fit for any reader, with the `advice` to its user kept apart."""

    def __init__(self, finding: str, advice: str = "") -> None:
        super().__init__(f"{finding} {advice}".strip())
        self.finding, self.advice = finding, advice


class AttributionDataError(DataError, AttributionError):
    """The data falls short of what a method of attribution needs."""


def day(value: DateLike) -> Day:
    """The calendar day of a date, or of text that can be read in only one way."""
    if isinstance(value, str) and re.match(r"\d{4}(-\d\d?-\d|\d{4})", value):
        with suppress(ValueError):
            value = pd.Timestamp(value)
    if not isinstance(value, dt.date | np.datetime64) or pd.isna(value):
        raise AttributionError(f"Give dates as dates or as YYYY-MM-DD, not as {value!r}.")
    return np.datetime64(pd.Timestamp(value).date(), "D")


def days_of(values: "pd.Index[Any]") -> Dates:
    """The calendar days of dates, ISO text or `yyyymmdd`. A period stands for its last day."""
    try:
        if pd.api.types.is_numeric_dtype(values):
            values = values.astype(str)
        if isinstance(values, pd.PeriodIndex):
            values = values.end_time
        if not isinstance(values, pd.DatetimeIndex):
            values = pd.to_datetime(np.asarray(values), format="ISO8601")
        if values.hasnans:
            raise ValueError("a date is blank")
    except (ValueError, TypeError) as error:
        reason = str(error).splitlines()[0].removesuffix(" You might want to try:")
        raise AttributionError(f"Give dates as dates or as YYYY-MM-DD: {reason}") from None
    return values.tz_localize(None).to_numpy("datetime64[D]")


def by_date(values: "pd.Series[float]") -> tuple[Dates, Floats]:
    """A series' known values in the order of their dates, one for each."""
    if not isinstance(values, pd.Series) or not pd.api.types.is_numeric_dtype(values):
        raise AttributionError("Give the values as a pandas Series of numbers, indexed by date.")
    known = values.dropna()
    order = np.argsort(dates := days_of(known.index))
    dates = dates[order]
    if (repeated := np.diff(dates) == days(0)).any():
        raise AttributionError(f"There are two values on {dates[1:][repeated][0]}.")
    return dates, known.to_numpy(float)[order]


def is_percent(returns: Floats) -> bool:
    """Whether a typical period would double or wipe out a fund, were these fractions."""
    return bool(returns.size and np.median(np.abs(returns)) >= 1)


def as_date(value: Day | Dates) -> dt.date:
    return dt.date.fromisoformat(str(value))


def no_dates() -> Dates:
    return np.array([], dtype="datetime64[D]")


def days(count: int) -> np.timedelta64:
    return np.timedelta64(count, "D")


def ratio(top: Floats, bottom: Floats, where: Mask, otherwise: Floats | float) -> Floats:
    """`top / bottom` where `where` holds, without ever dividing elsewhere."""
    return np.where(where, top / np.where(where, bottom, 1.0), otherwise)


def sum_by(codes: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values for each code from 0 to `count` − 1."""
    return np.asarray(np.bincount(codes, values, count), dtype=float)


def compound(returns: Floats) -> Floats:
    """The return over all periods, which lie along the last axis."""
    total: Floats = np.prod(1 + returns, axis=-1) - 1
    return total


def plain(value: Any) -> Any:
    """`value` in JSON's own types, with `None` for whatever is undefined."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        columns = {str(name): plain(cells.tolist()) for name, cells in value.reset_index().items()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if isinstance(value, np.ndarray) and value.dtype.kind == "M":
        return np.datetime_as_string(value, unit="D").tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.datetime64 | dt.date):
        return str(value.date() if isinstance(value, pd.Timestamp) else day(value))
    if isinstance(value, str):
        return str(value)
    if value is pd.NA:
        return None
    return value.item() if isinstance(value, np.generic) else value


def aligned(values: ArrayLike, like: ArrayLike) -> ArrayLike:
    """Two pandas series are matched by their labels, and anything else by position."""
    if not (isinstance(values, pd.Series) and isinstance(like, pd.Series)):
        return values
    if values.index.equals(like.index):
        return values
    if not values.index.is_unique or not like.index.isin(values.index).all():
        raise AttributionError("The series have different labels. Align them, or pass arrays.")
    return values.reindex(like.index)


def series(values: ArrayLike, name: str) -> Floats:
    found = np.asarray(values, dtype=float)
    if found.ndim != 1 or not np.isfinite(found).all():
        raise AttributionError(f"The {name} must be one series of numbers, with none missing.")
    return found
