"""The part of a fund whose prices keep arriving, but do not change."""

import numpy as np

from attribution.arrays import Dates, Floats, Mask, days, no_dates, sum_by
from attribution.periods import Periods
from navproof.inputs.fund import FundInputs
from navproof.inputs.securities import Security
from warehouse.kinds import CASH

_LEAST_DAYS, _LEAST_PRICES = 28, 3


def _unmoved(security: Security, dates: Dates) -> Mask:
    """Whether each date lies in a long run of repeated prices."""
    edges = np.flatnonzero(
        np.diff((security.returns == 0) & ~security.unknown, prepend=0, append=0)
    )
    found = np.zeros(len(dates), dtype=bool)
    for first, stop in edges.reshape(-1, 2)[np.diff(edges)[::2] >= _LEAST_PRICES]:
        start, end = security.dates[first], security.dates[stop]
        if end - start >= days(_LEAST_DAYS):
            found |= (dates > start) & (dates <= end)
    return found


def unmoved_weights(inputs: FundInputs, periods: Periods) -> tuple[Dates, Floats]:
    """That weight in each period. Cash does not count."""
    if inputs.positions is None or periods.securities is None:
        return no_dates(), np.zeros(0)
    held, known = periods.securities[0], inputs.positions.securities
    still = np.zeros((len(held.names), len(periods.ends)), dtype=bool)
    for code, name in enumerate(held.names):
        security = known.get(name)
        if security and security.name != CASH and not security.returns.all():
            still[code] = _unmoved(security, periods.ends)
    weights = np.abs(held.weight) * still[held.codes, held.period]
    return periods.ends, sum_by(held.period, weights, len(periods.ends))
