"""What `setup` proves, what it asks, and that it guesses nothing."""

import io
import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import navproof
from tests.navproof.feeds.reading.test_reading import xlsx

DAYS = pd.bdate_range("2023-11-01", "2024-01-31").drop(["2023-12-25", "2024-01-01"])
NAMED = '[defaults]\nbenchmark = "SPX"\n[funds.ALPHA]\nname = "Alpha Fund"\n'


def closes(values=(10, 11, 12), dates=("2024-01-15", "2024-01-16", "2024-01-17")):
    return pd.DataFrame({"Date": dates, "Open": 1, "Close": values})


def rules(space):
    return tomllib.loads((space.root / "navproof.toml").read_text()).get("sources", [])


def questions(space):
    return [question for feed in space.json("setup")["feeds"] for question in feed["questions"]]


def answer(space, monkeypatch, *answers):
    monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{each}\n" for each in answers)))
    return space.ok("setup")


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Date,Close\n2024-01-15,4800", "kind"),
        ("Date,Rate\n2024-01-15,1.09", "kind"),
        ("15.01.2024\nAmount|Code|Kurz\n1|AUD|15,88\n100|JPY|19,62", "kind"),
        ("date,ticker,quantity,weight\n2024-01-15,A,5,0.6\n2024-01-15,B,9,0.4", "kind"),
        ("TRADEDATE,NAME,CLOSE,YIELD\n2024-01-15,An index,2041.96,0", "kind"),
        ("ISIN,Name,Share (base)\nA1,A,0.5\nB2,B,0.3\nC3,C,0.2", "kind"),
        ('[{"valor": "4100.5", "desde": "2024-01-15T00:00:00.000"}]', "kind"),
        ("date,code,name,rate\n2024-01-15,USD,Dollar,3.06\n2024-01-15,JPY,Yen,2.85", "kind"),
        ("Date,DEXUSEU\n2024-01-15,1.09", "kind"),
        ("Date,USD,JPY,CHF\n2024-01-15,323.87,2.1,370.5", "kind"),
        ("date,ticker,weight\n2024-01-15,A,0.6\n2024-01-15,B,0.4", "kind"),
        ("date,fund,return\n2024-01-31,A,1.2\n2024-02-29,A,0.8", "unit"),
        ("date,fund,nav\n04/01/2024,A,10", "date_format"),
        ("date,fund,Bid NAV,Offer NAV\n2024-01-31,A,1.5,1.6", "columns.nav"),
    ],
)
def test_yes_guesses_nothing_in_setup_or_in_map(space, text, key):
    space.settings("# Ours\n")
    path = space.write("download/something.csv", text)
    (feed,) = space.json("setup", "--yes")["feeds"]
    assert [question["key"] for question in feed["questions"]] == [key]
    assert space.run("map", path, "--yes").status == 2
    assert (space.root / "navproof.toml").read_text() == "# Ours\n"
    assert space.run("ingest").status == 1 and space.json("loads") == []


def test_json_alone_writes_nothing_and_a_second_setup_adds_nothing(space):
    space.settings(NAMED)
    space.write("yahoo/ALPHA.csv", closes())
    (feed,) = space.json("setup")["feeds"]
    assert (feed["match"], feed["files"]) == ("yahoo/ALPHA.csv", ["yahoo/ALPHA.csv"])
    assert (feed["kind"], feed["questions"], rules(space)) == ("navs", [], [])
    space.ok("setup", "--yes")
    written = (space.root / "navproof.toml").read_text()
    assert written.startswith(NAMED) and "\n# " in written
    assert "No rule was added" in space.ok("setup", "--yes")


def test_the_settings_names_tell_a_fund_from_an_index_and_a_stranger_is_asked_about(space):
    space.settings(NAMED)
    for name, first in (("ALPHA", 10), ("^SPXTR", 4800), ("GOLD", 180)):
        space.write(f"yahoo/{name}.csv", closes(np.arange(3) + first))
    space.ok("setup", "--yes")
    assert "GOLD.csv" in space.run("ingest").err
    assert space.stored("navs")[["fund", "nav"]].values.tolist()[0] == ["ALPHA", 10]
    assert set(space.stored("navs")["fund"]) == {"ALPHA"}
    assert space.stored("index_levels")[["index", "level"]].values.tolist()[0] == ["SPX", 4800]


@pytest.mark.parametrize("command", ["setup", "map"])
def test_the_files_beside_it_prove_that_the_day_comes_first(space, command):
    first = space.write("daily/a.csv", "date,fund,nav\n04/01/2024,A,10")
    space.write("daily/b.csv", "date,fund,nav\n15/01/2024,A,11")
    assert 'date_format = "%d/%m/%Y"\n' in space.run("ingest").err
    space.ok(command, "--yes", *[first] * (command == "map"))
    space.ok("ingest")
    assert space.stored("navs")["date"].tolist() == ["2024-01-04", "2024-01-15"]


