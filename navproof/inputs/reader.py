"""Reading funds' inputs from the warehouse. What funds share is read once."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from attribution.arrays import AttributionError, Dates, day
from attribution.frames import periods_of
from attribution.history import History
from navproof.digests import digest
from navproof.errors import UsageError
from navproof.inputs.benchmarks import (
    Benchmark,
    Composition,
    blended_history,
    compositions_of,
    indices_of,
)
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.fund import FundInputs, FundSeries, Positions, Stored
from navproof.inputs.published import Published, from_levels, restatements
from navproof.inputs.securities import SecurityReader
from navproof.results.screening import Review
from navproof.workspace.settings import FundTerms, Settings
from screening.evidence import Rates
from warehouse.kinds import CASH, FUND_KINDS
from warehouse.ledger import Ledger, ReviewRecord
from warehouse.series import Series
from warehouse.sources import nearest
from warehouse.view import Extent, SnapshotRows, View

_RECENT_DATES = 13


def latest_date(view: View, until: dt.date | None = None) -> dt.date | None:
    """The latest date with any fund's returns. A date in the future is a mistake, not data."""
    until = until or dt.date.today()
    dates = []
    for fund in view.funds:
        last = {kind: view.last_date(kind, fund, until) for kind in FUND_KINDS}
        held = last.pop("holdings")
        if held and not any(last.values()):
            priced = np.union1d(view.price_dates, view.return_dates)
            dates += [held, *priced[priced <= day(until)][-1:].tolist()]
        dates += [date for date in last.values() if date]
    return max(dates, default=None)


