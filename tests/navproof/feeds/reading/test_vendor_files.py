"""Real downloads, untouched."""

from unittest.mock import ANY

import pytest
from pytest import approx

import navproof
from warehouse.kinds import KINDS

TOP_50 = "10X S&P SA Top 50 ETF"
US_DATES = 'date_format = "%m/%d/%Y"'


def load(space, shared, name, rule):
    space.settings(f'[[sources]]\nmatch = "{name}"\n{rule}')
    space.write(name, (shared / "vendor-files" / name).read_bytes())
    return space.ok("ingest")


@pytest.mark.parametrize(
    ("name", "rule", "date", "count", "total", "some"),
    [
        ("IVV_holdings.csv", "", "2022-12-30", 505, 1.0002, {"AAPL": 0.0603, "CASH": 0.003}),
        (
            "HEWU_holdings.csv",
            "",
            "2023-01-20",
            3,
            1.0,
            {"EWU": 1.026, "GBP (derivative)": -0.0266},
        ),
        (
            "EXSA_holdings.csv",
            'fund = "EXSA"',
            "2022-02-24",
            602,
            0.9996,
            {"NESN": 0.0321, "SAN (SANOFI SA)": 0.0105, "SAN (BANCO SANTANDER SA)": 0.0053},
        ),
        ("SPY_holdings.xlsx", "", "2023-01-10", 504, 1.0, {"AAPL": 0.05957167}),
        ("QQQ_holdings.csv", "", "2023-01-13", 101, 1.0, {"MSFT": 0.11905}),
        ("ARKK_2024.csv", US_DATES, "2024-06-04", 36, 1.0002, {"TSLA": 0.1175}),
        ("ARKK_2021.csv", US_DATES, "2021-02-12", 55, 1.0001, {"X9USDMORS": 0.0089}),
        ("000300closeweight.xls", "", "2014-12-01", 300, 0.9998, {"000001": 0.0107}),
    ],
)
def test_holdings(space, shared, name, rule, date, count, total, some):
    """Where the count is below the file's, its lines of cash have been added together."""
    load(space, shared, name, rule)
    rows = space.stored("index_weights" if name.startswith("000300") else "holdings")
    assert (set(rows["date"]), len(rows)) == ({date}, count)
    assert rows["weight"].sum() == approx(total, abs=5e-5)
    assert rows.set_index("security")["weight"][list(some)].to_dict() == approx(some)


@pytest.mark.parametrize(
    ("name", "rule", "count", "some"),
    [
        ("IVV_fund.xls", "", 5534, {"2021-12-13": 466.809894}),
        ("amundi_nav.csv", "", 3093, {"2013-04-03": 100, "2025-05-22": 261.97}),
        ("BND.csv", 'kind = "navs"', 2888, {"2015-01-02": 59.4053840637207}),
        ("VFIAX.csv", 'fund = "VFIAX"', 5017, {"2000-11-13": 84.838692}),
        ("161725.csv", 'kind = "navs"\nfund = "161725"', 526, {"2017-07-25": 1.327}),
        (
            "yaqut.json",
            'fund = "Y"\ncolumns = { nav = "sellNAVPerShare" }',
            2255,
            {"2020-03-10": 10000, "2026-05-12": 41829},
        ),
        ("HU0000703830.json", 'kind = "navs"', 5253, {"2026-08-18": 2.8064}),
        ("NAVAll.txt", 'only = ["119551"]', 1, {"2025-05-16": 107.0688}),
        ("DTB3.csv", 'kind = "rates"', 16463, {"1954-01-04": 1.33}),
        ("bank_rate.csv", 'series = "BOE"', 252, {"1975-01-20": 11.25, "2023-08-03": 5.25}),
    ],
)
def test_series(space, shared, name, rule, count, some):
    load(space, shared, name, rule)
    rows = space.stored("rates" if name in ("DTB3.csv", "bank_rate.csv") else "navs").set_index(
        "date"
    )
    assert len(rows) == count
    assert rows.iloc[:, 1][list(some)].to_dict() == approx(some)
    if name == "IVV_fund.xls":
        assert rows.loc["2021-12-13", "distribution"] == 1.498384


@pytest.mark.parametrize(
    ("name", "rule", "warnings"),
    [
        ("CTRU_empty.csv", "", ["no rows"]),
        ("NAVAll.txt", "", ["14,019 rows", "without a nav: 6", "382 NAVs are zero"]),
        ("161725.csv", 'kind = "navs"\nfund = "161725"', ["On 2015-12-15", "On 2016-12-15"]),
        (
            "sp500_unadjusted_prices.csv",
            "",
            [
                "on 2026-04-06, which looks like an undeclared 25-for-1 split",
                "on 2026-05-08, which looks like an undeclared 5-for-1 split",
            ],
        ),
    ],
)
def test_warnings(space, shared, name, rule, warnings):
    said = load(space, shared, name, rule)
    assert [each for each in warnings if each not in said] == []


