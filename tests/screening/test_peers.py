"""Screening against peers, against a fund's own past, and against its holdings."""

import numpy as np
import pandas as pd
import pypdfium2
import pytest

import screening
from benchmarks import doctoring
from tests.support import Space, pages, report, walk

DATES = pd.bdate_range("2021-12-31", "2024-12-31")
RATES = pd.Series(2.0, pd.to_datetime(["2020-01-01"]))


def market(slow=0.0, count=8, size=0.002):
    """Bond funds that share a market, whose prices come late by the share `slow`."""
    rng = np.random.default_rng(4)
    true = rng.normal(0.0001, size, (len(DATES), 1)) + rng.normal(0, size / 4, (len(DATES), count))
    shown = (1 - slow) * true + slow * np.roll(true, 1, axis=0)
    return pd.DataFrame(100 * np.cumprod(1 + shown, axis=0), DATES, [*"FABCDEGH"[:count]])


def doctored(doctor, navs, strength=1.0):
    return doctor(navs, RATES, np.random.default_rng(5), strength)


def screened(navs, funds=None, rate=2.0, **options):
    peers = None if funds is None else funds.drop(columns="F")
    return screening.screen(navs, rate, peers=peers, category="bond", **options)


def test_slow_pricing_is_a_watch_alone_and_clear_among_peers_or_beside_their_index():
    funds = market(slow=0.4)
    alone = screened(funds["F"])
    assert alone.verdict == "watch" and "would settle it" in alone.reasons[0]
    assert screened(funds["F"], funds).verdict == "clear"
    index = funds.drop(columns="F").mean(axis=1).rename("MUNI")
    assert screening.screen(funds["F"], 2.0, peers=index).verdict == "clear"


@pytest.mark.parametrize(
    ("doctor", "strength", "screen"),
    [
        (doctoring.smoothed, 0.6, "smoothing"),
        (doctoring.smoothed_lately, 1, "change"),
        (doctoring.pumped, 0.6, "pumping"),
        (doctoring.deferred, 1, "discontinuity"),
        (doctoring.frozen, 1, "stale_nav"),
        (doctoring.fabricated, 0.6, "unrelated_to_peers"),
        (doctoring.fabricated, 1, "doubt_ratio"),
    ],
)
def test_doctoring_stands_out_among_peers_with_a_picture(doctor, strength, screen):
    funds = market()
    found = screened(doctored(doctor, funds["F"], strength), funds).findings
    assert found[screen].status == "alert"
    assert all(bool(each.picture) == each.flagged for each in found.values())


def test_a_change_is_dated():
    navs = doctored(doctoring.smoothed_lately, market()["F"])
    since = screened(navs, market()).findings["change"].since
    assert abs(pd.Timestamp(since) - pd.Timestamp("2024-01-01")).days < 45


def test_a_whole_market_that_moves_at_quarter_ends_or_a_day_later_accuses_no_one():
    funds = market()
    marked = funds.mul(1 + 0.005 * ~DATES.to_period("Q").duplicated(keep="last"), axis=0)
    assert screened(marked["F"], marked).verdict == "clear"
    assert screened(funds["F"].shift().dropna(), funds).verdict == "clear"


def test_one_default_month_end_income_and_weekend_rows_accuse_no_one():
    calm = market(size=0.0003)["F"] * np.exp(0.00015 * np.arange(len(DATES)))
    assert screened(calm * np.where(DATES > "2023-05-10", 0.9, 1)).verdict == "clear"
    booked = np.cumprod(1 + 0.004 * ~DATES.to_period("M").duplicated(keep="last"))
    assert screened(market()["F"] * booked).findings["pumping"].status == "passed"
    every_day = market()["F"].asfreq("D", "ffill")
    assert screened(every_day * np.exp(0.0001 * np.arange(len(every_day)))).verdict == "clear"


def test_an_error_in_the_risk_free_rate_changes_no_verdict():
    funds = market(size=0.0002).mul(np.exp(0.00004 * np.arange(len(DATES))), axis=0)
    for rate in (1.0, 2.0, 3.0):
        assert screened(funds["F"], rate=rate).verdict == "clear"
    assert screened(funds["F"], funds, rate=0.0).verdict == "clear"