class InputReader:
    """The warehouse as `view` knows it, up to the date `as_of`."""

    def __init__(self, view: View, settings: Settings, as_of: dt.date) -> None:
        self.view, self.settings, self.as_of = view, settings, as_of
        self.day = day(as_of)
        self.securities = SecurityReader(view, self.day, settings.confirmed_moves)
        self.series = cache(self._read_series)
        self.index_weights = cache(self._read_index_weights)
        self._benchmark = cache(self._read_benchmark)
        self._levels = cache(self._read_levels)
        self._rates = cache(self._read_rates)
        self._members = cache(lambda kind, owner: view.members(kind, owner, as_of))

    @cached_property
    def funds(self) -> list[str]:
        """The funds that have any data by this date."""

        def begun(kind: str, fund: str) -> bool:
            return any(e.first and e.first <= self.as_of for e in self.view.extents(kind, fund))

        return [fund for fund in self.view.funds if any(begun(kind, fund) for kind in FUND_KINDS)]

    def chosen(self, names: Sequence[str]) -> list[str]:
        """The funds that were named, or all of them if none was."""
        known = self.view.funds
        for name in names:
            if name not in known:
                hint = nearest(name, known) if known else "Run `navproof ingest`."
                raise UsageError(f"There is no data for a fund {name!r}. {hint}")
        return list(dict.fromkeys(names)) or self.funds

    def inputs(self, fund: str, rows: bool = True) -> FundInputs:
        """Without `rows` they have the same digest, and are good for nothing else."""
        series, view = self.series(fund), self.view
        segments = None
        if view.last_date("segments", fund, self.as_of):
            table = view.segments(fund, self.as_of) if rows else None
            segments = Stored(digest(_in_effect(view.extents("segments", fund))), table)
        positions = self._positions(series, rows) if view.extents("holdings", fund) else None
        return FundInputs(**vars(series), positions=positions, segments=segments)

    def loads(self, fund: str) -> list[int]:
        """The loads that brought anything which the fund's inputs may hold."""
        series, view = self.series(fund), self.view
        feeds = [
            *((kind, fund) for kind in FUND_KINDS),
            *(("index_weights", index) for index in series.benchmark.levels),
            *(("index_levels", index) for index in series.benchmark.levels),
            ("rates", series.terms.risk_free or ""),
        ]
        if (securities := self._held_or_listed(series)) or self.settings.benchmarks:
            feeds += [("fx", pair) for pair in view.owners("fx")]
        loads = {extent.load_id for feed in feeds for extent in view.extents(*feed)}
        return sorted(loads.union(view.security_loads(securities, self.as_of)))

    @cached_property
    def exchange_rates(self) -> ExchangeRates:
        return ExchangeRates(self.view.series("fx") if self.view.owners("fx") else {})

    @cached_property
    def price_dates(self) -> Dates:
        """Every date on which any security has a price or a return."""
        dates = np.union1d(self.view.price_dates, self.view.return_dates)
        return dates[dates <= self.day]

    @cached_property
    def _reviews(self) -> dict[str, ReviewRecord]:
        return Ledger(self.view.con, self.view.known_at).reviews()

    def _read_series(self, fund: str) -> FundSeries:
        settings, terms = self.settings, self.settings.fund(fund).terms
        compositions = tuple(
            each
            for each in compositions_of(terms, settings)
            if each.since is None or each.since <= self.day
        )
        owners = {fund, *indices_of(compositions), terms.risk_free}
        flat_rate = None if terms.risk_free_pct is None else Rates.of(terms.risk_free_pct)
        return FundSeries(
            fund=fund,
            as_of=self.day,
            terms=terms,
            limits=settings.limits,
            screening_limits=settings.screening,
            published=self._published(fund, terms),
            confirmed_moves=np.array(settings.confirmed_moves.get(fund, []), "datetime64[D]"),
            benchmark=self._benchmark(compositions, terms.currency),
            rates=flat_rate or self._rates(terms.risk_free),
            notes=[note for note in self.view.notes if note.owner and note.owner in owners],
            future_rows=[rows for rows in self.view.future_rows if rows.owner in owners],
            review=_shown(self._reviews[fund]) if fund in self._reviews else None,
        )

    def _stored(self, kind: str, owner: str) -> Series | None:
        series = self.view.one(kind, owner)
        if series is None or series.dates[0] > self.day:
            return None
        return series.only(series.dates <= self.day)

    def _published(self, fund: str, terms: FundTerms) -> Published:
        """From NAVs or stated returns, whichever is more recent, or else a custodian's table."""
        material = self.settings.limits.material_pct(terms.category) / 100
        best, source = Published(), None
        try:
            for source in ("navs", "fund_returns"):
                if series := self._stored(source, fund):
                    found = replace(
                        self._from_series(series, source, fund),
                        restatements=restatements(series, source, self.day, material),
                    )
                    best = found if not best.source or _reach(found) > _reach(best) else best
            source = "segments"
            if best.history is None and self.view.last_date(source, fund, self.as_of):
                periods = periods_of(self.view.segments(fund, self.as_of))
                history = History.from_returns(periods.ends, periods.decisions().fund)
                best = replace(best, history=history, source=source)
        except AttributionError as error:
            return Published(source=source, fault=str(error))
        return best

    def _from_series(self, series: Series, source: str, fund: str) -> Published:
        if source == "fund_returns":
            return Published(History.from_returns(series.dates, series.values), source)
        confirmed = self.settings.confirmed_moves.get(fund, [])
        return from_levels(series, source, f"The NAV of {fund}", confirmed)

    def _read_benchmark(
        self, compositions: tuple[Composition, ...], currency: str | None
    ) -> Benchmark:
        levels = {index: self._levels(index, currency) for index in indices_of(compositions)}
        histories = {index: each.history for index, each in levels.items() if each.history}
        whole = bool(histories) and len(histories) == len(levels)
        known = sorted({*self.view.owners("index_levels"), *self.view.owners("index_weights")})
        return Benchmark(
            compositions,
            levels,
            blended_history(compositions, histories) if whole else None,
            {index: nearest(index, known) for index in levels if index not in known},
        )

    def _read_levels(self, index: str, currency: str | None) -> Published:
        """An index's official levels, in `currency` where the settings give it another."""
        if (series := self._stored("index_levels", index)) is None:
            return Published()
        confirmed = self.settings.confirmed_moves.get(index, [])
        levels = from_levels(series, "index_levels", f"The level of {index}", confirmed)
        table, history = self.settings.benchmarks.get(index), levels.history
        if not (history and currency and table and table.currency) or table.currency == currency:
            return levels
        rates = self.exchange_rates.between(table.currency, currency, history.dates)
        known = ~np.isnan(rates)
        values = (history.values * rates)[known]
        missing = index, f"{table.currency}/{currency}", history.dates[-1]
        return replace(
            levels,
            history=replace(history, dates=history.dates[known], values=values)
            if known.any()
            else None,
            missing_rate=None if known[-1] else missing,
        )

    def _read_rates(self, name: str | None) -> Rates:
        """If there are none, using them raises an error that says so."""
        if name is None:
            return Rates.none(
                "No risk-free rate is set. Give risk_free or risk_free_pct in navproof.toml."
            )
        if series := self._stored("rates", name):
            return Rates(name, series.dates, series.values / 100)
        hint = nearest(name, self.view.owners("rates"))
        return Rates.none(f"There are no risk-free rates for {name!r}. {hint}")

    def _held_or_listed(self, series: FundSeries) -> list[str]:
        held = self._members("holdings", series.fund)
        listed = (self._members("index_weights", index) for index in series.benchmark.levels)
        return sorted({CASH, *held}.union(*listed)) if held else []

    def _snapshots(self, kind: str, owner: str, rows: bool) -> Stored[SnapshotRows]:
        members = set(self._members(kind, owner))
        aliases = {old: name for old, name in self.settings.aliases.items() if name in members}
        identity = digest(_in_effect(self.view.extents(kind, owner)), aliases)
        return Stored(identity, self.view.snapshots(kind, owner, self.as_of) if rows else None)

    def _read_index_weights(self, index: str, rows: bool = True) -> Stored[SnapshotRows]:
        return self._snapshots("index_weights", index, rows)

    def _positions(self, series: FundSeries, rows: bool) -> Positions:
        weighted = self.view.owners("index_weights")
        tracker = (
            'To use a tracker\'s holdings, give their file kind = "index_weights" and an index.'
        )
        indices = series.benchmark.levels
        return Positions(
            holdings=self._snapshots("holdings", series.fund, rows),
            index_weights={i: self.index_weights(i, rows) for i in indices if i in weighted},
            weight_hints={
                index: nearest(index, weighted) if weighted else tracker
                for index in indices
                if index not in weighted
            },
            securities=self.securities.read(self._held_or_listed(series)),
            exchange_rates=self.exchange_rates,
            classifications=sorted(self.view.classes),
            price_dates=self.price_dates[-_RECENT_DATES:],
        )


def _reach(published: Published) -> tuple[int, ...]:
    """Orders records by their last date, and then by their length."""
    if published.history is None:
        return ()
    first, last = published.history.dates[[0, -1]].astype(int)
    return last, -first


def _in_effect(extents: list[Extent]) -> list[int]:
    """The loads' digests, in an order that changes only if one overrides another anew."""
    latest = {each.digest: (turn, each) for turn, each in enumerate(extents)}
    ordered, group, reach = [], 0, dt.date.min
    for turn, each in sorted(latest.values(), key=lambda pair: pair[1].first or dt.date.min):
        group += (each.first or dt.date.min) > reach
        reach = max(reach, each.last or dt.date.max)
        ordered.append((group, turn, each.digest))
    return [each for *_, each in sorted(ordered)]


def _shown(review: ReviewRecord) -> Review:
    return Review(
        by=review.person,
        decision=review.decision,
        note=review.note,
        date=review.reviewed_at.date(),
        screens=review.screens,
        lapsed=not set(review.fired_since or []) <= set(review.screens),
    )
