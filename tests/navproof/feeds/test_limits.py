"""Small files that would unpack to more than any machine holds."""

import gzip
import io
import resource
import subprocess
import zipfile

import duckdb
import pytest
import xlsxwriter

from tests.support import NAVPROOF

TWO_GIGABYTES = 2 * 2**30


def one_long_string_repeated():
    """300,000 cells share one string of 30,000 characters: 9 GB, if each had a copy."""
    with xlsxwriter.Workbook(plain := io.BytesIO()) as book:
        book.add_worksheet().write(0, 0, "x" * 30_000)
    row = "<row>" + '<c t="s"><v>0</v></c>' * 10 + "</row>"
    sheet = f"<worksheet><sheetData>{row * 30_000}</sheetData></worksheet>"
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name in source.namelist():
            archive.writestr(name, sheet if "worksheets/" in name else source.read(name))
    return out.getvalue()


def packed(start, repeated, millions, end=b""):
    """Members of a gzip file follow one another as one stream."""
    million = gzip.compress(repeated * 1_000_000)
    return gzip.compress(start) + million * millions + gzip.compress(end)


def test_each_is_refused_within_two_gigabytes_and_stops_no_other_file(space):
    space.write("a.xlsx", one_long_string_repeated())
    parquet = space.write("b.parquet", b"")
    duckdb.sql("SELECT repeat('x', 50000) AS fund, 1 AS nav FROM range(100000)").write_parquet(
        str(parquet)
    )
    space.write("c.csv.gz", packed(b"date,fund,nav\n", b"\n", 400))
    space.write("d.json.gz", packed(b"[", b"{},", 100, b"{}]"))
    space.write("e.csv", "date,fund,nav\n2024-01-31,A,10\n")
    space.settings("[run]\nsettle_seconds = 0")
    ran = subprocess.run(
        [NAVPROOF, "-w", space.root, "ingest"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (TWO_GIGABYTES, TWO_GIGABYTES)),
    )
    assert ran.returncode == 1 and ran.stderr.count("over the limit") == 4, ran.stderr
    assert space.stored("navs")["nav"].tolist() == [10]


@pytest.mark.parametrize(
    ("row", "fault"), [("2024-01-31,Z,1_01", "is not a number"), ("epoch,Z,101", "epoch")]
)
def test_the_fast_path_takes_nothing_that_the_general_reader_refuses(space, row, fault):
    rows = "".join(f"2024-01-31,F{number},100.5\n" for number in range(12_000))
    space.write("navs.csv", f"date,fund,nav\n{rows}{row}\n2024-01-31,Y,1\n")
    ran = space.run("ingest")
    assert ran.status == 1 and fault in ran.err and "line 12002" in ran.err
