"""Tables of returns, and risk. A fund's own figures never depend on its benchmark's dates."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from attribution.arrays import Day, Floats, as_date, day, days
from attribution.dates import last_weekday, month_end, month_number, months_before
from attribution.history import History

MIN_RISK_MONTHS = 12
"""Nothing under a year is annualised."""


@dataclass(frozen=True)
class WindowReturn:
    """Both returns over one window; `None` where the record does not cover all of it."""

    window: str
    start: dt.date
    end: dt.date
    annualised: bool
    fund: float | None
    benchmark: float | None
    excess: float | None


def _window(
    name: str, fund: History, benchmark: History | None, start: Day, end: Day, years: float = 0.0
) -> WindowReturn:
    own, other = fund.between(start, end), None
    if own is not None and benchmark is not None:
        first, last = fund.closes(np.array([start, end]))[:, None]
        found = float(benchmark.alongside(first, last)[0])
        other = None if np.isnan(found) else found
    if years > 1:
        own, other = (
            None if total is None else (1 + total) ** (1 / years) - 1 for total in (own, other)
        )
    excess = None if own is None or other is None else own - other
    return WindowReturn(name, as_date(start), as_date(end), years > 1, own, other, excess)


def trailing_returns(fund: History, benchmark: History | None = None) -> list[WindowReturn]:
    """Month, quarter and year to date; 1, 3, 5 and 10 years; and since the first value."""
    first, end = fund.dates[0], fund.dates[-1]
    month = int(month_number(end))
    to_date = {"month": 1, "quarter": 3, "year_to_date": 12}
    length = float((end - first) / days(1))
    whole = length / 365.25 if length > 366 else 0.0
    return [
        *(
            _window(name, fund, benchmark, day(as_date(month_end(month - month % size - 1))), end)
            for name, size in to_date.items()
        ),
        *(
            _window(f"{years}y", fund, benchmark, months_before(end, 12 * years), end, years)
            for years in (1, 3, 5, 10)
        ),
        _window("inception", fund, benchmark, first, end, whole),
    ]


def calendar_years(fund: History, benchmark: History | None = None) -> list[WindowReturn]:
    """Each calendar year that the fund covers from its start; the last may be a part."""
    end = fund.dates[-1]
    years = range(int(month_number(fund.dates[0])) // 12, int(month_number(end)) // 12 + 1)
    found = []
    for year in years:
        start, close = (day(as_date(month_end(12 * at - 1))) for at in (year, year + 1))
        label = f"{1970 + year}" if end >= last_weekday(close) else f"{1970 + year} to date"
        found.append(_window(label, fund, benchmark, start, min(close, end)))
    return [year for year in found if year.fund is not None]


def drawdowns(values: Floats) -> Floats:
    """The fall from the highest value so far. The first value is a peak, so a first loss counts."""
    return values / np.maximum.accumulate(values) - 1


@dataclass(frozen=True)
class Risk:
    """Annualised figures from monthly returns; `None` where one is undefined."""

    months: int
    volatility: float | None = None
    sharpe_ratio: float | None = None
    tracking_error: float | None = None
    information_ratio: float | None = None
    beta: float | None = None
    alpha: float | None = None


def volatility(returns: Floats, periods_per_year: float = 12) -> float:
    return float(np.std(returns, ddof=1) * np.sqrt(periods_per_year))


def reward_to_risk(excess: Floats, periods_per_year: float = 12) -> float | None:
    """The annualised mean over the annualised volatility; `None` without variation."""
    spread = volatility(excess, periods_per_year)
    return float(excess.mean()) * periods_per_year / spread if spread > 1e-10 else None


def beta(fund: Floats, benchmark: Floats) -> float | None:
    spread = float(np.var(benchmark, ddof=1))
    return float(np.cov(fund, benchmark)[0, 1]) / spread if spread > 1e-20 else None


def risk(fund: Floats, risk_free: Floats | None = None, benchmark: Floats | None = None) -> Risk:
    """Risk from aligned monthly returns. Beta and Jensen's alpha are on returns over cash."""
    if len(fund) < MIN_RISK_MONTHS:
        return Risk(len(fund))
    sharpe = None if risk_free is None else reward_to_risk(fund - risk_free)
    if benchmark is None or np.isnan(benchmark).any():
        return Risk(len(fund), volatility(fund), sharpe)
    slope = alpha = None
    if risk_free is not None and (slope := beta(fund - risk_free, benchmark - risk_free)):
        alpha = float((1 + np.mean(fund - risk_free - slope * (benchmark - risk_free))) ** 12 - 1)
    active = fund - benchmark
    return Risk(
        len(fund),
        volatility(fund),
        sharpe,
        volatility(active),
        reward_to_risk(active),
        slope,
        alpha,
    )