def test_neighbours_that_disagree_prove_nothing(space):
    for name, date in (("a", "04/01/2024"), ("b", "15/01/2024"), ("c", "01/16/2024")):
        space.write(f"daily/{name}.csv", f"date,fund,nav\n{date},A,10")
    assert [question["key"] for question in questions(space)] == ["date_format"]


def test_the_date_and_the_owner_come_from_names_and_serve_next_months_file(space):
    held = "Ticker,Shares,Market Value\nX,1,{}\nY,1,40"
    space.write("custodian/BETA_holdings_31012024.csv", held.format(60))
    space.write("custodian/BETA_holdings_01022024.csv", held.format(61))
    space.ok("setup", "--yes")
    space.write("custodian/BETA_holdings_04032024.csv", held.format(61))
    space.ok("ingest")
    stored = space.stored("holdings").query("security == 'X'")
    assert stored["date"].tolist() == ["2024-01-31", "2024-02-01", "2024-03-04"]
    assert set(stored["fund"]) == {"BETA"} and len(rules(space)) == 1


def test_one_question_serves_a_feed_of_many_securities_and_those_that_join_it(space, monkeypatch):
    for at in range(12):
        space.write(f"prices/T{at}.X.csv", closes(np.arange(3) + 10 + at))
    said = answer(space, monkeypatch, "prices")
    assert said.count("What are these figures?") == 1 and "Date | Open | Close" in said
    assert rules(space) == [{"match": "prices/*.csv", "kind": "prices", "security": "{file}"}]
    space.write("prices/NEW.csv", closes())
    assert space.ok("ingest").count("rows of prices") == 1
    assert {"NEW", "T11.X"} < set(space.stored("prices")["security"])


def test_files_of_one_layout_can_be_said_to_differ(space, monkeypatch):
    space.write("dl/DAX.csv", closes())
    space.write("dl/SAP.csv", closes((20, 21, 22)))
    answer(space, monkeypatch, "each", "index_levels", "prices")
    space.ok("ingest")
    assert set(space.stored("index_levels")["index"]) == {"DAX"}
    assert set(space.stored("prices")["security"]) == {"SAP"}


def test_returns_of_unknown_kind_are_of_unknown_unit_too(space, monkeypatch):
    space.write("BOND.csv", "Date,Return\n2024-01-15,0.02\n2024-01-16,-0.03")
    answer(space, monkeypatch, "fund_returns", "percent")
    space.ok("ingest")
    assert space.stored("fund_returns")["return"].tolist() == approx([0.0002, -0.0003])


def test_a_currency_that_the_file_contradicts_is_asked_again(space, monkeypatch):
    space.write("bank.csv", "Date,EUR,USD,JPY\n2022-01-03,367.66,323.87,2.81")
    said = answer(space, monkeypatch, "fx", "HUF", "quote")
    space.ok("ingest")
    assert "so much of the other currency for one EUR" in said
    assert space.stored("fx").iloc[0, 1:].tolist() == ["EUR", "HUF", 367.66]
    space.settings('[[sources]]\nmatch = "bank.csv"\nbase = "EUR"')
    assert "one EUR would be 367.66 EUR" in space.run("ingest").err


def test_the_api_asks_which_code_is_a_named_funds_and_takes_the_answer(space):
    space.settings(NAMED + '[funds.BETA]\nname = "Beta Fund"\n')
    for code, name in (("101", "Old Name Growth"), ("102", "BETA FUND"), ("103", "A Peer")):
        navs = {"2024-01-15": int(code), "2024-01-16": int(code) + 1}
        info = {"schemeCode": code, "schemeName": name}
        space.write(f"amfi/{code}.json", json.dumps({"info": info, "navs": navs}))
    setup = navproof.open(space.root).setup()
    question, benchmark = setup.plan().questions
    assert (question.id, benchmark.id) == ("ALPHA: NAVs", "SPX: levels")
    assert {option.value for option in question.options} == {"101", "103", "none"}
    setup.answers |= {question.id: "101", benchmark.id: "none"}
    assert setup.save().questions == [] and questions(space) == []
    space.ok("ingest")
    first = space.stored("navs").groupby("fund")["nav"].first()
    assert first.to_dict() == {"103": 103, "ALPHA": 101, "BETA": 102}


