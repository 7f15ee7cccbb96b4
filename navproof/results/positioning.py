"""What a fund holds, and how closely it keeps to its index."""

import datetime as dt

from navproof.results.base import Result


class Position(Result):
    security: str
    name: str | None
    portfolio_weight: float
    benchmark_weight: float


class Positioning(Result):
    """At the close of `date`. Cash is in no list."""

    date: dt.date
    active_share: float
    holdings: int
    top_ten_weight: float
    effective_holdings: float
    """The number of equal holdings that would be as concentrated."""
    turnover: float | None
    """Over the attribution's window; `None` where the snapshots show no trade."""
    valued_by_model: float | None
    """The weight at level 3 of the fair-value hierarchy, where a filing gives levels."""
    largest: list[Position]
    overweights: list[Position]
    underweights: list[Position]


class Tracking(Result):
    """A declared tracker's return less its index's over a year, or an active fund's closeness."""

    tracker: bool
    difference_1y: float | None
    expense_ratio: float
    tracking_error: float | None
    r_squared: float | None
    closet_index_tests_met: int
    """How many of ESMA's three tests mark an active share fund as a potential closet indexer."""