DATED = 'fund = "F"\ndate = "2024-12-31"'


@pytest.mark.parametrize(
    ("name", "rule", "date", "count", "some"),
    [
        ("TLT_fund.xlsx", "", "2023-10-27", 41, {"TREASURY BOND 1.88% 2051-02-15": 0.0873507}),
        ("LQD_holdings.csv", DATED, "2024-12-31", 3003, {}),
        ("nport_dupree.xml", "", "2022-12-31", 56, {"CASH": 0.021642}),
        ("nport_adams.xml", "", "2023-06-30", 96, {"AAPL": 0.076661}),
        ("nport_vanguard_bond.xml", "", "2023-12-31", 777, {"CASH": -0.004033}),
        ("13f.xml", DATED, "2024-12-31", 255, {"922908736": 0.0762218}),
        ("xtrackers.xlsx", 'fund = "X"', "2026-07-04", 1929, {"TW0002330008": 0.0455786}),
        ("VOO_holdings.csv", "", "2025-09-30", 505, {"NVDA": 0.0794}),
        ("SCHD_holdings.csv", 'fund = "S"', "2025-10-17", 103, {"DMZ5 (derivative)": -0.000029}),
    ],
)
def test_bonds_filings_and_further_holdings(space, shared, name, rule, date, count, some):
    load(space, shared, name, rule)
    rows = space.stored("holdings")
    assert (set(rows["date"]), len(rows)) == ({date}, count)
    assert rows["weight"].sum() == approx(1, abs=0.003)
    assert (rows["weight"] != 0).all() or name != "LQD_holdings.csv"
    assert rows.set_index("security")["weight"][list(some)].to_dict() == approx(some, abs=1e-6)


def test_a_workbook_of_87_portfolios(space, shared):
    load(space, shared, "axis_portfolios.xlsx", "")
    rows = space.stored("holdings")
    sums = rows.groupby("fund")["weight"].sum()
    assert (set(rows["date"]), len(sums)) == ({"2025-12-31"}, 87)
    assert sums.to_numpy() == approx(1, abs=0.01)
    assert rows.set_index(["fund", "security"])["weight"]["AXISBETF", "INE040A01034"] == 0.2515


MONTHLY = 'index = "SPX"\ndated = "month"'
FACTORS = 'kind = "index_returns"\nunit = "percent"'
AVERAGE = 'columns = { rate = "30-Day Average SOFR" }'


@pytest.mark.parametrize(
    ("name", "rule", "kind", "count", "date", "value"),
    [
        ("sp500_monthly.csv", MONTHLY, "index_levels", 115, "2017-02-28", 2363.64),
        ("msci_five.xls", "", "index_levels", 840, "2011-01-31", 1308.083),
        ("msci_world.xls", "", "index_levels", 566, "2017-01-31", 1792.403),
        ("stoxx_hbrbcpe.txt", "", "index_levels", 61384 - 16, "2016-10-04", 346.1),
        ("mufg_253266.csv", "", "navs", 1780, "2025-10-17", 36333),
        ("rakuten_allcountry.csv", 'fund = "R"', "navs", 482, "2025-10-17", 15882),
        ("BTOP50.xls", 'index = "B"', "index_returns", 448, "2024-04-30", 0.0172),
        ("F-F_Research_Data_Factors.CSV", FACTORS, "index_returns", 4696, "2024-04-30", -0.0239),
        ("FRB_H15.csv", "", "rates", 1542, "2015-03-03", 0.2643077),
        ("nyfed_SOFRAI.xlsx", AVERAGE, "rates", 893, "2023-09-25", 5.31493),
        ("treasury_par_curve.csv", "", "curves", 84621, "2022-03-11", 2.01),
    ],
)
def test_further_series(space, shared, name, rule, kind, count, date, value):
    """STOXX has two holidays of zeros, and the bills' quoted 0.26 is a one-year discount rate."""
    load(space, shared, name, rule)
    rows = space.stored(kind)
    figures = rows[rows["date"] == date][KINDS[kind].values[0]]
    assert len(rows) == count and approx(value, rel=1e-5) in figures.tolist()


