"""The linkers against published figures, identities and brute force."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from attribution import Linking, attribute
from attribution.linking import LINKERS, carino, log_slope
from attribution.order import frongello_range
from benchmarks.attributing import peer, peer_inputs
from benchmarks.synthetic import long_frame
from tests.support import random_segments, segments

EFFECTS = ["allocation", "selection", "interaction"]
ORDER_FREE = ["carino", "menchero", "order-neutral", "davies-laker", "geometric", "geometric-weber"]
frames = st.builds(
    random_segments,
    st.integers(1, 30),
    st.integers(1, 5),
    st.integers(0, 10**6),
    st.sampled_from([0.01, 0.3]),
)
few_periods = st.lists(st.tuples(*[st.floats(-0.5, 0.8)] * 3), min_size=1, max_size=6).map(
    lambda rows: np.array(rows).T
)


def linked(name, fund, benchmark, effect):
    return LINKERS[Linking(name)].coefficients(np.array(fund), np.array(benchmark)) @ effect


def frongello_by_recursion(fund, benchmark, effect):
    total, grown = 0.0, 1.0
    for r, b, g in zip(fund, benchmark, effect, strict=True):
        total, grown = total * (1 + b) + g * grown, grown * (1 + r)
    return total


def every_order(rows):
    return [
        frongello_by_recursion(*rows[:, list(order)])
        for order in permutations(range(rows.shape[1]))
    ]


def reordered(frame, order):
    dates = np.sort(frame["date"].unique())
    return frame.assign(date=frame["date"].map(dict(zip(dates, dates[order], strict=True))))


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("carino", 41.1514),
        ("menchero", 38.7726),
        ("frongello", 57.3948),
        ("grap", 57.3948),
        ("frongello-reverse", 27.9443),
        ("frongello-modified", 42.6665),
        ("order-neutral", 42.0971),
    ],
)
def test_beresnyaks_three_periods(name, published):
    fund, benchmark = [0.33, 0.40, 0.07], [-0.15, 0.19, 0.09]
    assert 100 * linked(name, fund, benchmark, [-0.04, -0.005, 0.34]) == approx(published, abs=1e-4)
    assert 100 * linked(name, fund, benchmark, np.subtract(fund, benchmark)) == approx(88.9805)


def test_beresnyaks_two_periods():
    returns = [0.22, 0.13], [0.10, 0.09]
    assert linked("frongello", *returns, [0.07, 0.01]) == approx(0.0885)
    assert linked("frongello", *returns, [0.05, 0.03]) == approx(0.0911)


def test_beresnyaks_identical_periods():
    dates = ("2024-03-31", "2024-06-30", "2024-09-30")
    frame = segments(
        [
            row
            for d in dates
            for row in [(d, "Stocks", 0.8, 0.06, 0.6, 0.05), (d, "Bonds", 0.2, 0.03, 0.4, 0.02)]
        ]
    )
    assert list(attribute(frame, "frongello").effects.values()) == approx(
        [0.0197, 0.0328, 0], abs=5e-5
    )
    assert list(attribute(frame, "davies-laker").effects.values()) == approx(
        [0.0195, 0.0326, 0.0004], abs=5e-5
    )


def test_the_mefop_example():
    result = attribute(
        segments(
            [
                ("2024-03-31", "USA", 0.3, 0.01, 0.5, 0.01),
                ("2024-03-31", "EU", 0.7, 0.03, 0.5, 0.02),
            ]
        )
    )
    assert list(result.effects.values()) == approx([0.002, 0.005, 0.002])
    assert result.segments["allocation"].tolist() == approx([0.001, 0.001])


def textbook(shared, fund):
    return pd.read_csv(shared / "textbook/inbox/segments.csv").query("fund == @fund")


def test_the_tehran_example(shared):
    result = attribute(textbook(shared, "TEHRAN"))
    assert (result.portfolio_return, result.benchmark_return) == approx(
        (0.150572, 0.108445), abs=1e-6
    )
    fund, benchmark = result.per("quarter")[["portfolio_return", "benchmark_return"]].to_numpy().T
    slopes = [0.999611, 1.005440, 1.000367, 0.869587]
    assert log_slope(fund, benchmark) == approx(slopes, abs=1e-6)
    assert slopes / carino(fund, benchmark) == approx(0.885444, abs=2e-6)
    order = result.order_dependence
    assert order.forward["allocation"] < 0 < order.reverse["allocation"]


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("carino", (0.0120, 0.1207)),
        ("menchero", (0.0092, 0.1234)),
        ("frongello", (0.0124, 0.1203)),
        ("geometric", (0.0129, 0.1319)),
    ],
)
def test_bacons_example(shared, name, published):
    effects = attribute(textbook(shared, "BACON"), name, interaction="selection").effects
    assert (effects["allocation"], effects["selection"]) == approx(published, abs=1e-4)


@pytest.mark.parametrize("name", ["carino", "menchero", "frongello"])
def test_perfattr_agrees_on_securities_rolled_up(name):
    frame = long_frame(30, 40)
    assert attribute(frame, name).effects == approx(
        peer(peer_inputs(frame), name.upper()), abs=1e-12
    )


@given(frames, st.sampled_from(Linking))
def test_effects_add_or_compound_to_the_excess_and_segments_add_to_the_effects(frame, linking):
    result = attribute(frame, linking)
    effects = np.array(list(result.effects.values()))
    if linking.is_geometric:
        assert np.prod(1 + effects) - 1 == approx(result.geometric_excess_return, abs=1e-12)
    else:
        assert effects.sum() == approx(result.excess_return, abs=1e-12)
    if linking is Linking.GEOMETRIC_MENCHERO:
        assert (1 + result.segments[EFFECTS]).prod().to_numpy() == approx(1 + effects, abs=1e-12)
    elif linking is not Linking.DAVIES_LAKER:
        by_segment = result.segments[EFFECTS].sum() + np.array([0, 0, result.cross_segment or 0])
        assert by_segment.to_numpy() == approx(effects, abs=1e-12)


@given(frames, st.sampled_from(ORDER_FREE), st.randoms())
def test_order_free_methods_ignore_a_shuffle(frame, linking, random):
    count = frame["date"].nunique()
    shuffled = reordered(frame, random.sample(range(count), count))
    assert attribute(shuffled, linking).effects == approx(
        attribute(frame, linking).effects, abs=1e-12
    )


@given(frames)
def test_reversing_the_periods_swaps_frongello_and_its_reverse(frame):
    backwards = reordered(frame, slice(None, None, -1))
    assert attribute(backwards, "frongello").effects == approx(
        attribute(frame, "frongello-reverse").effects, abs=1e-12
    )


@given(few_periods)
def test_order_neutral_is_the_mean_over_all_orders(rows):
    assert linked("order-neutral", *rows) == approx(np.mean(every_order(rows)), abs=1e-12)


@given(few_periods)
def test_the_range_is_that_of_all_orders(rows):
    values = every_order(rows)
    assert frongello_range(*rows) == approx((min(values), max(values)), abs=1e-12)


@pytest.mark.parametrize(("periods", "size"), [(2520, 0.03), (300, 0.6)])
def test_order_neutral_uses_enough_nodes_on_long_and_wild_histories(periods, size):
    rng = np.random.default_rng(0)
    fund, benchmark = rng.uniform(-size, size, (2, periods)) + np.array([[size / 8], [0]])
    nodes, weights = np.polynomial.legendre.leggauss(300)
    mixed = 1 + benchmark + (nodes[:, None] + 1) / 2 * (fund - benchmark)
    exact = weights / 2 @ (mixed.prod(axis=1, keepdims=True) / mixed)
    assert LINKERS[Linking.ORDER_NEUTRAL].coefficients(fund, benchmark) == approx(exact, rel=1e-11)


@given(frames, st.sampled_from(Linking), st.data())
def test_each_point_of_a_path_is_the_linked_total_up_to_it(frame, linking, data):
    result = attribute(frame, linking)
    assert result.path.iloc[-1][EFFECTS].to_dict() == approx(result.effects, abs=1e-12)
    date = data.draw(st.sampled_from(list(result.path.index)))
    assert result.path.loc[date, EFFECTS].to_dict() == approx(
        attribute(frame, linking, end=date).effects, abs=1e-12
    )


@given(frames)
def test_the_gap_is_the_same_by_segment_and_by_month_and_sums_to_zero(frame):
    order = attribute(frame).order_dependence
    assert sum(order.gap.values()) == approx(0, abs=1e-12)
    assert order.segments.sum().to_dict() == approx(order.gap, abs=1e-12)
    assert order.months.sum().to_dict() == approx(order.gap, abs=1e-12)


def test_the_range_of_daily_data_is_over_whole_months():
    frame = random_segments(70, seed=3, frequency="B")
    months = attribute(frame, "frongello").per("month")
    order = attribute(frame).order_dependence
    for effect in EFFECTS:
        values = every_order(months[["portfolio_return", "benchmark_return", effect]].to_numpy().T)
        values.append(order.reverse[effect])
        assert order.range[effect] == approx((min(values), max(values)), abs=1e-12)


@pytest.mark.parametrize("linking", LINKERS)
@pytest.mark.parametrize("noise", [0.0, 0.1 + 0.2 - 0.3, 1e-13, 1e-10])
def test_returns_that_are_equal_but_for_rounding_link_like_equal_ones(linking, noise):
    benchmark = np.array([0.3, 0.3, 0.3])
    found = LINKERS[linking].coefficients(benchmark + np.array([noise, 0, -2 * noise]), benchmark)
    assert found == approx([1.69] * 3, abs=1e-5)
