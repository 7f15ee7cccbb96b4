"""One fund's screening, and funds side by side."""

import datetime as dt

from navproof.results.base import Figures, Omitted, Result
from navproof.results.problems import Problem
from screening import Status, Verdict
from screening.evidence import Frequency, Returns
from screening.pictures import Picture

FLAGGED = (Verdict.ALERT, Verdict.WATCH)


class ScreenResult(Result):
    """`flagged` is `None` for a screen that could not run."""

    name: str
    title: str
    status: Status
    reason: str
    statistic: float | None
    p_value: float | None
    details: dict[str, int | float | None]
    flagged: bool | None
    needs: str
    innocent_causes: str
    question: str
    picture: Picture | None = None
    since: dt.date | None = None


class Screened(Result):
    """Whatever lists the results of screens."""

    tests: list[ScreenResult]


class DoubtRatio(Result):
    ingersoll: float | None
    brown: float | None
    flagged: bool
    limit: int | float
    interval: tuple[float, float] | None
    note: str


class RollingMeasures(Result):
    date: dt.date
    mppm: float
    doubt_ratio: float | None


class Review(Result):
    """A decision about a fund's flags. It lapses once a screen that it did not cover has fired."""

    by: str
    decision: str
    note: str
    date: dt.date
    screens: list[str]
    lapsed: bool


class Rank(Result):
    """1 is the highest."""

    rank: int
    of: int


class RanksAmongAll(Figures):
    """A rank for each formula and ρ, among all the funds with the same window."""

    of: int


class RanksInCategory(Result):
    category: str | None
    mppm: Omitted[Rank] = None
    sharpe_ratio: Omitted[Rank] = None
    doubt_ratio: Omitted[Rank] = None
    active_return: Omitted[Rank] = None


class PeerReturns(Result):
    """Over the last so many months, and per year beyond one. 100 is ahead of every peer."""

    months: int
    fund: float
    median: float
    percentile: int | None


class AmongPeers(Result):
    """The fund among the `funds` of its peer group from other houses, or beside an `index`."""

    name: str | None
    funds: int
    index: str | None
    returns: list[PeerReturns]


class FundScreening(Screened):
    """A fund's verdict, with the MPPM by formula and ρ, the doubt ratio and every screen."""

    fund: str
    verdict: Verdict
    reasons: list[str]
    observations: int
    months: int
    start: dt.date | None
    end: dt.date | None
    frequency: Frequency
    returns: Returns
    mppm: dict[str, dict[str, float | None]]
    doubt_ratio: DoubtRatio
    sharpe_ratio: float | None
    morningstar_return: float | None
    implied_rho: float | None
    rolling: list[RollingMeasures]
    warnings: list[str]
    """The messages of the `problems`, and then the `notes`."""
    problems: list[Problem] = []
    """Those of the fund's own values."""
    notes: list[str] = []
    """What limited the screening."""
    risk_free: str
    ranks: RanksAmongAll | None
    peers: RanksInCategory
    review: Review | None
    peer_group: AmongPeers | None = None

    @property
    def fired(self) -> list[str]:
        return [test.name for test in self.tests if test.flagged]


class FundMeasures(Figures):
    fund: str


class Agreement(Result):
    """Brown's formula against Ingersoll's, for one ρ or for the doubt ratio."""

    measure: str
    mean_difference: float | None
    largest_difference: float | None
    correlation: float | None
    rank_correlation: float | None
    rank_changes: int


class FormulaComparison(Result):
    """Funds that share a window, under each formula and ρ."""

    values: list[FundMeasures]
    ranks: list[FundMeasures]
    agreement: list[Agreement]
    left_out: Omitted[list[str]] = None