def market():
    """Three shares, a fund that holds one of each, and an index that is much like it."""
    moves = np.random.default_rng(1).normal(0, 0.01, (len(DAYS), 4))
    prices = 100 * np.cumprod(1 + moves[:, :3] + moves[:, 3:], axis=0)
    return prices, prices.sum(axis=1), prices @ [0.5, 0.3, 0.2]


def write_market(space, holdings_late=0, navs_late=0, with_index=True):
    prices, navs, levels = market()
    for at in range(len(DAYS) - 1):
        date = DAYS[at + holdings_late].date()
        rows = {"date": date, "fund": "ALPHA", "ticker": list("XYZ"), "shares": 1}
        space.write(f"held/{date}.csv", pd.DataFrame(rows | {"market value": prices[at]}))
    dates = DAYS[navs_late:][: len(DAYS) - 1]
    space.write("navs.csv", pd.DataFrame({"date": dates, "fund": "ALPHA", "nav": navs[:-1]}))
    if with_index:
        space.write("index.csv", pd.DataFrame({"date": DAYS, "index": "SPX", "level": levels}))
    space.settings(NAMED + '[benchmarks.SPX]\nweights_of = "ALPHA"\n')


@pytest.mark.parametrize(
    ("late", "offsets"),
    [
        ({}, {}),
        ({"holdings_late": 1}, {"held/[0-9]*.csv": -1}),
        ({"navs_late": 1}, {"navs.csv": -1}),
    ],
)
def test_the_feed_that_is_a_day_late_is_named_and_moved_over_the_holidays(space, late, offsets):
    write_market(space, **late)
    space.ok("ingest")
    problems = space.json("attribute", "ALPHA")["problems"]
    out = [each["details"]["out"] for each in problems if each["code"] == "date-offset"]
    assert out == [{"held/[0-9]*.csv": "prices", "navs.csv": "navs"}[match] for match in offsets]
    space.ok("setup", "--yes")
    assert {rule["match"]: rule["date_offset"] for rule in rules(space)} == offsets
    space.ok("ingest")
    true_dates = [str(day.date()) for day in DAYS[:-1]]
    assert space.stored("holdings")["date"].unique().tolist() == true_dates
    assert space.stored("navs")["date"].tolist() == true_dates


def test_a_late_nav_with_no_third_witness_is_a_question(space):
    write_market(space, navs_late=1, with_index=False)
    assert "date_offset" in [question["key"] for question in questions(space)]
    space.ok("setup", "--yes")
    assert rules(space) == []


def test_a_feed_of_refused_files_is_told_of_once(space):
    for day in range(1, 10):
        space.write(f"daily/nav-2024-03-0{day}.csv", f"date,fund,nav\n0{day}/03/2024,A,1{day}")
    ran = space.run("ingest")
    assert (
        ran.err.count("[[sources]]") == 1
        and "7 more files of inbox/daily/nav-[0-9]*.csv" in ran.err
    )
    assert len(space.json("status")["failed_files"]) == 8
    space.settings(ran.err[ran.err.index("[[sources]]") :])
    space.ok("ingest")
    assert set(space.stored("navs")["date"].str[:7]) == {"2024-03"}


def test_a_rule_takes_in_no_file_of_another_feed(space):
    held = "Ticker,Shares,Market Value\nX,1,60\nY,1,40"
    space.write("BETA_20240131.csv", held)
    space.write("BETA_2nd_class.csv", "date,fund,nav\n2024-01-31,BETA2,10")
    space.ok("setup", "--yes")
    space.write("BETA_navs.csv", "date,fund,nav\n2024-01-31,B,10")
    space.ok("ingest")
    assert space.stored("navs")["fund"].tolist() == ["B", "BETA2"]
    assert set(space.stored("holdings")["fund"]) == {"BETA"}


def test_each_undated_snapshot_is_asked_for_its_own_date(space, monkeypatch):
    for name in ("BETA (1).csv", "BETA (2).csv"):
        space.write(name, f"Ticker,Shares,Market Value\nX,1,6{name[6]}\nY,1,40")
    answer(space, monkeypatch, "2024-01-31", "2024-02-29")
    space.ok("ingest")
    first = space.stored("holdings").query("security == 'X'")
    assert first[["date", "fund", "market_value"]].values.tolist() == [
        ["2024-01-31", "BETA", 61],
        ["2024-02-29", "BETA", 62],
    ]


def test_a_days_exchange_rates_with_a_column_of_units(space, monkeypatch):
    space.write("day.txt", "15.01.2024\nHow many|Code|Kurz\n1|AUD|15,88\n100|JPY|19,62")
    answer(space, monkeypatch, "fx", "CZK", "quote", "Kurz")
    space.ok("ingest")
    assert space.stored("fx").set_index("base")["rate"].to_dict() == approx(
        {"AUD": 15.88, "JPY": 0.1962}
    )


