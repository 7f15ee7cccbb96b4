import numpy as np
import pandas as pd
import pytest

from tests.markets import ShareMarket, long
from tests.support import body, pages, report, walk

MARKET = ShareMarket()
WEIGHTS = MARKET.tilted("S5")


@pytest.fixture
def indexed(space):
    space.settings_with_rate(
        'benchmark = "I"\n[funds.F]\nboard = ["b@example.org"]\nsend = "nightly"'
    )
    space.load(**MARKET.files(F=WEIGHTS))
    return space


def factsheet(weights):
    table = pd.DataFrame(weights.T, MARKET.sectors, MARKET.dates[:-1]).groupby(level=0).sum().T
    return long(100 * table.iloc[::20], "Sector", "Weight (%)", Fund="F")


def test_an_estimate_is_labelled_wherever_it_is_shown(indexed):
    found = indexed.json("attribute", "F")
    low, high = found["intervals"]["allocation"]
    assert found["basis"] == "estimated"
    assert found["effects"]["allocation"] == pytest.approx(MARKET.allocation(WEIGHTS), abs=0.005)
    assert low < found["effects"]["allocation"] < high
    assert found["reconciliation"]["residual"] == pytest.approx(0, abs=1e-12)
    indexed.night()
    assert "By an estimate from its NAVs" in body(indexed.mails("b@")[0])
    first, second, *_ = pages(indexed.pdf("F"))
    assert "Allocation, estimated" in first and "security choice may have helped or hurt" in first
    assert "90% interval" in second and "≈" in second


def test_a_fund_that_the_index_cannot_explain_gets_its_report_with_the_reason(indexed):
    indexed.load(navs=walk("F", "2024-01-02", "2024-12-31"))
    found = report(indexed)
    assert found["attribution"] is None and "cannot explain" in found["attribution_note"]
    assert "cannot explain" in indexed.run("attribute", "F").text


def test_a_factsheet_gives_an_exact_allocation_and_holdings_come_before_it(indexed):
    indexed.load(factsheet=factsheet(WEIGHTS))
    found = indexed.json("attribute", "F")
    assert (found["basis"], "intervals" in found) == ("segment-weights", False)
    assert found["effects"]["allocation"] == pytest.approx(MARKET.allocation(WEIGHTS), abs=2e-4)
    assert "Selection is all the rest" in pages(indexed.pdf("F"))[1]
    indexed.load(holdings=MARKET.holdings(WEIGHTS))
    exact, both = indexed.json("attribute", "F"), indexed.json("attribute", "F", "--estimate")
    assert (exact["basis"], both["basis"]) == ("holdings", "estimated")
    assert both["disclosed"]["effects"] == exact["effects"]
    assert "As disclosed" in indexed.ok("attribute", "F", "--estimate")


def test_a_list_of_the_largest_holdings_leaves_an_estimate(indexed):
    indexed.load(top=MARKET.holdings(WEIGHTS).sort_values("weight").groupby("date").tail(10))
    assert indexed.json("attribute", "F")["basis"] == "estimated"


@pytest.mark.parametrize(("disclosed", "status"), [("S5", "passed"), ("S0", "watch")])
def test_a_nav_unlike_the_disclosed_weights_is_evidence(indexed, disclosed, status):
    indexed.load(factsheet=factsheet(MARKET.tilted(disclosed)))
    tests = {each["name"]: each for each in report(indexed)["screening"]["tests"]}
    assert tests["sector_weights"]["status"] == status


def test_estimates_are_ranked_only_when_asked_for_and_are_marked(space):
    funds = {f"F{seed}": MARKET.fund_weights(seed) for seed in range(4)}
    space.settings_with_rate('benchmark = "I"')
    held = pd.concat(MARKET.holdings(funds[name], name) for name in ("F0", "F1", "F2"))
    space.load(**MARKET.files(**funds), holdings=held)
    assert "F3" not in {row["fund"] for row in space.json("rank")["ranks"]}
    ranks = space.json("rank", "--estimate")["ranks"]
    assert {row["fund"] for row in ranks if row["basis"] == "estimated"} == {"F3"}
    assert "F3 (estimated)" in space.ok("rank", "--estimate")


PENSION = {
    "navs": "date,fund,nav\n2023-12-31,F,10\n2024-01-31,F,10.3\n2024-02-29,F,10.4\n",
    "levels": "date,index,level\n2023-12-31,EQ,100\n2024-01-31,EQ,104\n2024-02-29,EQ,106\n"
    "2023-12-31,FI,100\n2024-01-31,FI,99\n2024-02-29,FI,100\n",
}
INDICES = 'segment_indices = { Shares = "EQ", Bonds = "FI" }\n'


@pytest.mark.parametrize(
    ("settings", "files"),
    [
        (
            INDICES + 'benchmark = "B"\n[benchmarks.B]\nblend = {EQ = 0.6, FI = 0.4}\n'
            'rebalance = "never"',
            {
                "w": "date,fund,asset class,weight\n"
                "2023-12-31,F,Shares,0.7\n2023-12-31,F,Bonds,0.3\n"
            },
        ),
        (
            INDICES,
            {
                "w": "date,fund,segment,portfolio_weight,benchmark_weight\n"
                "2023-12-31,F,Shares,0.7,0.6\n2023-12-31,F,Bonds,0.3,0.4\n"
            },
        ),
        (
            'benchmark = "B"',
            {
                "w": "date,fund,segment,weight\n2023-12-31,F,EQ,0.7\n2023-12-31,F,FI,0.3\n",
                "b": "date,index,segment,weight\n2023-12-31,B,EQ,0.6\n2023-12-31,B,FI,0.4\n",
            },
        ),
    ],
)
def test_a_pension_fund_needs_no_security_prices(space, settings, files):
    space.settings_with_rate(settings)
    space.load(**PENSION, **files)
    found = space.json("attribute", "F", "--linking", "geometric")
    assert found["basis"] == "segment-weights"
    assert found["effects"]["allocation"] == pytest.approx(1.042 / 1.036 - 1)
    assert found["effects"]["selection"] == pytest.approx(1.04 / 1.042 - 1)
    assert report(space)["attribution"]["basis"] == "segment-weights"


def test_a_table_of_segments_may_lack_the_funds_own_returns(space):
    space.settings_with_rate()
    rows = pd.DataFrame(
        {
            "date": np.repeat(["2024-01-31", "2024-02-29"], 2),
            "fund": "F",
            "segment": ["Shares", "Bonds"] * 2,
            "portfolio_weight": [0.7, 0.3] * 2,
            "benchmark_weight": [0.6, 0.4] * 2,
            "benchmark_return": [0.04, -0.01, 0.0, 0.0],
        }
    )
    space.load(navs=PENSION["navs"], segments=rows)
    found = space.json("attribute", "F", "--linking", "geometric")
    assert found["effects"]["allocation"] == pytest.approx(1.025 / 1.02 - 1)
    assert found["portfolio_return"] == pytest.approx(0.04)


def test_a_hedge_is_never_passed_off_as_selection_and_a_short_factsheet_is_named(indexed):
    indexed.load(factsheet=factsheet(0.9 * WEIGHTS))
    assert "sums to 90.0%" in " ".join(indexed.json("attribute", "F")["warnings"])
    indexed.add_settings("hedge = { USD = 1 }")
    assert "currency hedge cannot be told" in indexed.run("attribute", "F").text
