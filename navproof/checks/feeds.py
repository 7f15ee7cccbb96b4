"""Feeds that never came, have gone quiet, or came with a warning."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from attribution.arrays import Day, as_date
from attribution.calendar import Calendar
from attribution.dates import months_before
from navproof.checks.check import Fault
from navproof.inputs.fund import FundInputs
from navproof.inputs.shared import SharedInputs
from navproof.results.catalogue.feeds import (
    AllFeedsStale,
    CalendarEnded,
    FutureRows,
    LoadWarning,
    NoBenchmarkLevels,
    StaleFeed,
    UnknownBenchmark,
    UnvaluedPositions,
)
from warehouse.view import LoadNote

_MONTH = 22


@dataclass(frozen=True)
class EveryFeed:
    """The calendars of the open funds, on the day that a night belongs to."""

    calendars: list[Calendar]
    today: Day
    late_days: int


def noted(notes: Iterable[LoadNote]) -> Iterator[Fault]:
    for note in notes:
        details = LoadWarning(code=note.code, owner=note.owner, date=note.date, text=note.message)
        yield Fault(details, f"{note.owner} {note.date}", code=note.code)


def load_notes(inputs: FundInputs) -> Iterator[Fault]:
    return noted(note for note in inputs.notes if note.code not in ("price-index", "unvalued"))


def unvalued_positions(inputs: FundInputs) -> Iterator[Fault]:
    since = months_before(inputs.as_of, inputs.terms.window_months + 1)
    dated = (note for note in inputs.notes if note.code == "unvalued" and note.date)
    for note in (note for note in dated if since <= np.datetime64(note.date) <= inputs.as_of):
        details = UnvaluedPositions(
            date=note.date, finding=note.message, of_main_class=note.owner != inputs.fund
        )
        yield Fault(details, f"{note.owner} {note.date}")


def refused_files(inputs: FundInputs) -> Iterator[Fault]:
    return (Fault(details, digest) for digest, details in inputs.refused.items())


def future_rows(inputs: FundInputs | SharedInputs) -> Iterator[Fault]:
    for rows in inputs.future_rows:
        yield Fault(
            FutureRows(table=rows.kind, owner=rows.owner, last=rows.date),
            f"{rows.kind} {rows.owner} {rows.date}",
        )


def missing_benchmark(inputs: FundInputs) -> Iterator[Fault]:
    if inputs.published.source == "segments":
        return
    for index, levels in inputs.benchmark.levels.items():
        if hint := inputs.benchmark.unknown.get(index):
            yield Fault(UnknownBenchmark(index=index, suggestion=hint), index, grave=True)
        elif (
            levels.history is None
            and not levels.unconverted
            and not (inputs.positions or inputs.by_segment.benchmark)
        ):
            details = NoBenchmarkLevels(index=index, as_of=as_date(inputs.as_of))
            yield Fault(details, index, grave=True)


@dataclass(frozen=True)
class _Feed:
    rows: str
    owner: str | None
    calendar: Calendar
    extra_grace_days: int = 0


def _fund_feeds(inputs: FundInputs) -> Iterator[_Feed]:
    published, trading = inputs.published, inputs.terms.trading_days
    if published.history is not None:
        rows = {"navs": "NAVs", "fund_returns": "returns"}.get(published.source or "", "segments")
        yield _Feed(rows, inputs.fund, (published.as_quoted or published.history).calendar)
    if stated := inputs.by_segment.fund:
        yield _Feed("weights by segment", inputs.fund, Calendar.learn(stated.dates, trading))
    if inputs.discloses and (positions := inputs.positions):
        if held := positions.holdings.rows:
            yield _Feed("holdings", inputs.fund, Calendar.learn(held.dates, trading))
        yield _Feed("prices", None, positions.price_calendar)


def _market_feeds(inputs: FundInputs) -> Iterator[_Feed]:
    positions = inputs.positions if inputs.discloses else None
    for index in inputs.benchmark.current:
        levels = inputs.benchmark.levels[index]
        if history := levels.as_quoted or levels.history:
            yield _Feed("levels", index, history.beside(inputs.published.history).calendar)
        if positions and (weights := positions.index_weights.get(index)) and weights.rows:
            yield _Feed(
                "weights", index, Calendar.learn(weights.rows.dates, inputs.terms.trading_days)
            )
    if inputs.rates.regular:
        # A rate moves slowly: allow it a month.
        yield _Feed("rates", inputs.rates.name, Calendar.learn(inputs.rates.dates[-13:]), _MONTH)


def stale(inputs: FundInputs) -> Iterator[Fault]:
    """A feed is not late while the fund's own market is shut."""
    trading, until = inputs.terms.trading_days, inputs.as_of
    if (history := inputs.published.history) is not None:
        trading = history.calendar.trading
        if history.calendar.daily[-1] and until <= history.calendar.reach[-1]:
            until = history.dates[-1]
    for feed in (*_fund_feeds(inputs), *_market_feeds(inputs)):
        if feed.calendar.is_late(until, inputs.limits.late_days + feed.extra_grace_days, trading):
            last, as_of = as_date(feed.calendar.dates[-1]), as_date(inputs.as_of)
            details = StaleFeed(rows=feed.rows, owner=feed.owner, last=last, as_of=as_of)
            yield Fault(details, f"{details.feed} {last}")


def ended_calendar(inputs: FundInputs) -> Iterator[Fault]:
    exchange, end = inputs.terms.calendar, inputs.terms.calendar_end
    if exchange and end and as_date(inputs.as_of) > end:
        yield Fault(CalendarEnded(exchange=exchange, end=end), f"{exchange} {end}")


def all_quiet(feeds: EveryFeed) -> Iterator[Fault]:
    """When every feed stops at once, the night's own date stops with them and hides it."""
    if feeds.calendars and all(
        each.is_late(feeds.today, feeds.late_days) for each in feeds.calendars
    ):
        last = max(each.dates[-1] for each in feeds.calendars)
        yield Fault(AllFeedsStale(last=as_date(last)), str(last))
