"""The warehouse only appends, knows what it knew when, and survives upgrades."""

import datetime as dt
import gzip
import os
import subprocess
import sys
import threading
import time

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import ROOT, Space, walk
from warehouse import schema
from warehouse.kinds import KINDS

HEAD = "date,fund,nav\n"


def navs(space, *options):
    return space.stored("navs", *options)["nav"].tolist()


def restatements(space):
    return space.json("status")["funds"][0]["restatements"]


def test_a_bad_file_stops_no_other_and_an_unchanged_one_is_not_loaded_again(space):
    space.write("bad.csv", HEAD + "2024-01-02,B,1\n2024-01-03,B,x")
    space.write("deep/good.csv", HEAD + "2024-01-02,A,10")
    assert space.run("ingest").status == 1
    assert "1 unchanged, 1 failed" in space.run("ingest").out
    assert navs(space) == [10] and len(space.json("loads")) == 1
    assert "line 3" in space.json("status")["failed_files"][0]["message"]
    space.load(bad=HEAD + "2024-01-02,B,1")
    assert space.json("status")["failed_files"] == []


def test_a_later_value_supersedes_and_the_earlier_stays_readable(space):
    space.load(a=HEAD + "2024-01-02,A,10\n2024-01-03,A,11")
    then = dt.datetime.now(dt.UTC).isoformat()
    space.load(a=HEAD + "2024-01-03,A,12")
    assert (navs(space), navs(space, "--known-at", then), navs(space, "--all")) == (
        [10, 12],
        [10, 11],
        [10, 11, 12],
    )
    space.load(a=HEAD + "2024-01-02,A,10\n2024-01-03,A,11")
    assert navs(space) == [10, 11]


def test_a_later_snapshot_replaces_the_whole_earlier_one(space):
    space.load(
        a="date,fund,security,weight\n2024-01-02,A,X,0.5\n2024-01-02,A,Y,0.5\n2024-01-03,A,Y,1"
    )
    space.load(b="date,fund,security,weight\n2024-01-02,A,Z,1")
    assert space.stored("holdings")["security"].tolist() == ["Z", "Y"]


def test_files_load_in_order_of_time_and_a_disagreement_is_reported(space):
    said = space.load(
        z=HEAD + "2024-01-02,A,10",
        same=HEAD + "2024-01-02,B,5",
        a=HEAD + "2024-01-02,A,11\n2024-01-02,B,5",
    )
    assert navs(space) == [11, 5]
    assert said.count("disagree") == 1
    assert "inbox/a.csv and inbox/z.csv disagree" in space.problems("A")["conflict"]


def test_a_withdrawn_load_is_unused_but_stays_on_record(space):
    space.load(a=HEAD + "2024-01-02,A,10")
    space.load(b=HEAD + "2024-01-02,A,99")
    space.ok("withdraw", 2, "--by", "Operations", "--note", "Wrong fund")
    space.ok("ingest")
    assert navs(space) == [10] and not restatements(space)
    assert space.stored("navs", "--all")["withdrawn"].tolist() == [False, True]
    assert "Wrong fund" in space.ok("loads")
    assert space.run("withdraw", 7, "--by", "Operations", "--note", "None").status == 2


def test_a_changed_rule_reloads_a_file_without_overriding_later_corrections(space):
    space.load(a=HEAD + "2024-01-03,A,10\n2024-01-04,A,11")
    space.load(b=HEAD + "2024-01-02,A,9")
    space.settings('[[sources]]\nmatch = "a.csv"\ndate_offset = -1')
    space.ok("ingest")
    assert space.stored("navs").set_index("date")["nav"].to_dict() == {
        "2024-01-02": 9,
        "2024-01-03": 11,
    }


@pytest.mark.parametrize("first", [0, 90, 97])
def test_a_rescaled_download_is_a_rebasing_and_returns_across_the_join_stay_right(space, first):
    truth = walk(end="2022-06-30")
    space.load(old=truth[:100].assign(nav=lambda f: (f["nav"] / 0.98).round(4)))
    space.load(new=truth[first:])
    assert navs(space) == approx(truth["nav"].tolist(), abs=2e-4)
    assert not restatements(space)


