"""Exchange rates between any two currencies."""

from dataclasses import dataclass

import numpy as np

from attribution.arrays import Dates, Floats, days
from navproof.digests import Digested
from warehouse.series import Series

FX_DAYS = 7
"""An exchange rate stands for this many days after its date."""


@dataclass(frozen=True)
class ExchangeRates(Digested):
    """`pairs` are under names such as `EUR/USD`, and so are the rates that are `fixed` for ever."""

    pairs: dict[str, Series]
    fixed: dict[str, float]

    def between(self, base: str, quote: str, dates: Dates) -> Floats:
        """Units of `quote` for one of `base`, directly or through one other currency; else NaN."""
        if base == quote:
            return np.ones(len(dates))
        rates = self._quoted(base, quote, dates)
        for middle in sorted(
            {code for pair in (*self.pairs, *self.fixed) for code in pair.split("/")}
        ):
            if (missing := np.isnan(rates)).any():
                crossed = self._quoted(base, middle, dates) * self._quoted(middle, quote, dates)
                rates[missing] = crossed[missing]
        return rates

    def among(self, codes: frozenset[str]) -> "ExchangeRates":
        """Only the rates that can take part in a conversion between two of these currencies."""
        ends = {pair: set(pair.split("/")) for pair in (*self.pairs, *self.fixed)}
        others = set().union(*ends.values()) - codes
        middles = {
            other
            for other in others
            if len(codes & set().union(*(pair for pair in ends.values() if other in pair))) > 1
        }
        kept = {pair for pair, both in ends.items() if both <= codes | middles and both & codes}
        return ExchangeRates(
            {pair: series for pair, series in self.pairs.items() if pair in kept},
            {pair: rate for pair, rate in self.fixed.items() if pair in kept},
        )

    def at_change(self, base: str, quote: str, dates: Dates) -> float:
        """The rate on the first of these dates that has one; else NaN."""
        rates = self.between(base, quote, dates)
        return float(next(iter(rates[~np.isnan(rates)]), np.nan))

    def _quoted(self, base: str, quote: str, dates: Dates) -> Floats:
        """The freshest rate, whichever way round the pair is quoted."""
        rates, age = np.full(len(dates), np.nan), np.full(len(dates), days(FX_DAYS + 1))
        for pair, power in ((f"{base}/{quote}", 1.0), (f"{quote}/{base}", -1.0)):
            if pair in self.fixed:
                return np.full(len(dates), self.fixed[pair] ** power)
            if series := self.pairs.get(pair):
                at = np.searchsorted(series.dates, dates, side="right") - 1
                fresher = (at >= 0) & (dates - series.dates[at] < age)
                rates[fresher] = series.values[at[fresher]] ** power
                age[fresher] = (dates - series.dates[at])[fresher]
        return rates
