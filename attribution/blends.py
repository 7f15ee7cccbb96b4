"""Benchmarks that mix several indices."""

import numpy as np

from attribution.arrays import Dates, Floats
from attribution.choices import Rebalance
from attribution.dates import month_number

_MONTHS = {Rebalance.MONTHLY: 1, Rebalance.QUARTERLY: 3, Rebalance.YEARLY: 12}


def blend_shares(
    targets: Floats,
    returns: Floats,
    ends: Dates,
    rebalance: Rebalance,
    opening: Floats | None = None,
) -> Floats:
    """Each index's share at the start of each period, as (periods, indices).

    Shares are at their targets in the first period, and in the first that ends in each new month,
    quarter or year. In between they drift with `returns`. `opening` gives the first period's
    shares instead, for a blend that has been drifting already.
    """
    if rebalance is Rebalance.DAILY:
        return np.tile(targets, (len(ends), 1))
    spells = np.zeros(len(ends), dtype=np.int64)
    if rebalance in _MONTHS:
        spells = month_number(ends).astype(np.int64) // _MONTHS[rebalance]
    grown = np.cumprod(1 + returns, axis=0) / (1 + returns)
    values = targets * grown / grown[np.searchsorted(spells, spells)]
    if opening is not None and len(ends):
        values[spells == spells[0]] *= opening / targets
    shares: Floats = values / values.sum(axis=1, keepdims=True)
    return shares
