"""Nothing is dropped in silence, advice works, and some rule loads any table."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pytest import approx

D1, D2, D3 = "2024-01-15", "2024-01-16", "2024-01-17"


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def rule(space, text):
    space.settings(f'[[sources]]\nmatch = "*"\n{text}')


def follow_advice(space):
    refused = space.run("ingest")
    assert refused.status == 1 and "That would load" in refused.err, refused.text
    space.settings(re.search(r"\[\[sources]].*?\n\n", refused.err, re.DOTALL)[0])
    return space.ok("ingest")


@pytest.mark.parametrize(
    ("text", "count", "last"),
    [
        (f"Data,Otwarcie,Najwyzszy,Zamkniecie,Wolumen / {D1},9,12,10,500 / {D2},9,12,11,7", 2, 11),
        (f"Fecha;Valor liquidativo;Patrimonio / {D1};10,5;9.000 / {D2};11,25;9.100", 2, 11.25),
        (f"{D1},10 / {D2},11", 2, 11),
        (f"Когда,Цена / {D1},10 / {D2},11", 2, 11),
        ("Date,Dernier / 15 janv. 2024,10 / 16 févr. 2024,11 / 1 août 2024,12", 3, 12),
        (f'Data,Último,Var% / {D1},141.264,"0,24%" / {D2},141.500,"0,17%"', 2, 141500),
        (f"date,Income,G,C,S / {D1},20,16,41,52 / {D2},20,16,41,53", 8, 53),
    ],
)
def test_a_file_that_is_said_to_be_navs_gets_a_rule_that_loads_it_rightly(space, text, count, last):
    space.write("alpha.csv", lines(text))
    rule(space, 'kind = "navs"')
    space.ok("setup", "--yes")
    space.ok("ingest")
    navs = space.stored("navs")
    assert (len(navs), navs["nav"].iloc[-1]) == (count, last)


def test_open_high_and_low_in_an_unknown_language_are_not_taken_for_indices(space):
    moves = np.random.default_rng(0).normal(0, 1, (9, 2)) + 100
    bounds = {"Hoogst": moves.max(axis=1) + 1, "Laagst": moves.min(axis=1) - 1}
    table = {"date": pd.bdate_range(D1, periods=9), "Eind": moves[:, 0], "Begin": moves[:, 1]}
    space.write("i.csv", pd.DataFrame(table | bounds).round(2))
    rule(space, 'kind = "index_levels"')
    assert 'index = "i"' in space.run("ingest").err


def test_every_column_is_accounted_for_and_one_that_may_matter_is_a_warning(space):
    space.write("n.csv", lines(f"date,fund,nav,Shares,Div Paid / {D1},A,10,5,0.1"))
    (file,) = space.json("ingest")
    assert file["columns"] == {
        "used": ["date", "fund", "nav"],
        "kept": [],
        "ignored": ["Shares", "Div Paid"],
    }
    assert [each for each in file["warnings"] if '"Div Paid" may be a payout' in each]


def test_a_file_without_rows_is_not_called_loaded(space):
    space.write("n.csv", lines(f"date,fund,nav / {D1},A,n/a"))
    assert space.json("ingest")[0]["outcome"] == "empty"


@pytest.mark.parametrize(
    ("text", "stated", "navs"),
    [
        (f"{D1},x,10", 'fund = "A"\nheader = false\ncolumns = { date = 1, nav = 3 }', [10]),
        (f"a,b,b / {D1},9,10", 'fund = "A"\ncolumns = { date = 1, nav = 3 }', [10]),
        (
            f"date,nav / p,q / {D1},10",
            'fund = "A"\nheader = 2\ncolumns = { date = "p", nav = "q" }',
            [10],
        ),
        (f"date,fund,nav / {D1},A,? / {D2},A,10 / {D3},A,?", "skip_rows = [2, -1]", [10]),
        (f"Date,Alpha NAV,Beta NAV / {D1},10,20", "", [10, 20]),
        (f"date,fund,nav / 11:42 AM,A,12 / {D2},A,11 / {D1},A,10", "", [10, 11]),
        (f"基准日,基金代码,單位淨值 / {D1},A,10", 'columns = { date = "基准日" }', [10]),
    ],
)
def test_layouts_and_rules(space, text, stated, navs):
    rule(space, stated)
    space.load(n=lines(text))
    assert space.stored("navs")["nav"].tolist() == navs


def test_bid_and_offer_navs_are_not_two_funds(space):
    space.write("n.csv", lines(f"Date,Bid NAV,Offer NAV / {D1},10,10.1"))
    assert "could be any of" in space.run("ingest").err


def test_a_grid_of_years_by_months(space):
    rule(space, 'fund = "A"')
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    space.load(
        r=lines(f"Year,{months},YTD / 2024,1.5%,-2%{',' * 11}-0.5% / 2023{',1%' * 12},12.7%")
    )
    returns = space.stored("fund_returns").set_index("date")["return"]
    assert (len(returns), returns["2024-02-29"]) == (14, -0.02)


def test_a_workspace_can_teach_headers(space):
    (space.root / "headers").mkdir()
    words = '[columns]\ndate = ["Päivä"]\nfund = ["Rahasto"]\nnav = ["Osuuden arvo"]'
    (space.root / "headers/fi.toml").write_text(words, encoding="utf-8")
    space.load(n=lines(f"Päivä,Rahasto,Osuuden arvo / {D1},A,10"))
    assert space.stored("navs")["nav"].tolist() == [10]


def test_rates_by_the_hundred(space):
    rule(space, 'quote = "PLN"')
    space.load(fx=lines("data;1USD;100JPY;nr tabeli / 20220103;4,0424;3,5098;1"))
    assert space.stored("fx")["rate"].tolist() == approx([0.035098, 4.0424])


def test_a_bad_row_sets_aside_only_its_own_fund_and_stays_open(space):
    space.write("n.csv", lines(f"date,fund,nav / {D1},A,10 / {D1},B,20 / {D2},B,x / {D2},A,11"))
    assert "The rows of B are set aside" in follow_advice(space)
    space.load(n=lines(f"date,fund,nav / {D3},A,12 / {D3},B,22"))
    assert space.stored("navs")["nav"].tolist() == [10, 11, 12, 22]
    assert "rows of B" in space.json("status")["failed_files"][0]["message"]
    space.load(again=lines(f"date,fund,nav / {D1},B,20 / {D2},B,21"))
    assert space.json("status")["failed_files"] == []


def test_map_asks_previews_and_writes_the_rule_under_the_comments(space, monkeypatch):
    space.settings("# Ours\n[defaults]\nrisk_free_pct = 2  # Bills\n")
    path = space.write("dl/x.csv", lines("Date,Close,Open / 01/02/2024,10,9 / 01/03/2024,11,9"))
    monkeypatch.setattr("sys.stdin", io.StringIO("index_levels\nSPX\n%m/%d/%Y\ny\n"))
    said = space.ok("map", path, "--match", "dl/*.csv")
    assert '2 rows of index_levels, for "SPX", 2024-01-02 to 2024-01-03' in said
    assert (space.root / "navproof.toml").read_text().startswith("# Ours\n[defaults]\nrisk")
    assert "1 loaded" in space.ok("ingest") and "needs no further" in space.ok("map", path)


def workbook(fill):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "fund", "nav"])
    fill(book)
    book.save(out)
    return out.getvalue()


def test_dates_that_count_from_1904(space):
    def fill(book):
        book.epoch = CALENDAR_MAC_1904
        book.active.append([43844, "A", 10])
        book.active.append([pd.Timestamp(D2).date(), "A", 11])

    space.write("n.xlsx", workbook(fill))
    space.ok("ingest")
    assert space.stored("navs")["date"].tolist() == [D1, D2]


def test_formulas_that_were_never_calculated_are_refused(space):
    space.write("a.xlsx", workbook(lambda book: book.active.append([D1, "A", "=5+5"])))
    with xlsxwriter.Workbook(space.write("b.xlsx", b"")) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "fund", "nav"])
        sheet.write_row(1, 0, [D1, "A", "=5+5"])
    space.settings("[run]\nsettle_seconds = 0")
    assert space.run("ingest").err.count("never calculated") == 2


def test_no_file_can_hang_the_ingest_or_hide_behind_the_fast_path(space):
    space.write("a.xlsx", workbook(lambda book: book.active.cell(1_000_000, 90, "x")))
    rows = '<table:table-row table:number-rows-repeated="1000000">'
    cells = '<table:table-cell table:number-columns-repeated="90" office:value-type="float"/>'
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}{cells}')
    space.write("b.ods", out.getvalue())
    space.write("c.csv", f"date,fund,nav\n{D1},{'x' * 300_000},10\n")
    space.write("d.csv", f"date,fund,nav\n{D1},A,10\n")
    ran = space.run("ingest")
    assert ran.err.count("over the limit") == 3 and "CL1000000" in ran.err and "1 loaded" in ran.out


def test_xml_that_declares_entities_is_not_read(space):
    space.write("f.xml", '<!DOCTYPE a [<!ENTITY b "c">]><informationTable>&b;</informationTable>')
    assert "declares entities" in space.run("ingest").err


def test_bonds_are_told_apart_and_keep_their_terms_and_prices(space):
    space.load(
        h=lines(
            "date,fund,Name,Weight (%),Par Value,Market Value,Price,Coupon (%),Maturity / "
            f"{D1},A,TREASURY,60,600,600,99,2,2030-02-15 / "
            f"{D1},A,TREASURY,40,400,400,98,2,2031-02-15"
        ),
        b=lines("security,coupon_pct,maturity,frequency / X,4.5,15 Mar 2029,1"),
    )
    assert space.stored("bonds")[["security", "coupon_pct", "maturity"]].values.tolist() == [
        ["TREASURY 2% 2030-02-15", 2, "2030-02-15"],
        ["TREASURY 2% 2031-02-15", 2, "2031-02-15"],
        ["X", 4.5, "2029-03-15"],
    ]
    assert space.stored("prices")["price"].tolist() == [99, 98]


def test_holdings_alone_meet_an_index_by_identifier_and_give_prices_with_splits(space):
    space.settings('[funds.A]\nbenchmark = "I"')
    quotes = [(D1, 10, 100, 50), (D2, 10, 102, 50), (D3, 40, 26, 51)]
    held = "".join(
        f"{date},A,AAA,US0378331005,Tech,{count},{count * price}\n"
        f"{date},A,BBB,US5949181045,Oil,20,{20 * other}\n"
        for date, count, price, other in quotes
    )
    space.load(
        h="date,fund,Ticker,ISIN,Sector,Shares,Market Value\n" + held,
        i=lines(f"date,index,CUSIP,weight / {D1},I,037833100,0.25 / {D1},I,594918104,0.75"),
    )
    found = space.json("attribute", "A")
    assert found["portfolio_return"] == approx(0.5 * 0.04 + 0.5 * 0.02)
    assert found["benchmark_return"] == approx(0.25 * 0.04 + 0.75 * 0.02)
    assert {each["code"] for each in found["problems"]} == {"no-dividends"}


def test_the_advice_for_one_daily_file_serves_the_next_days_too(space):
    for day in ("01", "02"):
        space.write(f"daily/nav_202612{day}.csv", f"date;fund;nav\n{day}.12.2026;A;101,5\n")
    follow_advice(space)
    assert space.stored("navs")["date"].tolist() == ["2026-12-01", "2026-12-02"]
