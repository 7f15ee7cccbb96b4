import pandas as pd
import pytest

from tests.support import SHARED, pages, report

DAYS = ("2024-01-31", "2024-02-29", "2024-03-28")
TERMS = "security,coupon_pct,maturity,frequency,day_count\n"
TERMS += "A,6,2030-02-15,2,30/360\nB,4,2024-03-15,2,30/360\n"
CURVE = "date,curve,years,rate\n" + "".join(
    f"{day},G,{years},{rate}\n"
    for day, rate in zip(DAYS, (4, 4.3, 4.5), strict=True)
    for years in (2, 30)
)


def prices(**series):
    rows = (
        f"{d},{name},{p}\n" for name, ps in series.items() for d, p in zip(DAYS, ps, strict=False)
    )
    return "date,security,price\n" + "".join(rows)


def weights(kind, owner, **held):
    rows = (f"{DAYS[0]},{owner},{name},{weight}\n" for name, weight in held.items())
    return f"date,{kind},security,weight\n" + "".join(rows)


@pytest.fixture
def bonds(space):
    space.settings_with_rate('benchmark = "I"\nmodel = "campisi"\ncategory = "bond"')
    space.load(
        prices=prices(A=(101, 100, 99), B=(99.8, 99.9), C=(50, 51, 55)),
        holdings=weights("fund", "F", A=1),
        index=weights("index", "I", B=1),
        bonds=TERMS,
    )
    return space


def test_a_bond_earns_its_interest_and_is_repaid_in_every_model(bonds):
    found = bonds.json("attribute", "F", "--model", "brinson-fachler")
    first, second, third = 101 + 6 * 166 / 360, 100 + 6 * 14 / 360, 99 + 6 * 43 / 360
    assert found["portfolio_return"] == pytest.approx((second + 3) / first * third / second - 1)
    assert found["benchmark_return"] == pytest.approx(102 / (99.8 + 4 * 136 / 360) - 1)
    assert found["coverage"]["benchmark_unpriced"] == 0


def test_a_missing_curve_or_missing_terms_are_named(bonds):
    assert "needs a yield curve" in bonds.run("attribute", "F").text
    bonds.load(curve=CURVE, holdings=weights("fund", "F", A=0.9, C=0.1))
    found = bonds.json("attribute", "F")
    assert "There are no terms for C" in " ".join(found["warnings"])
    assert found["bonds"]["portfolio_not_modelled_weight"] == pytest.approx(0.1, abs=0.005)
    assert found["effects"]["not_modelled"] == pytest.approx(0.01, abs=0.001)


def test_shares_in_a_mixed_fund_keep_brinson_and_the_report_speaks_of_duration(bonds):
    bonds.settings_with_rate('benchmark = "I"\nmodel = "campisi"\ncategory = "mixed"')
    sectors = "security,sector\nC,Energy\n"
    bonds.load(curve=CURVE, holdings=weights("fund", "F", A=0.9, C=0.1), sectors=sectors)
    found = bonds.json("attribute", "F")
    assert found["effects"]["allocation"] == pytest.approx(0.01, abs=0.001)
    assert sum(found["effects"].values()) == pytest.approx(found["excess_return"], abs=1e-12)
    text = " ".join(pages(bonds.pdf("F")))
    assert "years longer than its benchmark as yields rose, which cost" in text
    assert "Shift of the whole curve" in text


def test_a_callable_bond_needs_its_vendors_duration(bonds):
    bonds.load(curve=CURVE, kinds="security,sector,coupon type\nA,Credit,callable\n")
    assert "not modelled" in bonds.json("attribute", "F")["withheld"][0]
    stated = f"date,fund,security,weight,duration\n{DAYS[0]},F,A,1,2.5\n"
    bonds.load(holdings=stated)
    assert bonds.json("attribute", "F")["bonds"]["portfolio_duration"] == 2.5


@pytest.mark.parametrize("fund", ["VGSH", "VGIT", "VGLT", "EMB", "EMHY"])
def test_real_bond_funds_holdings_explain_their_navs(space, fund):
    if not (folder := SHARED / "bonds").exists():
        pytest.skip("The real bond funds are not part of this repository.")
    rows = pd.read_csv(folder / f"{'vanguard' if fund[0] == 'V' else 'ishares'}_holdings.csv")
    rows = rows[rows["fund"] == fund]
    if monthly := fund[0] == "V":
        rows = rows[rows.groupby("security")["date"].transform("size") == 2]
        rows["weight_pct"] *= 100 / rows.groupby("date")["weight_pct"].transform("sum")
    space.settings_with_rate('benchmark = "I"\nmodel = "campisi"\ncategory = "bond"')
    navs = pd.read_csv(folder / "navs.csv")
    curve = (folder / "treasury_par.csv").read_bytes()
    space.load(
        holdings=rows,
        index=rows.rename(columns={"fund": "index"}).assign(index="I"),
        navs=navs,
        curve=curve,
    )
    dates = sorted(set(rows["date"]))[1:]
    for date in dates:
        found = space.json("attribute", fund, "--from", date, "--to", date)
        assert abs(found["reconciliation"]["residual"]) < (3e-4 if monthly else 1e-4)
        assert not found["warnings"]
    if fund == "VGLT":
        parts = {row["part"]: 1e4 * row["portfolio"] for row in found["bonds"]["parts"]}
        names = ("coupon", "shift", "twist", "butterfly", "curve_mismatch")
        assert [parts[n] for n in names] == pytest.approx(
            [33.2, -265.7, -107.1, -79.8, -97.9], abs=0.5
        )


