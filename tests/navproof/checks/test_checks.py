"""Bad data is caught before a board sees it."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from tests.support import pages, walk

DAY = "2024-06-12"


@pytest.fixture
def space(space):
    space.settings('[funds.A]\nrisk_free_pct = 3\nbenchmark = "I"')
    return space


def scaled(frame, factor, column="nav", until="2100"):
    return frame.assign(
        **{column: frame[column] * np.where(frame["date"].between(DAY, until), factor, 1)}
    )


def hold(space, prices, **more):
    """A fund that is all in X, whose NAV is X's true price."""
    tables = {
        "prices": prices.set_axis(["date", "security", "price"], axis=1),
        "navs": walk(start="2024-01-02"),
        "holdings": "date,fund,security,weight\n2024-01-02,A,X,1\n2024-12-31,A,X,1",
        "index": "date,index,security,weight\n2024-01-02,I,X,1\n2024-12-31,I,X,1",
        "securities": "security,sector\nX,All",
    }
    space.load(**tables | more)


def test_an_undeclared_split_in_a_nav_blanks_the_returns_across_it_until_confirmed(space):
    space.load(navs=scaled(walk(), 0.5))
    assert f"on {DAY}, which looks like an undeclared 2-for-1 split" in space.problems("A")["split"]
    assert space.json("screen")[0]["observations"] == 35
    space.add_settings(f"[confirmed_moves]\nA = [{DAY}]")
    assert "split" not in space.problems("A") and space.json("screen")[0]["observations"] == 36


def test_a_slipped_decimal_point_is_left_out(space):
    space.load(navs=scaled(walk(), 10, until=DAY))
    assert "slipped decimal point" in space.problems("A")["decimal"]
    assert space.json("screen")[0]["verdict"] == "clear"


def test_an_unadjusted_distribution_is_noticed_and_a_declared_one_is_not(space):
    frame = scaled(walk(volatility=0.002), 0.96)
    space.load(navs=frame)
    assert DAY in space.problems("A")["distribution"]
    space.load(navs=frame.assign(distribution=np.where(frame["date"] == DAY, frame["nav"] / 24, 0)))
    assert "distribution" not in space.problems("A")


def test_future_dates_and_negative_navs_are_reported_and_not_used(space):
    future = dt.date.today() + dt.timedelta(400)
    space.load(navs=walk(), odd=f"date,fund,nav\n{future},A,100\n2024-06-15,A,-3")
    assert space.json("status")["as_of"] == "2024-12-31"
    assert {"future", "not-positive"} <= space.problems("A").keys()


def test_stale_and_missing_feeds(space):
    monthly = walk("M").groupby(pd.Grouper(key="date", freq="ME")).tail(1)[:-1]
    space.add_settings("[funds.GONE]")
    space.load(navs=pd.concat([walk(end="2024-12-10"), walk("B"), monthly]))
    assert "stop on 2024-12-10" in space.problems("A")["stale"]
    assert "benchmark I has no levels" in space.problems("A")["missing"]
    assert not space.problems("M")
    assert "GONE" in space.json("status")["problems"][0]["message"]


@pytest.mark.parametrize(
    ("category", "material"), [("money-market", True), ("bond", False), ("equity", False)]
)
def test_materiality_depends_on_the_category(space, category, material):
    space.add_settings(f'category = "{category}"')
    space.load(navs=f"date,fund,nav\n{DAY},A,100")
    space.load(navs=f"date,fund,nav\n{DAY},A,100.3")
    (found,) = space.json("status")["funds"][0]["restatements"]
    assert (found["old"], found["new"], found["material"]) == (100, 100.3, material)


def test_an_undeclared_split_in_a_holding_withholds_the_attribution(space):
    hold(space, scaled(walk("X", start="2024-01-02"), 0.25))
    first, *rest = pages(space.pdf("A"))
    assert "The attribution is withheld" in first and "4-for-1 split" in first
    assert not any("Allocation" in page for page in [first, *rest])
    assert "Do not rely" in space.ok("attribute", "A")


def test_a_crash_that_the_nav_bears_out_is_not_a_data_problem(space):
    hold(
        space,
        scaled(walk("X", start="2024-01-02"), 0.5),
        navs=scaled(walk(start="2024-01-02"), 0.5),
    )
    space.add_settings(f"[confirmed_moves]\nA = [{DAY}]")
    assert space.json("attribute", "A")["warnings"] == []


@pytest.mark.parametrize(
    ("weight", "warned", "withheld"), [(0.01, False, False), (0.05, True, False), (0.2, True, True)]
)
def test_unpriced_weight_warns_and_then_withholds(space, weight, warned, withheld):
    hold(
        space,
        walk("X", start="2024-01-02"),
        holdings=f"date,fund,security,weight\n2024-01-02,A,X,{1 - weight}\n2024-01-02,A,Q,{weight}",
    )
    found = space.json("attribute", "A")
    assert (any("unpriced" in each for each in found["warnings"]), bool(found["withheld"])) == (
        warned,
        withheld,
    )


def test_navs_dated_a_day_late_are_found_and_the_advice_mends_them(space):
    late = walk(start="2024-01-02").assign(date=lambda f: f["date"] + pd.offsets.BDay())
    hold(space, walk("X", start="2024-01-02"), navs=late)
    assert "date_offset = -1 for the NAV file" in space.problems("A")["date-offset"]
    space.add_settings('[[sources]]\nmatch = "navs.csv"\ndate_offset = -1')
    space.ok("ingest")
    assert "date-offset" not in space.problems("A")


