"""Reading what funds and indices published: NAVs, levels or returns, whichever goes furthest."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from attribution.arrays import AttributionError, Day, as_date
from attribution.calendar import Calendar, TradingDays
from attribution.history import History, Steps
from navproof.errors import details_of
from navproof.feeds.reading.column_names import level_basis
from navproof.inputs.benchmarks import (
    Benchmark,
    Composition,
    blended_history,
    indices_of,
    unhedged_levels,
)
from navproof.inputs.dating import Dating
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.published import Published, Publisher, restatements, stated_currency
from navproof.workspace.settings import FundTerms, Settings
from navproof.workspace.sources import nearest
from warehouse.dating import named_period
from warehouse.kinds import KINDS
from warehouse.series import Series
from warehouse.snapshots import SnapshotReader
from warehouse.view import View

_OWNERS_AT_ONCE = 100
_FUND_SOURCES, _INDEX_SOURCES = ("navs", "fund_returns"), ("index_levels", "index_returns")


class ValueReader:
    def __init__(self, view: View, settings: Settings, as_of: Day, fx: ExchangeRates) -> None:
        self._view, self._settings, self._as_of, self._fx = view, settings, as_of, fx
        self._batches: dict[str, dict[str, Series]] = {}
        self._shared_benchmark = cache(self._benchmark)

    def stored(self, kind: str, owner: str) -> Series | None:
        """With the values after the date, up to today. The owners that follow are read with it."""
        if not self._view.extent(kind, owner):
            return None
        if owner not in self._batches.get(kind, {}):
            owners = self._view.owners(kind)
            first = owners.index(owner)
            self._batches[kind] = self._view.series(kind, owners[first : first + _OWNERS_AT_ONCE])
        series = self._batches[kind].get(owner)
        if series is None or series.dates[0] > self._as_of:
            return None
        return series.only(series.dates <= max(self._as_of, np.datetime64(self._view.today)))

    def read(
        self, fund: str, terms: FundTerms, compositions: tuple[Composition, ...]
    ) -> tuple[str | None, Published, Benchmark]:
        """A fund's currency, values and benchmark. Each is the other's witness to closures."""
        stored = self._sources(_FUND_SOURCES, fund)
        currency = self._currency(terms, stored)
        # A share class reads levels of no stated currency as its fund does.
        main = self.own_currency(terms.class_of) if terms.class_of else None
        benchmark = self._shared_benchmark(compositions, currency, main)
        if stored and any(_has_holes(each) for each in benchmark.levels.values()):
            witness = Calendar.learn(next(iter(stored.values())).dates)
            benchmark = self._benchmark(compositions, currency, main, witness)
        official = benchmark.history
        dating = Dating(
            terms.trading_days, terms.inception, official.calendar if official else None
        )
        published = self._fund(self._publisher(fund, dating, currency), stored, terms)
        if published.history and official:
            published = replace(published, history=published.history.beside(official))
            if official.calendar.gap.any():
                benchmark = replace(benchmark, history=official.beside(published.history))
        return currency, published, benchmark

    def own_currency(self, fund: str) -> str | None:
        return self._currency(self._settings.fund(fund), self._sources(_FUND_SOURCES, fund))

    def _currency(self, terms: FundTerms, stored: dict[str, Series]) -> str | None:
        stated = (stated_currency(series, self._as_of) for series in stored.values())
        return terms.currency or next(filter(None, stated), None)

    def _sources(self, kinds: Iterable[str], owner: str) -> dict[str, Series]:
        return {kind: series for kind in kinds if (series := self.stored(kind, owner))}

    def _publisher(self, owner: str, dating: Dating, currency: str | None) -> Publisher:
        confirmed = self._settings.confirmed_moves.get(owner, [])
        return Publisher(owner, self._as_of, dating, self._fx, confirmed, currency)

    def _published(self, publisher: Publisher, source: str, series: Series) -> Published:
        try:
            if source.endswith("_returns"):
                published = publisher.from_returns(source, series)
            else:
                events = KINDS[source].events
                paid = self.stored(events, publisher.owner) if events else None
                published = publisher.from_levels(source, series, paid)
        except AttributionError as error:
            return Published(source=source, owner=publisher.owner, fault=details_of(error))
        if self._view.is_dated_by_rule(source, publisher.owner):
            return published
        return replace(
            published, named_period=named_period(series.dates[series.dates <= self._as_of])
        )

    def _fund(self, publisher: Publisher, stored: dict[str, Series], terms: FundTerms) -> Published:
        """From NAVs or stated returns, or else from a custodian's table."""
        fund, material = publisher.owner, self._settings.limits.material_pct(terms.category) / 100
        records = [
            replace(
                self._published(publisher, source, series),
                restatements=restatements(series, source, self._as_of, material),
            )
            for source, series in stored.items()
        ]
        best = max(records, key=_reach, default=Published(owner=fund))
        if (
            best.history
            or best.fault
            or not self._view.last_date("segments", fund, as_date(self._as_of))
        ):
            return best
        try:
            periods = publisher.dating.periods(
                SnapshotReader(self._view, as_date(self._as_of)).segments(fund)
            )
            steps = Steps(periods.starts, periods.ends, periods.decisions().fund)
            history = History.from_returns(steps, publisher.dating.trading)
        except AttributionError as error:
            return Published(source="segments", owner=fund, fault=details_of(error))
        return replace(best, history=history, source="segments")

    def _index(
        self, index: str, currency: str | None, assumed: str | None, witness: Calendar | None
    ) -> Published:
        table = self._settings.benchmarks.get(index)
        dating = Dating(table.trading_days if table else TradingDays(), witness=witness)
        owner, sources, quoted_in = index, _INDEX_SOURCES, table.currency if table else None
        if table and table.levels_of:
            owner = self._settings.renamed.get(table.levels_of, table.levels_of)
            sources, own = _FUND_SOURCES, self._settings.funds.get(owner)
            quoted_in = quoted_in or (own.currency if own else None)
        publisher = replace(
            self._publisher(owner, dating, currency), quoted_in=quoted_in or assumed
        )
        stored = self._sources(sources, owner)
        records = [self._published(publisher, source, series) for source, series in stored.items()]
        return max(records, key=_reach, default=Published(owner=index))

    def _benchmark(
        self,
        compositions: tuple[Composition, ...],
        currency: str | None,
        assumed: str | None,
        witness: Calendar | None = None,
    ) -> Benchmark:
        levels = {
            index: self._index(index, currency, assumed, witness)
            for index in indices_of(compositions)
        }
        histories = {index: each.history for index, each in levels.items() if each.history}
        whole = bool(histories) and len(histories) == len(levels)
        whole &= not unhedged_levels(compositions, levels)
        known = sorted(
            {i for kind in (*_INDEX_SOURCES, "index_weights") for i in self._view.owners(kind)}
        )
        known += [index for index, each in levels.items() if each.source]
        return Benchmark(
            compositions,
            levels,
            blended_history(compositions, histories) if whole else None,
            {index: nearest(index, known) for index in levels if index not in known},
            [index for index in histories if self._is_price_index(index)],
        )

    def _is_price_index(self, index: str) -> bool:
        """By the settings, or else by its file or its name."""
        table = self._settings.benchmarks.get(index)
        if table and table.price_index is not None:
            return table.price_index
        noted = any((note.code, note.owner) == ("price-index", index) for note in self._view.notes)
        return noted or level_basis(index) == "price"


def _has_holes(published: Published) -> bool:
    return bool(published.of_returns and published.history and len(published.history.breaks))


def _reach(published: Published) -> tuple[float, ...]:
    """Orders records by their last date, and then by their length. A fault must not be hidden."""
    if published.history is None:
        return (np.inf,) if published.fault else ()
    first, last = published.history.dates[[0, -1]].astype(int)
    return last, -first
