"""What a fund holds against its benchmark, and how much it trades."""

import numpy as np
import pandas as pd

from attribution.arrays import sum_by
from attribution.choices import Per
from attribution.dates import calendar_slices
from attribution.periods import CASH_SECURITY, Periods, Securities

_HUGGING = ((0.5, 0.03, 0.95), (0.5, 0.03, -1.0), (0.6, 0.04, -1.0))
"""ESMA's statement 2016/165: active share and tracking error below, and R² above, these."""


def closing_weights(side: Securities, count: int) -> "pd.Series[float]":
    """The weights to which the last of so many periods has drifted."""
    last = side.period == count - 1
    values = pd.Series((side.weight + side.earned)[last], np.array(side.names)[side.codes[last]])
    return values / values.sum()


def active_share(fund: "pd.Series[float]", benchmark: "pd.Series[float]") -> float:
    """Cremers and Petajisto's: half the sum of the differences in weight. Cash counts."""
    return float(fund.sub(benchmark, fill_value=0.0).abs().sum() / 2)


def closet_index_tests_met(share: float, tracking_error: float, r_squared: float) -> int:
    """How many of ESMA's three ever stricter tests mark a potential closet indexer."""
    return sum(share < a and tracking_error < t and r_squared > r for a, t, r in _HUGGING)


def turnover(periods: Periods) -> float | None:
    """The lesser of purchases and sales, as a share of the fund, summed over the months.

    Trades within a month are netted, as otherwise the rounding of daily weights would add up.
    """
    assert periods.securities
    held, total, traded = periods.securities[0], 0.0, False
    width, own = len(held.names), np.array(held.names) != CASH_SECURITY
    for span in calendar_slices(periods.ends, Per.MONTH).values():
        rows = (held.period >= max(span.start - 1, 0)) & (held.period < span.stop)
        period, codes = held.period[rows] - max(span.start - 1, 0), held.codes[rows]
        size = (int(period.max()) + 1) * width
        opening, closing = (
            sum_by(period.astype(np.int64) * width + codes, values[rows], size).reshape(-1, width)
            for values in (held.weight, held.weight + held.earned)
        )
        trades = (opening[1:] - (closing / closing.sum(axis=1, keepdims=True))[:-1]).sum(axis=0)[
            own
        ]
        total += min(trades[trades > 0].sum(), -trades[trades < 0].sum())
        traded |= bool(np.abs(trades).max(initial=0) > 1e-9)
    return float(total) if traded else None
