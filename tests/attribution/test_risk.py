"""Returns and risk, with the mistakes that other tools make."""

import empyrical
import numpy as np
import pandas as pd
from pytest import approx

from attribution.calendar import period_starts
from attribution.history import History, Steps
from attribution.risk import calendar_years, drawdowns, risk, trailing_returns
from tests.support import walk


def history(**options):
    return History.of(walk(**options).set_index("date")["nav"])


def table(fund, benchmark=None):
    return {row.window: row for row in trailing_returns(fund, benchmark)}


def test_risk_agrees_with_empyrical():
    rng = np.random.default_rng(0)
    market = rng.normal(0.007, 0.04, 36)
    fund, cash = 1.2 * market + rng.normal(0, 0.01, 36), np.linspace(0.001, 0.004, 36)
    found = risk(fund, cash, market)
    assert found.volatility == approx(empyrical.annual_volatility(fund, period="monthly"))
    assert found.sharpe_ratio == approx(empyrical.sharpe_ratio(fund - cash, period="monthly"))
    assert found.tracking_error == approx(
        empyrical.annual_volatility(fund - market, period="monthly")
    )
    assert (found.alpha, found.beta) == approx(
        tuple(empyrical.alpha_beta(fund - cash, market - cash, period="monthly"))
    )
    assert drawdowns(np.cumprod(np.r_[1, 1 + fund])).min() == approx(empyrical.max_drawdown(fund))
    assert found.information_ratio == approx(empyrical.excess_sharpe(fund, market) * np.sqrt(12))


def test_a_window_longer_than_the_history_is_blank():
    fund = history()
    rows = table(fund)
    assert rows["3y"].fund == approx((fund.values[-1] / fund.values[0]) ** (1 / 3) - 1)
    assert rows["5y"].fund is None and rows["10y"].fund is None
    assert table(history(start="2022-01-04"))["3y"].fund is None


def test_nothing_under_a_year_is_annualised():
    fund = history(start="2024-05-31")
    whole = table(fund)["inception"]
    assert (whole.annualised, whole.fund) == (False, approx(fund.values[-1] / fund.values[0] - 1))
    assert risk(np.full(11, 0.01)).volatility is None


def test_the_first_days_loss_counts_in_a_drawdown():
    assert drawdowns(np.array([100, 80, 90])).min() == approx(-0.2)


def test_each_calendar_year_carries_its_own_label():
    dates = pd.to_datetime(["2021-06-30", "2021-12-31", "2022-12-30", "2023-12-29", "2024-03-28"])
    years = calendar_years(History.of(pd.Series([90, 100, 110, 99, 99.99], dates)))
    assert [row.partial for row in years] == [True, False, False, True]
    assert {row.window: row.fund for row in years} == approx(
        {"2021 (part)": 100 / 90 - 1, "2022": 0.1, "2023": -0.1, "2024 to date": 0.01}
    )


def test_a_benchmark_with_a_shorter_history_changes_none_of_the_funds_figures():
    alone, beside = table(history()), table(history(), history(start="2023-06-30", seed=1))
    assert [row.fund for row in alone.values()] == [row.fund for row in beside.values()]
    assert beside["1y"].benchmark is not None and beside["3y"].benchmark is None


def test_no_return_is_measured_across_missing_returns():
    ends = pd.date_range("2022-01-31", periods=36, freq="ME").delete(10).to_numpy("datetime64[D]")
    fund = History.from_returns(Steps(period_starts(ends), ends, np.full(35, 0.01)))
    assert len(fund.monthly(ends[-1])) == 35
    assert table(fund)["1y"].fund == approx(1.01**12 - 1)
    assert table(fund)["3y"].fund is None


def test_a_tracker_has_no_excess_however_the_two_feeds_are_dated():
    index = walk().set_index("date")["nav"]
    weekly = History.of(index[index.index.day_of_week == 4])
    assert {
        round(row.excess, 12) for row in table(weekly, History.of(index)).values() if row.fund
    } == {0}
    assert {row.benchmark for row in table(History.of(index), History.of(index[:-2])).values()} == {
        None
    }
    monthly = History.of(index.resample("ME").last())
    assert table(History.of(index), monthly)["1y"].excess == approx(0)
    assert table(History.of(index[:"2024-11-06"]), monthly)["month"].benchmark is None
