"""From files of holdings, weights and prices to an attribution."""

import pandas as pd
import pytest
from pytest import approx

DATES = ["2024-01-31", "2024-02-29", "2024-03-28", "2024-04-30"]


def series(header, **columns):
    rows = (
        f"{date},{name},{value}"
        for name, values in columns.items()
        for date, value in zip(DATES, values, strict=False)
        if value is not None
    )
    return "\n".join([header, *rows])


def snapshot(header, owner, date=DATES[0], **weights):
    return "\n".join(
        [header, *(f"{date},{owner},{name},{weight}" for name, weight in weights.items())]
    )


def holdings(**weights):
    return snapshot("date,fund,security,weight", "F", **weights)


def index(name="I", **weights):
    return snapshot("date,index,security,weight", name, **weights)


def prices(**columns):
    return series("date,security,price", **columns)


@pytest.fixture
def fund(space):
    space.settings('[funds.F]\nbenchmark = "I"\nrisk_free_pct = 0')
    space.load(
        holdings=holdings(X=0.6, Y=0.4),
        index=index(X=0.5, Y=0.5),
        prices=prices(X=[100, 110, 121, 121], Y=[50, 50, 40, 44]),
        securities="security,sector,country\nX,Tech,US\nY,Energy,US",
    )
    return space


def returns(space, *options):
    found = space.json("attribute", "F", *options)
    return found["portfolio_return"], found["benchmark_return"]


def test_weights_drift_like_a_portfolio_that_is_left_alone(fund):
    assert returns(fund) == approx((0.6 * 0.21 - 0.4 * 0.12, 0.5 * 0.21 - 0.5 * 0.12))


def test_a_snapshot_on_a_day_without_prices_holds_from_the_close_before(fund):
    fund.load(later=holdings(date="2024-03-30", X=0, Y=1))
    assert returns(fund, "--from", "2024-04-01")[0] == approx(0.1)


def test_dividends_and_splits_are_part_of_the_return(fund):
    fund.load(events="date,security,price,dividend,split\n2024-04-30,X,60,1,2")
    assert returns(fund)[0] == approx(0.6 * 0.21 - 0.4 * 0.12)


def test_a_missing_price_is_booked_when_prices_resume_and_a_security_may_go_to_zero(fund):
    fund.load(holdings=holdings(Z=0.5, V=0.5), more=prices(Z=[10, None, None, 12], V=[5, 0, 0, 0]))
    months = fund.json("attribute", "F", "--per", "month")["per"]
    assert [month["portfolio_return"] for month in months] == approx([-0.5, 0, 0.2])


def test_stated_returns_market_values_shorts_and_cash(fund):
    fund.load(
        holdings=snapshot("date,fund,security,market_value", "F", R=3000, Y=-500, CASH=-1500),
        stated=series("date,security,return", R=[None, 0.1, 0.0, 0.0]),
    )
    found = fund.json("attribute", "F")
    assert found["portfolio_return"] == approx(3 * 0.1 + 0.5 * 0.12)
    assert {"Cash", "Unclassified"} < {row["segment"] for row in found["segments"]}


def test_a_truncated_snapshot_is_set_aside_unless_the_rest_is_cash(fund):
    fund.load(top=holdings(date="2024-03-28", Y=0.35))
    assert returns(fund)[0] == approx(0.6 * 0.21 - 0.4 * 0.12)
    assert "sums to 35.0%" in fund.problems("F")["snapshot"]
    fund.add_settings("remainder_is_cash = true")
    assert returns(fund, "--from", "2024-04-01")[0] == approx(0.035)


def test_any_classification_and_one_that_changes_on_a_date(fund):
    by_country = fund.json("attribute", "F", "--by", "country")
    assert [row["segment"] for row in by_country["segments"]] == ["US"]
    assert by_country["effects"]["allocation"] == approx(0)
    fund.load(moved="security,sector,date\nY,Tech,2024-02-29")
    months = fund.json("attribute", "F", "--per", "month")["per"]
    assert [month["allocation"] for month in months] == approx([0.01, 0, 0])
    assert "Did you mean 'country'" in fund.run("attribute", "F", "--by", "contry").err


