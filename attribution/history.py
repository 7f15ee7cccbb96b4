"""The growth of one fund or index through time, and the returns that can be read from it."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, Dates, Day, Floats, Ints, Mask, by_date, days
from attribution.dates import (
    holes,
    last_weekday,
    month_end,
    month_number,
    period_starts,
    step_before,
)

CLOSING_DAYS = 7
"""A value stands for a date if it is one of this many days that end on that date."""

LONGEST_CLOSURE_DAYS = 12
"""Markets close for up to this long; a longer step is a gap and not one day's return."""


@dataclass(frozen=True)
class Steps:
    """Returns, each with the dates of the two values that it joins."""

    starts: Dates
    ends: Dates
    returns: Floats

    def __len__(self) -> int:
        return len(self.returns)

    def __getitem__(self, which: Mask | slice) -> "Steps":
        return Steps(self.starts[which], self.ends[which], self.returns[which])


def total_returns(levels: Floats, payouts: Floats, splits: Floats) -> Floats:
    """`(level × split + payout) / previous level − 1`; zero after a level of zero."""
    before = levels[:-1]
    after = levels[1:] * splits[1:] + payouts[1:]
    return np.divide(after, before, out=np.ones(len(before)), where=before != 0) - 1


@dataclass(frozen=True)
class History:
    """Total-return values on ascending dates.

    `breaks` are dates on which the record resumes after missing returns. No return is ever
    measured across one.
    """

    dates: Dates
    values: Floats
    breaks: Dates = field(default_factory=lambda: np.array([], dtype="datetime64[D]"))

    @classmethod
    def of(cls, levels: "pd.Series[float]") -> Self:
        """From NAVs or index levels, indexed by date, with income already reinvested."""
        dates, values = by_date(levels)
        if not len(values):
            raise AttributionError("There are no values.")
        if (bad := ~np.isfinite(values) | (values <= 0)).any():
            raise AttributionError(f"The value on {dates[bad][0]} is not a positive number.")
        return cls(dates, values)

    @classmethod
    def from_levels(cls, dates: Dates, levels: Floats, payouts: Floats, splits: Floats) -> Self:
        """From positive levels. Unchanged levels stay exactly unchanged."""
        units = np.ones(len(levels))
        units[1:] = np.cumprod(splits[1:] + payouts[1:] / levels[1:])
        return cls(dates, levels * units)

    @classmethod
    def from_returns(cls, ends: Dates, returns: Floats, start: Day | None = None) -> Self:
        """From returns dated at their periods' ends."""
        if (ruined := returns <= -1).any():
            raise AttributionError(f"The return on {ends[ruined][0]} is −100% or worse.")
        at = holes(ends)
        resumed = period_starts(ends)[at]
        first = step_before(ends) if start is None else start
        return cls(
            np.insert(np.insert(ends, at, resumed), 0, first),
            np.cumprod(1 + np.insert(np.insert(returns, at, 0.0), 0, 0.0)),
            resumed,
        )

    def until(self, date: Day) -> Self:
        stop = np.searchsorted(self.dates, date, side="right")
        return replace(self, dates=self.dates[:stop], values=self.values[:stop])

    def _places(self, dates: Dates) -> Ints:
        """The last value up to each date, or −1. One dated on a weekend counts for its Friday."""
        index = np.searchsorted(self.dates, dates, side="right") - 1
        following = np.minimum(index + 1, len(self.dates) - 1)
        inexact = (index < 0) | (self.dates[index] < last_weekday(dates))
        return np.where(inexact & (last_weekday(self.dates[following]) <= dates), following, index)

    def closes(self, dates: Dates) -> Dates:
        """The dates of the values that stand for these dates."""
        return self.dates[np.maximum(self._places(dates), 0)]

    def at(self, dates: Dates, within_days: int = CLOSING_DAYS) -> Floats:
        """The value at the close of each date; NaN where none is recent enough."""
        if not len(self.dates):
            return np.full(len(dates), np.nan)
        index = self._places(dates)
        fresh = (index >= 0) & (dates - self.dates[index] < days(within_days))
        return np.where(fresh, self.values[index], np.nan)

    def _on(self, dates: Dates) -> Floats:
        """The value of that very day, unless the market was shut or values are month-ends only."""
        own, last = self.dates, len(self.dates) - 1
        gaps = np.diff(own, prepend=own[0] - days(1), append=own[-1] + days(365))
        index = self._places(dates)
        same = last_weekday(own[index]) == last_weekday(dates)
        shut = (gaps[index] <= days(4)) & (gaps[index + 1] <= days(LONGEST_CLOSURE_DAYS))
        found = np.where((index >= 0) & (same | shut), self.values[index], np.nan)
        ends = month_end(month_number(dates))
        closing = np.clip(np.searchsorted(own, ends, side="right") - 1, 0, last)
        near = (np.abs(ends - own[closing]) < days(4)) & (ends - dates < days(4))
        monthly = near & (gaps[np.minimum(np.maximum(closing, 1), last)] > days(20))
        return np.where(np.isnan(found) & monthly, self.values[closing], found)

    def _unbroken(self, starts: Dates, ends: Dates) -> Mask:
        before, after = (
            np.searchsorted(last_weekday(self.breaks), dates, side="right")
            for dates in (starts, ends)
        )
        return np.asarray(before == after)

    def over(self, starts: Dates, ends: Dates, within_days: int = CLOSING_DAYS) -> Floats:
        """The return from each start to its end; NaN where the record does not cover it."""
        returns = self.at(ends, within_days) / self.at(starts, within_days) - 1
        return np.where(self._unbroken(starts, ends), returns, np.nan)

    def alongside(self, starts: Dates, ends: Dates) -> Floats:
        """As `over`, for a benchmark between a fund's own dates: an older value will not do."""
        return np.where(self._unbroken(starts, ends), self._on(ends) / self._on(starts) - 1, np.nan)

    def between(self, start: Day, end: Day, within_days: int = CLOSING_DAYS) -> float | None:
        found = float(self.over(np.array([start]), np.array([end]), within_days)[0])
        return None if np.isnan(found) else found

    def steps(self) -> Steps:
        """Every return from one value to the next."""
        every = Steps(self.dates[:-1], self.dates[1:], self.values[1:] / self.values[:-1] - 1)
        return every[~np.isin(every.ends, self.breaks)]

    def daily(self) -> Steps:
        """The returns that span one trading day; none if the record is weekly or monthly."""
        steps = self.steps()
        spans = steps.ends - steps.starts
        dense = np.zeros(len(steps), dtype=bool)
        if len(steps):
            dense = np.convolve(spans <= days(4), np.ones(5))[2:-2] >= min(2, len(steps))
        return steps[dense & (spans <= days(LONGEST_CLOSURE_DAYS))]

    def between_month_ends(self, as_of: Day) -> Steps:
        """The returns from each complete month's closing value to the next such value."""
        known = self.until(as_of)
        months = month_number(known.dates)
        ends = month_end(months)
        closing = (
            (np.diff(months, append=months[-1:] + 1) > 0)
            & (ends - known.dates < days(CLOSING_DAYS))
            & (last_weekday(ends) <= as_of)
        )
        dates = known.dates[closing]
        every = Steps(dates[:-1], dates[1:], known.over(dates[:-1], dates[1:]))
        return every[~np.isnan(every.returns)]

    def monthly(self, as_of: Day) -> Steps:
        """The return of each complete month whose previous month has a closing value too."""
        steps = self.between_month_ends(as_of)
        return steps[month_number(steps.ends) - month_number(steps.starts) == 1]