@pytest.fixture
def listed(space):
    """F is smoothed, as is A of the same house. The others are loaded only as peers."""
    funds = market()
    for fund in "FA":
        funds[fund] = doctored(doctoring.smoothed, funds[fund])
    rows = funds.rename_axis(index="date", columns="fund").stack().rename("nav").reset_index()
    lines = [f"{f},Fund {f},credit,{'Ours' if f in 'FA' else f},{f in 'FA'}" for f in funds]
    space.settings_with_rate('[funds.F]\nname = "Our Fund"')
    space.load(navs=rows, funds="\n".join(["fund,name,peer_group,house,report", *lines]))
    return space


def test_a_fund_list_gives_peers_from_other_houses_and_they_get_no_report(listed):
    every = listed.json("screen")
    assert [each["fund"] for each in every] == ["A", "F"]
    assert listed.json("screen", "F") == every[1:]
    assert (every[1]["verdict"], every[1]["peer_group"]["funds"]) == ("alert", 6)
    assert "the median of its 6 peers" in every[1]["reasons"][0]
    assert report(listed)["name"] == "Our Fund"
    assert "only as a peer" in listed.run("report", "B").err


def test_both_reports_show_the_evidence_and_a_peers_new_navs_redo_them(listed):
    outcome = listed.night(send=False)
    assert sorted(path.stem for path in outcome.folder.iterdir()) == ["A", "F", "compliance"]
    assert "funds of other houses" in pages(outcome.folder / "F.pdf")[0]
    for name in ("F", "compliance"):
        text = " ".join(pages(outcome.folder / f"{name}.pdf"))
        assert "When the fund shows a move of its 6 peers" in text and "At once" in text
    assert len(pypdfium2.PdfDocument(outcome.folder / "F.pdf")) <= 8
    assert listed.night(send=False).rendered == []
    listed.load(fix="date,fund,nav\n2024-06-03,B,101\n")
    assert listed.night(send=False).rendered == ["A", "F"]


def witnessed(space, doctor=None, frozen_weight=0.0):
    prices = walk("X").rename(columns={"fund": "security", "nav": "price"})
    true = prices.set_index("date")["price"]
    true = (1 - frozen_weight) * true / true.iloc[0] + frozen_weight
    navs = doctored(doctor, true) if doctor else true
    space.settings_with_rate('benchmark = "I"\ncategory = "bond"')
    space.load(
        prices=pd.concat([prices, prices.assign(security="LOAN", price=100.0)]),
        navs=pd.DataFrame({"date": DATES, "fund": "F", "nav": navs.to_numpy()}),
        holdings=f"date,fund,security,weight\n2021-12-31,F,X,{1 - frozen_weight}\n"
        f"2021-12-31,F,LOAN,{frozen_weight}",
        index="date,index,security,weight\n2021-12-31,I,X,1",
    )
    return {test["name"]: test["status"] for test in space.json("screen")[0]["tests"]}


@pytest.mark.parametrize(
    ("doctor", "status"),
    [(None, "passed"), (doctoring.invented, "alert"), (doctoring.smoothed, "alert")],
)
def test_the_holdings_show_a_nav_that_is_invented_or_late(space, doctor, status):
    assert witnessed(space, doctor)["follows_holdings"] == status


def test_a_large_weight_in_prices_that_never_move_is_a_watch(space):
    found = witnessed(space, frozen_weight=0.3)
    assert (found["unmoved_prices"], found["follows_holdings"]) == ("watch", "passed")


def test_a_treasury_bill_fund_is_not_accused_beside_peers_that_are_nothing_like_it(
    shared, tmp_path
):
    space = Space.copy_of(shared / "honest", tmp_path / "honest")
    settings = (space.root / "navproof.toml").read_text()
    space.settings(settings.replace("[defaults]", '[defaults]\npeer_group = "all"'))
    space.ok("ingest")
    (found,) = space.json("screen", "SHV")
    assert found["peer_group"]["funds"] > 50 and found["verdict"] == "clear"
