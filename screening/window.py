"""The stretch of a fund's record that is screened, and its returns there at each pace."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from attribution.arrays import Day, days
from attribution.dates import month_end, month_number
from attribution.history import History, Steps
from screening.trading_days import on_trading_days

MIN_DAILY_RETURNS = 120
MIN_WEEKLY_RETURNS = 52
"""With fewer daily or weekly returns than these, a screen uses the monthly ones."""
_LARGEST_INCOME = 0.04
"""More than a quarter's interest in any market with constant-NAV funds."""


@dataclass(frozen=True)
class Window:
    """The periods that end from `first` to `last`; without `first`, the last complete `months`."""

    last: Day
    first: Day | None = None
    months: int = 36

    def until(self, last: Day) -> Self:
        return replace(self, last=min(self.last, last))

    def _inside(self, steps: Steps) -> Steps:
        numbers = month_number(steps.ends)
        if self.first is not None:
            return steps[month_end(numbers) >= self.first]
        return steps[numbers > numbers[-1:] - self.months]

    def quarterly(self, history: History) -> Steps:
        return self._inside(history.quarterly(self.last))

    def closes(self, history: History) -> Steps:
        """The monthly returns, or the quarterly ones where those cover far more of the window."""
        months = self._inside(history.monthly(self.last))
        if not history.calendar.monthly.any():
            return months
        quarters = self.quarterly(history)
        newer = len(quarters) and (not len(months) or quarters.ends[-1] > months.ends[-1])
        return quarters if newer or 3 * len(quarters) > len(months) + 6 else months

    def bounds(self, history: History) -> tuple[Day, Day]:
        """The first and last dates on which a period of any length may end."""
        if self.first is not None:
            return self.first, self.last
        if len(closes := self.closes(history)):
            return closes.starts[0] + days(1), closes.ends[-1]
        return self.last - days(31 * self.months), self.last

    def select(self, steps: Steps, history: History) -> Steps:
        first, last = self.bounds(history)
        return steps[(steps.ends >= first) & (steps.ends <= last)]


@dataclass(frozen=True)
class Paces:
    """`daily` and `weekly` are `None` where they are too few, or the NAV is constant by design."""

    history: History
    monthly: Steps
    daily: Steps | None
    weekly: Steps | None

    @classmethod
    def of(cls, history: History, benchmark: History | None, window: Window) -> Self:
        history = history.beside(benchmark).until(window.last)
        recent = history[np.searchsorted(history.dates, window.bounds(history)[0] - days(21)) :]

        def enough(steps: Steps, least: int) -> Steps | None:
            steps = window.select(steps, history)
            return None if len(steps) < least or _pays_out_only(steps) else steps

        daily = enough(history.daily(), MIN_DAILY_RETURNS)
        return cls(
            history,
            window.closes(history),
            daily and enough(on_trading_days(recent).daily(), MIN_DAILY_RETURNS),
            enough(history.weekly(), MIN_WEEKLY_RETURNS),
        )

    @property
    def finest(self) -> Steps:
        return self.daily or self.weekly or self.monthly


def _pays_out_only(steps: Steps) -> bool:
    """Whether the NAV is constant by design, and the fund grows only on the days of its payouts."""
    paid = steps.returns[np.abs(steps.returns) > 1e-12]
    months = len(np.unique(month_number(steps.ends)))
    return 0 < len(paid) <= 2 * months and bool(((paid > 0) & (paid < _LARGEST_INCOME)).all())
