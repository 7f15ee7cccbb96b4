"""The values that a fund or an index published, as growth through time."""

import datetime as dt
from collections.abc import Container
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from attribution.arrays import Dates, Day, Floats, Mask, as_date, day, no_dates
from attribution.calendar import Calendar
from attribution.history import History
from navproof.digests import Digested
from navproof.inputs.dating import LAUNCH_WEEK, Dating
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.jumps import Cause, Jump
from navproof.inputs.levels import Levels, Spans, units_of, value_on
from navproof.results.catalogue.details import Details
from navproof.results.catalogue.values import Measure
from navproof.results.report import LoadedRestatement
from warehouse.currencies import major_currency
from warehouse.series import Rebasing, Series

_SLIPPED_VALUES = 3


@dataclass(frozen=True)
class Published(Digested):
    """`source` is the kind of file that the values come from, and `owner` whose they are.

    `history` is in the report's currency, and `as_quoted` in the values' own, if that is another.
    It leaves out values that are `not_positive`, have a slipped decimal point or are `unconverted`
    for want of a rate, and breaks at what looks like a split. `unjoined` has the dates at which
    adjusted downloads meet without overlapping, `named_period` is the period that the dates seem to
    name, and `fault` says why values that are there give no history.
    """

    history: History | None = None
    source: str | None = None
    owner: str = ""
    as_quoted: History | None = None
    restatements: list[LoadedRestatement] = field(default_factory=list)
    not_positive: Dates = field(default_factory=no_dates)
    jumps: list[Jump] = field(default_factory=list)
    doubtful_rebasing: Rebasing | None = None
    unconverted: dict[str, Dates] = field(default_factory=dict)
    unjoined: list[Day] = field(default_factory=list)
    named_period: str | None = None
    payouts: tuple[Dates, Floats] | None = None
    """Their dates, and their shares of the value before."""
    fault: Details | None = None

    @property
    def measure(self) -> Measure:
        return VALUE_NAMES.get(self.source or "", "return")

    @property
    def of_returns(self) -> bool:
        return self.source not in VALUE_NAMES

    @property
    def independent(self) -> History | None:
        """The history, unless it is only rebuilt from the segments that it is held against."""
        return None if self.source == "segments" else self.history


VALUE_NAMES: dict[str, Measure] = {"navs": "NAV", "index_levels": "level", "prices": "price"}


