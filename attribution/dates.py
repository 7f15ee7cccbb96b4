"""Arithmetic on days and months. Which days a market trades on is in `calendar`."""

from itertools import pairwise

import numpy as np

from attribution.arrays import Dates, Day, Ints, days
from attribution.choices import Per


def month_number(dates: Dates | Day) -> Ints:
    """Months since January 1970."""
    return np.asarray(dates).astype("datetime64[M]").astype(np.int64)


def month_end(months: Ints | int) -> Dates:
    """The last day of each month, as numbered by `month_number`."""
    following = np.asarray(np.asarray(months) + 1).astype("datetime64[M]")
    return np.asarray(following.astype("datetime64[D]") - days(1))


def months_before(date: Day, months: int, closing: bool = False) -> Day:
    """The same day some months earlier; or that month's end, for a date that closes its own."""
    month = int(month_number(date))
    target = month_end(month - months)
    if not closing and date < month_end(month):
        target = np.minimum(target, month_end(month - months - 1) + (date - month_end(month - 1)))
    return np.datetime64(target.item(), "D")


def spacing_days(dates: Dates) -> float:
    """The usual number of days from one date to the next."""
    return float(np.median(np.diff(dates).astype(np.int64))) if len(dates) > 1 else 0.0


def calendar_slices(ends: Dates, per: Per) -> dict[str, slice]:
    """The periods that end in each month, quarter or year, under labels such as `2024-Q1`."""
    groups = month_number(ends) // per.months
    edges = [0, *(np.flatnonzero(np.diff(groups)) + 1).tolist(), len(ends)]
    return {_label(ends[first], per): slice(first, stop) for first, stop in pairwise(edges)}


def _label(date: Day, per: Per) -> str:
    year, month = divmod(int(month_number(date)), 12)
    suffix = {Per.MONTH: f"-{month + 1:02}", Per.QUARTER: f"-Q{month // 3 + 1}", Per.YEAR: ""}
    return f"{1970 + year}{suffix[per]}"
