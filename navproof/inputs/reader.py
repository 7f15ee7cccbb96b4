"""Reading funds' inputs from the warehouse. What funds share is read once."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import product

import numpy as np

from attribution.arrays import Dates, day
from attribution.calendar import Calendar
from attribution.curves import Curves, par_yields
from attribution.history import History
from navproof.digests import digest
from navproof.errors import UsageError
from navproof.feeds.reading.identifiers import DERIVATIVE
from navproof.inputs.benchmarks import (
    compositions_of,
    indices_of,
)
from navproof.inputs.derivatives import Notional, notionals
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.fund import (
    BySegment,
    FundInputs,
    FundSeries,
    MainClass,
    Positions,
    Stored,
)
from navproof.inputs.securities import Security, SecurityReader
from navproof.inputs.values import ValueReader
from navproof.results.catalogue.details import Details
from navproof.results.catalogue.feeds import RefusedData
from navproof.results.catalogue.obstacles import NoCurveChosen, NoYields
from navproof.results.screening import Review
from navproof.workspace.commentary import commentary
from navproof.workspace.settings import FundTerms, Settings
from navproof.workspace.sources import nearest
from screening.evidence import Rates
from warehouse.kinds import CASH, FUND_KINDS, SPOT_CURVE
from warehouse.ledger import ReviewRecord
from warehouse.snapshots import SnapshotReader, SnapshotRows
from warehouse.view import LoadNote, View

_RECENT_DATES = 91


def reported_funds(view: View, settings: Settings) -> list[str]:
    listed = settings.with_fund_list(view.fund_list)
    return [fund for fund in view.funds if listed.fund(fund).report]


def latest_date(view: View, settings: Settings, until: dt.date | None = None) -> dt.date | None:
    """The latest date with any reported fund's returns. One in the future is a mistake."""
    until = until or dt.date.today()
    dates = []
    for fund in reported_funds(view, settings) or view.funds:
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
        settings = settings.with_fund_list(view.fund_list)
        self.view, self.settings, self.as_of = view, settings, as_of
        self.day = day(as_of)
        self.exchange_rates = ExchangeRates(
            view.series("fx", view.owners("fx")), settings.fixed_exchange_rates
        )
        self.securities = SecurityReader(view, settings, self.day, self.exchange_rates)
        self._values = ValueReader(view, settings, self.day, self.exchange_rates)
        self._on = cache(lambda date: InputReader(view, settings, date))
        self.series = cache(self._read_series)
        self.index_weights = cache(self._read_index_weights)
        self._rates = cache(self._read_rates)
        self._rates_among = cache(self.exchange_rates.among)
        self._curves = cache(self._read_curves)
        self.snapshots = SnapshotReader(view, as_of)

    @cached_property
    def funds(self) -> list[str]:
        """The funds to report on that have any data by this date."""
        return [fund for fund in self.market if self.settings.fund(fund).report]

    @cached_property
    def market(self) -> list[str]:
        """Those, and the funds that are loaded only as peers."""

        def begun(kind: str, fund: str) -> bool:
            found = self.view.extent(kind, fund)
            return bool(found and found.first and found.first <= self.as_of)

        return [fund for fund in self.view.funds if any(begun(kind, fund) for kind in FUND_KINDS)]

    def chosen(self, names: Sequence[str]) -> list[str]:
        """The funds that were named, or all of them if none was."""
        known = self.view.funds
        for name in names:
            if name in self.settings.renamed:
                raise UsageError(f"{name} is now {self.settings.renamed[name]}.")
            if name not in known:
                hint = nearest(name, known) if known else "Run `navproof ingest`."
                raise UsageError(f"There is no data for a fund {name!r}. {hint}")
        return list(dict.fromkeys(names)) or self.funds

    def inputs(self, fund: str, rows: bool = True) -> FundInputs:
        """Without `rows` they have the same digest, and are good for nothing else."""
        if (reader := self._until_closed(fund)) is not self:
            return reader.inputs(fund, rows)
        series, view = self.series(fund), self.view
        segments, holder = None, _holder(series)
        if view.last_date("segments", holder, self.as_of):
            table = self.snapshots.segments(holder) if rows else None
            segments = Stored(digest(self.snapshots.identity("segments", holder)), table)
        wanted = view.extent("holdings", holder) or self._held_or_listed(series)
        return FundInputs(
            **vars(series),
            positions=self._positions(series, rows) if wanted else None,
            segments=segments,
            refused=self.refused(fund),
            by_segment=self._by_segment(series),
            has_classes=holder in self._with_classes,
            main_class=self._main_class(series),
        )

    def refused(self, fund: str) -> dict[str, RefusedData]:
        """The open refusals that may hold some of the data of the fund's last year, by digest."""
        if not self.view.refusals:
            return {}
        series, since = self.series(fund), self.as_of - dt.timedelta(days=400)
        if history := series.published.history:
            since = max(since, history.dates[0].item())
        refused = {}
        for file in self.view.refusals:
            first, last = file.first_date, file.last_date
            about = self._needed_from(series, set(file.owners))
            if about and (first or since) <= self.as_of and (last or since) >= since:
                refused[file.sha256] = RefusedData(about=about, first=first, last=last)
        return refused

    def _needed_from(self, series: FundSeries, owners: set[str]) -> str | None:
        """What a fund needs of a file with rows for these owners. Another fund is not named."""
        holder = _holder(series)
        if own := owners & {series.fund, *series.benchmark.levels}:
            return min(own)
        for index, levels in series.benchmark.levels.items():
            if owners & {levels.owner, self.view.weights_of.get(index)}:
                return index
        if holder in owners:
            return "its portfolio"
        # A file that names funds is theirs, whichever securities it lists.
        if owners & set(self.view.funds) or not self.snapshots.members("holdings", holder):
            return None
        return "its securities" if owners & set(self._held_or_listed(series)) - {CASH} else None

    def held(self, securities: list[str]) -> list[str]:
        """Those that any fund has held."""
        held = {name for fund in self.funds for name in self.snapshots.members("holdings", fund)}
        return [name for name in securities if name in held]

    def index(self, name: str, currency: str | None) -> History | None:
        """An index's levels, in a currency."""
        terms = FundTerms(benchmark=name, currency=currency)
        return self._values.read("", terms, tuple(compositions_of(terms, self.settings)))[2].history

    def loads(self, fund: str) -> list[int]:
        """The loads that brought anything which the fund's inputs may hold."""
        series, view = self.series(fund), self.view
        feeds = [
            *(
                (kind, owner)
                for owner in {fund, _holder(series)}
                for kind in (*FUND_KINDS, "distributions", "segment_weights")
            ),
            *product(("index_weights", "index_segment_weights"), series.benchmark.levels),
            *(
                (kind, index)
                for kind in ("index_levels", "index_returns")
                for index in series.terms.segment_indices.values()
            ),
            *(
                ("curves", name)
                for name in view.owners("curves")
                if series.terms.model == "campisi"
            ),
            *(
                (kind, each.owner)
                for each in series.benchmark.levels.values()
                for kind in (each.source or "index_levels", "distributions")
            ),
            ("rates", series.terms.risk_free or ""),
        ]
        if (securities := self._held_or_listed(series)) or series.currency:
            feeds += [("fx", pair) for pair in view.owners("fx")]
        loads = view.loads_of(feeds)
        return sorted(loads.union(view.security_loads(securities, self.as_of)))

    @cached_property
    def price_dates(self) -> Dates:
        """Every date on which any security has a price or a return."""
        dates = np.union1d(self.view.price_dates, self.view.return_dates)
        return dates[dates <= self.day]

    @cached_property
    def _price_calendar(self) -> Calendar:
        every = np.union1d(self.view.price_dates, self.view.return_dates)
        later = every[(every > self.day) & (every <= day(self.view.today))]
        trading = self.settings.defaults.trading_days
        return Calendar.learn(self.price_dates[-_RECENT_DATES:], trading, next(iter(later), None))

    @cached_property
    def _reviews(self) -> dict[str, ReviewRecord]:
        return self.view.ledger.reviews()

    @cached_property
    def _with_classes(self) -> set[str | None]:
        return {fund.class_of for fund in self.settings.funds.values()}

    def _main_class(self, series: FundSeries) -> MainClass | None:
        if (main := series.terms.class_of) is None:
            return None
        terms = self.settings.fund(main).terms
        currency, published, _ = self._values.read(main, terms, ())
        if (history := published.independent) and currency and series.currency:
            rates = self.exchange_rates.between(currency, series.currency, history.dates)
            history = replace(history, values=history.values * rates)
        return MainClass(history, terms.expense_ratio_pct) if history else None

    def _until_closed(self, fund: str) -> "InputReader":
        closed = self.settings.fund(fund).closed
        return self._on(closed) if closed and closed < self.as_of else self

    def _read_series(self, fund: str) -> FundSeries:
        if (reader := self._until_closed(fund)) is not self:
            return reader.series(fund)
        settings, terms = self.settings, self.settings.fund(fund).terms
        compositions = tuple(
            each
            for each in compositions_of(terms, settings)
            if each.since is None or each.since <= self.day
        )
        owners = {fund, *indices_of(compositions), terms.risk_free}
        flat_rate = None if terms.risk_free_pct is None else Rates.of(terms.risk_free_pct)
        currency, published, benchmark = self._values.read(fund, terms, compositions)
        return FundSeries(
            fund=fund,
            as_of=self.day,
            terms=terms,
            limits=settings.limits,
            screening_limits=settings.screening,
            currency=currency,
            published=published,
            confirmed_moves=np.array(settings.confirmed_moves.get(fund, []), "datetime64[D]"),
            benchmark=benchmark,
            rates=flat_rate or self._rates(terms.risk_free),
            notes=self._notes(owners, terms.class_of),
            future_rows=[rows for rows in self.view.future_rows if rows.owner in owners],
            commentary=commentary(settings.folder, fund, self.as_of),
            review=_shown(self._reviews[fund]) if fund in self._reviews else None,
        )

    def _notes(self, owners: set[str | None], class_of: str | None) -> list[LoadNote]:
        """Those about a fund's own feeds, and about the positions of a portfolio that it shares."""
        return [
            note
            for note in self.view.notes
            if note.owner
            and (note.owner in owners or (note.owner, note.code) == (class_of, "unvalued"))
        ]

    def _read_rates(self, name: str | None) -> Rates:
        """If there are none, using them raises an error that says so."""
        if name is None:
            return Rates.none(
                "No risk-free rate is set.", "Give risk_free or risk_free_pct in navproof.toml."
            )
        if stored := self._values.stored("rates", name):
            series = stored.only(stored.dates <= self.day)
            return Rates(name, series.dates, series.values / 100)
        hint = nearest(name, self.view.owners("rates"))
        return Rates.none(f"There are no risk-free rates for {name!r}.", hint)

    def _held_or_listed(self, series: FundSeries) -> list[str]:
        held = self.snapshots.members("holdings", _holder(series))
        listed = [
            self.snapshots.members("index_weights", index) for index in series.benchmark.levels
        ]
        if held or (any(listed) and not self.view.extent("segments", _holder(series))):
            return self.securities.with_successors({CASH, *held}.union(*listed))
        return []

    def _by_segment(self, series: FundSeries) -> BySegment:
        """A segment's index is the one that the settings name, or else the one of its own name."""
        read, terms = self.snapshots.rows, series.terms
        fund = read("segment_weights", _holder(series), weight="portfolio_weight")
        benchmark = read("segment_weights", _holder(series), weight="benchmark_weight") or read(
            "index_segment_weights", terms.benchmark or "", weight="benchmark_weight"
        )
        named = {
            name: name
            for each in (fund, benchmark)
            for name in (each.securities if each else ())
            if self.view.extent("index_levels", name) or self.view.extent("index_returns", name)
        }
        indices = named | terms.segment_indices
        return BySegment(
            fund, benchmark, {k: self.index(v, series.currency) for k, v in indices.items()}
        )

    def _read_curves(self, name: str | None) -> Curves | Details:
        """The yield curves, or else why there are none."""
        known = self.view.owners("curves")
        if name is None and len(known) != 1:
            return NoCurveChosen(loaded=known)
        rows = self.view.curves(name := name or known[0])
        if (rows := rows[rows["date"] <= self.day]).empty:
            return NoYields(curve=name, as_of=self.as_of, suggestion=nearest(name, known))
        curves = Curves.of(name, rows.pivot(index="date", columns="years", values="rate"))
        is_spot = any((note.code, note.owner) == (SPOT_CURVE, name) for note in self.view.notes)
        return par_yields(curves) if is_spot else curves

    def _notionals(self, fund: str, securities: dict[str, Security]) -> dict[str, Notional]:
        names = [
            name for name, each in securities.items() if each.is_future or name.endswith(DERIVATIVE)
        ]
        if not (names and self.view.has_valuations):
            return {}
        rows = self.securities.valuations.rows(names)
        rows = rows[(rows["owner"] == fund) & (rows["date"] <= self.day)]
        return notionals(rows, self.snapshots.net_assets(fund), securities, self.settings)

    def _snapshots(self, kind: str, owner: str, rows: bool) -> Stored[SnapshotRows]:
        members = self.snapshots.members(kind, owner)
        aliases = {old: name for old, name in self.view.aliases.items() if name in members}
        identity = digest(self.snapshots.identity(kind, owner), aliases)
        return Stored(identity, self.snapshots.rows(kind, owner) if rows else None)

    def _read_index_weights(self, index: str, rows: bool = True) -> Stored[SnapshotRows]:
        return self._snapshots("index_weights", index, rows)

    def _positions(self, series: FundSeries, rows: bool) -> Positions:
        weighted = self.view.owners("index_weights")
        tracker = "To use a tracker's holdings, name it in weights_of under [benchmarks]."
        indices = series.benchmark.levels
        securities = self.securities.read(self._held_or_listed(series))
        exposed = self._notionals(_holder(series), securities)
        codes = {code for each in securities.values() for _, code in each.currencies}
        codes |= {each.currency or "" for each in exposed.values()} | {series.currency or ""}
        bonds = any(each.bond for each in securities.values())
        return Positions(
            holdings=self._snapshots("holdings", _holder(series), rows),
            index_weights={i: self.index_weights(i, rows) for i in indices if i in weighted},
            weight_hints={
                index: nearest(index, weighted) if weighted else tracker
                for index in indices
                if index not in weighted
            },
            securities=securities,
            exchange_rates=self._rates_among(frozenset(codes)),
            classifications=sorted(self.view.classes),
            price_calendar=self._price_calendar,
            curves=self._curves(series.terms.curve) if bonds else None,
            notionals=exposed,
            valued_by_model=self.securities.valuations.valued_by_model(_holder(series), self.as_of),
            interest_rates={
                code: self._rates(rate) if isinstance(rate, str) else Rates.of(rate)
                for code, rate in self.settings.interest_rates.items()
            },
        )


def _holder(series: FundSeries) -> str:
    """The fund under whose code the portfolio is loaded."""
    return series.terms.class_of or series.fund


def _shown(review: ReviewRecord) -> Review:
    return Review(
        by=review.person,
        decision=review.decision,
        note="" if review.private else review.note,
        date=review.reviewed_at.date(),
        screens=review.screens,
        lapsed=not set(review.fired_since or []) <= set(review.screens),
    )
