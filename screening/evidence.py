"""What the screens look at: one fund's returns over one window, with what goes beside them."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import Dates, Day, Floats, by_date, days
from attribution.dates import month_end, month_number, spacing_days
from attribution.history import History, Steps
from screening.measures import Option, ScreeningError

TRADING_DAYS = 250
MIN_DAILY_RETURNS = 120
MIN_WEEKLY_RETURNS = 52
"""With fewer daily or weekly returns than these, a screen uses the monthly ones."""


class Frequency(Option):
    MONTHLY = "monthly"
    DAILY = "daily"
    QUARTERLY = "quarterly"


class Returns(Option):
    SIMPLE = "simple"
    LOG = "log"


@dataclass(frozen=True)
class Rates:
    """Effective yearly risk-free rates, as fractions, each in force from its date."""

    name: str
    dates: Dates
    yearly: Floats
    absent: str | None = None

    @classmethod
    def none(cls, reason: str) -> Self:
        """No rates at all. Asking for one raises `reason`."""
        return cls("none", np.array([], dtype="datetime64[D]"), np.array([]), reason)

    @classmethod
    def of(cls, percent: "float | pd.Series[float]") -> Self:
        """From one rate, or a series by date, in percent a year."""
        if isinstance(percent, pd.Series):
            dates, values = by_date(percent)
            return cls(str(percent.name or "the risk-free series"), dates, values / 100)
        if not isinstance(percent, Real):
            raise ScreeningError("Give the risk-free rate as one number, or as a Series by date.")
        always = np.array(["0001-01-01"], dtype="datetime64[D]")
        return cls(f"{percent:g}% a year", always, np.array([percent / 100]))

    @property
    def regular(self) -> bool:
        """Whether it comes at least monthly. A policy rate is listed only when it changes."""
        return len(self.dates) > 1 and spacing_days(self.dates[-13:]) < 35

    def known(self, starts: Dates) -> Floats:
        """The last rate dated on or before each start; NaN where there is none."""
        return np.append(self.yearly, np.nan)[np.searchsorted(self.dates, starts, side="right") - 1]

    def per_period(self, starts: Dates, per_year: float | Floats) -> Floats:
        yearly = self.known(starts)
        if (missing := np.isnan(yearly)).any():
            raise ScreeningError(
                self.absent
                or f"There is no risk-free rate in {self.name} on or before {starts[missing][0]}. "
                "Load earlier rates, or start the window later."
            )
        return np.expm1(np.log1p(yearly) / per_year)


@dataclass(frozen=True)
class Sample:
    """Returns at one frequency. The benchmark's are there only if it covers nearly all of them."""

    steps: Steps
    risk_free: Floats
    benchmark: Floats | None
    per_year: float

    @classmethod
    def of_closes(
        cls, steps: Steps, fund: History, rates: Rates, benchmark: History | None
    ) -> Self:
        cash = rates.per_period(steps.starts, steps.per_year)
        return cls(steps, cash, _beside(steps, fund, benchmark), steps.per_year)

    @classmethod
    def of_days(cls, steps: Steps, fund: History, rates: Rates, benchmark: History | None) -> Self:
        """Daily or weekly returns. Cash accrues by calendar day, and the fund sets the pace."""
        lengths = (steps.ends - steps.starts).astype(float)
        other = _beside(steps, fund, benchmark)
        in_step = other is not None and (other == 0).mean() < 0.25
        cash = rates.per_period(steps.starts, 365 / lengths)
        return cls(steps, cash, other if in_step else None, 365.25 / float(lengths.mean()))

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def returns(self) -> Floats:
        return self.steps.returns

    @cached_property
    def excess(self) -> Floats:
        """Log returns over cash."""
        return np.log1p(self.returns) - np.log1p(self.risk_free)

    @property
    def unit(self) -> str:
        units = {"quarterly": 4, "monthly": 12, "weekly": 100}
        return next((unit for unit, most in units.items() if self.per_year <= most), "daily")


def _beside(steps: Steps, fund: History, benchmark: History | None) -> Floats | None:
    if benchmark is None or not len(steps):
        return None
    other = benchmark.alongside(steps.starts, steps.ends, fund)
    return np.nan_to_num(other) if np.isnan(other).mean() <= 0.02 else None


@dataclass(frozen=True)
class Restated:
    """One delivery of changed past values: the largest change, as new / old − 1."""

    date: Day
    change: float
    material: bool


@dataclass(frozen=True)
class Evidence:
    """`monthly` is quarterly for a fund that is valued no more often.

    `holdings` are the returns that the holdings earned, less fees; `None` where not known.
    """

    history: History
    monthly: Sample
    daily: Sample | None
    weekly: Sample | None = None
    holdings: Steps | None = None
    restated: tuple[Restated, ...] | None = None

    @property
    def finest(self) -> Sample:
        return self.daily or self.weekly or self.monthly


@dataclass(frozen=True)
class Window:
    """The periods that end from `first` to `last`; without `first`, the last complete `months`."""

    last: Day
    first: Day | None = None
    months: int = 36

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
