"""Each security's returns and classifications, and many securities' laid on one calendar."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from attribution.arrays import Dates, Day, Floats, Mask, day, no_dates
from attribution.calendar import TradingDays, period_starts
from attribution.dates import spacing_days
from attribution.history import total_returns
from attribution.holdings import Market
from navproof.digests import Digested
from navproof.errors import Obstacle
from navproof.feeds.reading.identifiers import DERIVATIVE
from navproof.inputs.bonds import Bond
from navproof.inputs.corporate_actions import Succession, with_action
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.jumps import Jump
from navproof.inputs.levels import Levels, Spans
from navproof.inputs.valuations import prices_in
from navproof.results.catalogue.obstacles import NoCommonCurrency
from navproof.workspace.settings import Future, Settings
from warehouse.currencies import major_currency
from warehouse.kinds import CASH
from warehouse.series import Series
from warehouse.valuations import ValuationReader
from warehouse.view import View

_HOLIDAYS_IN_A_ROW = 2
_KEPT_CELLS = 20_000_000


@dataclass(frozen=True)
class Security(Digested):
    """Returns from each date to the next, in the currency of the later. `unknown` marks holes.

    `classes` has each attribute's values in date order. `jumps` are the startling moves that are
    not `confirmed`. `unlinked` has the moves that lack an exchange rate, with its pair, and
    `unjoined` the dates at which adjusted downloads meet. `successors` are the securities that a
    share of each position becomes, on the dates of spin-offs and mergers.
    """

    name: str
    dates: Dates = field(default_factory=no_dates)
    returns: Floats = field(default_factory=lambda: np.array([]))
    unknown: Mask = field(default_factory=lambda: np.array([], dtype=bool))
    jumps: list[Jump] = field(default_factory=list)
    currencies: Spans = ()
    unlinked: list[tuple[Day, str]] = field(default_factory=list)
    unjoined: list[Day] = field(default_factory=list)
    successors: list[Succession] = field(default_factory=list)
    lacks_income: bool = False
    """Whether its prices come from holdings files, and no dividends have been loaded."""
    confirmed: list[dt.date] = field(default_factory=list)
    classes: dict[str, list[tuple[Day | None, str]]] = field(default_factory=dict)
    bond: Bond | None = None
    is_future: bool = False

    @property
    def currency(self) -> str | None:
        return self.currencies[-1][1] if self.currencies else None

    def latest(self, attribute: str) -> str | None:
        return self.classes[attribute][-1][1] if attribute in self.classes else None

    def on(self, calendar: Dates) -> "Security":
        """With only those of its dates that the calendar has."""
        if not (kept := np.flatnonzero(np.isin(self.dates, calendar))).size:
            return replace(self, dates=no_dates(), returns=np.zeros(0), unknown=np.zeros(0, bool))
        values, holes = (
            np.cumprod(np.append(1, 1 + self.returns)),
            np.append(0, self.unknown).cumsum(),
        )
        returns, unknown = values[kept[1:]] / values[kept[:-1]] - 1, np.diff(holes[kept]) > 0
        return replace(self, dates=self.dates[kept], returns=returns, unknown=unknown)


def calendar_of(securities: Iterable[Security]) -> Dates:
    """The dates of these securities alone, so that other funds' prices change nothing."""
    distinct = {each.dates.tobytes(): each.dates for each in securities}
    return np.unique(np.concatenate([no_dates(), *distinct.values()]))


def market_of(
    securities: Sequence[Security], currency: str | None, calendar: Dates, fx: ExchangeRates
) -> Market:
    returns = np.zeros((len(securities), len(calendar) - 1))
    quoted, priced = np.zeros((2, *returns.shape), dtype=bool)
    for row, each in enumerate(securities):
        if np.array_equal(each.dates.view(int), calendar.view(int)):
            returns[row], quoted[row], priced[row] = each.returns, ~each.unknown, ~each.unknown
        elif len(at := np.searchsorted(calendar, each.dates)):
            returns[row, at[1:] - 1], quoted[row, at[1:] - 1] = each.returns, ~each.unknown
            priced[row, at[0] : at[-1]] = np.repeat(~each.unknown, np.diff(at))
    column = {each.name: at for at, each in enumerate(securities)}
    if CASH in column:
        returns[[each.is_future for each in securities]] += returns[column[CASH]]
    transfers: dict[int, list[tuple[int, int, float]]] = {}
    for old, each in enumerate(securities):
        for date, new, share in (s for s in each.successors if s.security in column):
            period = int(np.searchsorted(calendar, date)) - 1
            transfers.setdefault(period, []).append((old, column[new], share))
    exchange = _exchange_returns(securities, currency, calendar, fx) if currency else None
    if exchange is not None:
        # Only a future's gain is in its currency, and not its notional.
        exchange[:, [each.is_future for each in securities]] = 0
    return Market(calendar, returns.T.copy(), quoted.T.copy(), priced.T.copy(), exchange, transfers)


