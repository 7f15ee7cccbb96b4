"""Files that are moved, overwritten, refused or oddly placed."""

import pandas as pd
from pytest import approx

from tests.support import walk

SIGNED = ("--by", "Operations", "--note", "Sent in error")


def test_files_moved_into_a_subfolder_do_not_undo_a_correction(space):
    first = "date,fund,nav\n2024-01-04,A,10\n2024-01-05,A,11\n"
    space.load(navs=first, fix="date,fund,nav\n2024-01-05,A,10.1\n")
    (space.root / "inbox/navs.csv").unlink()
    space.write("done/navs.csv", first)
    assert "2 unchanged" in space.ok("ingest")
    assert space.stored("navs")["nav"].tolist() == [10, 10.1]
    space.load(fix=first)
    assert space.stored("navs")["nav"].tolist() == [10, 11]


def test_a_folders_name_does_not_overwrite_a_large_files_columns(space):
    navs = pd.concat([walk(f"F{at}") for at in range(15)])
    space.write("date=2025-12-31/fund=B/navs.csv", navs)
    space.ok("ingest")
    assert len(space.stored("navs")) == len(navs) and "B" not in set(space.stored("navs")["fund"])


def refuse_and_overwrite(space, refused):
    space.load(daily="date,fund,return\n2024-01-03,A,0.001\n2024-01-04,A,0.002\n")
    space.write("daily.csv", refused)
    assert space.run("ingest").status == 1
    space.load(daily="date,fund,return\n2024-01-08,A,0.003\n")
    (failed,) = space.json("status")["failed_files"]
    assert (space.root / failed["copy_path"]).read_text() == refused
    return failed


def test_a_refused_file_that_is_overwritten_stays_open_until_its_copy_is_mended(space):
    failed = refuse_and_overwrite(space, "date,fund,return\n2024-01-05,A,O.008\n")
    assert "2024-01-05" in space.problems("A")["refused"]
    (space.root / failed["copy_path"]).write_text("date,fund,return\n2024-01-05,A,0.008\n")
    space.ok("ingest")
    assert space.stored("fund_returns")["return"].sum() == approx(0.014)
    assert space.json("status")["failed_files"] == [] and "refused" not in space.problems("A")


def test_or_until_it_is_dismissed(space):
    failed = refuse_and_overwrite(space, "date,fund,return\n2024-01-05,A,x\n")
    space.ok("dismiss", failed["id"], *SIGNED)
    assert space.json("status")["failed_files"] == []
    assert space.run("dismiss", failed["id"], *SIGNED).status == 2


def test_a_position_without_a_value_is_a_problem_until_a_later_file_gives_it(space):
    held = "date,fund,security,market_value\n2024-12-31,A,X,780\n2024-12-31,A,Y,{}\n"
    space.load(navs=walk(), holdings=held.format("n/a"))
    space.load(holdings="date,fund,security,market_value\n2024-12-30,A,X,1\n")
    assert '"Y"' in space.problems("A")["unvalued"]
    space.load(mended=held.format(220))
    assert "unvalued" not in space.problems("A")


def test_export_makes_formulas_text_unless_it_is_raw(space):
    space.load(
        securities="security,sector,name\nA,Tech,=1+1\n", r="date,fund,return\n2024-01-31,A,-0.01"
    )
    assert ",'=1+1" in space.ok("export", "securities")
    assert ",=1+1" in space.ok("export", "securities", "--raw")
    assert ",-0.01" in space.ok("export", "fund_returns")
