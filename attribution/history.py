"""The growth of one fund or index through time, and the returns that can be read from it."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import (
    AttributionDataError,
    AttributionError,
    Dates,
    Day,
    Floats,
    Ints,
    Mask,
    by_date,
    days,
    no_dates,
)
from attribution.calendar import SHORT_CLOSURE_DAYS, Calendar, TradingDays
from attribution.dates import month_end, month_number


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

    @property
    def days(self) -> Floats:
        """How many calendar days each return spans."""
        return (self.ends - self.starts).astype(float)

    @property
    def months(self) -> Ints:
        """How many month-ends on each return ends from where it starts."""
        return month_number(self.ends) - month_number(self.starts)

    @property
    def per_year(self) -> int:
        """For returns between months' closes: 12, or 4 if they are quarterly."""
        return 12 // int(self.months[0]) if len(self) else 12


def total_returns(levels: Floats, payouts: Floats, splits: Floats) -> Floats:
    """`(level × split + payout) / previous level − 1`; zero after a level of zero."""
    before = levels[:-1]
    after = levels[1:] * splits[1:] + payouts[1:]
    return np.divide(after, before, out=np.ones(len(before)), where=before != 0) - 1


@dataclass(frozen=True)
class History:
    """Total-return values on the dates of a calendar.

    `breaks` are dates on which the record resumes after missing returns. No return is ever
    measured across one.
    """

    calendar: Calendar
    values: Floats
    breaks: Dates = field(default_factory=no_dates)

    @classmethod
    def of(cls, levels: "pd.Series[float]") -> Self:
        """From NAVs or index levels, indexed by date, with income already reinvested."""
        dates, values = by_date(levels)
        if not len(values):
            raise AttributionError("There are no values.")
        if (bad := ~np.isfinite(values) | (values <= 0)).any():
            raise AttributionError(f"The value on {dates[bad][0]} is not a positive number.")
        return cls(Calendar.learn(dates), values)

    @classmethod
    def from_levels(
        cls, calendar: Calendar, levels: Floats, payouts: Floats, splits: Floats
    ) -> Self:
        """From positive levels. Unchanged levels stay exactly unchanged."""
        units = np.ones(len(levels))
        units[1:] = np.cumprod(splits[1:] + payouts[1:] / levels[1:])
        return cls(calendar, levels * units)

    @classmethod
    def from_returns(
        cls, steps: Steps, trading: TradingDays | None = None, next_date: Day | None = None
    ) -> Self:
        if (ruined := steps.returns <= -1).any():
            date = steps.ends[ruined][0]
            raise AttributionDataError(f"The return on {date} is −100% or worse.")
        fresh = np.flatnonzero(np.append(True, steps.starts[1:] != steps.ends[:-1]))
        dates = np.insert(steps.ends, fresh, steps.starts[fresh])
        resumed = steps.starts[fresh[1:]]
        return cls(
            Calendar.learn(dates, trading, next_date).with_gaps_before(resumed),
            np.cumprod(1 + np.insert(steps.returns, fresh, 0.0)),
            resumed,
        )

    @property
    def dates(self) -> Dates:
        return self.calendar.dates

    def __getitem__(self, rows: Mask | slice) -> "History":
        return History(self.calendar[rows], self.values[rows], self.breaks)

    def until(self, date: Day) -> "History":
        return self[: np.searchsorted(self.dates, date, side="right")]

    def beside(self, witness: "History | None") -> "History":
        """With the gaps that the witness shares taken for closures."""
        if witness is None or not self.calendar.gap.any():
            return self
        return replace(self, calendar=self.calendar.beside(witness.calendar))

    def _values(self, places: Ints) -> Floats:
        return np.append(self.values, np.nan)[places]

    def at(self, dates: Dates) -> Floats:
        """The value that closes each date; NaN where one is missing."""
        return self._values(self.calendar.closing(dates))

    def closes(self, dates: Dates) -> Dates:
        """The dates of those values; where one is missing, the date that was asked for."""
        places = self.calendar.closing(dates)
        return np.where(places < 0, dates, self.dates[places])

    def _returns(self, first: Ints, last: Ints) -> Floats:
        runs = np.append(np.searchsorted(self.breaks, self.dates, side="right"), -1)
        return np.where(
            runs[first] == runs[last], self._values(last) / self._values(first) - 1, np.nan
        )

    def over(self, starts: Dates, ends: Dates) -> Floats:
        """The return from each start to its end; NaN where the record does not cover it."""
        return self._returns(self.calendar.closing(starts), self.calendar.closing(ends))

    def alongside(self, starts: Dates, ends: Dates, other: "History | None" = None) -> Floats:
        """As `over`, between another series' own dates, for which an older value will not do."""
        theirs = other.calendar if other else None
        return self._returns(*(self.calendar.matching(dates, theirs) for dates in (starts, ends)))

    def steps(self, rows: Mask | bool = True) -> Steps:
        """The return from each value, or each of `rows`, to the next, unless some are missing."""
        calendar = self.calendar
        whole = (rows & ~calendar.gap)[:-1] & (calendar.following[:-1] == self.dates[1:])
        every = Steps(self.dates[:-1], self.dates[1:], self.values[1:] / self.values[:-1] - 1)
        return every[whole & ~np.isin(every.ends, self.breaks)]

    def daily(self) -> Steps:
        """The returns that span one trading day. A long closure is no ordinary day."""
        steps = self.steps(self.calendar.daily)
        return steps[steps.ends - steps.starts <= days(SHORT_CLOSURE_DAYS + 3)]

    def weekly(self) -> Steps:
        """The returns of a fund that is valued once a week."""
        return self.steps(self.calendar.weekly)

    def between_closes(self, as_of: Day, months: int = 1, phase: int = 0) -> Steps:
        """The returns from each close of a month to the next, or of every so many months."""
        known = self.until(as_of)
        numbers = month_number(known.dates)
        closing = (known.calendar.reach >= month_end(numbers)) & (numbers % months == phase)
        places = np.flatnonzero(closing)
        dates = known.dates[places]
        every = Steps(dates[:-1], dates[1:], known._returns(places[:-1], places[1:]))
        return every[~np.isnan(every.returns)]

    def monthly(self, as_of: Day) -> Steps:
        """The return of each complete month whose previous month has a closing value too."""
        steps = self.between_closes(as_of)
        return steps[steps.months == 1]

    def quarterly(self, as_of: Day) -> Steps:
        """The same by quarter: those of the calendar, unless the fund is valued on others."""
        ends = month_number(self.between_closes(as_of).ends)
        counts = np.bincount(ends % 3, minlength=3)
        steps = self.between_closes(
            as_of, 3, 2 if counts[2] >= counts.max() - 1 > 0 else counts.argmax().item()
        )
        return steps[steps.months == 3]
