"""Prices, returns and exchange rates from the warehouse, laid on one calendar."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from attribution.arrays import AttributionError, Dates, Day, Floats, Mask, days
from attribution.dates import period_starts, spacing_days
from attribution.history import total_returns
from attribution.holdings import Market
from warehouse.checks import Jump, jumps
from warehouse.series import Series
from warehouse.view import View

FX_DAYS = 7
"""An exchange rate stands for this many days after its date."""

_MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
_KEPT_CELLS = 20_000_000


@dataclass(frozen=True)
class Security:
    """Returns from each date to the next. `unknown` marks holes in stated returns."""

    dates: Dates
    returns: Floats
    unknown: Mask
    jumps: list[Jump]


def _from_prices(prices: Series | None) -> Security:
    if prices is None or not len(prices.dates):
        return Security(np.array([], dtype="datetime64[D]"), np.array([]), np.array([], bool), [])
    returns = total_returns(prices.values, prices.payouts, prices.splits)
    return Security(prices.dates, returns, np.zeros(len(returns), bool), jumps(prices))


def _with_stated(priced: Security, stated: Series, first: Day) -> Security:
    """Stated returns take the place of prices for all the time that they cover."""
    ends = stated.dates
    starts = period_starts(ends)
    if len(ends) == 1:
        starts[0] = first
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
    found = [jump for jump in priced.jumps if not starts[0] < jump.date <= ends[-1]]
    return Security(dates, returns, unknown, found)


class Prices:
    """Each security is read once, however many funds hold it."""

    def __init__(self, view: View, as_of: Day) -> None:
        self._view, self._as_of = view, as_of
        self._known: dict[str, Security] = {}

    @cached_property
    def dates(self) -> Dates:
        """Every date on which anything has a price or a return."""
        dates = np.union1d(self._view.price_dates, self._view.return_dates)
        return dates[dates <= self._as_of]

    def calendar(self, securities: Iterable[str]) -> Dates:
        """The dates of these securities alone, so that other funds' prices change nothing."""
        distinct = {each.dates.tobytes(): each.dates for each in self.read(list(securities))}
        return np.unique(np.concatenate([self.dates[:0], *distinct.values()]))

    def currency(self, security: str) -> str | None:
        spans = self._view.classes.get("currency", {}).get(security, [])
        codes = [
            _MINOR_UNITS.get(c.upper(), c.upper())
            for at, (since, c) in enumerate(spans)
            if not at or since is None or since <= self._as_of
        ]
        if len(set(codes)) > 1:
            raise AttributionError(
                f"{security} changes its currency, from {codes[0]} to {codes[-1]}. Give its prices "
                "in one currency, or under two identifiers."
            )
        return codes[0] if codes else None

    def market(self, securities: list[str], currency: str | None, calendar: Dates) -> Market:
        returns = np.zeros((len(securities), len(calendar) - 1))
        quoted, priced = np.zeros((2, *returns.shape), dtype=bool)
        for row, each in enumerate(self.read(securities)):
            if len(at := np.searchsorted(calendar, each.dates)):
                returns[row, at[1:] - 1], quoted[row, at[1:] - 1] = each.returns, ~each.unknown
                priced[row, at[0] : at[-1]] = np.repeat(~each.unknown, np.diff(at))
        own = [self.currency(security) or currency for security in securities]
        exchange = None
        if currency and (foreign := {code for code in own if code and code != currency}):
            exchange = np.zeros(returns.T.shape)
            for code in foreign:
                rates = self.rates(code, currency, calendar)
                exchange[:, np.array(own) == code] = (rates[1:] / rates[:-1] - 1)[:, None]
        return Market(calendar, returns.T.copy(), quoted.T.copy(), priced.T.copy(), exchange)

    def jumps(self, securities: list[str]) -> list[tuple[str, Jump]]:
        pairs = zip(securities, self.read(securities), strict=True)
        return [(name, jump) for name, each in pairs for jump in each.jumps]

    def read(self, securities: list[str]) -> list[Security]:
        if len(self._known) * len(self.dates) > _KEPT_CELLS:
            self._known.clear()
        if wanted := [security for security in securities if security not in self._known]:
            prices, stated = (
                {
                    name: each.only(each.dates <= self._as_of)
                    for name, each in self._view.series(
                        kind, wanted if self._view.has(kind) else []
                    ).items()
                }
                for kind in ("prices", "security_returns")
            )
            for name in wanted:
                self._known[name] = _from_prices(prices.get(name))
                if name in stated and len(ends := stated[name].dates):
                    every = self._view.return_dates
                    first = (
                        period_starts(every)[np.searchsorted(every, ends[0])]
                        if len(ends) == 1
                        else ends[0]
                    )
                    self._known[name] = _with_stated(self._known[name], stated[name], first)
        return [self._known[security] for security in securities]

    @cached_property
    def pairs(self) -> dict[str, Series]:
        return self._view.series("fx") if self._view.owners("fx") else {}

    def _quoted(self, base: str, quote: str, dates: Dates) -> Floats:
        """The freshest rate, whichever way round the pair is quoted."""
        rates, age = np.full(len(dates), np.nan), np.full(len(dates), days(FX_DAYS + 1))
        for pair, power in ((f"{base}/{quote}", 1.0), (f"{quote}/{base}", -1.0)):
            if series := self.pairs.get(pair):
                at = np.searchsorted(series.dates, dates, side="right") - 1
                fresher = (at >= 0) & (dates - series.dates[at] < age)
                rates[fresher] = series.values[at[fresher]] ** power
                age[fresher] = (dates - series.dates[at])[fresher]
        return rates

    def rates(self, base: str, quote: str, dates: Dates) -> Floats:
        """Units of `quote` for one of `base`, directly or through one other currency; else NaN."""
        rates = self._quoted(base, quote, dates)
        for middle in sorted({code for pair in self.pairs for code in pair.split("/")}):
            if (missing := np.isnan(rates)).any():
                crossed = self._quoted(base, middle, dates) * self._quoted(middle, quote, dates)
                rates[missing] = crossed[missing]
        return rates
