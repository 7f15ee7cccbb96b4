"""Rules that reshape a file, profiles, and dates that are moved."""

import json
import socket

import pandas as pd
import pytest
from pytest import approx

from navproof.feeds.profiles import shipped
from navproof.feeds.reading import selecting
from tests.navproof.feeds.reading.test_reading import xlsx, zipped
from tests.support import ROOT

D1, D2 = "2024-01-15", "2024-01-16"
NAV_LINES = "SELECT c[2] AS date, c[3] AS fund, c[4] AS nav FROM lines WHERE c[1] = 'NAV'"


def ingest(space, content, rule, name="file.csv"):
    space.settings(f'[[sources]]\nmatch = "*"\n{rule}')
    space.write(name, content.replace(" / ", "\n") if isinstance(content, str) else content)
    return space.run("ingest")


@pytest.mark.parametrize(
    ("content", "rule", "rows"),
    [
        (
            f"date,fund,nav,Class / {D1},A,10,Acc / {D1},A,9,Inc / {D1},B,5,Acc EUR",
            'where = { class = "acc*" }',
            [["A", 10], ["B", 5]],
        ),
        (
            f"a,b / 1,2 / When,Who,What / {D1},A,10 / Estimates,, / {D2},A,99",
            'header = "When"\nuntil = "Estim*"\ncolumns = { date = 1, fund = 2, nav = 3 }',
            [["A", 10]],
        ),
        (
            f"date,fund,nav / {D1},C,10 / {D2},C,C / {D2},D,-99.00",
            'missing = ["C", -99]',
            [["C", 10]],
        ),
        (f"date,nav / {D1},10", 'fund = "{file}"', [["file", 10]]),
        (
            f"date,fund,nav / {D1},7,10 / {D1},8,5",
            'rename = { 7 = "A" }\nonly = ["A"]',
            [["A", 10]],
        ),
        (json.dumps({D1: 10, D2: 11}), 'fund = "A"', [["A", 10], ["A", 11]]),
        (f",A,,B / {D1},10,{D2},5 / {D2},11,,", 'kind = "navs"', [["A", 10], ["A", 11], ["B", 5]]),
        (
            f"H,x / NAV,{D1},A,10 / FEE,{D1},A,3",
            f'sql = "{NAV_LINES}"',
            [["A", 10]],
        ),
    ],
)
def test_rules_that_reshape(space, content, rule, rows):
    assert ingest(space, content, rule).status == 0
    assert space.stored("navs").sort_values("fund")[["fund", "nav"]].values.tolist() == rows


def test_only_and_a_pattern_choose_among_the_sheets_of_a_workbook_in_an_archive(space):
    def sheet(nav):
        return pd.DataFrame({"date": [D1], "nav": [nav]})

    book = xlsx(F1=sheet(1), F2=sheet("broken"), F3=sheet(3), Notes=sheet(4))
    rule = 'fund = "{sheet}"\nsheet = "F?"\nonly = ["F1", "F3", "Notes"]'
    ran = ingest(space, zipped(**{"January 2024.xlsx": book}), rule)
    assert space.stored("navs")[["fund", "nav"]].values.tolist() == [["F1", 1], ["F3", 3]]
    assert '`only` lists "Notes"' in ran.out