def test_a_top_ten_list_of_market_values_and_futures_are_noticed(space):
    rows = [f"2024-01-02,A,S{at},Equity,100" for at in range(30)] + [
        f"2024-02-01,A,S{at},Equity,100" for at in range(10)
    ]
    hold(
        space,
        walk("X", start="2024-01-02"),
        holdings="\n".join(
            ["date,fund,security,asset class,market_value", *rows, "2024-01-02,A,ESH4,Futures,1"]
        ),
    )
    problems = space.problems("A")
    assert "has 10 positions where the last had 31" in problems["snapshot"]
    assert "ESH4" in problems["derivatives"]


def test_two_spellings_of_a_fund_are_pointed_out(space):
    space.load(navs=f"date,fund,nav\n{DAY},A,1.5\n{DAY},a.,1.5\n2024-06-13,Ａ,1.5")
    found = space.json("status")
    assert len(found["funds"]) == 2 and "'A' and 'a.'" in found["problems"][0]["message"]


def test_a_split_in_monthly_navs_is_noticed(space):
    dates = pd.date_range("2024-01-31", periods=11, freq="ME")
    space.load(
        navs=pd.DataFrame(
            {"date": dates, "fund": "A", "nav": [100, 104, 99, 103, 108, 103, 47, 49, 47, 50, 52]}
        )
    )
    assert "2-for-1" in space.problems("A")["split"]


def test_a_rebasing_that_may_be_a_correction_is_announced(space):
    space.load(navs=walk(end="2024-06-13"))
    space.load(more=scaled(walk(), 0.98, until="2024-06-13").query("date >= @DAY"))
    assert "multiplied by 0.98 on 2 dates" in space.problems("A")["rebased"]


def test_a_correction_inside_a_rebased_download_is_the_only_restatement(space):
    space.load(navs=walk(end="2024-06-28"))
    space.load(
        navs=scaled(walk(), 1.001, until=DAY).assign(nav=lambda f: (0.98 * f["nav"]).round(4))
    )
    assert [each["date"] for each in space.json("status")["funds"][0]["restatements"]] == [DAY]


def test_a_month_of_corrections_is_no_rebasing_and_a_rule_says_so_for_any_length(space):
    space.load(navs=walk())
    space.load(fix=walk()[-21:].assign(nav=lambda frame: 0.97 * frame["nav"]))
    assert len(space.json("status")["funds"][0]["restatements"]) == 21
    space.add_settings('[[sources]]\nmatch = "long.csv"\ncorrections = true')
    space.load(long=walk()[100:200].assign(nav=lambda frame: 0.97 * frame["nav"]))
    assert space.stored("navs")["nav"][0] == walk()["nav"][0]


def test_two_vendors_names_for_a_sector_become_one(space):
    head = "date,fund,ticker,sector,weight\n"
    space.load(
        one=f"{head}{DAY},A,X,Communication,0.5\n{DAY},A,Y,Communication,0.5",
        two=f"{head}{DAY},B,X,Telecoms,0.5\n{DAY},B,Z,Telecoms,0.3\n{DAY},B,W,Energy,0.2",
    )
    assert space.stored("securities")["sector"].tolist() == ["Energy", *["Communication"] * 3]


def test_screening_on_rates_that_stopped_long_ago_says_so(space):
    space.settings('[defaults]\nrisk_free = "R"')
    space.load(
        navs=walk(),
        rates=pd.DataFrame(
            {"date": pd.bdate_range("2021-12-01", periods=30), "series": "R", "rate": 1}
        ),
    )
    assert "stop on 2022-01-11" in space.json("screen")[0]["warnings"][0]


def test_one_snapshot_from_years_ago_does_not_set_the_feeds_pace(space):
    old = "date,fund,security,weight\n2021-01-04,A,X,1\n2024-01-02,A,X,1"
    hold(space, walk("X", start="2024-01-02"), holdings=old)
    assert "holdings of A are stale" in space.problems("A")["stale"]


def test_a_last_day_with_few_prices_is_named(space):
    prices = pd.concat([walk("X", start="2024-01-02"), walk("Y", start="2024-01-02")[:-1]])
    hold(
        space, prices, holdings="date,fund,security,weight\n2024-01-02,A,X,0.1\n2024-01-02,A,Y,0.9"
    )
    assert "Most prices for 2024-12-31 are missing, so 90%" in space.problems("A")["unpriced"]


@pytest.mark.parametrize(("factor", "withheld"), [(1.04, False), (1.2, True)])
def test_a_benchmark_far_from_its_levels_is_in_the_headline_or_withholds(space, factor, withheld):
    levels = scaled(walk("I", start="2024-01-02"), factor).set_axis(
        ["date", "index", "level"], axis=1
    )
    hold(space, walk("X", start="2024-01-02"), levels=levels)
    space.add_settings('[report]\nhide = ["attribution", "methods", "risk", "screening", "notes"]')
    first = pages(space.pdf("A"))[0]
    assert ("The attribution is withheld" in first) == withheld
    assert ("weights and its levels cost 4.3 points" in first) != withheld
    assert ("fund was a gap in the benchmark’s data" in first) != withheld


def test_a_rate_series_of_two_dates_can_be_stale(space):
    space.settings('[funds.A]\nrisk_free = "R"')
    space.load(navs=walk(), rates="date,series,rate\n2021-12-01,R,3\n2021-12-02,R,3")
    assert "rates in R are stale" in space.problems("A")["stale"]