@pytest.mark.parametrize(
    ("name", "kind", "count", "row", "value"),
    [
        ("mnb_fx.xlsx", "fx", 8432, ("2022-01-03", "JPY", "HUF"), 2.8119),
        ("bundesbank_fx.csv", "fx", 5964, ("2022-04-14", "EUR", "USD"), 1.0878),
        ("boc_fx.csv", "fx", 28352, ("2017-01-03", "USD", "CAD"), 1.3435),
        ("boe_curves.xlsx", "curves", 400, ("2026-05-01", "UK", 1), 4.24377),
        ("jgb_curve.csv", "curves", 158962, ("2025-05-29", "JGB", 40), 3.125),
        ("nifty50_mcwb.csv", "index_weights", 50, ("2022-04-30", "Nifty 50", "ADANIPORTS"), 0.0082),
        ("icici_bond.xlsx", "holdings", 200, ("2025-06-30", ANY, "IN0020200120"), 0.0582204),
        ("valuation_xinwo.xls", "holdings", 46, ("2017-05-03", ANY, "09紫江债"), 0.000887103),
        ("fundsxml_sample.xml", "holdings", 21, ("2025-10-01", ANY, "US5949181045"), 0.07),
        ("tpt_sample.xlsx", "holdings", 3, ("2025-12-31", "FR0010000001", "FR0000571085"), 0.5),
        ("morningstar_direct.xlsx", "fund_returns", 22004, ("2025-01-31", TOP_50), 0.0361767),
        ("bloomberg_bdh.xlsx", "prices", 415, ("2024-02-05", "7731 TT Equity"), 17.6),
        ("lbustruu.csv", "index_levels", 9321, ("2025-07-24", "LBUSTRUU Index"), 2263.38),
        ("lseg_sptr.xlsx", "index_levels", 8662, ("2025-05-19", ".SPXTR"), 13159.3092),
        ("factset_prices.xlsx", "prices", 6280, ("2021-03-01", "AAPL"), 127.79),
        ("crsp.csv", "security_returns", 16937, ("2007-01-04", "10107"), -0.001675),
        ("tefas.xlsx", "navs", 21984 - 2747, ("2021-02-22", "AAK"), 4.399548),
        ("ARKK_2024.csv", "holdings", 36, ("2024-06-04", "ARKK", "TSLA"), 0.1175),
        ("161725.csv", "navs", 526, ("2017-07-25", "161725"), 1.327),
        ("yaqut.json", "navs", 2255, ("2026-05-12", "yaqut"), 41829),
        ("DTB3.csv", "rates", 16463, ("1954-01-04", "DTB3"), 1.33),
        ("BTOP50.xls", "index_returns", 448, ("2024-04-30", "BTOP50"), 0.0172),
        ("F-F_Research_Data_Factors.CSV", "index_returns", 4696, ("2024-04-30", "SMB"), -0.0239),
        ("nyfed_SOFRAI.xlsx", "rates", 893, ("2023-09-25", "SOFRAI"), 5.31493),
        ("xtrackers.xlsx", "holdings", 1929, ("2026-07-04", ANY, "TW0002330008"), 0.0455786),
    ],
)
def test_a_file_that_says_what_it_is_needs_no_question(
    space, shared, name, kind, count, row, value
):
    space.write(name, (shared / "vendor-files" / name).read_bytes())
    (feed,) = space.json("setup", "--yes")["feeds"]
    assert (feed["kind"], feed["questions"]) == (kind, [])
    space.ok("ingest")
    rows = space.stored(kind)
    found = [each for each in rows.itertuples(index=False) if each[: len(row)] == row]
    assert len(rows) == count and [each[len(row)] for each in found] == [approx(value, rel=1e-5)]


@pytest.mark.parametrize(
    ("name", "answers", "kind", "count", "last"),
    [
        ("sp500_monthly.csv", ["index_levels"], "index_levels", 115, "2026-08-31"),
        ("BND.csv", ["navs"], "navs", 2888, "2026-06-29"),
        ("HU0000703830.json", ["navs"], "navs", 5253, "2026-08-18"),
        ("QMIX.csv", ["2024-04-22"], "holdings", 926, "2024-04-22"),
    ],
)
def test_the_others_need_one_answer(space, shared, name, answers, kind, count, last):
    space.write(name, (shared / "vendor-files" / name).read_bytes())
    setup = navproof.open(space.root).setup()
    for answer in answers:
        (question,) = setup.plan().questions
        setup.answers[question.id] = answer
    assert setup.save().questions == []
    space.ok("ingest")
    assert (len(rows := space.stored(kind)), rows["date"].max()) == (count, last)
