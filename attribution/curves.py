"""Par yield curves through time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import AttributionDataError, Dates, Floats, Ints, days, days_of

_SHUT_DAYS = 5


@dataclass(frozen=True)
class Curves:
    """Yields as fractions, by date and tenor. They are straight between tenors, and flat beyond."""

    name: str
    dates: Dates
    tenors: Floats
    rates: Floats

    @classmethod
    def of(cls, name: str, percent: pd.DataFrame) -> Self:
        """From a row for each date and a column for each tenor in years, which may have holes."""
        table = percent.dropna(how="all").sort_index().sort_index(axis=1)
        tenors, rates = table.columns.to_numpy(float), table.to_numpy(float) / 100
        for row in np.flatnonzero(np.isnan(rates).any(axis=1)):
            known = ~np.isnan(rates[row])
            rates[row] = np.interp(tenors, tenors[known], rates[row, known])
        return cls(name, days_of(table.index), tenors, rates)

    def on(self, dates: Dates) -> Self:
        """The curve of each date, or of the few days before it when its market is shut."""
        rows = np.searchsorted(self.dates, dates, side="right") - 1
        if (lacking := (rows < 0) | (dates - self.dates[rows] > days(_SHUT_DAYS))).any():
            raise AttributionDataError(
                f"The curve {self.name} has no yields for {dates[lacking][0]}. It runs from "
                f"{self.dates[0]} to {self.dates[-1]}."
            )
        return type(self)(self.name, dates, self.tenors, self.rates[rows])

    def at(self, rows: Ints, years: Floats) -> Floats:
        place = np.interp(years, self.tenors, np.arange(len(self.tenors)))
        left = place.astype(int)
        low, high = (self.rates[rows, np.minimum(left + n, len(self.tenors) - 1)] for n in (0, 1))
        return np.asarray(low + (place - left) * (high - low))


def par_yields(spot: Curves) -> Curves:
    """The yields of bonds that pay twice a year, from continuously compounded spot rates.

    A par yield is the coupon that makes a bond worth its face: `(1 − D_T) / Σ a_t D_t`, where `D`
    discounts each payment and `a` is the part of a year that it pays for.
    """
    rows, par = np.arange(len(spot.dates))[:, None], np.empty_like(spot.rates)
    for column, tenor in enumerate(spot.tenors):
        times = np.arange(tenor, 1e-9, -0.5)[::-1]
        discounts = np.exp(-spot.at(rows, times[None, :]) * times)
        par[:, column] = (1 - discounts[:, -1]) / (discounts @ np.diff(times, prepend=0))
    return Curves(spot.name, spot.dates, spot.tenors, par)
