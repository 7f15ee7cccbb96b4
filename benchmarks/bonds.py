"""Campisi's model on 3,000 bonds over 252 days, beside QuantLib finding the same yields."""

import resource
import time

import numpy as np
import pandas as pd

from attribution import attribute_bonds

BONDS, DAYS = 3000, 252


def _quantlib_seconds(count: int = 300) -> float:
    """For one bond's yield and duration on one day."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(2, 1, 2025)
    dates = ql.MakeSchedule(ql.Date(15, 2, 2024), ql.Date(15, 2, 2040), ql.Period(ql.Semiannual))
    days = ql.ActualActual(ql.ActualActual.ISMA, dates)
    bond, began = ql.FixedRateBond(0, 100, dates, [0.04], days), time.perf_counter()
    for at in range(count):
        price = ql.BondPrice(95 + at / 100, ql.BondPrice.Clean)
        rate = bond.bondYield(price, days, ql.Compounded, ql.Semiannual, today)
        ql.BondFunctions.duration(bond, rate, days, ql.Compounded, ql.Semiannual)
    return (time.perf_counter() - began) / count


def main() -> None:
    rng, dates = np.random.default_rng(0), pd.bdate_range("2025-01-01", periods=DAYS + 1)
    names = [f"B{at}" for at in range(BONDS)]
    bonds = pd.DataFrame(
        {
            "coupon_pct": rng.integers(8, 56, BONDS) / 8,
            "maturity": dates[-1] + pd.to_timedelta(rng.integers(30, 11_000, BONDS), unit="D"),
            "sector": rng.choice(list("ABCDEFGHIJ"), BONDS),
        },
        names,
    )
    prices = pd.DataFrame(98 + rng.normal(0, 0.1, (DAYS + 1, BONDS)).cumsum(axis=0), dates, names)
    curve = pd.DataFrame(
        4 + rng.normal(0, 0.03, (DAYS + 1, 5)).cumsum(axis=0), dates, [1, 2, 5, 10, 30]
    )
    fund, index = (
        pd.DataFrame(rng.dirichlet(np.ones(BONDS), 12), dates[:-1:21], names) for _ in range(2)
    )
    began = time.perf_counter()
    result = attribute_bonds(fund, index, prices, bonds, curve)
    assert result.bonds is not None and len(result.bonds.bands)
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    share = seconds / (BONDS * DAYS * _quantlib_seconds())
    print(
        f"{BONDS:,} bonds over {DAYS} days: {seconds:.1f} s, {share:.3f} of QuantLib's time for "
        f"their yields and durations alone; peak {peak / 1e6:.2f} GB"
    )


if __name__ == "__main__":
    main()