def test_a_list_of_many_securities_is_not_named_for_its_file(space, monkeypatch):
    space.write("EQ_20240115.csv", "SC,GROUP,CLOSE\n500002,T,1287.5\n500003,A,196.05")
    answer(space, monkeypatch, "prices", "SC")
    space.ok("ingest")
    assert space.stored("prices").iloc[0, :3].tolist() == ["2024-01-15", "500002", 1287.5]


@pytest.mark.parametrize(
    ("sheets", "funds"),
    [(["BETA", "GAMMA"], {"BETA", "GAMMA"}), (["Data"], {"range"}), (["Sheet1", "Sheet2"], set())],
)
def test_a_sheets_name_is_its_funds_only_among_several_of_one_layout(space, sheets, funds):
    navs = pd.DataFrame({"date": ["2024-01-15", "2024-01-16"], "nav": 10})
    space.write(
        "range.xlsx", xlsx(Notes=pd.DataFrame({"Note": ["None"]}), **dict.fromkeys(sheets, navs))
    )
    space.ok("setup", "--yes")
    space.run("ingest")
    assert set(space.stored("navs")["fund"]) == funds


def test_a_label_over_a_few_columns_is_not_the_header(space, monkeypatch):
    space.write("quote.csv", ",,,,Reference\n,USD,GBP,EUR,TWD\n2002/4/1,133.15,189.8,116.1,3.82")
    answer(space, monkeypatch, "fx", "JPY", "quote")
    space.ok("ingest")
    assert space.stored("fx").set_index("base")["rate"]["USD"] == 133.15


def test_rows_that_describe_each_column_name_the_one_that_is_chosen(space, monkeypatch):
    described = "SYMBOL;SMI;SMIM;SMIC\nINDEX TYPE;Price;Price;Total Return\n"
    space.write(
        "hsmi.csv", described + "DATE;Close;Close;Close\n22.08.2024;12305.45;2700.1;30310.24"
    )
    answer(space, monkeypatch, "index_levels", "3")
    assert "price index" not in space.ok("ingest")
    assert space.stored("index_levels").iloc[0, 1:3].tolist() == ["SMIC", 30310.24]


def test_a_second_column_of_dates_is_no_series(space):
    rule = 'kind = "rates"\nheader = 1\ncolumns = { date = "Published" }'
    space.settings(f'[[sources]]\nmatch = "*"\n{rule}')
    space.load(sora="Value Date,Published,SORA\n2024,2024-01-03,3.6\n,2024-01-04,3.7")
    assert set(space.stored("rates")["series"]) == {"SORA"}


@pytest.mark.parametrize(
    "name", ["nasdaq/HistoricalQuotes.csv", "wsj/Prices.csv", "ibm-partial.csv"]
)
def test_a_name_that_is_no_code_does_not_settle_a_security(space, name):
    space.settings('[[sources]]\nmatch = "*"\nkind = "prices"')
    space.write(name, closes())
    assert [question["key"] for question in questions(space)] == ["security"]


def test_tickers_with_an_exchange_are_kept_where_the_other_codes_are_blank(space):
    rows = ("AVGO UW,,Broadcom,0.9", ",,Other/Cash,0.06", ',,"Cash, Cash Equivalents 1",0.04')
    space.load(
        h="date,fund,Ticker,SEDOL,Name,Weight\n" + "\n".join(f"2024-01-15,F,{r}" for r in rows)
    )
    assert space.stored("holdings")["security"].tolist() == ["AVGO UW", "CASH"]


def test_a_header_in_chinese_and_english(space):
    header = "日期Date,指数代码Index Code,成份券代码Constituent Code,权重(%)Weight(%)\n"
    space.load(w=header + "2024-01-31,000016,600000,60\n2024-01-31,000016,600036,40")
    assert space.stored("index_weights").iloc[0].tolist() == ["2024-01-31", "000016", "600000", 0.6]


def test_a_question_that_is_left_open_hides_no_other(space, monkeypatch):
    space.settings("[funds.ALPHA]")
    space.write("a.csv", "date,fund,nav\n2024-01-15,7,10")
    space.write("b.csv", closes())
    answer(space, monkeypatch, "", "7")
    assert rules(space) == [{"match": "a.csv", "rename": {"7": "ALPHA"}}]


def test_a_downloads_name_proves_neither_its_date_nor_its_fund(space):
    space.write("ABC_downloaded_2024-01-15_PT.csv", "Ticker,Market Value\nX,60\nY,40")
    assert {question["key"] for question in questions(space)} == {"date", "fund"}