def test_a_few_corrected_values_are_a_restatement_though_they_share_a_factor(space):
    truth = walk(end="2022-06-30")
    space.load(old=truth)
    space.load(new=truth[-3:].assign(nav=lambda f: f["nav"] * 1.02))
    assert navs(space)[:-3] == truth["nav"].tolist()[:-3]
    assert [each["change"] for each in restatements(space)] == approx([0.02] * 3)


def test_a_correction_without_the_column_keeps_the_distribution(space):
    space.load(a="date,fund,nav,distribution\n2024-01-02,A,10,\n2024-01-03,A,9,1")
    space.load(b=HEAD + "2024-01-03,A,9.1")
    assert space.stored("navs").iloc[1, 2:4].tolist() == [9.1, 1]


def test_lock_files_hidden_files_and_growing_files_are_left_alone(space):
    for name in ("~$book.xlsx", ".hidden.csv", ".git/config", "big.csv.part", ".~lock.a.ods#"):
        space.write(name, "not a table")
    growing, stop = space.write("growing.csv", HEAD), threading.Event()
    os.utime(growing)

    def keep_writing():
        while not stop.wait(0.05):
            with growing.open("a") as stream:
                stream.write("2024-01-02,A,1\n")

    threading.Thread(target=keep_writing).start()
    try:
        assert [each["outcome"] for each in space.json("ingest")] == ["waiting"]
    finally:
        stop.set()


@pytest.mark.parametrize("change", ["none", "percent", "cash", "padded", "lots"])
def test_the_fast_path_stores_what_the_general_reader_does(tmp_path, change):
    dates = pd.bdate_range("2024-01-01", periods=100).repeat(100)
    frame = pd.DataFrame(
        {
            "date": dates,
            "fund": "007",
            "security": (["NA", "Q"] + [f"{at:04}" for at in range(98)]) * 100,
        }
    )
    frame["weight"] = np.tile([0.0075, 0.0125], 5000) * (100 if change == "percent" else 1)
    frame["security"] = frame["security"].replace(
        "Q", {"cash": "Cash", "padded": "Q ", "lots": "NA"}.get(change, "Q")
    )
    fast, general = Space(tmp_path / "fast"), Space(tmp_path / "general")
    fast.write("a.csv", frame)
    general.write("a.csv", "A title\n" + frame.to_csv(index=False, sep="\t"))
    assert ("clean CSV" in fast.json("ingest")[0]["understood"][0]) == (
        change not in ("cash", "padded")
    )
    general.ok("ingest")
    pd.testing.assert_frame_equal(fast.stored("holdings"), general.stored("holdings"))


@pytest.mark.parametrize(
    "line",
    [
        "2030-01-01,A,nan1",
        "2030-01-01,A,inf",
        "2030-02-30,A,1",
        "2030-01-01,A,1,5",
        "2030-01-01,,1",
        "2000-01-03,A,-5",
    ],
)
def test_a_fault_deep_in_a_large_file_is_named_by_its_line(space, line):
    text = walk(start="1980-01-01").to_csv(index=False)
    space.write("a.csv", f"{text}\n{line}\n")
    assert f"line {text.count(chr(10)) + 2}" in space.run("ingest").err


def test_every_example_loads_and_exports_what_loads_again(tmp_path):
    first, second = Space(tmp_path / "first"), Space(tmp_path / "second")
    first.ok("init")
    for path in (first.root / "examples").iterdir():
        first.write(path.name, path.read_bytes())
    first.ok("ingest")
    second.load(**{kind: first.ok("export", kind) for kind in KINDS})
    for kind in KINDS:
        assert len(first.stored(kind)) > 1
        assert second.ok("export", kind) == first.ok("export", kind)
    assert first.run("init").status == 2


def test_a_migration_is_preceded_by_a_backup(space, monkeypatch):
    space.load(a=HEAD + "2024-01-02,A,10")
    version = len(schema.MIGRATIONS)
    monkeypatch.setattr(
        schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE later (x INTEGER)"]
    )
    assert navs(space) == [10]
    (backup,) = space.root.glob("*.bak")
    with duckdb.connect(backup, read_only=True) as con:
        assert con.execute(
            "SELECT max(version), (SELECT nav FROM navs) FROM schema_versions"
        ).fetchall() == [(version, 10)]
    monkeypatch.undo()
    before = (space.root / "navproof.duckdb").read_bytes()
    ran = space.run("ingest")
    assert ran.status == 1 and "newer navproof" in ran.err
    assert (space.root / "navproof.duckdb").read_bytes() == before


