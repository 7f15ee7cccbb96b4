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
"""With fewer daily returns than this, a screen uses the monthly ones."""


class Frequency(Option):
    MONTHLY = "monthly"
    DAILY = "daily"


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

    def per_period(self, starts: Dates, per_year: float) -> Floats:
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
    def of(cls, steps: Steps, rates: Rates, benchmark: History | None, per_year: float) -> Self:
        other = None
        if benchmark is not None and len(steps):
            other = benchmark.alongside(steps.starts, steps.ends)
            covered = ~np.isnan(other)
            in_step = per_year <= 12 or (other == 0).mean() < 0.25
            other = np.nan_to_num(other) if covered.mean() >= 0.98 and in_step else None
        return cls(steps, rates.per_period(steps.starts, per_year), other, per_year)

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
        return "monthly" if self.per_year <= 12 else "daily"


@dataclass(frozen=True)
class Restated:
    """One delivery of changed past values: the largest change, as new / old − 1."""

    date: Day
    change: float
    material: bool


@dataclass(frozen=True)
class Evidence:
    """`holdings` are the returns that the holdings earned, less fees; `None` where not known."""

    history: History
    monthly: Sample
    daily: Sample | None
    holdings: Steps | None = None
    restated: tuple[Restated, ...] | None = None

    @property
    def finest(self) -> Sample:
        return self.daily or self.monthly


@dataclass(frozen=True)
class Window:
    """The periods that end from `first` to `last`; without `first`, the last complete `months`."""

    last: Day
    first: Day | None = None
    months: int = 36

    def monthly(self, history: History) -> Steps:
        steps = history.monthly(self.last)
        if self.first is not None:
            return steps[month_end(month_number(steps.ends)) >= self.first]
        numbers = month_number(steps.ends)
        return steps[numbers > numbers[-1:] - self.months]

    def bounds(self, history: History) -> tuple[Day, Day]:
        """The first and last dates on which a period of any length may end."""
        months = self.monthly(history)
        if self.first is not None or not len(months):
            return self.last - days(
                31 * self.months
            ) if self.first is None else self.first, self.last
        return months.starts[0] + days(1), months.ends[-1]

    def select(self, steps: Steps, history: History) -> Steps:
        first, last = self.bounds(history)
        return steps[(steps.ends >= first) & (steps.ends <= last)]
