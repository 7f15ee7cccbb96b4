"""The MPPM and the doubt ratio of one fund, exactly as the papers define them."""

from dataclasses import dataclass, field, replace

import numpy as np

from attribution.arrays import Day, Floats
from attribution.history import History, Steps
from attribution.risk import reward_to_risk
from screening.evidence import TRADING_DAYS, Frequency, Rates, Returns
from screening.measures import Formula, ScreeningError, doubt, has_ratio, log_excess, theta
from screening.window import Window

MIN_OBSERVATIONS = 3


@dataclass(frozen=True)
class Convention:
    """How returns are taken. `log` is Rácz's: log returns go into the formulas as they are."""

    frequency: Frequency = Frequency.MONTHLY
    returns: Returns = Returns.SIMPLE
    periods_per_year: float | None = None
    rhos: tuple[float, ...] = (2, 3, 4)

    def per_year(self, steps: Steps) -> float:
        daily = self.frequency is Frequency.DAILY
        return self.periods_per_year or (TRADING_DAYS if daily else steps.per_year)

    def steps(self, history: History, window: Window) -> Steps:
        if self.frequency is Frequency.DAILY:
            return window.select(history.daily(), history)
        quarterly = self.frequency is Frequency.QUARTERLY
        return window.quarterly(history) if quarterly else window.closes(history)

    def for_fund(self, history: History, window: Window) -> "Convention":
        """Monthly returns become quarterly for a fund that is valued no more often."""
        if self.frequency is Frequency.MONTHLY and window.closes(history).per_year == 4:
            return replace(self, frequency=Frequency.QUARTERLY)
        return self

    def inputs(self, steps: Steps, rates: Rates) -> tuple[Floats, Floats]:
        """The fund's and the risk-free returns, as they go into the formulas."""
        cash = rates.per_period(steps.starts, self.per_year(steps))
        if self.returns is Returns.SIMPLE:
            return steps.returns, cash
        returns = np.log1p(steps.returns)
        if (returns <= -1).any():
            raise ScreeningError(
                f"The log return to {steps.ends[returns <= -1][0]} is below −100%, for which the "
                "formulas are undefined. Use simple returns."
            )
        return returns, np.log1p(cash)


@dataclass(frozen=True)
class Headline:
    """`mppm` is by formula and ρ. A figure that is undefined is `None`, and `note` says why."""

    observations: int
    mppm: dict[str, dict[str, float | None]]
    start: Day | None = None
    end: Day | None = None
    doubt_ratio: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(Formula))
    sharpe_ratio: float | None = None
    note: str = ""

    @property
    def window(self) -> tuple[str, str]:
        """The months in which it starts and ends. Only like windows are compared."""
        return str(self.start)[:7], str(self.end)[:7]


def headline(history: History, rates: Rates, window: Window, convention: Convention) -> Headline:
    steps = convention.steps(history, window)
    if len(steps) < MIN_OBSERVATIONS:
        blank = dict.fromkeys(f"{rho:g}" for rho in convention.rhos)
        note = (
            f"The window has {len(steps)} {convention.frequency} returns, and the measures need "
            f"at least {MIN_OBSERVATIONS}."
        )
        return Headline(len(steps), {formula: dict(blank) for formula in Formula}, note=note)
    returns, cash = convention.inputs(steps, rates)
    x = log_excess(returns, cash)
    values: dict[str, dict[str, float | None]] = {
        formula: {
            f"{rho:g}": convention.per_year(steps) * float(theta(x, rho, formula))
            for rho in convention.rhos
        }
        for formula in Formula
    }
    span = steps.starts[0], steps.ends[-1]
    if not has_ratio(returns, x):
        note = "The returns have no variance to speak of, so there is no doubt ratio."
        return Headline(len(steps), values, *span, note=note)
    ratios: dict[str, float | None] = {formula: float(doubt(x, formula)) for formula in Formula}
    sharpe = reward_to_risk(returns - cash, convention.per_year(steps))
    return Headline(len(steps), values, *span, ratios, sharpe)
