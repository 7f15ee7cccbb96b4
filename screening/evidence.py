"""What the screens look at: one fund's returns over one window, with what goes beside them."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import Dates, Day, Floats, by_date
from attribution.dates import spacing_days
from attribution.history import History, Steps
from screening import robust
from screening.measures import Option, ScreeningDataError, ScreeningError
from screening.peers import Peers
from screening.window import Paces

TRADING_DAYS = 250
_MOST_DEBT_VOLATILITY = 0.065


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
    """Why there are none at all."""
    advice: str = "Load earlier rates, or start the window later."
    """What to do about a rate that is missing."""

    @classmethod
    def none(cls, reason: str, advice: str) -> Self:
        """No rates at all. Asking for one raises `reason`."""
        return cls("none", np.array([], dtype="datetime64[D]"), np.array([]), reason, advice)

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
            first = starts[missing][0]
            raise ScreeningDataError(
                self.absent or f"There is no risk-free rate in {self.name} on or before {first}.",
                self.advice,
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
        lengths = steps.days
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

    @cached_property
    def moves(self) -> Floats:
        return self.moves_of(np.log1p(self.returns))

    def moves_of(self, log_returns: Floats) -> Floats:
        """What prices did over these periods, apart from interest and the wildest days."""
        return robust.price_moves(log_returns, self.steps.days)

    @cached_property
    def volatility(self) -> float:
        """A year's, which one default does not widen."""
        return float(robust.scale(self.excess) * self.per_year**0.5)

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
class SegmentWeights:
    """Those that the fund discloses, and those that its NAV implies with their 90% margins.

    There are none where the holdings themselves explain the NAV.
    """

    names: list[str]
    disclosed: Floats
    implied: Floats
    margins: Floats


@dataclass(frozen=True)
class Holdings:
    """What the holdings `earned` after fees, and the weight in positions whose prices stand still.

    `earned` is `None` where the data checks doubt it, and not `exact` where they doubt some days.
    """

    earned: Steps | None
    dates: Dates
    unmoved: Floats
    exact: bool = True
    segments: SegmentWeights | None = None


@dataclass(frozen=True)
class Market:
    """What a fund is held against, as log `returns` and as price `moves`."""

    named: str
    returns: Floats
    moves: Floats


@dataclass(frozen=True)
class Evidence:
    """`monthly` is quarterly for a fund that is valued no more often.

    `category` is the fund's own, if it has one. `peers` are over the `finest` sample's periods.
    """

    history: History
    monthly: Sample
    daily: Sample | None
    weekly: Sample | None = None
    holdings: Holdings | None = None
    restated: tuple[Restated, ...] | None = None
    peers: Peers | None = None
    category: str | None = None

    @classmethod
    def of(cls, paces: Paces, rates: Rates, benchmark: History | None) -> Self:
        history = paces.history
        benchmark = benchmark and benchmark.beside(history)
        daily, weekly = (
            Sample.of_days(steps, history, rates, benchmark) if steps else None
            for steps in (paces.daily, paces.weekly)
        )
        return cls(
            history, Sample.of_closes(paces.monthly, history, rates, benchmark), daily, weekly
        )

    @property
    def finest(self) -> Sample:
        return self.daily or self.weekly or self.monthly

    @cached_property
    def market(self) -> Market | None:
        """The peers, or failing those the benchmark."""
        sample = self.finest
        if self.peers is not None:
            return Market(self.peers.named, self.peers.typical, sample.moves_of(self.peers.typical))
        if sample.benchmark is None:
            return None
        returns = np.log1p(sample.benchmark)
        return Market("its benchmark", returns, sample.moves_of(returns))

    @property
    def holds_debt(self) -> bool:
        """By its category, or without one, by a volatility that shares seldom have."""
        if self.category is None:
            return self.finest.volatility < _MOST_DEBT_VOLATILITY
        return self.category in ("bond", "money-market")