@dataclass(frozen=True)
class Publisher:
    """A fund or an index, and how its values are to be read.

    `currency` is the report's, and `quoted_in` that of values which state none.
    """

    owner: str
    as_of: Day
    dating: Dating
    fx: ExchangeRates
    confirmed: Container[dt.date]
    currency: str | None
    quoted_in: str | None = None

    def from_levels(self, source: str, stored: Series, events: Series | None) -> Published:
        series, next_date = self._known(stored)
        if self.dating.inception:
            launch = day(self.dating.inception)
            opening = series.dates[(series.dates <= launch) & (series.dates > launch - LAUNCH_WEEK)]
            series = series.only(series.dates >= (opening[-1] if len(opening) else launch))
        bad = series.values <= 0
        published = Published(
            source=source,
            owner=self.owner,
            not_positive=series.dates[bad],
            doubtful_rebasing=doubtful_rebasing(series, self.confirmed),
            unjoined=[] if events else [date for date in series.unjoined if date <= self.as_of],
        )
        if bad.all():
            return published
        levels = Levels.of(series.only(~bad), self._declared, self.fx).with_events(events, self.fx)
        levels, jumps = levels.examined(True, self.confirmed)
        kept = np.ones(len(levels.series.dates), dtype=bool)
        for slip in (jump for jump in jumps if jump.cause is Cause.DECIMAL):
            kept &= ~_slipped(levels.series, slip)
        series = levels.series.only(kept)
        calendar = Calendar.learn(series.dates, self.dating.trading, next_date)
        history = History.from_levels(calendar, series.values, series.payouts, series.splits)
        breaks = [jump.date for jump in jumps if jump.cause is Cause.SPLIT]
        breaks += [date for date, _ in levels.unlinked]
        paid = np.flatnonzero(series.payouts[1:]) + 1
        published = replace(
            published,
            history=replace(history, breaks=np.unique(np.array(breaks, "datetime64[D]"))),
            jumps=jumps,
            unconverted={pair: np.array([date]) for date, pair in levels.unlinked},
            payouts=(series.dates[paid], series.payouts[paid] / series.values[paid - 1]),
        )
        link = np.broadcast_to(levels.link, len(kept))[kept]
        return self._converted(published, levels.currencies, link)

    def from_returns(self, source: str, stored: Series) -> Published:
        series, next_date = self._known(stored)
        steps = self.dating.steps(series.dates, series.values)
        if not len(steps):
            return Published(source=source, owner=self.owner)
        history = History.from_returns(steps, self.dating.trading, next_date)
        units = units_of(series, self._declared)
        starts = np.insert(series.dates[:-1], 0, steps.starts[0])
        spans = [(starts[at] if at else None, major_currency(code)) for at, code in units]
        # A period's return is in one currency from its start, so values link at the day's rate.
        link = np.ones(len(history.dates))
        for (_, old), (since, new) in pairwise(spans):
            change = np.array([since])
            link[history.dates < change] *= self.fx.at_change(old, new, change)
        return self._converted(Published(history, source, self.owner), spans, link)

    @property
    def _declared(self) -> Spans:
        return [(None, self.quoted_in)] if self.quoted_in else []

    def _known(self, stored: Series) -> tuple[Series, Day | None]:
        """The values up to the date, and the date of the next, which can show a closure."""
        later = stored.dates > self.as_of
        return stored.only(~later), next(iter(stored.dates[later]), None)

    def _converted(self, published: Published, spans: Spans, link: Floats) -> Published:
        history, target = published.history, self.currency
        if history is None or target is None or {code for _, code in spans} <= {target}:
            return published
        codes, rates = np.array(value_on(spans, history.dates)), np.ones(len(history.dates))
        unconverted = dict(published.unconverted)
        for code in np.unique(codes).tolist():
            rows = codes == code
            rates[rows] = self.fx.between(code, target, history.dates[rows]) / link[rows]
            if len(lacking := history.dates[rows & np.isnan(rates)]):
                unconverted[f"{code}/{target}"] = lacking
        converted = replace(history, values=history.values * rates)[~np.isnan(rates)]
        return replace(
            published,
            history=converted if len(converted.dates) else None,
            as_quoted=None if spans[-1][1] == target else history,
            unconverted=unconverted,
        )


def stated_currency(series: Series, as_of: Day) -> str | None:
    """The latest currency that a series states up to a date."""
    stated = () if series.currencies is None else series.currencies[series.dates <= as_of]
    return next((major_currency(str(code)) for code in reversed(stated) if code), None)


def doubtful_rebasing(series: Series, confirmed: Container[dt.date]) -> Rebasing | None:
    """The latest rebasing, if it could as well have been a correction."""
    for latest in series.rebasings[-1:]:
        if latest.doubtful and latest.date.item() not in confirmed:
            return latest
    return None


def _slipped(series: Series, slip: Jump) -> Mask:
    first = int(np.searchsorted(series.dates, slip.date))
    rows = np.arange(len(series.dates))
    off = np.abs(np.log(series.values / series.values[first - 1])) > 1
    return np.asarray(off & (rows >= first) & (rows < first + _SLIPPED_VALUES))


def restatements(series: Series, source: str, as_of: Day, limit: float) -> list[LoadedRestatement]:
    """The values that later loads changed. A change of `limit` or more is material."""
    base = 1.0 if source == "fund_returns" else 0.0
    return [
        LoadedRestatement(
            date=as_date(each.date),
            old=each.old,
            new=each.new,
            change=change,
            material=abs(change) >= limit - 1e-12,
            load_id=each.load_id,
        )
        for each in series.revisions
        if each.date <= as_of and min(each.old, each.new) + base > 0
        if (change := (base + each.new) / (base + each.old) - 1)
    ]