@pytest.mark.parametrize(
    ("rebalance", "wanted"),
    [
        ("monthly", 1.06 * (1 + 0.06 - 0.08) * 1.04 - 1),
        ("quarterly", (0.6 * 1.21 + 0.4 * 0.8) * 1.04 - 1),
        ("never", 0.6 * 0.21 - 0.4 * 0.12),
    ],
)
def test_a_blend_is_rebalanced_as_stated_in_weights_and_in_levels(fund, rebalance, wanted):
    fund.settings(
        f'[funds.F]\nbenchmark = "MIX"\n[benchmarks.MIX]\nblend = {{ P = 0.6, Q = 0.4 }}\n'
        f'rebalance = "{rebalance}"'
    )
    fund.load(
        p=index("P", X=1),
        q=index("Q", Y=1),
        levels=series("date,index,level", P=[100, 110, 121, 121], Q=[50, 50, 40, 44]),
    )
    found = fund.json("attribute", "F")
    assert (found["benchmark_return"], found["reconciliation"]["index_return"]) == approx(
        (wanted, wanted)
    )


def test_a_benchmark_can_change_on_a_date(fund):
    fund.add_settings('benchmark_from = { 2024-04-01 = "Q" }')
    fund.load(q=index("Q", Y=1))
    assert returns(fund)[1] == approx((0.5 * 1.21 + 0.5 * 0.8) * 1.1 - 1)


def test_currencies_are_never_mixed_in_silence(fund):
    fund.load(currencies="security,currency\nX,USD\nY,EUR")
    assert "EUR, USD" in fund.run("attribute", "F").err
    fund.add_settings('currency = "USD"')
    fund.load(fx="date,base,quote,rate\n2024-01-31,USD,EUR,1\n2024-02-29,USD,EUR,0.8")
    ran = fund.run("attribute", "F")
    assert ran.status == 1 and "EUR/USD" in ran.err and "2024-03-28" in ran.err
    found = fund.json("attribute", "F", "--to", "2024-02-29")
    assert found["portfolio_return"] == approx(0.06 + 0.4 * 0.25)
    assert found["effects"] == approx(
        {"allocation": 0.01, "selection": 0, "interaction": 0, "currency": -0.025}
    )


@pytest.mark.parametrize("linking", ["menchero", "davies-laker", "geometric", "geometric-weber"])
def test_the_bridge_closes_with_a_crossed_exchange_rate_and_fees(fund, linking):
    fund.add_settings('currency = "USD"\nexpense_ratio_pct = 1')
    rates = series(
        "date,base,quote,rate", **{"EUR,HUF": [400, 404, 420, 380], "USD,HUF": [400] * 4}
    )
    fund.load(
        fx=rates,
        currencies="security,currency\nX,USD\nY,EUR",
        navs=series("date,fund,nav", F=[10, 10.6, 10.5, 10.6]),
    )
    found = fund.json("attribute", "F", "--linking", linking)
    bridge = found["reconciliation"]
    assert found["portfolio_return"] == approx(0.6 * 1.21 + 0.4 * 0.88 * 0.95 - 1)
    assert found["benchmark_return"] + sum(bridge["steps"].values()) + bridge["fees"] + bridge[
        "residual"
    ] == approx(0.06)


def test_aliases_join_one_vendors_name_to_anothers(fund):
    fund.load(holdings=holdings(**{"X.N": 1.0}))
    assert fund.json("attribute", "F")["coverage"]["unpriced"] == 1
    fund.add_settings('[aliases]\n"X.N" = "X"')
    assert returns(fund)[0] == approx(0.21)


def test_other_funds_price_dates_change_nothing(fund):
    before = fund.json("attribute", "F", "--linking", "menchero")
    fund.load(others="date,security,price\n2024-02-10,Q,1\n2024-03-09,Q,2\n2024-05-09,Q,3")
    assert fund.json("attribute", "F", "--linking", "menchero") == before


