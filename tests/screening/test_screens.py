"""Verdicts: on honest and doctored funds, on awkward data, and under review."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import screening
from benchmarks.doctoring import DOCTORS
from benchmarks.scorecard import invented_with_holdings, scorecard
from screening.screens.smoothing import moving_average_weights
from tests.support import too_good, walk

RATES = pd.Series(3.0, pd.to_datetime(["2020-01-01"]))


def navs(frame):
    return frame.set_index("date")["nav"]


def result(space, fund="A", *options):
    (found,) = space.json("screen", fund, *options)
    return found, {test["name"]: test for test in found["tests"]}


@pytest.fixture
def space(space):
    space.settings("[defaults]\nrisk_free_pct = 3")
    return space


def test_the_scorecard_meets_its_targets(shared):
    card = scorecard(shared / "honest", (1.0,)).droplevel("strength")
    assert card.loc["honest", "alert"] <= 0.02
    assert card.loc["honest", "watch"] <= 0.15
    assert (card.drop(["honest", "smoothed"])["alert"] >= 0.9).all()
    assert card.loc["smoothed", ["alert", "bond watch"]].sum() >= 0.9
    witnessed = invented_with_holdings(shared / "honest")
    assert witnessed["invented"] >= 0.9 and witnessed["honest"] <= 0.02


def test_every_window_of_fairfield_sentry_is_at_least_watch(shared):
    def column(name, value):
        return pd.read_csv(shared / "sentry/inbox" / name, parse_dates=["date"], index_col="date")[
            value
        ]

    growth = pd.concat(
        [
            pd.Series([1.0], [pd.Timestamp("1990-12-31")]),
            (1 + column("fund_returns.csv", "return")).cumprod(),
        ]
    )
    verdicts = [
        screening.screen(growth, column("rates.csv", "rate"), end=end).verdict
        for end in growth.index[36:]
    ]
    assert len(verdicts) == 169 and set(verdicts) == {"alert", "watch"}


def test_simulated_honest_funds_with_fat_tails_and_rounding_are_seldom_flagged():
    rng, dates = np.random.default_rng(1), pd.bdate_range("2021-12-31", "2024-12-31")
    verdicts = []
    for _ in range(150):
        clusters = np.exp(np.convolve(rng.normal(0, 0.09, len(dates)), np.ones(30), "same"))
        # Cash, and an ordinary reward for risk on top.
        moves = 0.03 / 261 + rng.choice([0.001, 0.002, 0.007]) * clusters * (
            0.03 + rng.standard_t(5, len(dates))
        )
        verdicts.append(
            screening.screen(pd.Series(10 * np.cumprod(1 + moves), dates).round(2), 3.0).verdict
        )
    assert verdicts.count("alert") <= 1 and verdicts.count("watch") <= 8


@pytest.mark.parametrize(
    ("doctor", "screen"),
    [
        ("smoothed", "smoothing"),
        ("deferred", "discontinuity"),
        ("pumped", "pumping"),
        ("frozen", "stale_nav"),
        ("fabricated", "doubt_ratio"),
    ],
)
def test_each_kind_of_doctoring_is_named_by_its_own_screen(doctor, screen):
    doctored = DOCTORS[doctor](navs(walk()), RATES, np.random.default_rng(0), 1.0)
    found = screening.screen(doctored, 3.0)
    assert found.findings[screen].status == "alert"
    assert found.findings[screen].reason in found.reasons


@pytest.mark.parametrize("doctor", ["smoothed", "pumped", "frozen"])
def test_what_the_benchmark_does_too_is_not_held_against_the_fund(doctor):
    market = DOCTORS[doctor](navs(walk()), RATES, np.random.default_rng(0), 1.0)
    noise = np.where(market.diff() == 0, 0, np.random.default_rng(1).normal(0, 0.0005, len(market)))
    assert screening.screen(market * np.cumprod(1 + noise), 3.0, market).verdict == "clear"


def test_the_smoothing_weights_are_recovered_from_their_autocorrelations():
    assert moving_average_weights((0.18 + 0.03) / 0.46, 0.06 / 0.46) == approx([0.6, 0.3, 0.1])


def test_a_cash_like_fund_is_flagged_and_explained_but_its_category_hides_nothing(space):
    space.add_settings('category = "money-market"')
    space.load(navs=pd.concat([walk("A", mean=0.00013, volatility=0.00004), too_good("B")]))
    found, tests = result(space)
    assert found["verdict"] == "clear" and found["doubt_ratio"]["flagged"]
    assert tests["doubt_ratio"]["status"] == "explained"
    assert result(space, "B")[0]["verdict"] == "alert"


def test_a_fund_is_screened_the_same_alone_and_among_others(space):
    space.load(navs=pd.concat([walk(name, seed=seed) for seed, name in enumerate("ABC")]))
    found, _ = result(space, "B")
    assert space.json("screen")[1] == found
    low, high = found["doubt_ratio"]["interval"]
    assert low < found["doubt_ratio"]["ingersoll"] < high
    assert found["rolling"][-1]["doubt_ratio"] == approx(found["doubt_ratio"]["ingersoll"])
    values = sorted((each["mppm"]["ingersoll"]["3"] for each in space.json("screen")), reverse=True)
    assert found["peers"]["mppm"] == {
        "rank": 1 + values.index(found["mppm"]["ingersoll"]["3"]),
        "of": 3,
    }


def test_under_24_months_there_is_no_verdict_and_an_unrun_screen_has_not_passed(space):
    space.load(navs=too_good(start="2023-01-31").iloc[::5])
    found, tests = result(space)
    assert found["verdict"] == "insufficient-data"
    assert (tests["stale_nav"]["status"], tests["stale_nav"]["flagged"]) == ("not-run", None)
    assert "daily NAVs" in tests["stale_nav"]["reason"]


def test_a_constant_nav_has_no_ratio_and_says_why(space):
    space.load(navs=walk().assign(nav=1.0))
    found, _ = result(space)
    assert (
        found["doubt_ratio"]["ingersoll"] is None and "no variance" in found["doubt_ratio"]["note"]
    )
    assert found["verdict"] == "insufficient-data"


def test_the_same_high_return_every_month_is_an_alert(space):
    space.load(
        returns=pd.DataFrame(
            {
                "date": pd.date_range("2021-01-31", periods=40, freq="ME"),
                "fund": "A",
                "return": 0.01,
            }
        )
    )
    found, _ = result(space)
    assert (found["verdict"], found["doubt_ratio"]["ingersoll"]) == ("alert", None)


def test_a_zero_nav_and_a_gap_of_months_are_left_out_and_reported(space):
    frame = walk()
    frame.loc[frame["date"] == "2024-06-12", "nav"] = 0
    space.load(navs=frame[~frame["date"].between("2023-03-01", "2023-05-31")])
    found, _ = result(space)
    assert (found["observations"], found["verdict"]) == (32, "clear")
    assert "zero or negative on 2024-06-12" in found["warnings"][0]
    assert "2023-02-28 to 2023-06-30" in found["warnings"][1]


def test_a_month_is_complete_on_its_last_weekday(space):
    space.load(navs=walk())
    assert result(space, "A", "--as-of", "2024-11-29")[0]["end"] == "2024-11-29"
    assert result(space, "A", "--as-of", "2024-11-28")[0]["end"] == "2024-10-31"


def test_a_missing_risk_free_rate_is_an_error_and_never_zero(space):
    space.settings('[defaults]\nrisk_free = "R"\n[funds.B]\nrisk_free_pct = 1')
    space.load(navs=pd.concat([walk("A"), walk("B")]), rates="date,series,rate\n2023-01-01,R,3")
    ran = space.run("screen")
    assert (
        ran.status == 1 and "A: There is no risk-free rate in R on or before 2021-12-31" in ran.err
    )
    assert "B: clear" in ran.out


def test_a_nav_that_steadily_outruns_its_holdings_is_an_alert(space):
    prices = walk("X").rename(columns={"fund": "security", "nav": "price"})
    extra = np.cumprod(1 + np.random.default_rng(0).normal(0.00015, 0.0001, len(prices)))
    space.add_settings('benchmark = "I"')
    space.load(
        prices=prices,
        navs=walk().assign(nav=prices["price"] * extra),
        holdings="date,fund,security,weight\n2021-12-31,A,X,1",
        index="date,index,security,weight\n2021-12-31,I,X,1",
    )
    found, tests = result(space)
    assert (found["verdict"], tests["return_gap"]["status"]) == ("alert", "alert")
    assert tests["return_gap"]["statistic"] == approx(0.00015 * 261, abs=0.003)


def test_a_review_stands_until_another_screen_fires(space):
    frame = too_good()
    space.load(navs=frame)
    space.ok(
        "review",
        "A",
        "--by",
        "Compliance",
        "--note",
        "Custodian confirmed",
        "--decision",
        "escalated",
    )
    review = result(space)[0]["review"]
    assert (review["note"], review["decision"], review["lapsed"]) == (
        "Custodian confirmed",
        "escalated",
        False,
    )
    space.load(correction=frame.iloc[[500]].assign(nav=lambda f: f["nav"] * 0.98))
    found, tests = result(space)
    assert (
        tests["restatements"]["flagged"]
        and "which is material. The first figure had flattered" in tests["restatements"]["reason"]
    )
    assert found["review"]["lapsed"]


@pytest.mark.parametrize("weights", [[0.5, 0, 0.5], [0.5] + [0.1] * 5])
def test_smoothing_over_several_days_is_an_alert(weights):
    true = navs(walk())
    late = np.convolve(np.log(true).diff().fillna(0), weights)[: len(true)]
    assert (
        screening.screen(pd.Series(np.exp(late.cumsum()), true.index), 3.0)
        .findings["smoothing"]
        .status
        == "alert"
    )


def test_a_mark_up_that_is_unwound_over_four_days_is_an_alert():
    true = navs(walk())
    last = ~true.index.to_period("Q").duplicated(keep="last")
    marked = np.convolve(last * 0.012, [1, 1.2, 0.8, 0.4])[: len(true)]
    found = screening.screen(true * (1 + marked), 3.0).findings["pumping"]
    assert found.status == "alert" and "the next 4 days" in found.reason


@pytest.mark.parametrize(("scale", "frequency"), [(-1, "monthly"), (1, "weekly")])
def test_bad_input_from_python_is_a_screening_error(scale, frequency):
    with pytest.raises(screening.ScreeningError):
        screening.screen(scale * navs(walk()), 3.0, frequency=frequency)


def test_dates_as_text_must_be_iso_and_only_like_windows_are_compared():
    true = navs(walk())
    whole = screening.screen(true, 3.0).headline
    assert screening.screen(true.set_axis(true.index.astype(str))[::-1], 3.0).headline == whole
    with pytest.raises(screening.ScreeningError, match="YYYY-MM-DD"):
        screening.screen(true.set_axis(true.index.strftime("%m/%d/%Y")), 3.0)
    with pytest.raises(screening.ScreeningError, match="YYYY-MM-DD"):
        screening.screen(true, 3.0, end="2024-06")
    with pytest.raises(screening.ScreeningError, match="like windows"):
        screening.compare({"A": whole, "B": screening.screen(true[-300:], 3.0).headline})


def test_a_nav_that_ticks_once_gives_no_huge_ratio(space):
    space.load(navs=walk().assign(nav=lambda frame: 1 + 0.0001 * (frame.index > 400)))
    assert result(space)[0]["doubt_ratio"]["ingersoll"] is None


def test_a_bias_ratio_that_the_benchmark_shares_is_no_flag_unless_that_is_cash():
    dates = pd.date_range("2021-12-31", periods=37, freq="ME")
    moves = np.resize([0.01, 0.02, 0.015, 0.005, 0.012, -0.06], 37)
    fund, cash = (pd.Series(np.cumprod(1 + each), dates) for each in (moves, abs(moves) / 50))
    found = [
        screening.screen(fund, 0.0, other).findings["bias_ratio"] for other in (None, cash, fund)
    ]
    assert [each.status for each in found] == ["watch", "watch", "passed"]
