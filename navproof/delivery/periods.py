"""Which period a board is owed, and what its closing data lacks."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from attribution.arrays import Dates, Day, as_date, day, days
from attribution.calendar import Calendar
from attribution.dates import month_end, month_number
from navproof.night.steps import Night
from navproof.results.catalogue import closing
from navproof.results.catalogue.details import Details
from navproof.results.catalogue.holdings import LastPricesMissing
from navproof.results.report import FundSummary
from navproof.workspace.settings import Fund

_PERIOD_MONTHS = {"monthly": 1, "quarterly": 3}


def _calendar(night: Night, fund: str) -> Calendar:
    """That of the fund's own values, or without those, of the prices of its holdings."""
    reader, summary = night.batch.reader, night.outcome.funds[fund]
    if history := (series := reader.series(fund)).published.history:
        return history.calendar
    first, last = np.array([summary.start, summary.end], dtype="datetime64[D]")
    priced = reader.price_dates
    return Calendar.learn(priced[(priced >= first) & (priced <= last)], series.terms.trading_days)


def closing_lacks(night: Night, edition: FundSummary, period: dt.date) -> dict[str, Details]:
    """What each feed lacks that has not closed the period: `fund`, `benchmark` or `prices`."""
    series, calendar = night.batch.reader.series(edition.fund), _calendar(night, edition.fund)
    end, official = day(period), series.benchmark.history
    lacks: dict[str, Details] = {}
    if not len(known := calendar.dates[calendar.dates <= end]):
        return lacks
    close, last = known[-1:], as_date(known[-1])
    priced = None if edition.basis == "estimated" else edition.attributed_to
    prices = night.batch.reader.price_dates if priced else close
    traded = _last_day_skipped(calendar, official.dates if official else prices, end)
    if traded or calendar.closing(np.array([end]))[0] < 0:
        lacks["fund"] = closing.NoClosingValue(last=last, traded=traded)
    if official and official.calendar.matching(close, calendar)[0] < 0:
        lacks["benchmark"] = closing.NoClosingLevel(benchmark=series.benchmark.name, close=last)
    if priced and len(calendar.trading.between(day(priced), close[0])):
        lacks["prices"] = closing.NoClosingPrices(close=last, attributed_to=priced)
    elif any(isinstance(problem.details, LastPricesMissing) for problem in edition.problems):
        lacks["prices"] = closing.FewClosingPrices(close=last)
    return lacks


def _last_day_skipped(calendar: Calendar, traded: Dates, end: Day) -> dt.date | None:
    """The last day up to `end` on which the market traded after a daily fund's last value."""
    last = int(np.searchsorted(calendar.dates, end, "right")) - 1
    later = traded[(traded > calendar.dates[last]) & (traded <= end)]
    skipped = later[calendar.trading.is_open(later)]
    return as_date(skipped[-1]) if len(skipped) and calendar.daily[last] else None


def _has_ended(night: Night, calendar: Calendar, end: Day) -> bool:
    inside = calendar.dates[1:][month_number(calendar.dates[1:]) == month_number(end)]
    if not len(inside):
        return False
    # A monthly fund's value from the middle of the month may be an estimate.
    if calendar.monthly[-1] and day(night.today) <= end and end - inside[-1] > days(7):
        return False
    still_to_trade = calendar.trading.between(night.batch.reader.day, end)
    return bool(calendar.closing(np.array([end]))[0] >= 0 or not len(still_to_trade))


def periods_due(night: Night, fund: str, terms: Fund) -> Iterator[tuple[dt.date, dt.date]]:
    """The latest period that has ended, with the date to render it as of.

    While its closing data is still to come, the period before it is due as well.
    """
    tonight, summary = night.batch.reader.as_of, night.outcome.funds[fund]
    patience = dt.timedelta(days=night.workspace.settings.limits.wait_days)
    if terms.closed and (
        summary.final or (night.today >= terms.closed + patience and night.is_latest)
    ):
        yield terms.closed, min(terms.closed, tonight) if summary.final else terms.closed
    elif terms.send == "nightly":
        yield from [(summary.end, tonight)] if summary.end else []
    elif len((calendar := _calendar(night, fund)).dates) > 1:
        months, month = _PERIOD_MONTHS[terms.send], int(month_number(calendar.dates[-1]))
        latest = month + (terms.fiscal_year_end - 1 - month) % months
        for end in month_end(np.array([latest, latest - months])):
            if _has_ended(night, calendar, end):
                yield (period := as_date(end)), min(period, tonight)
                if tonight >= period + patience or not closing_lacks(night, summary, period):
                    break
