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
    """`pairs` are under names such as `EUR/USD`."""

    pairs: dict[str, Series]

    def between(self, base: str, quote: str, dates: Dates) -> Floats:
        """Units of `quote` for one of `base`, directly or through one other currency; else NaN."""
        rates = self._quoted(base, quote, dates)
        for middle in sorted({code for pair in self.pairs for code in pair.split("/")}):
            if (missing := np.isnan(rates)).any():
                crossed = self._quoted(base, middle, dates) * self._quoted(middle, quote, dates)
                rates[missing] = crossed[missing]
        return rates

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
