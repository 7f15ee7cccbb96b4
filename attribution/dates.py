"""Calendar arithmetic on arrays of days."""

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


def last_weekday(dates: Dates | Day) -> Dates:
    """Each date, or the Friday before it where it falls on a weekend."""
    return np.asarray(np.busday_offset(dates, 0, roll="backward"))


def months_before(date: Day, months: int) -> Day:
    """The same day some months earlier. A month's closing day maps to a month's end."""
    month = int(month_number(date))
    target = month_end(month - months)
    if date < last_weekday(month_end(month)):
        target = np.minimum(target, month_end(month - months - 1) + (date - month_end(month - 1)))
    return np.datetime64(target.item(), "D")


def spacing_days(dates: Dates) -> float:
    """The usual number of days from one date to the next."""
    return float(np.median(np.diff(dates).astype(np.int64))) if len(dates) > 1 else 0.0


def step_before(ends: Dates) -> Day:
    """Where the first period starts: one step before it ends, at the dates' own spacing.

    A lone date is taken to close a month.
    """
    spacing = spacing_days(ends[:6]) or 30.0
    if spacing >= 26:
        return months_before(ends[0], round(spacing / 30.4))
    if spacing < 5 and np.is_busday(ends[:10]).all():
        return np.datetime64(np.busday_offset(ends[0], -1), "D")
    return np.datetime64(ends[0] - days(round(spacing)), "D")


def holes(ends: Dates) -> Ints:
    """The positions of periods that follow missing ones, judged by the spacing around them."""
    gaps = np.diff(ends).astype(np.int64)
    found = []
    for at in np.flatnonzero(gaps > 10):
        sides = [side for side in (gaps[max(at - 5, 0) : at], gaps[at + 1 : at + 6]) if len(side)]
        if sides and gaps[at] > 1.6 * max(np.median(side) for side in sides):
            found.append(at + 1)
    return np.array(found, dtype=np.int64)


def period_starts(ends: Dates) -> Dates:
    """Each period starts where the last one ended, unless periods are missing in between."""
    starts = np.insert(ends[:-1], 0, step_before(ends))
    for at in holes(ends).tolist():
        usual = (
            step_before(ends[at:])
            if at + 1 < len(ends)
            else ends[at] - (starts[at] - starts[at - 1])
        )
        starts[at] = max(usual, ends[at - 1] + days(1))
    return starts


def calendar_slices(ends: Dates, per: Per) -> dict[str, slice]:
    """The periods that end in each month, quarter or year, under labels such as `2024-Q1`."""
    groups = month_number(ends) // per.months
    edges = [0, *(np.flatnonzero(np.diff(groups)) + 1).tolist(), len(ends)]
    return {_label(ends[first], per): slice(first, stop) for first, stop in pairwise(edges)}


def _label(date: Day, per: Per) -> str:
    year, month = divmod(int(month_number(date)), 12)
    suffix = {Per.MONTH: f"-{month + 1:02}", Per.QUARTER: f"-Q{month // 3 + 1}", Per.YEAR: ""}
    return f"{1970 + year}{suffix[per]}"