def _exchange_returns(
    securities: Sequence[Security], currency: str, calendar: Dates, fx: ExchangeRates
) -> Floats | None:
    """What each security's currency made against the fund's; `None` if none is ever foreign."""
    codes = {code for each in securities for _, code in each.currencies}
    if codes <= {currency} and not any(each.unlinked for each in securities):
        return None
    rates = {code: fx.between(code, currency, calendar) for code in codes}
    exchange = np.zeros((len(calendar) - 1, len(securities)))
    for column, each in enumerate(securities):
        for since, code in each.currencies:
            first = 0 if since is None else max(int(np.searchsorted(calendar, since)) - 1, 0)
            exchange[first:, column] = (rates[code][1:] / rates[code][:-1] - 1)[first:]
        exchange[
            np.isin(calendar[1:], np.array([date for date, _ in each.unlinked], "datetime64[D]")),
            column,
        ] = np.nan
    return exchange


def common_currency(
    owner: str, stated: str | None, securities: Iterable[Security]
) -> tuple[str | None, list[str]]:
    """The currency that is set, or else the securities' only one; and those assumed to be in it."""
    codes = {
        each.name: each.currency
        for each in securities
        if each.name != CASH and not each.name.endswith(DERIVATIVE)
    }
    known = sorted({code for code in codes.values() if code})
    if stated is None and len(known) > 1:
        raise Obstacle(NoCommonCurrency(fund=owner, currencies=known))
    currency = stated or next(iter(known), None)
    unknown = sorted(name for name, code in codes.items() if code is None)
    return currency, [] if known in ([], [currency]) else unknown


def _with_stated(
    priced: Security, stated: Series, lone_start: Day | None, trading: TradingDays
) -> Security:
    """Stated returns take the place of prices for all the time that they cover."""
    ends = stated.dates
    starts = period_starts(ends, trading)
    if lone_start is not None:
        starts[0] = lone_start
    trading = trading.learnt_from(ends)
    skipped = (trading.count(starts, ends) > _HOLIDAYS_IN_A_ROW + 1) & (spacing_days(ends) < 4)
    starts[skipped] = trading.shift(ends[skipped], -1)
    dates = np.union1d(
        np.union1d(starts, ends),
        priced.dates[(priced.dates < starts[0]) | (priced.dates > ends[-1])],
    )
    outside = (dates[1:] <= starts[0]) | (dates[1:] > ends[-1])
    returns, unknown = np.zeros(len(dates) - 1), np.ones(len(dates) - 1, bool)
    for known, values in ((priced.dates[1:], priced.returns), (ends, stated.values)):
        rows = np.isin(dates[1:], known) & (outside if known is not ends else True)
        returns[rows], unknown[rows] = values[np.searchsorted(known, dates[1:][rows])], False
    kept = [jump for jump in priced.jumps if not starts[0] < jump.date <= ends[-1]]
    return replace(priced, dates=dates, returns=returns, unknown=unknown, jumps=kept)


