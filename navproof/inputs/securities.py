"""Each security's returns and classifications, and many securities' laid on one calendar."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from attribution.arrays import AttributionError, Dates, Day, Floats, Mask
from attribution.dates import period_starts, spacing_days
from attribution.history import total_returns
from attribution.holdings import Market
from navproof.digests import Digested
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.jumps import Jump, jumps
from warehouse.kinds import CASH
from warehouse.series import Series
from warehouse.view import View

_MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
_KEPT_CELLS = 20_000_000


@dataclass(frozen=True)
class Security(Digested):
    """Returns from each date to the next. `unknown` marks holes in stated returns.

    `classes` has each attribute's values in date order, with the date on which each takes effect.
    `jumps` are the startling moves that the settings do not confirm.
    """

    name: str
    dates: Dates = field(default_factory=lambda: np.array([], dtype="datetime64[D]"))
    returns: Floats = field(default_factory=lambda: np.array([]))
    unknown: Mask = field(default_factory=lambda: np.array([], dtype=bool))
    jumps: list[Jump] = field(default_factory=list)
    classes: dict[str, list[tuple[Day | None, str]]] = field(default_factory=dict)
    currencies: tuple[str, ...] = ()

    @property
    def currency(self) -> str | None:
        if len(set(self.currencies)) > 1:
            raise AttributionError(
                f"{self.name} changes its currency, from {self.currencies[0]} to "
                f"{self.currencies[-1]}. Give its prices in one currency, or under two identifiers."
            )
        return self.currencies[0] if self.currencies else None

    def latest(self, attribute: str) -> str | None:
        return self.classes[attribute][-1][1] if attribute in self.classes else None


def calendar_of(securities: Iterable[Security]) -> Dates:
    """The dates of these securities alone, so that other funds' prices change nothing."""
    distinct = {each.dates.tobytes(): each.dates for each in securities}
    return np.unique(np.concatenate([np.array([], "datetime64[D]"), *distinct.values()]))


def market_of(
    securities: Sequence[Security], currency: str | None, calendar: Dates, fx: ExchangeRates
) -> Market:
    returns = np.zeros((len(securities), len(calendar) - 1))
    quoted, priced = np.zeros((2, *returns.shape), dtype=bool)
    for row, each in enumerate(securities):
        if len(at := np.searchsorted(calendar, each.dates)):
            returns[row, at[1:] - 1], quoted[row, at[1:] - 1] = each.returns, ~each.unknown
            priced[row, at[0] : at[-1]] = np.repeat(~each.unknown, np.diff(at))
    codes = [security.currency or currency for security in securities]
    exchange = None
    if currency and (foreign := {code for code in codes if code and code != currency}):
        exchange = np.zeros(returns.T.shape)
        for code in foreign:
            rates = fx.between(code, currency, calendar)
            exchange[:, np.array(codes) == code] = (rates[1:] / rates[:-1] - 1)[:, None]
    return Market(calendar, returns.T.copy(), quoted.T.copy(), priced.T.copy(), exchange)


def common_currency(
    owner: str, stated: str | None, securities: Iterable[Security]
) -> tuple[str | None, list[str]]:
    """The currency that is set, or else the securities' only one; and those assumed to be in it."""
    codes = {each.name: each.currency for each in securities if each.name != CASH}
    known = sorted({code for code in codes.values() if code})
    if stated is None and len(known) > 1:
        raise AttributionError(
            f"The securities for {owner} are in {', '.join(known)}. Set `currency` in "
            "navproof.toml, and load `fx` rates, so that they can be converted."
        )
    currency = stated or next(iter(known), None)
    unknown = sorted(name for name, code in codes.items() if code is None)
    return currency, [] if known in ([], [currency]) else unknown


def _with_stated(priced: Security, stated: Series, lone_start: Day | None) -> Security:
    """Stated returns take the place of prices for all the time that they cover."""
    ends = stated.dates
    starts = period_starts(ends)
    if lone_start is not None:
        starts[0] = lone_start
    skipped = (np.busday_count(starts, ends) > 3) & (spacing_days(ends) < 4)
    starts[skipped] = np.busday_offset(ends[skipped], -1, roll="forward")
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
    return Security(priced.name, dates, returns, unknown, kept)


class SecurityReader:
    """Each security is read once, however many funds hold it."""

    def __init__(self, view: View, as_of: Day, confirmed: Mapping[str, list[dt.date]]) -> None:
        self._view, self._as_of, self._confirmed = view, as_of, confirmed
        self._known: dict[str, Security] = {}
        self._cells = 0

    def read(self, names: Sequence[str]) -> dict[str, Security]:
        if self._cells > _KEPT_CELLS:
            self._known, self._cells = {}, 0
        if wanted := [name for name in names if name not in self._known]:
            prices, stated = (self._series(kind, wanted) for kind in ("prices", "security_returns"))
            for name in wanted:
                self._known[name] = self._security(name, prices.get(name), stated.get(name))
                self._cells += len(self._known[name].dates)
        return {name: self._known[name] for name in names}

    def _series(self, kind: str, names: list[str]) -> dict[str, Series]:
        found = self._view.series(kind, names if self._view.has(kind) else [])
        return {
            name: series.only(series.dates <= self._as_of)
            for name, series in found.items()
            if series.dates[0] <= self._as_of
        }

    def _security(self, name: str, prices: Series | None, stated: Series | None) -> Security:
        security = Security(name)
        if prices is not None:
            returns = total_returns(prices.values, prices.payouts, prices.splits)
            unknown = np.zeros(len(returns), dtype=bool)
            security = Security(name, prices.dates, returns, unknown, jumps(prices))
        if stated is not None:
            security = _with_stated(security, stated, self._lone_start(stated.dates))
        classes = {key: known[name] for key, known in self._view.classes.items() if name in known}
        confirmed = self._confirmed.get(name, [])
        return replace(
            security,
            jumps=[jump for jump in security.jumps if jump.date.item() not in confirmed],
            classes=classes,
            currencies=tuple(
                _MINOR_UNITS.get(code.upper(), code.upper())
                for at, (since, code) in enumerate(classes.get("currency", []))
                if not at or since is None or since <= self._as_of
            ),
        )

    def _lone_start(self, ends: Dates) -> Day | None:
        """A security's only return starts where the other securities' of that date do."""
        every = self._view.return_dates
        return period_starts(every)[np.searchsorted(every, ends[0])] if len(ends) == 1 else None
