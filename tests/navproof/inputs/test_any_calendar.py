"""Any honest feed gives the returns of a plain "last value on or before" calculation."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import index_on, report, walk, windows

WEEKS = ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu", "Sat Sun Mon Tue Wed", "1111110", "1111111"]
MONTHS_BACK = {"1y": 12, "3y": 36, "5y": 60}


def draw_market(rng):
    start = pd.Timestamp("2019-06-01") + pd.Timedelta(days=int(rng.integers(700)))
    days = pd.bdate_range(start, "2025-09-30", freq="C", weekmask=rng.choice(WEEKS))
    shut = rng.random(len(days)) < 0.025
    for at in rng.integers(100, len(days) - 100, 2):
        shut[at : at + rng.integers(3, 13)] = True
    return index_on(days[~shut], seed=rng.integers(1000)).set_index("date")["level"]


def draw_fund(rng, market, frequency):
    """Its NAVs and payouts, and the value of a holding with those reinvested."""
    moves = market.pct_change().fillna(0) + rng.normal(0, 0.002, len(market))
    value = (100 * (1 + moves).cumprod()).iloc[rng.integers(200) :]
    if frequency != "D":
        value = value.groupby(value.index.to_period(frequency)).tail(1)
    share = np.where(rng.random(len(value)) < 10 / len(value), rng.uniform(0.002, 0.04), 0)
    share[0] = 0
    navs = value / np.cumprod(1 + share)
    rows = {"date": value.index, "fund": "F", "nav": navs, "distribution": navs * share}
    return pd.DataFrame(rows), value


def plain_return(values, start, end):
    return values[:end].iloc[-1] / values[:start].iloc[-1] - 1


@pytest.mark.parametrize("seed", range(32))
def test_every_return_is_from_the_last_value_on_or_before(space, seed):
    rng = np.random.default_rng(seed)
    market = draw_market(rng)
    frequency = ["D", "W-FRI", "D", "M", "D", "Q", "W-WED", "D"][seed % 8]
    navs, value = draw_fund(rng, market, frequency)
    fiscal = int(rng.choice([3, 6, 9, 12]))
    space.settings_with_rate(f'[funds.F]\nbenchmark = "I"\nfiscal_year_end = {fiscal}')
    space.load(navs=navs, index=market.reset_index().assign(index="I"))
    as_of = pd.Timestamp(str(rng.choice(["2024-09-30", "2024-12-31", "2025-03-31", "2025-06-30"])))
    found = report(space, "--as-of", as_of.date())

    def back(months):
        return as_of - pd.offsets.MonthEnd(months)

    starts = {name: back(months) for name, months in MONTHS_BACK.items()}
    starts |= {"month": back(1), "quarter": back(3), "inception": value.index[0]}
    starts["year_to_date"] = back((as_of.month - fiscal - 1) % 12 + 1)
    spans = {name: (start, as_of) for name, start in starts.items()}
    for year in range(value.index[0].year + 1, as_of.year):
        spans[str(year)] = pd.Timestamp(year - 1, 12, 31), pd.Timestamp(year, 12, 31)
    shown = windows(found)
    for name, (start, end) in spans.items():
        row = shown[name]
        if start < value.index[0] or (frequency, name) == ("Q", "month"):
            assert row["fund"] is None, name
            continue
        used = value[:start].index[-1], value[:end].index[-1]
        assert (row["start"], row["end"]) == tuple(str(each.date()) for each in used), name
        years = MONTHS_BACK.get(name, 12) / 12
        if name == "inception":
            years = (used[1] - used[0]).days / 365.25
        for side, values in (("fund", value), ("benchmark", market)):
            expected = (1 + plain_return(values, *used)) ** (1 / years) - 1
            assert row[side] == approx(expected, abs=3e-4 if name == "inception" else 1e-9), name
    assert found["problems"] == []


@pytest.mark.parametrize("setting", ['calendar = "XNYS"', "holidays = [2024-03-29]", "later value"])
def test_a_year_to_the_eve_of_good_friday_starts_with_a_months_close(space, setting):
    navs = walk("F", end="2024-04-02" if setting == "later value" else "2024-03-28")
    navs = navs[navs["date"] != "2024-03-29"]
    space.settings_with_rate("[funds.F]\n" + setting.replace("later value", ""))
    space.load(navs=navs)
    year = windows(report(space, "--as-of", "2024-03-31"))["1y"]
    assert (year["start"], year["end"]) == ("2023-03-31", "2024-03-28")


def test_an_index_whose_market_is_shut_stands_still_in_a_blend(space):
    navs = walk("F", start="2024-11-29")
    home, away = index_on(navs["date"]), index_on(navs["date"][:-1], "J", seed=3)
    blend = '[benchmarks.MIX]\nblend = { I = 0.6, J = 0.4 }\nrebalance = "monthly"\n'
    space.settings_with_rate('[funds.F]\nbenchmark = "MIX"\n' + blend)
    space.load(navs=navs, index=pd.concat([home, away]))
    assert windows(report(space))["month"]["benchmark"] is None
    space.add_settings('[benchmarks.J]\ncalendar = "XTKS"')
    growth = [each["level"].iloc[-1] / each["level"].iloc[0] for each in (home, away)]
    assert windows(report(space))["month"]["benchmark"] == approx(np.dot([0.6, 0.4], growth) - 1)


def test_a_closure_over_a_months_end_drops_no_month_and_an_outage_is_a_gap(space):
    navs = walk("F")
    index = index_on(navs["date"])
    shut = navs["date"].between("2023-01-20", "2023-02-10")
    space.settings_with_rate('[funds.F]\nbenchmark = "I"')
    space.load(navs=navs[~shut], index=index[~shut])
    found = report(space)
    assert (found["performance"]["risk"]["months"], found["problems"]) == (36, [])
    space.load(index=index)
    assert [each["code"] for each in report(space)["problems"]] == ["gap"]


def test_a_quarterly_fund_gets_its_risk_from_quarters(space):
    navs = walk("F", start="2020-12-31")
    navs = navs.groupby(navs["date"].dt.to_period("Q")).tail(1)
    space.settings_with_rate("[funds.F]")
    space.load(navs=navs)
    expected = navs["nav"].pct_change().tail(12).std() * 2
    assert report(space)["performance"]["risk"]["volatility"] == approx(expected)


def test_a_weekly_fund_is_screened_on_its_weeks(space):
    navs = walk("F", mean=0, volatility=0.006)
    navs["nav"] = navs["nav"].ewm(span=25).mean()
    space.settings_with_rate('[funds.F]\ncategory = "equity"')
    space.load(navs=navs[navs["date"].dt.day_of_week == 4])
    screens = {each["name"]: each for each in report(space)["screening"]["tests"]}
    assert screens["smoothing"]["status"] == "alert"
    assert "week" in screens["smoothing"]["reason"]


def test_a_date_offset_goes_by_the_funds_own_week(space):
    dates = pd.bdate_range("2024-01-01", "2024-02-29", freq="C", weekmask=WEEKS[1])
    space.settings_with_rate('[[sources]]\nmatch = "navs.csv"\ndate_offset = -1')
    space.load(navs=pd.DataFrame({"date": dates, "fund": "F", "nav": 10.0}))
    assert space.stored("navs")["date"][1:].tolist() == dates[:-1].strftime("%F").tolist()


def test_months_dated_the_first_are_a_question_that_a_rule_settles(space):
    months = pd.date_range("2023-01-01", periods=24, freq="MS")
    space.write("r.csv", pd.DataFrame({"date": months, "fund": "F", "return": 0.01}))
    space.write("i.csv", pd.DataFrame({"date": months, "index": "I", "return": 0.005}))
    refused = space.run("ingest")
    assert refused.status == 1
    assert refused.text.count('dated = "month"') == 2
    space.settings_with_rate(
        '[funds.F]\nbenchmark = "I"\n[[sources]]\nmatch = "*.csv"\ndated = "month"'
    )
    space.ok("ingest")
    year = windows(report(space))["2024"]
    assert year["end"] == "2024-12-31"
    assert (year["fund"], year["benchmark"]) == approx((1.01**12 - 1, 1.005**12 - 1))