def test_a_nav_that_stops_short_is_not_passed_off_as_the_windows_return(fund):
    fund.load(navs=series("date,fund,nav", F=[10, 10.6, 10.5]))
    found = fund.json("attribute", "F")
    assert found["reconciliation"]["nav_return"] is None
    assert "cannot be reconciled" in found["warnings"][-1]


def test_holbrook_compounds_to_the_excess(fund):
    fund.add_settings("policy_weights = { Tech = 0.7, Energy = 0.3 }")
    found = fund.json("attribute", "F", "--to", "2024-02-29")
    assert found["holbrook"] == approx(
        {"policy": 1.07 / 1.05 - 1, "strategy": 1.06 / 1.07 - 1, "selection": 0}
    )


def test_wrong_calls_end_with_status_2(fund):
    for call in (
        ["G"],
        ["F", "--from", "2030-01-01"],
        ["F", "--linking", "x"],
        ["F", "--linking", "geometric", "--model", "bhb"],
    ):
        ran = fund.run("attribute", *call, "--json")
        assert (ran.status, ran.out) == (2, ""), call


def test_every_view_prints_as_tables(fund):
    text = fund.ok(
        "attribute", "F", "--by", "country,sector", "--linking", "all", "--per", "quarter", "--path"
    )
    for words in ("US / Tech", "2024-Q2", "Arithmetic spread", "Cumulated", "7.80"):
        assert words in text


def test_other_funds_prices_move_neither_the_start_nor_a_change_of_class(fund):
    fund.load(
        holdings=holdings(date="2024-02-12", X=0.6, Y=0.4),
        moved="security,sector,date\nY,Tech,2024-03-15",
    )
    before = fund.json("attribute", "F")
    fund.load(others="date,security,price\n2023-01-02,Q,1\n2024-02-09,Q,1\n2024-03-20,Q,1")
    assert fund.json("attribute", "F") == before


def test_a_missing_stated_return_counts_as_unpriced(fund):
    dates = pd.date_range("2024-02-29", periods=10, freq="ME").delete([3, 4])
    fund.load(
        holdings=holdings(R=1),
        stated=pd.DataFrame({"date": dates, "security": "R", "return": 0.01}),
    )
    found = fund.json("attribute", "F")
    assert found["portfolio_return"] == approx(1.01**8 - 1)
    assert found["coverage"]["unpriced"] > 0 and found["withheld"]


def test_a_missing_rate_spoils_the_weights_until_the_next_snapshot(fund):
    fund.add_settings('currency = "USD"')
    fund.load(
        priced="date,security,price,currency\n2024-01-31,Y,50,EUR",
        fx=series("date,base,quote,rate", **{"EUR,USD": [1, None, 1.3, 1.3]}),
    )
    assert "EUR/USD" in fund.run("attribute", "F", "--from", "2024-04-01").err
    fund.load(later=holdings(date="2024-03-28", Y=1), index2=index(date="2024-03-28", Y=1))
    assert returns(fund, "--from", "2024-04-01") == approx((0.1, 0.1))


def test_a_blend_that_has_long_drifted_is_rebuilt_from_where_its_levels_are(fund):
    fund.settings(
        '[funds.F]\nbenchmark = "M"\n[benchmarks.M]\nblend = { P = 0.5, Q = 0.5 }\nrebalance = '
        '"never"'
    )
    levels = series("date,index,level", P=[100, 110, 121, 121], Q=[50, 50, 40, 44])
    fund.load(
        p=index("P", X=1), q=index("Q", Y=1), levels=levels + "\n2023-12-29,P,80\n2023-12-29,Q,50"
    )
    assert fund.json("attribute", "F")["reconciliation"]["index_difference"] == approx(0)


def test_policy_weights_may_name_cash_and_never_stop_an_attribution(fund):
    fund.add_settings("policy_weights = { Tech = 0.5, Cash = 0.5 }")
    assert fund.json("attribute", "F", "--to", "2024-02-29")["holbrook"]["policy"] == approx(0)
    found = fund.json("attribute", "F", "--by", "country")
    assert found["holbrook"] is None and "policy weights name 'Tech'" in found["warnings"][0]
