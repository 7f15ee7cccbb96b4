"""Numbers and dates, written in many ways and read back."""

import datetime as dt

import jdatetime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from navproof.feeds.reading.dates import parse_dates
from navproof.feeds.reading.numbers import NumberColumn
from warehouse.errors import FileError

PERSIAN = str.maketrans("0123456789.,", "۰۱۲۳۴۵۶۷۸۹٫٬")
MONTHS = {
    "de": "Jan Feb März Apr Mai Juni Juli Aug Sep Okt Nov Dez",
    "it": (
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre "
        "dicembre"
    ),
    "hu": (
        "január február március április május június július augusztus szeptember október november "
        "december"
    ),
}


def lines(cells):
    return np.arange(2, len(cells) + 2)


def numbers(cells, stated=None, delimiter=","):
    column = NumberColumn(np.array(cells, dtype=object), lines(cells), "x")
    return column.values(stated, set(), delimiter).tolist()


def dates(cells, pattern=None):
    return parse_dates(np.array(cells, dtype=object), lines(cells), "x", pattern).tolist()


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8),
    st.sampled_from(
        [
            (".", ""),
            (".", ","),
            (",", ""),
            (",", "."),
            (",", " "),
            (",", "\xa0"),
            (".", "'"),
            (".", "’"),
        ]
    ),
    st.sampled_from(["-{}", "−{}", "({})", "{}-"]),
    st.sampled_from(["{}", "${}", "{} €", "{} Ft", "CHF {}"]),
    st.booleans(),
)
def test_numbers_survive_a_round_trip(cents, marks, negative, money, persian):
    def written(amount):
        text = money.format(
            f"{abs(amount) // 100:,}.{abs(amount) % 100:02}".translate({46: marks[0], 44: marks[1]})
        )
        text = text.translate(PERSIAN) if persian and marks == (".", ",") else text
        return negative.format(text) if amount < 0 else text

    assert numbers([written(amount) for amount in cents]) == [amount / 100 for amount in cents]


WRITERS = [
    *(
        lambda d, p=p: d.strftime(p)
        for p in (
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%Y. %m. %d.",
            "%Y%m%d",
            "%d-%b-%y",
            "%B %d, %Y",
            "%a, %d %b %Y",
            "%d%b%Y",
        )
    ),
    lambda d: f"{d}T23:30:00-05:00",
    lambda d: f"{d} 00:00:00+09:00",
    lambda d: f"{d.month}/{d.day}/{d.year} 4:00 PM",
    lambda d: f"{d.day}. {MONTHS['de'].split()[d.month - 1]} {d.year}",
    lambda d: f"{d.day} {MONTHS['it'].split()[d.month - 1]} {d.year}",
    lambda d: f"{d.year}. {MONTHS['hu'].split()[d.month - 1]} {d.day}.",
    lambda d: float((d - dt.date(1899, 12, 30)).days),
    lambda d: jdatetime.date.fromgregorian(date=d).strftime("%Y/%m/%d").translate(PERSIAN),
]


@pytest.mark.parametrize("write", WRITERS)
@given(st.lists(st.dates(dt.date(1950, 1, 1), dt.date(2026, 1, 1)), max_size=5))
def test_dates_survive_a_round_trip(write, days):
    days = [*days, dt.date(2021, 3, 25)]
    assert dates([write(day) for day in days]) == days


@pytest.mark.parametrize("pattern", ["%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%d.%m.%y"])
def test_two_digit_years_are_placed_by_the_run_of_dates(pattern):
    days = [dt.date(2021, 3, 1) + dt.timedelta(at) for at in range(40)]
    assert dates([day.strftime(pattern) for day in days]) == days


def test_a_month_without_a_day_is_its_end_and_a_rule_settles_the_order():
    assert dates(["2024-02", "Mar 2024"]) == [dt.date(2024, 2, 29), dt.date(2024, 3, 31)]
    assert dates(["06/04/2024"], "%m/%d/%Y") == [dt.date(2024, 6, 4)]
    assert numbers(["1,234"], stated=",") == [1.234]
    assert np.isnan(numbers(["--", "N.A.", ".", "#N/A", ""])).all()


@pytest.mark.parametrize(
    ("read", "cells", "line", "words"),
    [
        (dates, ["01/02/2024", "01/03/2024"], 2, "could be"),
        (dates, ["13/02/2024", "02/14/2024"], 3, "another order than line 2"),
        (dates, ["2024-01-31", "2024-02-30"], 3, "not a date"),
        (dates, [dt.date(2024, 2, 1), "13/01/2024"], 3, "swapped"),
        (numbers, ["1.5", "11,75"], 3, "decimal comma, but line 2"),
        (numbers, ["1,234", "2,345"], 2, "thousands or decimals"),
        (numbers, ["1.5", "1,23,4"], 3, "not a number"),
        (numbers, ["1.5", "1.2M"], 3, "not a number"),
        (numbers, ["inf"], 2, "not a number"),
        (numbers, ["1.5%", "0.02"], 3, "no percent sign"),
    ],
)
def test_what_cannot_be_settled_is_refused_at_its_line(read, cells, line, words):
    with pytest.raises(FileError) as caught:
        read(cells)
    assert caught.value.line == line and words in caught.value.cause
