"""`attribution.attribute`: its choices, its depth, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from attribution import AttributionError, Linking, OrderLimits, attribute, reconcile
from tests.support import random_segments, segments

D = "2024-01-31"
TWO = segments([(D, "A", 0.7, 0.10, 0.5, 0.08), (D, "B", 0.3, 0.01, 0.5, 0.02)])


def effects(frame, *arguments, **options):
    return list(attribute(frame, *arguments, **options).effects.values())


def securities(rows):
    frame = pd.DataFrame(
        rows,
        columns=[
            "security",
            "segment",
            "industry",
            "portfolio_weight",
            "benchmark_weight",
            "portfolio_return",
        ],
    )
    return frame.assign(date=D, benchmark_return=frame["portfolio_return"])


NESTED = securities(
    [
        ("a", "Tech", "Chips", 0.4, 0.1, 0.10),
        ("b", "Tech", "Chips", 0.0, 0.1, 0.06),
        ("c", "Tech", "Software", 0.2, 0.2, 0.02),
        ("d", "Energy", "Oil", 0.3, 0.6, -0.01),
        ("e", "Gold", "Mines", 0.1, 0.0, 0.05),
    ]
)


def test_the_two_models_differ_by_segment_and_agree_in_total():
    assert attribute(TWO).segments["allocation"].tolist() == approx([0.006, 0.006])
    assert attribute(TWO, model="bhb").segments["allocation"].tolist() == approx([0.016, -0.004])


@pytest.mark.parametrize(
    ("interaction", "wanted"),
    [
        ("separate", [0.012, 0.005, 0.006]),
        ("selection", [0.012, 0.011, 0]),
        ("allocation", [0.018, 0.005, 0]),
    ],
)
def test_interaction_goes_where_it_is_told(interaction, wanted):
    assert effects(TWO, interaction=interaction) == approx(wanted)


def test_the_flag_tests_the_separate_effects_whatever_is_displayed():
    frame = random_segments(6, seed=2, size=0.3)
    plain = attribute(frame).order_dependence
    assert plain.flagged
    assert attribute(frame, "geometric").order_dependence.gap == plain.gap
    assert attribute(frame, interaction="allocation").order_dependence.gap == plain.gap
    assert not attribute(frame, order_limits=OrderLimits(1e4, 5, 1e4)).order_dependence.flagged


@pytest.mark.parametrize(
    ("forward", "reverse", "flagged"),
    [(100, 126, True), (100, 124, False), (1000, 1040, False), (1, -1, True), (0.4, -0.4, False)],
)
def test_the_limits_of_the_order_flag(forward, reverse, flagged):
    assert OrderLimits().crossed(np.array(forward / 1e4), np.array(reverse / 1e4)) == flagged


@pytest.mark.parametrize(
    "options",
    [
        {"linking": "geometric", "model": "bhb"},
        {"linking": "geometric", "interaction": "allocation"},
        {"linking": "geometric-weber", "interaction": "selection"},
        {"linking": "davies-laker", "by": "segment,industry"},
        {"interaction": "separate", "by": "segment,industry"},
        {"linking": "karino"},
    ],
)
def test_a_combination_that_means_nothing_is_refused_with_a_reason(options):
    with pytest.raises(AttributionError, match=r"Use |can only be"):
        attribute(NESTED, **options)


def test_davies_laker_says_that_it_gives_totals_only():
    result = attribute(TWO, "davies-laker")
    assert result.segments.empty
    assert "totals only" in result.warnings[0]


def test_nested_levels_are_measured_against_their_parents():
    result = attribute(NESTED, by=["segment", "industry"])
    industry = result.levels["industry"]
    assert industry.loc["Tech / Chips", "allocation"] == approx((0.4 - 0.6 * 0.5) * (0.08 - 0.05))
    assert industry.loc["Tech / Chips", "selection"] == approx(0.4 * (0.10 - 0.08))
    assert industry.loc["Gold / Mines", "total"] == approx(0)
    assert result.levels["segment"]["allocation"].sum() == approx(
        attribute(NESTED).effects["allocation"]
    )
    assert sum(level["total"].sum() for level in result.levels.values()) == approx(
        result.excess_return
    )
    assert result.path.iloc[-1]["allocation"] == approx(result.effects["allocation"])
    assert result.segments["allocation"].sum() == approx(result.effects["allocation"])


def test_securities_contributions_add_to_the_excess_return():
    frame = (
        random_segments(12, count=6).rename(columns={"segment": "security"}).assign(segment="All")
    )
    result = attribute(frame, "frongello")
    assert result.securities["contribution"].sum() == approx(result.excess_return, abs=1e-14)
    assert result.securities["contribution"].is_monotonic_decreasing
    assert attribute(NESTED).securities.loc["b", "contribution"] == approx(-0.1 * (0.06 - 0.014))


def test_a_segment_that_nets_to_zero_has_no_interaction():
    frame = securities(
        [
            ("long", "Pair", "", 0.5, 0.2, 0.04),
            ("short", "Pair", "", -0.48, 0, 0.01),
            ("x", "Rest", "", 0.98, 0.8, 0.02),
        ]
    )
    result = attribute(frame)
    pair = result.segments.loc["Pair"]
    assert (pair["interaction"], pair["selection"]) == approx((0, 0.0152 - 0.02 * 0.04))
    assert np.isnan(pair["portfolio_return"])
    assert sum(result.effects.values()) == approx(result.excess_return)


def test_a_return_given_for_a_segment_outside_the_benchmark_is_used():
    frame = segments([(D, "Z", 0.2, 0.10, 0.0, 0.06), (D, "A", 0.8, 0.02, 1.0, 0.02)])
    assert effects(frame) == approx([0.2 * 0.04, 0, 0.2 * 0.04])


@pytest.mark.parametrize("linking", Linking)
def test_awkward_but_sound_tables_give_the_right_figures(linking):
    same = random_segments(3).assign(
        portfolio_weight=lambda f: f["benchmark_weight"],
        portfolio_return=lambda f: f["benchmark_return"],
    )
    assert effects(same, linking) == approx([0, 0, 0], abs=1e-15)
    thirds = segments(
        [(D, name, 0.333333, r, 1 / 3, r) for name, r in zip("ABC", (0.1, 0.2, -1.0), strict=True)]
    )
    assert effects(thirds, linking) == approx([0, 0, 0], abs=1e-15)
    unheld = pd.concat([TWO, segments([(D, "None", 0.0, np.nan, 0.0, np.nan)])])
    assert effects(unheld, linking) == approx(effects(TWO, linking))


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (TWO.assign(portfolio_return=[-1.0, -1.0]), "2024-01-31.*'A'"),
        (TWO.assign(benchmark_return=[0.1, np.nan]), "2024-01-31.*'B'.*missing"),
        (TWO.assign(portfolio_weight=[np.nan, 1]), "2024-01-31.*'A'.*missing"),
        (TWO.assign(portfolio_return=["0.1", "x"]), "2024-01-31.*'B'.*not a number"),
        (pd.concat([TWO, TWO.iloc[1:]]), "2024-01-31.*'B'.*duplicate"),
        (TWO.assign(portfolio_weight=[70, 30]), "10000.00% on 2024-01-31"),
        (TWO.assign(date="01/02/2024"), "YYYY-MM-DD"),
        (TWO.drop(columns="segment"), "no column segment"),
        (TWO.iloc[:0], "empty"),
    ],
)
def test_bad_input_is_refused_by_date_and_segment(frame, words):
    with pytest.raises(AttributionError, match=words):
        attribute(frame)


def test_a_window_starts_at_the_last_close_before_its_first_day():
    frame = random_segments(6)
    result = attribute(frame, start="2020-03-31", end="2020-05-31")
    assert (result.start, result.end, result.periods) == ("2020-02-29", "2020-05-31", 3)
    assert attribute(frame).start == "2019-12-31"
    with pytest.raises(AttributionError, match="No period ends from 2030-01-01"):
        attribute(frame, start="2030-01-01")


def test_row_order_and_column_types_do_not_matter():
    frame = random_segments(8)
    other = frame.sample(frac=1, random_state=0).astype(
        {"segment": "category", "date": str, "portfolio_return": "Float64"}
    )
    pd.testing.assert_frame_equal(attribute(other).segments, attribute(frame).segments)


def test_a_missing_period_is_a_warning():
    frame = random_segments(8)
    assert "2020-03-31" in attribute(frame[frame["date"] != "2020-04-30"]).warnings[0]


@pytest.mark.parametrize("linking", Linking)
def test_the_bridge_is_exact(linking):
    frame = random_segments(12).replace({"segment": {"S0": "Unclassified"}})
    result = attribute(frame, linking)
    bridge = reconcile(result, nav_return=0.05, index_return=0.02, expense_ratio_pct=1.0)
    assert bridge.fees == approx((1 + result.portfolio_return) * (0.99 ** (366 / 365) - 1))
    parts = [
        bridge.index_return,
        bridge.index_difference,
        *bridge.steps.values(),
        bridge.fees,
        bridge.residual,
    ]
    assert sum(parts) == approx(0.05, abs=1e-14)
