"""What a screen returns, and the limits by which it is graded."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import StrEnum
from numbers import Integral, Real

from screening.evidence import Evidence
from screening.measures import ScreeningError
from screening.pictures import Picture


class Status(StrEnum):
    NOT_RUN = "not-run"
    PASSED = "passed"
    EXPLAINED = "explained"
    WATCH = "watch"
    ALERT = "alert"


@dataclass(frozen=True)
class Limits:
    """Every limit of the screening. `docs/screening.md` gives the reason for each default."""

    window_months: int = 36
    min_months: int = 24
    watch_error_pct: float = 5.0
    alert_error_pct: float = 1.0
    doubt_ratio: float = 150.0
    cash_like_excess_pct: float = 2.0
    alert_excess_pct: float = 3.0
    plausible_sharpe: float = 0.5
    cash_like_volatility_pct: float = 1.0
    smoothing_allowance: float = 0.1
    smoothing_watch: float = 0.2
    smoothing_alert: float = 0.3
    missing_losses_watch_pct: float = 25.0
    missing_losses_alert_pct: float = 40.0
    bias_ratio: float = 2.5
    stale_days: int = 5
    pumping_watch_sd: float = 0.5
    pumping_alert_sd: float = 0.75
    return_gap_watch_pct: float = 1.0
    return_gap_alert_pct: float = 2.0
    risk_free_tolerance_pct: float = 1.0
    lagged_moves_watch_pct: float = 14.0
    lagged_moves_alert_pct: float = 18.0
    min_peer_correlation: float = 0.25
    smoothing_rise_watch: float = 0.25
    smoothing_rise_alert: float = 0.3
    min_holdings_correlation: float = 0.5
    unmoved_weight_pct: float = 10.0
    sector_gap_pct: float = 15.0

    def __post_init__(self) -> None:
        for each in fields(self):
            value, whole = getattr(self, each.name), each.type is int
            if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
                raise ScreeningError(f"{each.name} should be a {'whole ' * whole}number")
            if not (3 if "months" in each.name else whole) <= float(value) < 1e9:
                raise ScreeningError(f"{each.name} is out of range")


@dataclass(frozen=True)
class Finding:
    """One screen's result. `p_value` is the chance of such a result in an honest fund.

    A watch or an alert has a `picture`. `since` is when a change began.
    """

    status: Status
    reason: str
    statistic: float | None = None
    p_value: float | None = None
    details: dict[str, float | None] = field(default_factory=dict)
    picture: Picture | None = None
    since: dt.date | None = None

    @property
    def flagged(self) -> bool:
        return self.status in (Status.WATCH, Status.ALERT)


def worst(*statuses: Status) -> Status:
    return max(statuses, key=list(Status).index)


def mildest(*statuses: Status) -> Status:
    return min(statuses, key=list(Status).index)


@dataclass(frozen=True)
class Grader:
    """Grades a result by chance and by size, sharing one fund's error rate among the screens."""

    limits: Limits
    screens: int

    def __call__(self, p_value: float, size: float, watch: float, alert: float) -> Status:
        chance_pct = 100 * p_value * self.screens
        if chance_pct <= self.limits.alert_error_pct and size >= alert:
            return Status.ALERT
        if chance_pct <= self.limits.watch_error_pct and size >= watch:
            return Status.WATCH
        return Status.PASSED

    def least_risk(self, with_peers: bool) -> float:
        """The volatility below which accrual explains a pattern. Peers show what accrual does."""
        return self.limits.cash_like_volatility_pct / (400 if with_peers else 100)


@dataclass(frozen=True)
class Screen:
    name: str
    title: str
    needs: str
    innocent: str
    question: str
    run: Callable[[Evidence, Grader], Finding | None]
    """Returns `None` where the fund lacks what the screen `needs`."""