def futures_fund(space, holdings, stocks, future, settings=""):
    """The two cases of GIPS's questions and answers 4818 and 4890."""
    space.settings_with_rate(f'benchmark = "I"\n{settings}')
    space.load(
        prices=prices(S=(90, stocks), ES=future, CASH=(100, 100.2)),
        index=weights("index", "I", S=1),
        sectors="security,sector\nS,Shares\n",
        holdings=holdings,
    )
    return space.json("attribute", "F")


def test_a_future_counts_at_the_notional_that_its_file_gives(space):
    holdings = (
        "date,fund,ticker,asset class,market value,notional value\n"
        f"{DAYS[0]},F,S,Equity,90,90\n{DAYS[0]},F,CASH,Cash,10,10\n{DAYS[0]},F,ES,Futures,0,60\n"
    )
    found = futures_fund(space, holdings, 96, (60, 63), '[futures.ES]\nsegment = "Shares"')
    held = {row["segment"]: row["portfolio_weight"] for row in found["segments"]}
    assert found["portfolio_return"] == pytest.approx(0.0902)
    assert held == pytest.approx({"Shares": 1.5, "Cash": -0.5})
    assert not found["warnings"]


def test_a_short_future_is_sized_by_its_multiplier(space):
    holdings = (
        "date,fund,ticker,asset class,market value,quantity,price\n"
        f"{DAYS[0]},F,S,Equity,90,1,90\n{DAYS[0]},F,CASH,Cash,10,10,1\n{DAYS[0]},F,ES,Futures,0,-2,9\n"
    )
    found = futures_fund(space, holdings, 84, (9, 8.36), "[futures.ES]\nmultiplier = 5")
    assert found["portfolio_return"] == pytest.approx(0.0042)


def test_a_future_that_is_listed_at_its_notional_gets_a_cash_offset_and_no_return_across_a_roll(
    space,
):
    holdings = weights("fund", "F", S=0.9, CASH=0.1, ES=0.6)
    found = futures_fund(space, holdings, 96, (60, 63), "[futures.ES]")
    assert found["portfolio_return"] == pytest.approx(0.0902)
    space.add_settings(f"rolls = [{DAYS[1]}]")
    assert space.json("attribute", "F")["portfolio_return"] == pytest.approx(0.0602)


@pytest.fixture
def abroad(space):
    space.settings_with_rate('benchmark = "I"\ncurrency = "EUR"')
    space.load(
        prices=prices(U=(100, 100), E=(100, 100)),
        holdings=weights("fund", "F", U=0.6, E=0.4),
        index=weights("index", "I", U=0.5, E=0.5),
        securities="security,sector,currency\nU,US,USD\nE,Europe,EUR\n",
        fx=f"date,base,quote,rate\n{DAYS[0]},USD,EUR,1.0\n{DAYS[1]},USD,EUR,1.1\n",
    )
    return space


def test_hedges_on_either_side_leave_only_the_premium(abroad):
    unhedged = abroad.json("attribute", "F")
    assert unhedged["effects"]["currency"] == pytest.approx(0.01)
    assert sum(row["effect"] for row in unhedged["currencies"]) == pytest.approx(0.01)
    abroad.add_settings("hedge = { USD = 1 }\n[benchmarks.I]\nhedge = { USD = 1 }")
    assert "none for EUR" in abroad.run("attribute", "F").text
    abroad.add_settings("[interest_rates]\nEUR = 3\nUSD = 5")
    found, premium = abroad.json("attribute", "F"), (1.03 / 1.05) ** (29 / 365) - 1
    forward = (0.1 - premium) / (1 + premium)
    assert found["portfolio_return"] == pytest.approx(0.6 * (0.1 - forward))
    assert found["effects"]["allocation"] == pytest.approx(0.1 * premium)
    assert [row["effect"] for row in found["currencies"]] == pytest.approx([0, 0], abs=1e-15)
    assert "Among currencies" in " ".join(pages(abroad.pdf("F")))


def test_a_forward_in_the_holdings_is_a_hedge(abroad):
    abroad.add_settings("[interest_rates]\nEUR = 3\nUSD = 3")
    abroad.load(
        holdings="date,fund,security,asset class,currency,market value EUR,notional value\n"
        f"{DAYS[0]},F,U,Equity,USD,60,\n{DAYS[0]},F,E,Equity,EUR,40,\n"
        f"{DAYS[0]},F,FWD1,Forward,USD,0,-45\n"
    )
    found = abroad.json("attribute", "F")
    assert found["portfolio_return"] == pytest.approx(0.015)
    assert not found["warnings"]


def test_levels_that_had_to_be_converted_do_not_stand_for_a_hedged_benchmark(abroad):
    abroad.add_settings("[benchmarks.I]\nhedge = { USD = 1 }\n[interest_rates]\nEUR = 3\nUSD = 3")
    abroad.load(levels=f"date,index,level,currency\n{DAYS[0]},I,100,USD\n{DAYS[1]},I,100,USD\n")
    found = report(abroad)
    assert found["performance"]["returns"][0]["benchmark"] == pytest.approx(0, abs=1e-12)
    assert "hedged index's own levels" in str(found["problems"])