@pytest.mark.parametrize(
    ("content", "rule"),
    [
        (f"Date,USD,JPY / {D1},350,240", "per = { JPY = 100 }"),
        (f"Date,USD,JPY(100) / {D1},350,240", ""),
        (f"Date,USD,JPY / Units,1,100 / {D1},350,240", ""),
        (f"Date,USD,JPY / {D1},350,240 / Units,1,100", ""),
    ],
)
def test_rates_for_a_hundred_units(space, content, rule):
    ingest(space, content, f'quote = "HUF"\n{rule}')
    assert space.stored("fx").set_index("base")["rate"].to_dict() == {"JPY": 2.4, "USD": 350}


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ("SELECT * FROM read_csv('{root}/secret.csv')", "disabled"),
        ("FROM '{root}/secret.csv'", "failed"),
        ("SELECT * FROM read_csv('http://127.0.0.1:{port}/a.csv')", "failed"),
        ("COPY cells TO '{root}/out.csv'", "one SELECT"),
        ("SET enable_external_access = true; FROM '{root}/secret.csv'", "one SELECT"),
        ("SELECT count(*) FROM range(1000000000000000)", "limit of 4 seconds"),
        ("SELECT repeat('x', 2000000000) FROM range(9)", "over the limit"),
    ],
)
def test_a_query_reaches_no_file_or_network_and_is_limited(space, monkeypatch, query, fault):
    monkeypatch.setattr(selecting, "MAX_QUERY_SECONDS", 4)
    (space.root / "secret.csv").write_text(f"date,fund,nav\n{D1},SECRET,1\n")
    with socket.create_server(("127.0.0.1", 0)) as server:
        query = query.format(root=space.root, port=server.getsockname()[1])
        ran = ingest(space, "a,b / 1,2", f'sql = "{query}"')
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert ran.status == 1 and fault in ran.err and not (space.root / "out.csv").exists()


OWN_PROFILE = """publisher = "Our custodian"
fingerprint = ["Valuation Point", "Ref"]
[rule]
kind = "navs"
columns = { date = "Valuation Point", fund = "Ref", nav = "%s" }
"""


def test_a_workspaces_own_profile_is_recognised_pinned_and_followed_when_it_changes(space):
    (space.root / "profiles").mkdir()
    (profile := space.root / "profiles" / "custodian.toml").write_text(OWN_PROFILE % "Mid")
    space.write(f"c/{D1}.csv", f"Valuation Point,Ref,Mid,Swung\n{D1},A,10,10.2")
    assert space.json("setup", "--yes")["feeds"][0]["profile"] == "custodian"
    space.ok("ingest")
    profile.write_text(OWN_PROFILE % "Swung")
    space.write(f"c/{D2}.csv", f"date,fund,nav\n{D2},A,1100")
    assert (
        'layout of the profile custodian: no cell is "Valuation Point"' in space.run("ingest").err
    )
    assert space.stored("navs")["nav"].tolist() == [10.2]


@pytest.mark.parametrize(
    ("rule", "kind"),
    [("", "rates"), ('fund = "A"', "navs"), ('kind = "index_levels"', "index_levels")],
)
def test_a_rule_that_reads_a_file_in_another_way_sets_its_profile_aside(space, rule, kind):
    ingest(space, f"DATE,DGS10 / {D1},4.1", rule + '\nkind = "navs"' * ("fund" in rule))
    assert space.json("loads")[0]["kinds"] == [kind]


def test_the_manual_lists_every_profile():
    page = (ROOT / "docs" / "feeds.md").read_text()
    assert [name for name in shipped() if f"`{name}`" not in page] == []


def test_a_file_that_came_before_a_holiday_could_be_seen_is_moved_the_next_night(space):
    def navs(end):
        days = pd.bdate_range("2023-12-01", end).drop(["2023-12-25", "2024-01-01"], errors="ignore")
        return pd.DataFrame({"date": days, "fund": "A", "nav": 10 + days.day / 100})

    space.settings('[[sources]]\nmatch = "held*"\ndate_offset = -1')
    space.load(held="date,fund,security,weight\n2024-01-02,A,X,1", navs=navs("2023-12-29"))
    space.load(navs=navs("2024-01-02"))
    assert space.stored("holdings")["date"].tolist() == ["2023-12-29"]
    assert "2 unchanged" in space.ok("ingest")


def test_a_correction_outranks_an_older_file_though_that_is_read_last_for_its_offset(space):
    space.settings('[[sources]]\nmatch = "late*"\ndate_offset = -1')
    space.load(late=f"date,fund,nav\n{D2},A,10", fix=f"date,fund,nav\n{D1},A,10.5")
    assert space.stored("navs")["nav"].tolist() == approx([10.5])
