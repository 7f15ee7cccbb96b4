"""Prices, returns and exchange rates from the warehouse, laid on one calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from attribution.arrays import Dates, Day, Floats, Mask, days
from attribution.dates import step_before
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
class _Column:
    returns: Floats
    quoted: Mask
    priced: Mask
    jumps: list[Jump]


class Prices:
    """Each security is read once, however many funds hold it."""

    def __init__(self, view: View, as_of: Day) -> None:
        self._view, self._as_of = view, as_of
        self._columns: dict[str, _Column] = {}

    @cached_property
    def calendar(self) -> Dates:
        priced, returned = self._view.price_dates, self._view.return_dates
        if len(returned) and not (len(priced) and priced[0] < returned[0]):
            returned = np.insert(returned, 0, step_before(returned))
        dates = np.union1d(priced, returned)
        return dates[dates <= self._as_of]

    def currency(self, security: str) -> str | None:
        spans = self._view.classes.get("currency", {}).get(security)
        return _MINOR_UNITS.get(spans[-1][1].upper(), spans[-1][1].upper()) if spans else None

    def market(self, securities: list[str], currency: str | None) -> Market:
        columns = self._read(securities)
        own = [self.currency(security) or currency for security in securities]
        exchange = None
        if currency and (foreign := {code for code in own if code and code != currency}):
            exchange = np.zeros((len(self.calendar) - 1, len(securities)))
            for code in foreign:
                rates = self.rates(code, currency, self.calendar)
                exchange[:, np.array(own) == code] = (rates[1:] / rates[:-1] - 1)[:, None]
        return Market(
            self.calendar,
            np.column_stack([column.returns for column in columns]),
            np.column_stack([column.quoted for column in columns]),
            np.column_stack([column.priced for column in columns]),
            exchange,
        )

    def jumps(self, securities: list[str]) -> list[tuple[str, Jump]]:
        pairs = zip(securities, self._read(securities), strict=True)
        return [(security, jump) for security, column in pairs for jump in column.jumps]

    def _read(self, securities: list[str]) -> list[_Column]:
        if len(self._columns) * len(self.calendar) > _KEPT_CELLS:
            self._columns.clear()
        if wanted := [security for security in securities if security not in self._columns]:
            prices = self._view.series("prices", wanted)
            returns = (
                self._view.series("security_returns", wanted)
                if len(self._view.return_dates)
                else {}
            )
            for security in wanted:
                self._columns[security] = self._column(prices.get(security), returns.get(security))
        return [self._columns[security] for security in securities]

    def _column(self, prices: Series | None, stated: Series | None) -> _Column:
        count = len(self.calendar) - 1
        returns, quoted, priced = np.zeros(count), np.zeros(count, bool), np.zeros(count, bool)
        found = []
        if prices and len((prices := prices.only(prices.dates <= self._as_of)).dates):
            at = np.searchsorted(self.calendar, prices.dates)
            returns[at[1:] - 1] = total_returns(prices.values, prices.payouts, prices.splits)
            quoted[at[1:] - 1] = priced[at[0] : at[-1]] = True
            found = jumps(prices)
        if stated and len((stated := stated.only(stated.dates <= self._as_of)).dates):
            # Stated returns take the place of prices for all the time that they cover.
            at = np.searchsorted(self.calendar, stated.dates)
            first = at[0] - 1
            if len(at) > 1:
                start = np.searchsorted(self.calendar, step_before(stated.dates), side="right") - 1
                first = min(first, max(start, 0))
            returns[first : at[-1]], quoted[first : at[-1]] = 0.0, False
            returns[at - 1] = stated.values
            quoted[at - 1] = priced[first : at[-1]] = True
            found = [
                jump for jump in found if not self.calendar[first] < jump.date <= stated.dates[-1]
            ]
        return _Column(returns, quoted, priced, found)

    @cached_property
    def _pairs(self) -> dict[str, Series]:
        return self._view.series("fx") if self._view.owners("fx") else {}

    def _quoted(self, base: str, quote: str, dates: Dates) -> Floats:
        """The freshest rate, whichever way round the pair is quoted."""
        rates, age = np.full(len(dates), np.nan), np.full(len(dates), days(FX_DAYS + 1))
        for pair, power in ((f"{base}/{quote}", 1.0), (f"{quote}/{base}", -1.0)):
            if series := self._pairs.get(pair):
                at = np.searchsorted(series.dates, dates, side="right") - 1
                fresher = (at >= 0) & (dates - series.dates[at] < age)
                rates[fresher] = series.values[at[fresher]] ** power
                age[fresher] = (dates - series.dates[at])[fresher]
        return rates

    def rates(self, base: str, quote: str, dates: Dates) -> Floats:
        """Units of `quote` for one of `base`, directly or through one other currency; else NaN."""
        rates = self._quoted(base, quote, dates)
        for middle in sorted({code for pair in self._pairs for code in pair.split("/")}):
            if (missing := np.isnan(rates)).any():
                crossed = self._quoted(base, middle, dates) * self._quoted(middle, quote, dates)
                rates[missing] = crossed[missing]
        return rates
