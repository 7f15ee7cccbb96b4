"""A file is held against itself, and against the other files of its feed."""

import pandas as pd
import pytest

HELD = "date,fund,ticker,weight %,market value\n"


def held(*positions, date="2024-01-15"):
    return HELD + "".join(f"{date},F,{position}\n" for position in positions)


def ingest(space, text, rule=""):
    space.settings(f'[[sources]]\nmatch = "*"\n{rule}')
    space.write("file.csv", text)
    return space.run("ingest")


@pytest.mark.parametrize(
    ("text", "rule", "figures"),
    [
        (held("A,40,400", "B,20,200") + ",,Total,100,1000", "", ["add up to 60", "given as 100"]),
        (held("A,90,900", "B,60,600") + ",,Total,100,1000", "", ["add up to 150", "as 100"]),
        (held("A,50,500", "B,30,300", "C,15,50", "D,5,50"), "", ["C is 15.00%", "it 5.00%"]),
        ("date,fund,ticker,weight\n2024-01-15,F,A,89.78", 'unit = "fraction"', ["8,978.0%"]),
        ("date,EUR/USD,USD/EUR\n2024-01-15,1.1,1.1", 'kind = "fx"', ["1.1 USD", "1.1 EUR"]),
        ("date,STATUS\n2024-01-15,200", 'kind = "fx"', ["is not a pair"]),
        (
            held("X1,50,5,A", "X1,30,3,B", "X1,20,2,C")
            .replace("ticker", "isin")
            .replace("value", "value,name"),
            "",
            ["all have the ISIN X1"],
        ),
        ("date,EUR/USD\n2024-01-15,1.1", 'base = "GBP"', ["as GBP", "as EUR"]),
        ("date,fund,nav\n2024-01-15,* NAVs are net of all fees,1", "", ["is a footnote"]),
    ],
)
def test_what_contradicts_itself_is_refused_with_the_figures(space, text, rule, figures):
    ran = ingest(space, text, rule)
    assert ran.status == 1 and [each for each in figures if each not in ran.err] == []
    assert space.json("loads") == []


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (held("A,20,200", "B,15,150") + ",,Total,35,350", "35.0%: the list is partial"),
        (held("A,60,600", "B,30,300") + ",,Net assets,100,1000", "90.0%: the list is partial"),
        (held("A,60,600", "B,30,300", "C,7,72", "CASH,3,30") + ",,Total,97,970", None),
        (held("A,50,500", "B,30,300", "C,10,100", "SWAP,10,0.5"), None),
    ],
)
def test_what_is_only_partial_or_a_derivative_loads(space, text, warning):
    ran = ingest(space, text)
    assert ran.status == 0 and (warning in ran.out if warning else "warning" not in ran.out)


def test_values_in_several_currencies_are_not_held_against_weights(space):
    rows = ("A,50,500,EUR", "B,30,300,EUR", "C,10,100,EUR", "D,10,16000,JPY")
    assert ingest(space, held(*rows).replace("value\n", "value,Local Ccy\n")).status == 0


def test_a_rule_can_overrule_a_tie_out(space):
    text = held("A,50,500", "B,30,300", "C,15,50", "D,5,50")
    assert ingest(space, text, "tie_out = false").status == 0


def test_many_plain_files_are_tied_out_too(space):
    for day in range(10, 20):
        third = 50 if day == 15 else 200 + day
        rows = {"date": f"2024-01-{day}", "fund": "F", "security": list("ABCD")}
        values = {"weight": [0.4, 0.3, 0.2, 0.1], "market_value": [400 + day, 300, third, 100]}
        space.write(f"{day}.csv", pd.DataFrame(rows | values))
    ran = space.run("ingest")
    assert "9 loaded, 1 failed" in ran.out and "15.csv" in ran.err


def test_quantity_times_price_tells_two_columns_of_values_apart(space):
    header = "date,fund,ticker,quantity,price,market value,market value\n"
    ingest(space, header + "2024-01-15,F,A,10,6,55,60\n2024-01-15,F,B,10,4,45,40")
    assert space.stored("holdings")["market_value"].tolist() == [60, 40]


