"""What a manager report shows beyond returns and effects."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from attribution.history import History
from attribution.risk import deepest_falls, risk_class
from tests.markets import ShareMarket, long
from tests.support import broken_rules, pages, report, walk

MARKET = ShareMarket()
NEAR = MARKET.held((0.7 * MARKET.neutral + 0.3 * MARKET.fund_weights(0))[0])


@pytest.fixture
def held(space):
    space.settings_with_rate('benchmark = "I"\n[funds.F]\ncategory = "equity"\n')
    levels = MARKET.navs(MARKET.neutral, 1).rename_axis("date").reset_index(name="level")
    files = MARKET.files(F=NEAR) | {
        "holdings": MARKET.holdings(NEAR),
        "levels": levels.assign(index="I"),
    }
    space.load(**files)
    return space


def test_positioning_follows_from_the_closing_weights(held):
    found = report(held)["positioning"]
    fund, index = _closing(NEAR), _closing(MARKET.neutral)
    assert found["active_share"] == pytest.approx(np.abs(fund - index).sum() / 2)
    assert found["top_ten_weight"] == pytest.approx(np.sort(fund)[-10:].sum())
    assert found["overweights"][0]["security"] == f"X{(fund - index).argmax()}"
    assert found["turnover"] is None and found["valued_by_model"] is None


def _closing(weights):
    grown = weights[-1] * (1 + MARKET.returns[-1])
    return grown / grown.sum()


def test_turnover_is_the_lesser_of_purchases_and_sales(held):
    later = MARKET.fund_weights(1)
    held.load(holdings=MARKET.holdings(np.vstack([MARKET.neutral[:120], later[120:]])))
    traded = np.abs(later[120] - MARKET.neutral[120]).sum() / 2
    assert report(held)["positioning"]["turnover"] == pytest.approx(traded)


def test_an_active_fund_that_hugs_its_index_is_noted_and_a_tracker_is_not(held):
    earlier = walk("F", "2023-10-02", "2024-01-01", 0, 1e-4)
    index = earlier.rename(columns={"nav": "level", "fund": "index"}).assign(index="I")
    held.load(
        earlier=earlier,
        more=index,
        december=pd.DataFrame(
            {"date": ["2024-12-31"], "fund": "F", "nav": MARKET.navs(NEAR).iloc[-1]}
        ),
    )
    assert report(held)["tracking"]["closet_index_tests_met"] == 3
    assert "Close to its index" in pages(held.pdf("F"))[0]
    held.add_settings("tracker = true")
    first = pages(held.pdf("F"))[0]
    assert "As a tracker, it is judged on" in first and "Close to its index" not in first


def test_a_share_class_has_the_portfolios_effects_and_its_own_fees(held):
    held.add_settings('[funds.R]\nclass_of = "F"\nexpense_ratio_pct = 1.5')
    years = (MARKET.dates - MARKET.dates[0]).days.to_numpy() / 365
    held.load(retail=long((MARKET.navs(NEAR) * 0.985**years).to_frame("R"), "fund", "nav"))
    main, retail = (held.json("attribute", fund) for fund in "FR")
    assert retail["effects"] == main["effects"] and retail["reconciliation"]["fees"] < -0.01
    assert "share-class" not in held.problems("R")
    assert "Before fees" in pages(held.pdf("R"))[0]
    held.load(retail=long((MARKET.navs(NEAR) * 0.97**years).to_frame("R"), "fund", "nav"))
    assert "same portfolio" in held.problems("R")["share-class"]


def test_a_younger_class_in_another_currency_is_held_to_its_own_life_and_money(held):
    held.add_settings('currency = "USD"\n[funds.E]\nclass_of = "F"\ncurrency = "EUR"')
    rate = pd.Series(np.linspace(0.9, 1.1, 261), MARKET.dates)
    fx = long(rate.to_frame("EUR"), "quote", "rate", base="USD")
    currencies = pd.DataFrame(
        {"security": MARKET.sectors.index, "sector": MARKET.sectors, "currency": "USD"}
    )
    navs = long((MARKET.navs(NEAR) * rate)[100:].to_frame("E"), "fund", "nav")
    held.load(fx=fx, euro=navs, securities=currencies)
    found = held.json("attribute", "E")
    assert found["start"] == str(MARKET.dates[100].date())
    assert abs(found["reconciliation"]["index_difference"]) < 0.01
    assert "share-class" not in held.problems("E")


@pytest.mark.parametrize(("mode", "name"), [("RGBA", "logo.png"), ("CMYK", "logo.jpg")])
def test_a_report_with_a_logo_and_a_commentary_is_valid_and_keeps_the_words_as_text(
    held, mode, name
):
    Image.new(mode, (60, 20), "red").save(held.root / name)
    held.add_settings(f'[report]\nlogo = "{name}"')
    (held.root / "commentary/F").mkdir(parents=True)
    words = "# Our year\nWe were **early**.\n\n- <img src='file:///x'> {{ 1 + 1 }}"
    (held.root / "commentary/F/2024-12.md").write_text(words)
    text = pages(pdf := held.pdf("F"))
    assert "Our year We were early. • <img src='file:///x'> {{ 1 + 1 }}" in " ".join(text)
    assert "the manager’s own words" in " ".join(text) and len(text) <= 8
    assert not broken_rules(pdf.read_bytes())


@pytest.mark.parametrize(("volatility", "expected"), [(0.003, 1), (0.03, 3), (0.12, 5), (0.3, 7)])
def test_the_risk_class_needs_five_years(volatility, expected):
    navs = walk(start="2019-12-02", volatility=volatility / 16).set_index("date")["nav"]
    assert risk_class(History.of(navs)) == expected
    assert risk_class(History.of(navs.iloc[100:])) is None


def test_falls_have_their_length_and_recovery():
    dates = np.arange("2024-01-01", "2024-01-08", dtype="datetime64[D]")
    deep, shallow = deepest_falls(dates, np.array([100, 90, 95, 100, 110, 88, 99.0]))
    assert (deep.depth, deep.peak.day, deep.trough.day, deep.recovered) == (
        pytest.approx(-0.2),
        5,
        6,
        None,
    )
    assert (shallow.peak.day, shallow.trough.day, shallow.recovered.day) == (1, 2, 4)
