"""Layouts that are easy to misread in silence. Every input here is invented."""

import io
import json

import duckdb
import pandas as pd
import pytest
import xlsxwriter
from pytest import approx

from tests.navproof.feeds.reading.test_reading import load, rows, xlsx, zipped

HELD = 'fund = "F"\ndate = "2024-03-28"'
D1, D2 = "2024-01-15", "2024-01-16"


def table(text):
    return text.replace(" / ", "\n")


def sheets(**named):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        for name, lines in named.items():
            sheet = book.add_worksheet(name)
            for at, line in enumerate(lines.split(" / ")):
                for column, text in enumerate(line.split(",")):
                    if text.startswith("#"):
                        sheet.write_formula(at, column, "=X1", None, text)
                    else:
                        sheet.write_string(at, column, text)
    return out.getvalue()


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("Ticker,Name,Market Value / A,Al,600 / B,Be,400 / -,Total,1000", {"A": 600, "B": 400}),
        (
            "Ticker,Market Value / A,600 / B,400 / Total Equities,1000 / Account Total,1000",
            {"A": 600, "B": 400},
        ),
        (
            "Name,Marktwert / Al,600 / Summe Aktien,600 / Total SA,50 / Fondsvermögen,650",
            {"Al": 600, "Total SA": 50},
        ),
        ("Ticker,Name,Market Value / ,Equities,1000 / A,Al,600 / B,Be,400", {"A": 600, "B": 400}),
        (
            "Ticker,Market Value / A,600 /  / Net asset value,600 / Shares outstanding,50",
            {"A": 600},
        ),
        (
            "Ticker,Name,Weight / A,Al,99.5 / ,Total Play Telecom,0.5 / C,Ce,<0.01%",
            {"A": 0.995, "Total Play Telecom": 0.005, "C": 0},
        ),
        (
            "Ticker,Market Value,Date Acquired / A,500,2021-03-18 / B,400,2022-05-27",
            {"A": 500, "B": 400},
        ),
        (
            "Ticker,Currency,Market Value,Base Market Value / A,JPY,150000,1000 / B,USD,900,900",
            {"A": 1000, "B": 900},
        ),
        (
            "Security,Ticker,Index Weight,Portfolio Weight / Alpha Inc,A,0.5,0.7 / Beta "
            "Inc,B,0.5,0.3",
            {"A": 0.7, "B": 0.3},
        ),
        (
            "Ticker,Name,Weight / USD,United States Dollar,1 / HUF,Folyószámla,2 / EUR,EUR,3 / "
            "CAD,Cadence,94",
            {"CASH": 0.06, "CAD": 0.94},
        ),
    ],
)
def test_holdings(space, text, wanted):
    ran = load(space, table(text), HELD)
    stored = space.stored("holdings").set_index("security")
    assert stored["weight"].fillna(stored["market_value"]).to_dict() == approx(wanted), ran.text
    assert set(stored["date"]) == {"2024-03-28"}


TWO = [[D1, "A", 1.5], [D2, "A", 1.6]]
RECORDS = pd.DataFrame(TWO, columns=["date", "fund", "nav"])
WIDE = pd.DataFrame({"A": [1.5, 1.6]}, pd.to_datetime([D1, D2]))


