"""A fund as a benchmark."""

import pytest
from pytest import approx

from tests.support import pages

D1, D2 = "2024-01-31", "2024-02-29"


@pytest.fixture
def tracked(space):
    """X gains 10% and Y nothing. The tracker has half of each by value, and pays out 2."""
    space.settings_with_rate(
        'benchmark = "I"\n[funds.A]\n[benchmarks.I]\nweights_of = "ETF"\nlevels_of = "ETF"\n'
    )
    space.load(
        prices=f"date,security,price\n{D1},X,10\n{D2},X,11\n{D1},Y,10\n{D2},Y,10",
        sectors="security,sector\nX,Tech\nY,Oil",
        held=f"date,fund,security,weight\n{D1},A,X,0.8\n{D1},A,Y,0.2",
        etf=f"date,fund,security,market_value\n{D1},ETF,X,700\n{D1},ETF,Y,700",
        navs=f"date,fund,nav\n{D1},A,100\n{D2},A,108\n{D1},ETF,100\n{D2},ETF,103",
        paid="date,fund,distribution\n2024-02-15,ETF,2",
    )
    return space


def test_its_holdings_are_the_weights_and_its_navs_with_payouts_the_levels(tracked):
    found = tracked.json("attribute", "A")
    assert (found["portfolio_return"], found["benchmark_return"]) == approx((0.08, 0.05))
    assert found["problems"] == []
    report = tracked.json("status")["funds"]
    assert [fund["fund"] for fund in report] == ["A"]
    first_page = pages(tracked.pdf("A").read_bytes())[0]
    assert "5.0%" in first_page and "by a tracker fund, after its fees" in first_page


def test_a_change_to_its_files_makes_the_report_again(tracked):
    tracked.night(send=False)
    assert tracked.night(send=False).rendered == []
    tracked.load(again=f"date,fund,security,market_value\n{D1},ETF,X,600\n{D1},ETF,Y,400")
    assert tracked.night(send=False).rendered == ["A"]
    assert tracked.json("attribute", "A")["benchmark_return"] == approx(0.06)