def test_a_damaged_warehouse_is_a_message(space):
    (space.root / "navproof.duckdb").write_bytes(b"rubbish" * 5000)
    ran = space.run("status")
    assert ran.status == 1 and "restore a backup" in ran.err


def test_a_query_waits_for_a_writer_or_says_why_not(space):
    space.load(a=HEAD + "2024-01-02,A,10")
    hold = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    )
    command = [sys.executable, "-c", hold, space.root / "navproof.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        space.settings("[run]\nwait_seconds = 0")
        assert "in use by another process" in space.run("export", "navs").err
        space.settings("[run]\nwait_seconds = 60")
        threading.Thread(target=lambda: (time.sleep(0.5), writer.stdin.close())).start()
        assert navs(space) == [10]


def test_a_warehouse_of_the_first_format_opens_whole(space):
    """It holds the examples of `init`, a sent report, its correction, a review and a withdrawal."""
    fixture = ROOT / "tests" / "formats"
    (space.root / "navproof.duckdb").write_bytes(
        gzip.decompress((fixture / "1.duckdb.gz").read_bytes())
    )
    space.settings((fixture / "1.toml").read_text())
    assert {kind: len(space.stored(kind)) for kind in KINDS} == dict.fromkeys(
        KINDS, 0
    ) | FORMAT_1_ROWS
    found = space.json("attribute", "ALPHA")
    assert found["portfolio_return"] == approx(
        0.6 * 1.066 + 0.25 * 1.005 + 0.1 * 1.01 * 1.016 + 0.05 - 1
    )
    assert found["reconciliation"]["nav_return"] == approx((106 + 0.5) / 100 - 1)
    alpha = space.json("status")["funds"][0]
    assert alpha["restatements"][0]["old"] == approx(104.45)
    assert (alpha["last_delivery"]["correction"], alpha["last_report"]["review"]["note"]) == (
        1,
        "A pricing error",
    )
    assert space.json("loads")[-1]["note"] == "Wrong fund"


def test_a_warehouse_of_the_second_format_opens_whole(space):
    """It holds the examples of `init`, a board's pack and a private review."""
    fixture = ROOT / "tests" / "formats"
    content = gzip.decompress((fixture / "2.duckdb.gz").read_bytes())
    (space.root / "navproof.duckdb").write_bytes(content)
    space.settings((fixture / "2.toml").read_text())
    assert [kind for kind in KINDS if space.stored(kind).empty] == []
    assert space.json("attribute", "ALPHA")["reconciliation"]["nav_return"] == approx(
        102.41 / 100 * 104.55 / 102.31 - 1
    )
    record = space.ok("audit")
    assert "sent,chair@example.org,board:trust" in record and "For compliance alone" in record
    assert space.json("screen", "ALPHA")[0]["review"]["note"] == ""


def test_a_file_that_an_earlier_reader_cut_short_gains_the_rest_with_no_restatement(space):
    """The first format's reader took only the column of capital gains from this file."""
    fixture = ROOT / "tests" / "formats" / "1-income-dropped.duckdb.gz"
    (space.root / "navproof.duckdb").write_bytes(gzip.decompress(fixture.read_bytes()))
    space.settings("")
    assert space.stored("navs")["distribution"].sum() == approx(0.2)
    space.load(
        navs="date,fund,nav,Income,Capital Gains\n2024-01-05,F,10,,\n2024-01-12,F,9,0.8,0.2\n"
    )
    assert space.stored("navs")["distribution"].sum() == approx(1.0)
    assert space.json("status")["funds"][0]["restatements"] == []
    assert "1 unchanged" in space.ok("ingest")


FORMAT_1_ROWS = {
    "navs": 3,
    "fund_returns": 2,
    "holdings": 4,
    "index_weights": 3,
    "index_levels": 3,
    "prices": 6,
    "security_returns": 2,
    "securities": 3,
    "rates": 2,
    "fx": 2,
    "segments": 4,
}
