"""A fund's returns, risk and record of skill."""

import datetime as dt
from dataclasses import dataclass

from attribution import Skill
from attribution.risk import Fall, Risk, WindowReturn
from navproof.results.base import Result


class Growth(Result):
    """The growth of 100, and the fall from its peak."""

    dates: list[dt.date]
    fund: list[float]
    benchmark: list[float | None] | None
    drawdown: list[float]
    max_drawdown: float
    max_drawdown_date: dt.date


class Performance(Result):
    start: dt.date
    end: dt.date
    returns: list[WindowReturn]
    years: list[WindowReturn]
    risk: Risk
    growth: Growth
    source: str
    """`navs`, `fund_returns`, `segments` or `holdings`."""
    since_inception: bool
    """Whether the record is known to start at the fund's launch."""
    assumed_start: bool
    """Whether `start` is only taken to be one period before the first return."""
    fiscal_year_end: int
    gross: list[float | None] | None = None
    """Each of `returns` before fees, where an expense ratio is set."""
    risk_class: int | None = None
    drawdowns: list[Fall] = []


@dataclass(frozen=True)
class _Named:
    effect: str


@dataclass(frozen=True)
class EffectSkill(Skill, _Named):
    """The record of one effect, or of the active return."""
