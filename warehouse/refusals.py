"""Files that could not be loaded. Each is kept, and stays open until it is loaded or dismissed."""

import datetime as dt
import hashlib
import shutil
from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from warehouse.database import Connection, append, now, records, scalar
from warehouse.errors import FileError
from warehouse.reading.dates import looks_like_date, parse_dates
from warehouse.reading.formats import read_sheets
from warehouse.reading.sheet import Cell, as_text
from warehouse.sources import Source

FOLDER = "refused"
_MOST_SEARCHED_BYTES = 20_000_000


@dataclass(frozen=True)
class Refusal:
    """`owners` and the dates are what the file seems to be about, as far as that can be told.

    `copy` is relative to the workspace, and `after_load` the last load before the refusal.
    """

    path: str
    sha256: str
    message: str
    copy: str | None
    owners: list[str]
    first_date: dt.date | None
    middle_date: dt.date | None
    last_date: dt.date | None
    after_load: int
    refused_at: dt.datetime
    set_aside: str
    """The fund or security whose rows alone were left out, if the rest was loaded."""

    @property
    def identifier(self) -> str:
        return hashlib.sha256(f"{self.path} {self.sha256} {self.set_aside}".encode()).hexdigest()[
            :8
        ]


def open_refusals(con: Connection, known_at: dt.datetime | None = None) -> list[Refusal]:
    """The oldest first, each with its latest message."""
    if not scalar(con, "SELECT 1 FROM refusals LIMIT 1"):
        return []
    rows = records(
        con,
        """SELECT * FROM (
            SELECT DISTINCT ON (path, sha256, set_aside) * FROM refusals
            WHERE refused_at <= $1 AND NOT EXISTS (
                SELECT 1 FROM settlements s WHERE (s.path, s.sha256, s.set_aside) = (refusals.path,
                    refusals.sha256, refusals.set_aside) AND settled_at BETWEEN refused_at AND $1)
            ORDER BY path, sha256, set_aside, refused_at DESC) ORDER BY after_load, refused_at""",
        [known_at or dt.datetime.max],
    )
    return [Refusal(**row) for row in rows]


def dismissed(con: Connection) -> set[tuple[str, str]]:
    """The paths and contents that a person has given up on."""
    found = con.execute("SELECT path, sha256 FROM settlements WHERE person IS NOT NULL")
    return set(found.fetchall())


def settle(con: Connection, refusal: Refusal, note: str, person: str | None = None) -> None:
    append(con, "settlements", refusal.path, refusal.sha256, refusal.set_aside, person, note, now())


def refuse(
    con: Connection,
    root: Path,
    file: Path,
    shown: str,
    digest: str,
    rule: Source,
    message: str,
    set_aside: str = "",
) -> None:
    """Record a refusal and keep the file, so that tomorrow's cannot overwrite it."""
    earlier = [
        each for each in open_refusals(con) if (each.path, each.set_aside) == (shown, set_aside)
    ]
    same = next((each for each in earlier if each.sha256 == digest), None)
    if same and same.message == message:
        return
    copy = same.copy if same else _keep(root, file, digest)
    owners, dates = _subject(con, file, rule)
    owners = [set_aside] if set_aside else owners
    span = [dates[at] if dates else None for at in (0, (len(dates) - 1) // 2, -1)]
    last_load = scalar(con, "SELECT coalesce(max(load_id), 0) FROM loads")
    after = same.after_load if same else last_load
    refusal = Refusal(
        shown, digest, message, copy, owners, span[0], span[1], span[2], after, now(), set_aside
    )
    append(con, "refusals", *astuple(refusal))
    for each in earlier:
        if each is not same and _spans(span[0], span[2], each.middle_date):
            settle(con, each, "Another version of the file took its place.")


def settle_by_load(con: Connection, refusals: list[Refusal], load_id: int) -> None:
    """Close those whose data a load has brought: the same file, or a mended one."""
    ((path, digest),) = con.execute(
        "SELECT path, sha256 FROM loads WHERE load_id = ?", [load_id]
    ).fetchall()
    sql = "SELECT owner, first_date, last_date FROM extents WHERE load_id = ?"
    extents = con.execute(sql, [load_id]).fetchall()
    for each in refusals:
        covered = {owner for owner, first, last in extents if _spans(first, last, each.middle_date)}
        in_place = each.path == path and bool(covered or not extents)
        elsewhere = each.middle_date and 2 * len(covered.intersection(each.owners)) > len(
            each.owners
        )
        if (
            each.set_aside in covered
            if each.set_aside
            else each.sha256 == digest or in_place or elsewhere
        ):
            settle(con, each, f"Load {load_id} brought its data.")


def _spans(first: dt.date | None, last: dt.date | None, date: dt.date | None) -> bool:
    return date is None or first is None or last is None or first <= date <= last


def _keep(root: Path, file: Path, digest: str) -> str | None:
    copy = Path(FOLDER, digest[:12], file.name.encode(errors="replace").decode())
    with suppress(OSError):
        (root / copy).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, root / copy)
        return copy.as_posix()
    return None


def _subject(con: Connection, file: Path, rule: Source) -> tuple[list[str], list[dt.date]]:
    """The known funds, indices and securities among a file's cells, and its dates in order."""
    cells: list[Cell] = [each for each in (rule.fund, rule.index, rule.security) if each]
    dated: list[Cell] = []
    # It has been refused once already, so any fault may come again.
    with suppress(Exception):
        small = file.stat().st_size <= _MOST_SEARCHED_BYTES
        for sheet in read_sheets(file.read_bytes(), rule.encoding) if small else ():
            cells += {cell for row in sheet.rows for cell in row}
            firsts = (next(filter(looks_like_date, row[:6]), None) for row in sheet.rows)
            dated += filter(None, firsts)
    dates: list[dt.date] = []
    with suppress(FileError):
        if dated:
            lines = np.arange(len(dated))
            dates = sorted(
                parse_dates(np.array(dated, object), lines, "", rule.date_format).tolist()
            )
    found = con.execute(
        "SELECT DISTINCT owner FROM extents WHERE owner IN (SELECT unnest(?::VARCHAR[])) ORDER "
        "BY 1",
        [[as_text(cell) for cell in cells if not isinstance(cell, float)]],
    )
    return [row[0] for row in found.fetchall()], dates
