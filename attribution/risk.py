"""Tables of returns, and risk. A fund's own figures never depend on its benchmark's dates."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from attribution.arrays import Dates, Day, Floats, as_date, day, days, plain
from attribution.dates import month_end, month_number, months_before
from attribution.history import History

MIN_RISK_MONTHS = 12
"""Nothing under a year is annualised."""
MIN_RISK_PERIODS = 8
_RISK_CLASSES = (0.005, 0.02, 0.05, 0.10, 0.15, 0.25)


@dataclass(frozen=True)
class WindowReturn:
    """Both returns between two of the fund's values; `None` where a record does not cover them.

    A `partial` year is one that the record begins or ends in.
    """

    window: str
    start: dt.date
    end: dt.date
    annualised: bool
    fund: float | None
    benchmark: float | None
    excess: float | None
    partial: bool = False


def _window(
    name: str, fund: History, benchmark: History | None, start: Day, end: Day, years: float = 0.0
) -> WindowReturn:
    first, last = fund.closes(np.array([start, end]))[:, None]
    totals = np.append(fund.over(first, last), np.nan)
    if benchmark is not None and not np.isnan(totals[0]):
        totals[1] = benchmark.alongside(first, last, fund)[0]
    if years > 1:
        totals = (1 + totals) ** (1 / years) - 1
    figures = plain([*totals, totals[0] - totals[1]])
    return WindowReturn(name, as_date(first[0]), as_date(last[0]), years > 1, *figures)


def _end_of(month: int) -> Day:
    return day(as_date(month_end(month)))


def trailing_returns(
    fund: History, benchmark: History | None = None, fiscal_year_end: int = 12
) -> list[WindowReturn]:
    """Month, quarter and year to date; 1, 3, 5 and 10 years; and since the first value."""
    first, end = fund.dates[0], fund.dates[-1]
    month, closing = int(month_number(end)), bool(fund.calendar.closes_month(fund.dates[-1:])[0])
    to_date = {"month": 1, "quarter": 3, "year_to_date": 12}
    length = float((end - first) / days(1))
    return [
        *(
            _window(
                name, fund, benchmark, _end_of(month - (month - fiscal_year_end) % size - 1), end
            )
            for name, size in to_date.items()
        ),
        *(
            _window(
                f"{years}y", fund, benchmark, months_before(end, 12 * years, closing), end, years
            )
            for years in (1, 3, 5, 10)
        ),
        _window("inception", fund, benchmark, first, end, length / 365.25 if length > 366 else 0.0),
    ]


def calendar_years(fund: History, benchmark: History | None = None) -> list[WindowReturn]:
    """Each calendar year of the record, the parts at both ends included."""
    first, last = fund.dates[0], fund.dates[-1]
    found = []
    for year in range(int(month_number(first)) // 12, int(month_number(last)) // 12 + 1):
        start, end = _end_of(12 * year - 1), _end_of(12 * year + 11)
        begun, unfinished = first > start, fund.calendar.reach[-1] < end
        name = f"{1970 + year}{' to date' if unfinished else ' (part)' if begun else ''}"
        row = _window(name, fund, benchmark, max(start, first), last if unfinished else end)
        if row.fund is not None and row.start < row.end:
            found.append(replace(row, partial=bool(begun or unfinished)))
    return found


def drawdowns(values: Floats) -> Floats:
    """The fall from the highest value so far. The first value is a peak, so a first loss counts."""
    return values / np.maximum.accumulate(values) - 1


@dataclass(frozen=True)
class Fall:
    """From a peak to the lowest value after it. `recovered` is when the peak was regained."""

    depth: float
    peak: dt.date
    trough: dt.date
    recovered: dt.date | None


def deepest_falls(dates: Dates, values: Floats, count: int = 3) -> list[Fall]:
    below = drawdowns(values)
    spans = np.flatnonzero(np.diff(below < 0, prepend=False, append=False)).reshape(-1, 2)
    found = []
    for first, stop in sorted(spans, key=lambda span: below[slice(*span)].min())[:count]:
        lowest = first + below[first:stop].argmin()
        recovered = as_date(dates[stop]) if stop < len(dates) else None
        found.append(
            Fall(float(below[lowest]), as_date(dates[first - 1]), as_date(dates[lowest]), recovered)
        )
    return found


def risk_class(history: History) -> int | None:
    """The UCITS indicator, 1 to 7 (CESR/10-673): from five years' weekly returns, or else
    monthly.
    """
    end = history.dates[-1]
    weeks = end - days(7) * np.arange(260, -1, -1)
    often = history.calendar.spacing[-1] < 10
    returns = history.over(weeks[:-1], weeks[1:]) if often else history.monthly(end).returns[-60:]
    if (known := returns[~np.isnan(returns)]).size < (250 if often else 60) or history.dates[
        0
    ] > weeks[1]:
        return None
    return int(np.searchsorted(_RISK_CLASSES, volatility(known, 52 if often else 12), "right")) + 1


@dataclass(frozen=True)
class Risk:
    """Annualised figures from the returns of so many months; `None` where one is undefined."""

    months: int
    volatility: float | None = None
    sharpe_ratio: float | None = None
    tracking_error: float | None = None
    information_ratio: float | None = None
    beta: float | None = None
    alpha: float | None = None
    periods_per_year: int = 12
    r_squared: float | None = None


def volatility(returns: Floats, periods_per_year: float = 12) -> float:
    return float(np.std(returns, ddof=1) * np.sqrt(periods_per_year))


def reward_to_risk(excess: Floats, periods_per_year: float = 12) -> float | None:
    """The annualised mean over the annualised volatility; `None` without variation."""
    spread = volatility(excess, periods_per_year)
    return float(excess.mean()) * periods_per_year / spread if spread > 1e-10 else None


def beta(fund: Floats, benchmark: Floats) -> float | None:
    spread = float(np.var(benchmark, ddof=1))
    return float(np.cov(fund, benchmark)[0, 1]) / spread if spread > 1e-20 else None


def risk(
    fund: Floats,
    risk_free: Floats | None = None,
    benchmark: Floats | None = None,
    per_year: int = 12,
) -> Risk:
    """From aligned monthly or quarterly returns. Beta and alpha are on returns over cash."""
    found = Risk(len(fund) * 12 // per_year, periods_per_year=per_year)
    if found.months < MIN_RISK_MONTHS or len(fund) < MIN_RISK_PERIODS:
        return found
    sharpe = None if risk_free is None else reward_to_risk(fund - risk_free, per_year)
    found = replace(found, volatility=volatility(fund, per_year), sharpe_ratio=sharpe)
    if benchmark is None or np.isnan(benchmark).any():
        return found
    slope = alpha = None
    if risk_free is not None and (slope := beta(fund - risk_free, benchmark - risk_free)):
        beyond = np.mean(fund - risk_free - slope * (benchmark - risk_free))
        alpha = float((1 + beyond) ** per_year - 1)
    return replace(
        found,
        tracking_error=volatility(fund - benchmark, per_year),
        information_ratio=reward_to_risk(fund - benchmark, per_year),
        beta=slope,
        alpha=alpha,
        r_squared=(beta(fund, benchmark) or 0.0) * (beta(benchmark, fund) or 0.0),
    )
