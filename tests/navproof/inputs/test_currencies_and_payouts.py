"""Stated currencies, payouts and corporate actions."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import index_on, pages, report, walk, windows

DATES = pd.bdate_range("2023-12-29", "2024-03-29")


def growth(values):
    return values.iloc[-1] / values.iloc[0] - 1


def whole(space):
    return windows(report(space))["inception"]


def test_an_index_in_another_currency_is_converted_or_withheld_with_the_rate_named(space):
    index = index_on(DATES)
    space.settings_with_rate('[funds.F]\nbenchmark = "I"\ncurrency = "EUR"')
    space.load(navs=walk("F", DATES[0], DATES[-1]), index=index.assign(currency="USD"))
    found = report(space)
    assert windows(found)["inception"]["benchmark"] is None
    assert any("USD" in each["message"] and "EUR" in each["message"] for each in found["problems"])
    rate = np.linspace(1.1, 1.0, len(DATES))
    space.load(fx=pd.DataFrame({"date": DATES, "base": "EUR", "quote": "USD", "rate": rate}))
    assert whole(space)["benchmark"] == approx(growth(index["level"] / rate))


@pytest.mark.parametrize(("old", "new", "rate"), [("GBp", "GBP", 100), ("BGN", "EUR", 1.95583)])
def test_a_nav_may_change_its_unit(space, old, new, rate):
    navs = walk("F", DATES[0], DATES[-1])
    early = navs["date"] < "2024-02-01"
    space.settings_with_rate('[fixed_exchange_rates]\n"EUR/BGN" = 1.95583')
    space.load(
        navs=navs.assign(
            nav=navs["nav"] * np.where(early, rate, 1), currency=np.where(early, old, new)
        )
    )
    assert whole(space)["fund"] == approx(growth(navs["nav"]))
    assert report(space)["problems"] == []


@pytest.mark.parametrize(
    "files",
    [
        ["date,fund,nav,Income,Capital Gains\n2024-01-05,F,10,,\n2024-01-12,F,9.7,0.1,0.2"],
        ["date,fund,nav,Income,Capital Gains,Total Distribution\n2024-01-05,F,10,,,\n"
         "2024-01-12,F,9.7,0.1,0.2,0.3"],
        ["date,fund,nav,distribution\n2024-01-05,F,10,\n2024-01-10,F,,0.3\n2024-01-12,F,9.7,"],
        ["date,fund,nav\n2024-01-05,F,10\n2024-01-12,F,9.7",
         "Fund,Ex-Date,Pay Date,Amount\nF,2024-01-09,2024-01-31,0.3"],
        ["date,fund,nav\n2024-01-05,F,10\n2024-01-12,F,5", "date,fund,split\n2024-01-09,F,2"],
        ["date,fund,nav,distribution\n2024-01-05,F,10,\n2024-01-12,F,9.7,0.3",
         "date,fund,distribution\n2024-01-12,F,0.3"],
    ],
)  # fmt: skip
def test_payouts_and_splits_count_once_however_they_come(space, files):
    space.settings_with_rate()
    space.load(**{f"file{at}": text + "\n" for at, text in enumerate(files)})
    assert whole(space)["fund"] == approx(0, abs=1e-12)


def test_adjusted_downloads_that_do_not_overlap_are_joined(space):
    navs = walk("F", DATES[0], DATES[-1]).set_index("date")["nav"]
    paid = pd.Series(np.where(DATES.day == 15, 0.8, 0), DATES)
    factor = (1 - paid.shift(-1) / navs).fillna(1)
    space.settings_with_rate('[[sources]]\nmatch = "*.csv"\nfund = "F"')
    for month, rows in navs.groupby(DATES.to_period("M")):
        adjusted = rows * factor[rows.index][::-1].cumprod()[::-1]
        columns = {"Close": adjusted, "Dividends": paid[rows.index], "Stock Splits": 0}
        space.write(f"{month}.csv", pd.DataFrame(columns).rename_axis("Date").reset_index())
    space.ok("ingest")
    assert whole(space)["fund"] == approx(((navs + paid) / navs.shift()).prod() - 1)


def test_an_adjusted_close_that_misses_a_dividend_is_said_to(space):
    space.settings_with_rate('[[sources]]\nmatch = "*.csv"\nfund = "F"')
    rows = "Date,Close,Adj Close,Dividends\n2024-01-04,50,50,0\n2024-01-05,48,48,2\n"
    assert "2024-01-05" in space.load(navs=rows).split("warning")[1]


def test_a_total_return_level_is_preferred_and_a_price_index_is_called_one(space):
    space.settings_with_rate('[funds.F]\nbenchmark = "I"\n[funds.G]\nbenchmark = "P"')
    space.load(
        navs=pd.concat([walk(fund, "2024-01-04", "2024-01-05") for fund in "FG"]),
        both="date,index,Price Index,Total Return Index\n"
        "2024-01-04,I,100,200\n2024-01-05,I,100,202",
        price="date,index,Price Index\n2024-01-04,P,100\n2024-01-05,P,101",
    )
    assert whole(space)["benchmark"] == approx(0.01)
    assert "price index" in pages(space.pdf("G"))[0]


def test_an_undeclared_consolidation_is_a_problem_until_it_is_declared(space):
    navs = walk("F", DATES[0], DATES[-1])
    space.settings_with_rate()
    space.load(navs=navs.assign(nav=navs["nav"] * np.where(DATES >= "2024-02-15", 1.25, 1)))
    assert "2024-02-15" in space.problems("F")["lone-rise"]
    space.load(splits="date,fund,split\n2024-02-15,F,4:5\n")
    assert space.problems("F") == {}
    assert whole(space)["fund"] == approx(growth(navs["nav"]))


@pytest.fixture
def market(space):
    """Three shares. `load` takes their quotes, and gives the fund the NAV of their true values."""
    rng = np.random.default_rng(1)
    true = pd.DataFrame(
        50 * np.cumprod(1 + rng.normal(0, 0.008, (len(DATES), 3)), axis=0), DATES, list("ABC")
    )

    def load(quotes, values=true, **more):
        held = {"date": DATES[0], "security": list("ABC")}
        nav = (values / values.iloc[0]) @ [0.5, 0.3, 0.2]
        prices = quotes.rename_axis(index="date", columns="security").stack().dropna()
        space.settings_with_rate('[funds.F]\nbenchmark = "I"')
        space.load(
            prices=prices.rename("price").reset_index(),
            holdings=pd.DataFrame(held | {"fund": "F", "weight": [0.5, 0.3, 0.2]}),
            weights=pd.DataFrame(held | {"index": "I", "weight": [0.2, 0.3, 0.5]}),
            securities="security,sector\nA,Tech\nB,Tech\nC,Energy\nNEW,Tech\n",
            navs=pd.DataFrame({"date": DATES, "fund": "F", "nav": 100 * nav}),
            **more,
        )
        return growth(nav)

    return true, load, DATES >= "2024-02-15"


def declare(space, text):
    space.add_settings(f'[[corporate_actions]]\ndate = 2024-02-15\nsecurity = "A"\n{text}')


def test_a_spin_off_is_named_and_can_be_declared(space, market):
    true, load, after = market
    quotes = true.assign(A=true["A"] * np.where(after, 0.7, 1), NEW=0.15 * true["A"][after])
    expected = load(quotes)
    assert "A moves by" in space.problems("F")["corporate-action"]
    assert "2024-02-15" in space.problems("F")["corporate-action"]
    declare(space, "spin_off = { NEW = 2 }")
    found = space.json("attribute", "F")
    assert (found["portfolio_return"], found["problems"]) == (approx(expected), [])


def test_a_merger_is_named_and_can_be_declared(space, market):
    true, load, after = market
    values = true.assign(A=np.where(after, 1.1 * true["B"], true["A"]))
    expected = load(true.assign(A=true["A"][~after]), values)
    assert "prices of A stop on 2024-02-14" in space.problems("F")["corporate-action"]
    declare(space, "merged_into = { B = 1.1 }")
    assert space.json("attribute", "F")["portfolio_return"] == approx(expected)


def test_a_fall_that_the_nav_bears_out_is_not_called_a_split(space, market):
    true, load, after = market
    halved = true.assign(A=true["A"] * np.where(after, 0.5, 1))
    load(halved, halved)
    status = space.json("status")
    problems = status["problems"] + status["funds"][0]["problems"]
    assert not [each for each in problems if each["code"] == "split"]


def test_a_split_that_is_in_the_prices_already_is_not_applied_twice(space, market):
    true, load, _ = market
    expected = load(true, splits="date,security,split\n2024-02-15,A,2\n")
    assert "applied twice" in space.problems("F")["split"]
    assert space.json("attribute", "F")["portfolio_return"] == approx(expected)
