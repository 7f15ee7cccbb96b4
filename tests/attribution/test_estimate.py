from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from attribution import (
    EstimateWithheld,
    Linking,
    OrderLimits,
    attribute_weights,
    estimate,
    reconcile,
)
from tests.markets import ShareMarket


@pytest.fixture(scope="module")
def market():
    return ShareMarket()


def guess(market, navs, **options):
    return estimate(navs, market.index_weights, market.prices, market.sectors, **options)


def test_the_intervals_cover_the_true_allocation_and_the_error_is_small(market):
    errors, sizes, covered = [], [], []
    for seed in range(20):
        weights = market.fund_weights(seed)
        result, true = guess(market, market.navs(weights, seed)), market.allocation(weights)
        low, high = result.intervals["allocation"]
        errors.append(abs(result.effects["allocation"] - true))
        sizes.append(abs(true))
        covered.append(low <= true <= high)
    assert np.mean(errors) < 0.3 * np.mean(sizes)
    assert np.mean(covered) >= 0.8


@pytest.mark.parametrize("linking", list(Linking))
def test_every_method_bridges_exactly_to_the_nav(market, linking):
    navs = market.navs(market.fund_weights(1))
    result = guess(market, navs, linking=linking, expense_ratio_pct=1.2)
    bridge = reconcile(result, navs.iloc[-1] / navs.iloc[0] - 1, None, 1.2)
    assert result.basis == "estimated"
    assert bridge.residual == pytest.approx(0, abs=1e-12)
    assert sum(bridge.steps.values()) == pytest.approx(result.excess_return, abs=1e-12)
    assert result.path["margin"].iloc[-1] == pytest.approx(
        np.ptp(result.intervals["selection"]) / 2
    )


def test_a_tilt_that_changes_in_mid_year_is_followed(market):
    early, late = market.tilted("S0"), market.tilted("S1")
    weights = np.vstack([early[:130], late[130:]])
    found = guess(market, market.navs(weights)).weights
    true = pd.DataFrame(weights.T, market.sectors).groupby(level=0).sum().T
    for row in (40, 220):
        assert found.iloc[row][["S0", "S1"]].to_numpy() == pytest.approx(
            true.iloc[row][["S0", "S1"]].to_numpy(), abs=0.06
        )


def test_the_largest_holdings_sharpen_the_estimate(market):
    weights = market.fund_weights(3)
    navs = market.navs(weights).iloc[:70]
    top = pd.Series(weights[0], market.prices.columns).nlargest(10).to_frame(navs.index[0]).T
    widths = [np.ptp(guess(market, navs, holdings=h).intervals["allocation"]) for h in (None, top)]
    assert widths[1] < 0.9 * widths[0]


def test_navs_a_day_late_are_shifted_and_give_the_same_estimate(market):
    navs = market.navs(market.fund_weights(2))
    late, timely = guess(market, navs.shift().dropna()), guess(market, navs.iloc[:-1])
    assert late.effects == pytest.approx(timely.effects, abs=0.003)


def test_it_is_withheld_where_it_would_mislead(market):
    navs = market.navs(market.fund_weights(2))
    unrelated = np.exp(
        pd.Series(np.random.default_rng(0).normal(0, 0.01, 261), navs.index).cumsum()
    )
    for reason, values in {
        "too few days": navs.iloc[:25],
        "cannot explain": unrelated,
        "moves only": navs**0.2,
        "on any one day": np.sqrt(navs * navs.shift()).dropna(),
    }.items():
        with pytest.raises(EstimateWithheld, match=reason):
            guess(market, values)


def test_an_order_gap_is_flagged_only_if_it_holds_across_the_interval(market):
    order = guess(market, market.navs(market.fund_weights(4))).order_dependence
    limits = OrderLimits(0.999e4 * abs(order.gap["allocation"]), 0, np.inf)
    assert replace(order, limits=limits, _errors=None).flagged
    assert not replace(order, limits=limits).flagged


def test_weights_by_asset_class_give_an_exact_allocation_from_quarterly_navs():
    dates = pd.to_datetime(["2023-12-31", "2024-01-31", "2024-02-29", "2024-03-31"])
    levels = pd.DataFrame({"Shares": [100, 104, 103, 110], "Bonds": [100, 99, 100, 101]}, dates)
    own, neutral = (pd.DataFrame([[w, 1 - w]], dates[:1], levels.columns) for w in (0.7, 0.6))
    navs = pd.Series([10, 10.9], dates[::3])
    result = attribute_weights(navs, own, neutral, levels, "geometric")
    assert (result.basis, result.intervals, result.periods) == ("segment-weights", None, 3)
    assert result.effects["allocation"] == pytest.approx(1.073 / 1.064 - 1)
    assert result.effects["selection"] == pytest.approx(1.09 / 1.073 - 1)
    assert "selection" not in result.segments


def test_an_index_of_one_sector_leaves_no_room_for_allocation(market):
    navs, one = market.navs(market.fund_weights(1)), market.sectors.map(lambda _: "All")
    result = estimate(navs, market.index_weights, market.prices, one)
    assert np.abs(result.intervals["allocation"]).max() < 0.01