class SecurityReader:
    """Each security is read once, however many funds hold it."""

    def __init__(self, view: View, settings: Settings, as_of: Day, fx: ExchangeRates) -> None:
        self._view, self._settings, self._as_of, self._fx = view, settings, as_of, fx
        due = (action for action in settings.corporate_actions if day(action.date) <= as_of)
        self._actions = sorted(due, key=lambda action: action.date)
        self._known: dict[str, Security] = {}
        self._cells = 0
        self._dates: dict[bytes, Dates] = {}
        """Most securities have the same dates, and share one copy."""
        self.valuations = ValuationReader(view)

    def with_successors(self, names: Iterable[str]) -> list[str]:
        """These securities, and those that they spin off or merge into."""
        found = set(names)
        for action in self._actions:
            found |= set(action.shares if action.security in found else ())
        return sorted(found)

    def read(self, names: Sequence[str]) -> dict[str, Security]:
        if self._cells > _KEPT_CELLS:
            self._known, self._dates, self._cells = {}, {}, 0
        if wanted := [name for name in names if name not in self._known]:
            needed = self.with_successors(wanted)
            events, stated = (
                self._series("dividends", needed),
                self._series("security_returns", wanted),
            )
            prices = {
                name: Levels.of(series, self._currencies(name), self._fx).with_events(
                    events.get(name), self._fx
                )
                for name, series in self._series("prices", needed).items()
            }
            bare = {n.removesuffix(DERIVATIVE): n for n in needed if n.endswith(DERIVATIVE)}
            for name, series in self._series("prices", list(bare)).items():
                prices[bare[name]] = Levels.of(series, [], self._fx)
            bonds = {n: bond for n in wanted if (bond := Bond.described(n, self._said(n)))}
            unpriced = [n for n in needed if n not in prices and n not in stated]
            unpriced = [n for n in unpriced if not n.endswith(DERIVATIVE) or self._is_future(n)]
            rows = self._valuations([*unpriced, *bonds])
            valued = {} if rows is None else prices_in(rows[rows["security"].isin(unpriced)])
            of_bond = {} if rows is None else rows.groupby("security").indices
            for name, (series, in_base) in valued.items():
                levels = Levels.of(series, [] if in_base else self._currencies(name), self._fx)
                prices[name] = levels.with_events(events.get(name), self._fx)
            for name in wanted:
                security = self._priced(name, prices, name in events)
                if name in valued:
                    security = replace(security, lacks_income=name not in events)
                if name in bonds:
                    said = (
                        rows.iloc[of_bond[name]] if rows is not None and name in of_bond else None
                    )
                    security = self._as_bond(security, bonds[name], prices.get(name), said)
                if returns := stated.get(name):
                    start, trading = (
                        self._lone_start(returns.dates),
                        self._settings.defaults.trading_days,
                    )
                    security = _with_stated(security, returns, start, trading)
                self._known[name] = self._as_future(security) if self._is_future(name) else security
                self._cells += len(security.dates)
        return {name: self._known[name] for name in names}

    def _series(self, kind: str, names: list[str]) -> dict[str, Series]:
        found = self._view.series(kind, names if self._view.has(kind) else [])
        return {
            name: series.only(series.dates <= self._as_of)
            for name, series in found.items()
            if series.dates[0] <= self._as_of
        }

    def _valuations(self, names: list[str]) -> pd.DataFrame | None:
        """`with_accrued` marks the holders whose market values include accrued interest."""
        if not (names and self._view.has_valuations):
            return None
        rows = self.valuations.rows(names)
        rows = rows[rows["date"] <= self._as_of]
        return rows.assign(with_accrued=rows["owner"].isin(self.valuations.holders_with_accrued))

    def _said(self, name: str) -> dict[str, str]:
        """Its latest attributes."""
        return {key: of[name][-1][1] for key, of in self._view.classes.items() if name in of}

    @cached_property
    def _price_dates(self) -> Dates:
        return self._view.price_dates[self._view.price_dates <= self._as_of]

    def _as_bond(
        self, security: Security, bond: Bond, levels: Levels | None, stated: pd.DataFrame | None
    ) -> Security:
        """A bond that is not plain earns the coupons that are loaded as dividends, if any are."""
        if levels is None:
            return replace(security, bond=bond)
        if (priced := bond.priced(levels.series, stated, self._price_dates)) is None:
            return replace(security, bond=bond, lacks_income=not levels.series.payouts.any())
        if levels.series.payouts.any() and not bond.plain:
            return replace(security, bond=priced)
        repaid = [Succession(priced.dates[-1], CASH, 1.0)] if priced.is_repaid else []
        return replace(
            security,
            bond=priced,
            dates=priced.dates,
            returns=priced.returns,
            unknown=np.zeros(len(priced.dates) - 1, dtype=bool),
            successors=security.successors + repaid,
            lacks_income=False,
        )

    def _is_future(self, name: str) -> bool:
        if name.removesuffix(DERIVATIVE) in self._settings.futures:
            return True
        return (
            name.endswith(DERIVATIVE)
            and "futur" in self._said(name).get("asset_class", "futur").lower()
        )

    def _as_future(self, security: Security) -> Security:
        """It belongs to its underlying's segment. No return is taken across a roll."""
        future = self._settings.futures.get(security.name.removesuffix(DERIVATIVE), Future())
        own = security.latest("sector") or "cash"
        segment = future.segment or ("Futures" if "cash" in own.lower() else own)
        rolls = np.array(future.rolls, dtype="datetime64[D]")
        return replace(
            security,
            returns=np.where(np.isin(security.dates[1:], rolls), 0.0, security.returns),
            jumps=[jump for jump in security.jumps if jump.date not in rolls],
            classes=security.classes | {"sector": [(None, segment)]},
            lacks_income=False,
            is_future=True,
        )

    def _currencies(self, name: str) -> Spans:
        spans = self._view.classes.get("currency", {}).get(name, [])
        dated = [span for span in spans[1:] if span[0] is not None and span[0] <= self._as_of]
        return [(None, code) for _, code in spans[:1]] + dated

    def _priced(self, name: str, prices: dict[str, Levels], has_events: bool) -> Security:
        confirmed = self._settings.confirmed_moves.get(name, [])
        security = Security(
            name,
            currencies=[(since, major_currency(code)) for since, code in self._currencies(name)],
            confirmed=confirmed,
            classes={
                key: known[name] for key, known in self._view.classes.items() if name in known
            },
        )
        if (levels := prices.get(name)) is None:
            return security
        successors: list[Succession] = []
        for action in (action for action in self._actions if action.security == name):
            levels, more = with_action(levels, action, prices, self._fx)
            successors += more
        levels, jumps = levels.examined(False, confirmed)
        series = levels.series
        return replace(
            security,
            dates=self._dates.setdefault(series.dates.tobytes(), series.dates),
            returns=total_returns(series.values, series.payouts, series.splits),
            unknown=np.zeros(len(series.dates) - 1, dtype=bool),
            jumps=jumps,
            currencies=levels.currencies,
            unlinked=levels.unlinked,
            unjoined=[] if has_events else series.unjoined,
            successors=successors,
        )

    def _lone_start(self, ends: Dates) -> Day | None:
        """A security's only return starts where the other securities' of that date do."""
        every = self._view.return_dates
        return period_starts(every)[np.searchsorted(every, ends[0])] if len(ends) == 1 else None
