"""A fund's returns, risk and record of skill, as a document."""

from contextlib import suppress
from dataclasses import asdict

import numpy as np

from attribution.arrays import AttributionError, Day, plain
from attribution.dates import month_number, months_before
from attribution.history import History
from attribution.risk import calendar_years, drawdowns, risk, trailing_returns
from attribution.skill import EffectSeries, active_series, skill
from reports.style import Document
from screening.evidence import Rates

_CHART_YEARS = 10


def performance(
    history: History, benchmark: History | None, rates: Rates, as_of: Day, risk_months: int
) -> Document:
    months = history.monthly(as_of)
    numbers = month_number(months.ends)
    months = months[numbers > numbers[-1:] - risk_months]
    known = not np.isnan(rates.known(months.starts)).any()
    figures = risk(
        months.returns,
        rates.per_period(months.starts, 12) if known else None,
        benchmark.alongside(months.starts, months.ends) if benchmark else None,
    )
    document: Document = plain(
        {
            "start": history.dates[0],
            "end": history.dates[-1],
            "returns": [asdict(each) for each in trailing_returns(history, benchmark)],
            "years": [asdict(each) for each in calendar_years(history, benchmark)],
            "risk": asdict(figures),
            "growth": _growth(history, benchmark),
        }
    )
    return document


def _growth(history: History, benchmark: History | None) -> Document:
    """The growth of 100 and the drawdown, over ten years at most and with no break in them."""
    since = max([months_before(history.dates[-1], 12 * _CHART_YEARS), *history.breaks])
    first = max(int(np.searchsorted(history.dates, since, side="right")) - 1, 0)
    dates, values = history.dates[first:], 100 * history.values[first:] / history.values[first]
    falls = drawdowns(values)
    other = None
    known = np.flatnonzero(~np.isnan(benchmark.at(dates))) if benchmark else np.array([], int)
    if benchmark and len(known) > 1 and known[-1] == len(dates) - 1:
        # A benchmark with a shorter history joins the fund's line where it begins.
        other = values[known[0]] * (1 + benchmark.over(np.full(len(dates), dates[known[0]]), dates))
        other[: known[0]] = np.nan
    return {
        "dates": dates,
        "fund": values,
        "benchmark": other,
        "drawdown": falls,
        "max_drawdown": float(falls.min()),
        "max_drawdown_date": dates[falls.argmin()],
    }


def skills(
    history: History | None, benchmark: History | None, as_of: Day, effects: EffectSeries | None
) -> list[Document]:
    """The record of each effect, and of the active return from its longest source."""
    records = (
        {name: (values, effects.per_year) for name, values in effects.values.items()}
        if effects
        else {}
    )
    if history is not None and benchmark is not None:
        published = active_series(history.monthly(as_of), benchmark)
        if len(published) >= len(records.get("active_return", ((), 12))[0]):
            records["active_return"] = published, 12
    found = []
    for name, (values, per_year) in records.items():
        with suppress(AttributionError):
            found.append(plain({"effect": name, **asdict(skill(values, per_year))}))
    return found
