"""Real downloads, untouched."""

import pytest
from pytest import approx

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