@pytest.mark.parametrize(
    ("content", "rule", "kind", "wanted"),
    [
        (f"Date,Fund,NAV,Shares,NAV/Share / {D1},A,1500000.5,1000000,1.5", "", "navs", TWO[:1]),
        (RECORDS.to_json(orient="index"), "", "navs", TWO),
        (WIDE.to_json(date_format="iso"), 'kind = "navs"', "navs", TWO),
        (WIDE.to_json(orient="split", date_format="iso"), 'kind = "navs"', "navs", TWO),
        (
            json.dumps([{"date": D1, "fund": "A", "aum": {"value": 9}, "nav": {"value": 1.5}}]),
            "",
            "navs",
            TWO[:1],
        ),
        (
            sheets(A=f"Date,NAV / {D1},1.5", B=f"Date,NAV / {D2},2.5"),
            'fund = "{sheet}"',
            "navs",
            [TWO[0], [D2, "B", 2.5]],
        ),
        (
            f"Datum;Fonds;Anteilswert;Ausschüttung je Anteil / {D1};A;9,80;0,20",
            "",
            "navs",
            [[D1, "A", 9.8, 0.2]],
        ),
        (
            f"Daily prices / ,A,,B / Date,NAV,Distribution,NAV,Distribution / {D1},1.5,0.1,2.5,0.2",
            'kind = "navs"',
            "navs",
            [[D1, "A", 1.5, 0.1], [D1, "B", 2.5, 0.2]],
        ),
        (f"Date,NAV,NAV / ,A,B / {D1},1.5, / {D2},1.6,", 'kind = "navs"', "navs", TWO),
        (
            f",,Net,Gross / Date,Fund,Return,Return / {D1},A,0.01,0.02",
            "",
            "fund_returns",
            [[D1, "A", 0.01]],
        ),
        (f"Fund:,A / Date,NAV / {D1},1.5", "", "navs", TWO[:1]),
        (
            f",Valuation,1 day,YTD / Date,NAV,Return,Return / {D1},1.5,0,0",
            'fund = "A"',
            "navs",
            TWO[:1],
        ),
        (f"Date,A / {D1},1.5 /  / Date,B / {D2},2.5", 'kind = "navs"', "navs", TWO[:1]),
        (f'"Index","A" / {D1},1.5 / {D2},1.6', 'kind = "navs"', "navs", TWO),
        (
            f"Date,Fund,Benchmark / {D1},0.01,0.02",
            'kind = "fund_returns"',
            "fund_returns",
            [[D1, "Benchmark", 0.02], [D1, "Fund", 0.01]],
        ),
        (
            f"Date,AR,KO / {D1},1.5,2.5",
            'kind = "prices"',
            "prices",
            [[D1, "AR", 1.5], [D1, "KO", 2.5]],
        ),
        (f"Date,Close/Last,Volume,Open / {D1},$1.5,9,$1.4", 'security = "A"', "prices", TWO[:1]),
        (f"symbol,date,close,adjusted / A,{D1},9,1.5", 'kind = "prices"', "prices", TWO[:1]),
        (
            f"Date,Index,Level,Total Return / {D1},I,100.5,250.5",
            "",
            "index_levels",
            [[D1, "I", 250.5]],
        ),
        (
            f"Fund: A / Monthly returns (%) / Date,Return / {D1},0.21",
            "",
            "fund_returns",
            [[D1, "A", 0.0021]],
        ),
        (f"Date,Fund,Return,Unit / {D1},A,0.21,%", "", "fund_returns", [[D1, "A", 0.0021]]),
        (
            f";R;R_FLAGS / Einheit;% p.a.; / Stand vom;28.03.2024 11:00:00 Uhr; / {D1};3,9;",
            'kind = "rates"',
            "rates",
            [[D1, "R", 3.9]],
        ),
        (f"Date,USD, / {D1},1.09,", 'base = "EUR"', "fx", [[D1, "EUR", "USD", 1.09]]),
        (
            "Dátum/ISO;EUR;USD / Egység;1;1 / 2024. január 15., hétfő;382,7;347,5",
            'quote = "HUF"',
            "fx",
            [[D1, "EUR", "HUF", 382.7], [D1, "USD", "HUF", 347.5]],
        ),
        (f"date,pair,rate / {D1},EUR/USD,1.09", "", "fx", [[D1, "EUR", "USD", 1.09]]),
        (
            "date,fund,nav / 24-Jan-15,A,1.5 / 24-Jan-16,A,1.6 / 24-Jan-17,A,1.7",
            "",
            "navs",
            [*TWO, ["2024-01-17", "A", 1.7]],
        ),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "-",
)
def test_series(space, content, rule, kind, wanted):
    ran = load(space, table(content) if isinstance(content, str) else content, rule)
    assert rows(space, kind, len(wanted[0])) == wanted, ran.text


@pytest.mark.parametrize(
    ("content", "rule", "words"),
    [
        (f"date,fund,nav / {D1},A,10 / ,Total Return Bond,20", "", "a date is needed"),
        (f"date,fund,nav / {D1},A,10 /  / 2024-01-O4,A,10.2", "", "not a date"),
        (f"Date,Fund,NAV,Units,Price / {D1},A,123456789.12,1000000,123.45", "", 'nav = "Price"'),
        (sheets(S=f"date,fund,nav,distribution / {D1},A,9,#REF! / {D2},A,9,0.1"), "", "#REF!"),
        (
            sheets(Top="Ticker,Market Value / A,600", All="Ticker,Market Value / A,600 / B,400"),
            HELD,
            "sheet = ",
        ),
        (
            sheets(One=f"Alpha Fund / Date,NAV / {D1},1.5", Two=f"Beta Bond / Date,NAV / {D2},2.5"),
            "",
            "{sheet}",
        ),
        ("Fund,F / Holdings 2024-01-01 to 2024-03-28 / Ticker,Weight / A,1", "", "several dates"),
        ("Ticker,Currency,Market Value / A,JPY,150000 / B,USD,1000", HELD, "one currency"),
        ("Wertpapier\tKurswert / A\t125.000 / B\t950", HELD, "decimal = "),
        (f",A,B / Date,NAV,NAV / {D1},1.5,2.5", "", 'kind = "navs"'),
        (f"Date,NAV,NAV / ,EUR,USD / {D1},1.5,2.5", 'kind = "navs"\nfund = "A"', "NAV"),
        (f",Old,,New / Date,Fund,NAV,NAV / {D1},A,1.5,2.5", 'kind = "navs"', "NAV"),
        (
            f",A (%),B (%) / Date,Return,Return / {D1},0.1,0.2",
            'kind = "fund_returns"',
            "two columns",
        ),
        (f",A,B,C / Date,NAV,NAV,NAV per share / {D1},1,2,3", 'kind = "navs"', "the same columns"),
        (
            f",A,B / Date,NAV,NAV / {D1},1,2 / ,B,A / Date,NAV,NAV / {D2},2,1",
            'kind = "navs"',
            "starts again",
        ),
        (f",A,B / Date,NAV,NAV / ,Euro,Dollar / {D1},1,2", 'kind = "navs"', "NAV"),
        (f"date,ticker,shares / {D1},A,500", "", "what kind of file"),
        (f"Date,A,B / {D1},1.5,#VALUE!", 'kind = "prices"', "#VALUE!"),
        (f"Date,A,Date.1,B,C / {D1},1.5,{D2},2.5,3", 'kind = "prices"', "second column of dates"),
        (f"Date,Volume,Open,High / {D1},9,1.5,1.6", 'kind = "prices"', "does not give"),
        (
            xlsx(
                True, S=pd.DataFrame({"date": [D1, D2], "fund": "A", "Return (%)": [0.012, 0.55]})
            ),
            "",
            "unit = ",
        ),
        (f"date fund nav distribution split / {D1} A 10.5   2", "", "only 4 of 5"),
        (f'"date" "fund" "nav" / "1" {D1} "A" 10.5', "", "more cells"),
        ("date,fund,nav / Jan-24,A,1.5", "", '"%b-%y"'),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "-",
)
def test_refusals(space, content, rule, words):
    ran = load(space, table(content) if isinstance(content, str) else content, rule)
    assert ran.status == 1 and words in ran.err, ran.text


def test_a_copy_of_a_snapshot_in_an_archive_is_not_added_to_it(space):
    text = table("Ticker,Weight / A,0.6 / B,0.4")
    load(space, zipped(**{"a.csv": text, "b.txt": text}), HELD)
    assert space.stored("holdings")["weight"].tolist() == [0.6, 0.4]


def test_a_code_kept_as_a_number_has_the_zeros_that_the_workbook_shows(space):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Ticker", "Weight"])
        sheet.write_column(1, 0, [1, 600519], book.add_format({"num_format": "000000"}))
        sheet.write_column(1, 1, [5, 95], book.add_format({"num_format": "00"}))
    load(space, out.getvalue(), HELD)
    assert [row[2:] for row in rows(space, "holdings", 4)] == [["000001", 0.05], ["600519", 0.95]]


def test_a_title_that_dates_something_else_is_passed_over(space):
    load(
        space,
        table("Fund,F / Expense ratio as of,2023-12-31 / Date,2024-03-28 / Ticker,Weight / A,1"),
    )
    assert rows(space, "holdings", 1) == [["2024-03-28"]]


def test_closes_that_are_already_adjusted_are_not_split_again(space):
    text = f"Date,Close,Dividends,Stock Splits / {D1},120.85,0,0 / {D2},121.75,0.1,10"
    assert "yfinance" in load(space, table(text), 'security = "A"').out
    assert space.stored("prices")[["dividend", "split"]].isna().all(axis=None)


def test_a_zoned_time_in_parquet_keeps_its_local_day(space, tmp_path):
    noted = json.dumps({"columns": [{"name": "date", "metadata": {"timezone": "Europe/Budapest"}}]})
    duckdb.execute(
        f"COPY (SELECT TIMESTAMPTZ '{D1} 00:00+01' AS date, 'A' AS fund, 1.5 AS nav) "
        f"TO '{tmp_path}/p' (FORMAT parquet, KV_METADATA {{pandas: '{noted}'}})"
    )
    load(space, (tmp_path / "p").read_bytes())
    assert rows(space, "navs") == TWO[:1]


@pytest.mark.parametrize(
    ("dates", "words"), [((D1, D1), f"The file is dated {D1}, but"), ((D1, D2), "is not used")]
)
def test_a_rules_date_that_is_not_the_files_is_reported(space, dates, words):
    text = "Date,Ticker,Market Value / {},A,600 / {},B,400".format(*dates)
    assert words in load(space, table(text), HELD).out
