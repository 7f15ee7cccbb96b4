"""A fund's returns, risk and record of skill."""

from contextlib import suppress

import numpy as np

from attribution.arrays import AttributionError, Day, as_date, day, days, plain
from attribution.dates import months_before
from attribution.history import History
from attribution.reconciliation import fee_drag
from attribution.risk import (
    WindowReturn,
    calendar_years,
    deepest_falls,
    drawdowns,
    risk,
    risk_class,
    trailing_returns,
)
from attribution.skill import EffectSeries, active_series, skill
from navproof.inputs.fund import FundSeries
from navproof.results.performance import EffectSkill, Growth, Performance
from screening.window import Window

_CHART_YEARS = 10


def performance(
    series: FundSeries, history: History, benchmark: History | None, source: str
) -> Performance:
    months, rates = series.screening_window.closes(history), series.rates
    terms, first = series.terms, history.dates[0]
    since_inception = terms.inception is not None and bool(
        first <= history.calendar.trading.shift(np.array([day(terms.inception) - days(1)]), 1)[0]
    )
    has_rates = not np.isnan(rates.known(months.starts)).any()
    returns, growth = (
        trailing_returns(history, benchmark, terms.fiscal_year_end),
        _growth(history, benchmark),
    )
    net = terms.expense_ratio_pct and source in ("navs", "fund_returns")
    return Performance(
        start=as_date(history.dates[0]),
        end=as_date(history.dates[-1]),
        returns=returns,
        years=calendar_years(history, benchmark),
        risk=risk(
            months.returns,
            rates.per_period(months.starts, months.per_year) if has_rates else None,
            benchmark.alongside(months.starts, months.ends, history) if benchmark else None,
            months.per_year,
        ),
        growth=growth,
        source=source,
        since_inception=since_inception,
        assumed_start=source in ("fund_returns", "segments") and not since_inception,
        fiscal_year_end=terms.fiscal_year_end,
        gross=[_gross(row, terms.expense_ratio_pct) for row in returns] if net else None,
        risk_class=risk_class(history),
        drawdowns=deepest_falls(np.array(growth.dates, "datetime64[D]"), np.array(growth.fund)),
    )


def _gross(row: WindowReturn, expense_ratio_pct: float) -> float | None:
    fees = fee_drag(expense_ratio_pct, 365 if row.annualised else (row.end - row.start).days)
    return None if row.fund is None else (1 + row.fund) / (1 + fees) - 1


def _growth(history: History, benchmark: History | None) -> Growth:
    """The growth of 100 and the drawdown, over ten years at most and with no break in them."""
    since = max([months_before(history.dates[-1], 12 * _CHART_YEARS), *history.breaks])
    first = max(int(np.searchsorted(history.dates, since, side="right")) - 1, 0)
    dates, values = history.dates[first:], 100 * history.values[first:] / history.values[first]
    falls = drawdowns(values)
    other = None
    level = benchmark.alongside(dates, dates, history) if benchmark else np.array([])
    known = np.flatnonzero(~np.isnan(level))
    if benchmark and len(known) > 1 and known[-1] == len(dates) - 1:
        # A benchmark with a shorter history joins the fund's line where it begins.
        other = values[known[0]] * (
            1 + benchmark.alongside(np.full(len(dates), dates[known[0]]), dates, history)
        )
        other[: known[0]] = np.nan
    return Growth(
        dates=dates.tolist(),
        fund=values.tolist(),
        benchmark=plain(other),
        drawdown=falls.tolist(),
        max_drawdown=falls.min(),
        max_drawdown_date=as_date(dates[falls.argmin()]),
    )


def skills(
    history: History | None, benchmark: History | None, as_of: Day, effects: EffectSeries | None
) -> list[EffectSkill]:
    """The record of each effect, and of the active return from its longest source."""
    records = (
        {name: (values, effects.per_year) for name, values in effects.values.items()}
        if effects
        else {}
    )
    if history is not None and benchmark is not None:
        steps = Window(as_of, history.dates[0]).closes(history)
        published = active_series(steps, history, benchmark)
        if len(published) >= len(records.get("active_return", ((), 12))[0]):
            records["active_return"] = published, steps.per_year
    found = []
    for name, (values, per_year) in records.items():
        with suppress(AttributionError):
            found.append(EffectSkill(name, **vars(skill(values, per_year))))
    return found
