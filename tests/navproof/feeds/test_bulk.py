"""The fast path gives the general reader's rows, warnings and errors."""

import itertools
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import navproof
from navproof.feeds import loading, reader, storing
from tests.support import Space
from warehouse import packing

HEADERS = {
    "prices": [("date", "security", "price"), ("Datum", "ISIN", "Kurs", "Währung")],
    "navs": [("date", "fund", "nav"), ("Datum", "Fonds", "NAV")],
    "holdings": [
        ("date", "security", "weight", "fund"),
        ("Datum", "Wertpapier", "Gewicht", "Fonds"),
    ],
}
SPOILS = [
    None,
    "",
    "n/a",
    "-3",
    "0",
    "1e2",
    "1.234",
    "1,234",
    "7%",
    " 5",
    "1.234,5",
    "repeat",
    "total",
]


def day_file(day, header, delimiter, pattern, mark, spoil):
    date, rng = f"{pd.Timestamp(2024, 1, 8 + day):{pattern}}", np.random.default_rng(day)
    figures = [f"{value:.4f}".replace(".", mark) for value in 100 * rng.dirichlet([900] * 3)]
    rows = [[date, name, figure, "EUR"] for name, figure in zip("ABC", figures, strict=True)]
    if spoil == "repeat":
        rows.append(rows[0])
    elif spoil == "total":
        rows.append(["", "Total", "100", ""])
    elif spoil is not None:
        rows[1][2] = spoil
    return "".join(delimiter.join(row[: len(header)]) + "\n" for row in [header, *rows])


def outcome(space, kind):
    try:
        files = navproof.open(space.root).ingest()
    except navproof.Incomplete as error:
        files = error.result
    told = [
        (f.path, f.outcome, f.rows, f.first_date, f.skipped, f.warnings, f.error) for f in files
    ]
    return told, navproof.open(space.root).export(kind, everything=False)


@settings(max_examples=15)
@given(
    kind=st.sampled_from(list(HEADERS)),
    language=st.sampled_from([0, 1]),
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ",")]),
    pattern=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y"]),
    days=st.lists(st.integers(3, 9), min_size=4, max_size=4),
    spoil=st.sampled_from(SPOILS),
)
def test_both_readers_agree(tmp_path_factory, kind, language, marks, pattern, days, spoil):
    fast = Space(tmp_path_factory.mktemp("bulk") / "fast")
    for at, day in enumerate(days):
        text = day_file(
            day, HEADERS[kind][language], marks[0], pattern, marks[1], spoil if at == 2 else None
        )
        fast.write(f"{at}.csv", text)
    general = Space(shutil.copytree(fast.root, fast.root.with_name("general")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(storing, "LARGE_BYTES", 0)
        patch.setattr(loading, "LEAST_TOGETHER", 2)
        told, rows = outcome(fast, kind)
        patch.setattr(reader, "dialect_of", lambda *_: None)
        expected, expected_rows = outcome(general, kind)
    assert told == expected
    pd.testing.assert_frame_equal(rows, expected_rows)


def test_many_daily_files_load_together_and_a_bad_one_stops_no_other(space):
    for day in range(20):
        spoil = "abc" if day == 13 else None
        space.write(f"{day}.csv", day_file(day, HEADERS["navs"][0], ";", "%Y-%m-%d", ",", spoil))
    with pytest.raises(navproof.Incomplete, match=r"13\.csv, line 3") as raised:
        navproof.open(space.root).ingest()
    assert "clean CSV" in raised.value.result[0].understood[0]
    assert [each.load_id for each in raised.value.result if each.load_id] == list(range(1, 20))
    assert len(space.stored("navs")) == 57


def test_a_file_that_changes_behind_the_same_time_and_size_is_read_again(space):
    path = space.write("a.csv", "date,fund,nav\n2024-01-02,A,100\n")
    before = path.stat()
    space.ok("ingest")
    space.ok("ingest")
    path.write_text("date,fund,nav\n2024-01-02,A,101\n")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    space.ok("ingest")
    assert space.stored("navs")["nav"].tolist() == [101]


def test_packing_holdings_keeps_every_row_and_brings_each_fund_together(space, monkeypatch):
    monkeypatch.setattr(packing, "_LOOSE_ROWS", 4)
    for day in range(1, 9):
        space.write(
            f"{day}.csv", f"date,fund,security,weight\n2024-01-0{day},F,X,1\n2024-01-0{day},G,Y,1\n"
        )
        space.ok("ingest")
    assert space.stored("holdings", "--all").groupby("load_id").size().tolist() == [2] * 8
    with navproof.open(space.root)._folder().connect() as con:
        funds = [row[0] for row in con.execute("SELECT fund FROM holdings").fetchall()]
    assert len(list(itertools.groupby(funds))) <= 4