def test_a_footnote_above_a_table_is_not_its_fund(space):
    ran = ingest(space, "Fund:,* The fund is closed to new investors\ndate,nav\n2024-01-15,1")
    assert "does not give the fund" in ran.err


def later(space, first, second):
    """The warnings of a feed's second file."""
    space.write("feed/2024-01-15.csv", first)
    space.ok("ingest")
    space.write("feed/2024-01-16.csv", second)
    return " ".join(space.json("ingest")[-1]["warnings"])


def navs(date, values, extra=""):
    rows = "".join(f"{date},{fund},{nav}\n" for fund, nav in zip("ABC", values, strict=True))
    return f"date,fund,nav{extra}\n{rows}"


@pytest.mark.parametrize(
    ("second", "warning"),
    [
        (navs("2024-01-16", (11.1, 12.1, 13.1)), ""),
        (navs("2024-01-16", (11.1, 12.1, 13.1), ",distribution"), 'it adds "distribution"'),
        (navs("2024-01-16", (11, 12, 13)), "repeat those of 2024-01-15"),
    ],
)
def test_a_later_file_is_held_against_its_feed(space, second, warning):
    said = later(space, navs("2024-01-15", (11, 12, 13)), second)
    assert warning in said and bool(said) == bool(warning)
    problems = [each for each in space.json("status")["problems"] if each["code"] != "stale"]
    assert len(problems) == bool(warning)


def test_a_copy_of_yesterdays_file_under_todays_name_is_noticed(space):
    assert "byte for byte" in later(space, *[navs("2024-01-15", (11, 12, 13))] * 2)


def test_money_funds_that_stand_at_one_do_not_repeat_a_day(space):
    assert later(space, navs("2024-01-15", (1, 1, 1)), navs("2024-01-16", (1, 1, 1))) == ""


@pytest.mark.parametrize(
    ("header", "first", "second", "warning"),
    [
        (
            "date,series,rate",
            "BILLS,5.25",
            "BILLS,0.0525",
            "0.0525, and in the files before it 5.25",
        ),
        ("date,fund,return", "A,0.002", "A,0.21", "Its units may differ"),
        ("date,fund,security,weight", "F,A,1", "F,A,100", "here weight is in percent"),
    ],
)
def test_a_change_of_unit_is_noticed(space, header, first, second, warning):
    assert warning in later(
        space, f"{header}\n2024-01-15,{first}", f"{header}\n2024-01-16,{second}"
    )


def test_codes_that_differ_only_in_case_or_punctuation_are_named_at_once(space):
    space.settings("[funds.ALPHA-1]")
    said = space.load(
        p="date,security,price\n2024-01-15,BRK.B,400",
        h="date,fund,security,weight\n2024-01-15,Alpha 1,BRKB,1",
    )
    assert '"Alpha 1" and "ALPHA-1" differ' in said and '"BRKB" and "BRK.B" differ' in said


@pytest.mark.parametrize("named", ["", "[funds.F]"])
@pytest.mark.parametrize("is_deleted", [False, True])
def test_refused_holdings_stay_their_funds_problem_whatever_loads_later(space, named, is_deleted):
    space.settings(named)
    bad = space.write("bad.csv", held("A,x60,600", "B,40,400"))
    space.write("other.csv", held("A,60,600", "B,40,400").replace(",F,", ",OTHER,"))
    space.write("navs.csv", "date,fund,nav\n2024-01-12,F,10\n2024-01-15,F,11")
    space.write("prices.csv", "date,security,price\n2024-01-15,A,1\n2024-01-15,B,1")
    space.run("ingest")
    if is_deleted:
        bad.unlink()
        space.load(navs2="date,fund,nav\n2024-01-15,F,11\n2024-01-16,F,12")
        space.load(prices2="date,security,price\n2024-01-15,A,2\n2024-01-15,B,2")
    funds = space.json("status")["funds"]
    assert [f["fund"] for f in funds if "refused" in {p["code"] for p in f["problems"]}] == ["F"]
