"""The demo's bond fund: longer than its index, and heavier in companies, while yields rise."""

import numpy as np
import pandas as pd

from attribution.arrays import Floats
from attribution.bonds import Schedule, Terms

_TENORS = np.array([0.5, 1, 2, 3, 5, 7, 10, 20, 30])
_YEARS = (2027, 2028, 2030, 2032, 2035, 2040, 2045, 2053)
_SPREADS = {"Government": 0.0, "Industrial": 0.012, "Financial": 0.016}


def bond_market(
    dates: pd.DatetimeIndex, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, Floats]:
    """The bonds' terms, their clean prices, the curve, and their returns."""
    count, when = len(dates), dates.to_numpy("datetime64[D]")[:, None]
    level, slope = np.cumsum(rng.normal(0, [0.0003, 0.0002], (count, 2)), axis=0).T
    level += 0.012 * np.clip(np.arange(count) - count + 260, 0, None) / 260
    curve = 0.03 + level[:, None] + (0.012 + slope[:, None]) * (1 - np.exp(-_TENORS / 8))
    bonds = pd.DataFrame(
        {
            "security": f"{sector[:3].upper()}{year}",
            "sector": sector,
            "coupon_pct": round(8 * (3.5 + 100 * spread)) / 8,
            "maturity": f"{year}-{2 + 2 * at:02}-15",
        }
        for at, (sector, spread) in enumerate(_SPREADS.items())
        for year in _YEARS
    )
    terms = Terms(bonds["coupon_pct"].to_numpy(), bonds["maturity"].to_numpy("datetime64[D]"))
    schedule, years = Schedule(terms, when), (terms.maturity - when).astype(float) / 365.25
    widening = np.exp(np.cumsum(rng.normal(-0.0002, 0.006, (count, 1)), axis=0))
    own = np.exp(np.cumsum(rng.normal(0, 0.003, years.shape), axis=0))
    yields = np.array(
        [np.interp(left, _TENORS, row) for left, row in zip(years, curve, strict=True)]
    )
    rate = (yields + bonds["sector"].map(_SPREADS).to_numpy() * widening * own) / 2
    coupon, left = terms.coupon_pct / 2, schedule.remaining
    at_last_coupon = coupon * (1 - (1 + rate) ** -left) / rate + 100 * (1 + rate) ** -left
    dirty = at_last_coupon * (1 + rate) ** (schedule.accrued / coupon)
    returns = np.vstack([np.zeros(len(bonds)), (dirty[1:] + schedule.paid) / dirty[:-1] - 1])
    prices = pd.DataFrame(dirty - schedule.accrued, dates, list(bonds["security"]))
    return bonds, prices, pd.DataFrame(100 * curve, dates, _TENORS), returns
