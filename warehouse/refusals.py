"""Files that could not be loaded. Each is kept, and stays open until it is loaded or dismissed."""

import datetime as dt
import hashlib
from dataclasses import dataclass

from warehouse.database import Connection, append, now, records, scalar
from warehouse.kinds import KINDS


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


def settle_by_load(con: Connection, refusals: list[Refusal], load_id: int) -> None:
    """Close those whose data a load has brought: the same file, or a mended one."""
    ((path, digest),) = con.execute(
        "SELECT path, sha256 FROM loads WHERE load_id = ?", [load_id]
    ).fetchall()
    sql = "SELECT owner, first_date, last_date FROM extents WHERE load_id = ?"
    extents = con.execute(sql, [load_id]).fetchall()
    for each in refusals:
        covered = {owner for owner, first, last in extents if spans(first, last, each.middle_date)}
        in_place = each.path == path and bool(covered or not extents)
        elsewhere = each.middle_date and _brings_the_same(con, each, load_id, covered)
        if (
            each.set_aside in covered
            if each.set_aside
            else each.sha256 == digest or in_place or elsewhere
        ):
            settle(con, each, f"Load {load_id} brought its data.")


def _brings_the_same(con: Connection, refusal: Refusal, load_id: int, covered: set[str]) -> bool:
    """A file that names funds and securities has holdings, which no NAVs or prices replace."""
    sql = """SELECT kind, owner, load_id = ? FROM extents
        WHERE owner IN (SELECT unnest(?::VARCHAR[])) GROUP BY ALL"""
    known = con.execute(sql, [load_id, refusal.owners]).fetchall()
    securities = {owner for kind, owner, _ in known if KINDS[kind].owner == "security"}
    wanted = set(refusal.owners)
    if securities and wanted - securities:
        wanted -= securities
        covered = covered & {owner for kind, owner, own in known if own and KINDS[kind].snapshot}
    return 2 * len(covered & wanted) > len(wanted)


def spans(first: dt.date | None, last: dt.date | None, date: dt.date | None) -> bool:
    return date is None or first is None or last is None or first <= date <= last
