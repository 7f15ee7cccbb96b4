import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from attribution import AttributionError, attribute_bonds
from attribution.bonds import DayCount, Schedule, Terms
from attribution.curves import Curves, par_yields
from attribution.linking import LINKERS

DATES = pd.bdate_range("2024-01-02", periods=40)


def ql_date(date):
    return ql.Date(str(date)[:10], "%Y-%m-%d")


@pytest.mark.parametrize("count", ["ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365"])
def test_accrued_interest_yield_duration_and_convexity_agree_with_quantlib(count):
    rng = np.random.default_rng(0)
    for _ in range(60):
        today = np.datetime64("2024-01-01") + rng.integers(0, 366)
        maturity, per_year = today + rng.integers(200, 11_000), int(rng.choice([1, 2, 4]))
        coupon, clean, end = rng.integers(0, 64) / 8, rng.uniform(80, 112), ql_date(maturity)
        dates = ql.Schedule(
            ql.Date(1, 1, 2020), end, ql.Period(12 // per_year, ql.Months), ql.NullCalendar(),
            ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end),
        )  # fmt: skip
        days = {
            "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA, dates),
            "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
            "30E/360": ql.Thirty360(ql.Thirty360.European),
            "ACT/360": ql.Actual360(),
            "ACT/365": ql.Actual365Fixed(),
        }[count]
        bond, when = ql.FixedRateBond(0, 100, dates, [coupon / 100], days), ql_date(today)
        ours = Schedule(Terms(coupon, maturity, per_year, DayCount.named(count)), today)
        assert ours.accrued == pytest.approx(bond.accruedAmount(when), abs=1e-10)
        if count == "ACT/ACT" or (count.startswith("30") and maturity.item().day < 28):
            price = ql.BondPrice(clean, ql.BondPrice.Clean)
            rate = bond.bondYield(price, days, ql.Compounded, per_year, when, 1e-12)
            risk, rate_of = ours.risk(clean + ours.accrued), (rate, days, ql.Compounded, per_year)
            assert risk.yields == pytest.approx(rate, abs=1e-9)
            duration = ql.BondFunctions.duration(bond, *rate_of, ql.Duration.Modified, when)
            assert risk.duration == pytest.approx(duration, rel=1e-6)
            assert risk.convexity == pytest.approx(
                ql.BondFunctions.convexity(bond, *rate_of, when), rel=1e-4
            )


def market(seed, shocks=0.0):
    """Bonds that are priced off a flat curve that moves in parallel, plus their own spreads."""
    rng, names = np.random.default_rng(seed), [f"B{at}" for at in range(9)]
    bonds = pd.DataFrame(
        {
            "coupon_pct": rng.integers(8, 56, 9) / 8,
            "maturity": DATES[-1] + pd.to_timedelta(rng.integers(300, 9000, 9), unit="D"),
            "sector": list("ABC") * 3,
        },
        names,
    )
    level = 0.04 + rng.normal(0.0002, 0.0004, (len(DATES), 1)).cumsum(axis=0)
    rate = (level + np.tile([0, 0.01, 0.02], 3) + rng.normal(0, shocks, (len(DATES), 9))) / 2
    terms = Terms(bonds["coupon_pct"].to_numpy(), bonds["maturity"].to_numpy("datetime64[D]"))
    schedule, coupon = (
        Schedule(terms, DATES.to_numpy("datetime64[D]")[:, None]),
        terms.coupon_pct / 2,
    )
    final = (1 + rate) ** -schedule.remaining
    dirty = (coupon * (1 - final) / rate + 100 * final) * (1 + rate) ** (schedule.accrued / coupon)
    sides = [pd.DataFrame(rng.dirichlet(np.ones(9), 1), DATES[:1], names) for _ in range(2)]
    curve = pd.DataFrame(100 * level * np.ones(3), DATES, [1, 10, 30])
    return *sides, pd.DataFrame(dirty - schedule.accrued, DATES, names), bonds, curve


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from(list(LINKERS)))
def test_effects_add_up_to_the_excess_by_part_sector_and_band(seed, linking):
    result = attribute_bonds(*market(seed, 0.001), linking)
    assert list(result.effects) == ["income", "curve", "spread", "selection"]
    totals = result.bonds.parts["active"], result.bonds.bands["total"], result.segments["total"]
    for total in (sum(result.effects.values()), *(each.sum() for each in totals)):
        assert total == pytest.approx(result.excess_return, abs=1e-12)
    assert sum(result.order_dependence.gap.values()) == pytest.approx(0, abs=1e-12)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999))
def test_a_parallel_shift_with_no_change_in_spreads_is_all_curve(seed):
    parts = attribute_bonds(*market(seed)).bonds.parts["portfolio"]
    assert abs(parts["shift"]) > 0.001
    for name in parts.index.difference(["coupon", "pull_to_par", "shift", "convexity"]):
        assert abs(parts[name]) < 0.003 * abs(parts["shift"]) + 1e-4


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 999))
def test_a_fund_equal_to_its_benchmark_has_no_effects(seed):
    _, neutral, *rest = market(seed, 0.001)
    assert not any(attribute_bonds(neutral, neutral, *rest).effects.values())


def test_what_is_lacking_is_named():
    fund, neutral, prices, bonds, curve = market(0)
    with pytest.raises(AttributionError, match="no terms for B3"):
        attribute_bonds(fund, neutral, prices, bonds.drop("B3"), curve)
    with pytest.raises(AttributionError, match="no yields for 2024-01-22"):
        attribute_bonds(fund, neutral, prices, bonds, curve.iloc[:10])
    with pytest.raises(AttributionError, match="arithmetic"):
        attribute_bonds(fund, neutral, prices, bonds, curve, "geometric")


def test_a_flat_spot_curve_has_the_par_yield_that_compounds_to_it():
    """5% continuously is 2(e^0.025 − 1) twice a year. On a rising curve, par lies below spot."""
    spot = Curves.of(
        "UK",
        pd.DataFrame([[5.0] * 3, [1, 3, 5]], pd.bdate_range("2024-01-15", periods=2), [1, 2, 10]),
    )
    flat, rising = par_yields(spot).rates
    assert flat == pytest.approx(2 * (np.exp(0.025) - 1))
    discounts = np.exp(-np.array([0.01 * 0.5, 0.01, 0.02 * 1.5, 0.03 * 2]))
    assert rising[1] / 2 * discounts.sum() + discounts[-1] == pytest.approx(1)
