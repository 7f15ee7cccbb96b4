"""Quick looks at stored series while files are being loaded."""

import datetime as dt

import numpy as np

from warehouse.database import Connection, scalar
from warehouse.kinds import KINDS, LEVEL_KINDS
from warehouse.series import Dates

_SHIFTED = """contains(rule, '"date_offset"')"""


def jump_suspects(con: Connection, kind: str, first_load: int, smallest: float) -> list[str]:
    """The owners for which the loads from this one on may have brought a jump.

    `smallest` is the log of the least ratio that counts. One that has other loads is a suspect.
    """
    found = con.execute(
        """SELECT owner, count(*) > 1, max(load_id), sum(row_count) FROM extents WHERE kind = ?
        GROUP BY owner HAVING max(load_id) >= ?""",
        [kind, first_load],
    ).fetchall()
    alone = {load for _, several, load, rows in found if not several and rows > 1}
    inside = (owner for load in alone for owner in _within(con, kind, load, smallest))
    return sorted({*inside, *(owner for owner, several, *_ in found if several)})


def loads_of(con: Connection, kind: str, owners: list[str]) -> set[int]:
    sql = "SELECT load_id FROM extents WHERE kind = ? AND owner IN (SELECT unnest(?::VARCHAR[]))"
    return {row[0] for row in con.execute(sql, [kind, owners]).fetchall()}


def _within(con: Connection, kind: str, load_id: int, smallest: float) -> list[str]:
    """It sorts nothing, as rows are stored by owner and date."""
    value = KINDS[kind].values[0]
    # A declared split is always worth a look, so its row is made to stand out.
    marked = f"CASE WHEN split <> 1 THEN 0 ELSE {value} END" if KINDS[kind].optional else value
    rows = con.execute(
        f"SELECT {marked} AS {value} FROM {kind} WHERE load_id = ?", [load_id]
    ).fetchnumpy()
    extents = con.execute(
        "SELECT owner, row_count FROM extents WHERE kind = ? AND load_id = ? ORDER BY owner",
        [kind, load_id],
    ).fetchall()
    values = np.log(np.maximum(np.asarray(rows[value]), 1e-300))
    edges = np.cumsum([count for _, count in extents])
    steps = np.flatnonzero(np.abs(np.diff(values)) >= smallest) + 1
    inside = set(np.searchsorted(edges, np.setdiff1d(steps, edges), side="right").tolist())
    return [name for at, (name, _) in enumerate(extents) if at in inside]


def recent_dates(con: Connection) -> Dates:
    """The last weeks' dates of the first of NAVs, levels and prices that has enough of them."""
    for kind in LEVEL_KINDS:
        found = con.execute(f"SELECT DISTINCT date FROM {kind} ORDER BY date DESC LIMIT 91")
        if len(dates := np.asarray(found.fetchnumpy()["date"])) >= 10:
            break
    return dates.astype("datetime64[D]")[::-1]


def count_of_unshifted_loads(con: Connection) -> int:
    return int(scalar(con, f"SELECT count(*) FROM loads WHERE NOT {_SHIFTED}"))


def unshifted_dates(con: Connection, owners: list[str]) -> Dates:
    """The dates of these funds' NAVs and indices' levels, as their files gave them.

    With no owners, those of all NAVs, levels and prices.
    """
    selects = (
        f"""SELECT date FROM {kind} WHERE load_id IN (SELECT load_id FROM unshifted)
        AND ($1::VARCHAR[] = [] OR list_contains($1, {KINDS[kind].owner_sql}))"""
        for kind in LEVEL_KINDS
        if kind != "prices" or not owners
    )
    found = con.execute(
        f"""WITH unshifted AS (
            FROM loads ANTI JOIN withdrawals USING (load_id) WHERE NOT {_SHIFTED})
        SELECT DISTINCT date FROM ({" UNION ALL ".join(selects)}) ORDER BY date""",
        [owners],
    )
    return np.asarray(found.fetchnumpy()["date"]).astype("datetime64[D]")


def shifted_loads(con: Connection) -> dict[tuple[str, str], list[tuple[int, dt.date]]]:
    """By kind, and by fund or index: the loads under a `date_offset`, each with its last date."""
    named = tuple(name for name, kind in KINDS.items() if kind.owner in ("fund", "index"))
    found = con.execute(
        f"""SELECT kind, if(kind IN {named}, owner, ''), list(DISTINCT (load_id, last_date))
        FROM extents JOIN loads USING (load_id) ANTI JOIN withdrawals USING (load_id)
        WHERE {_SHIFTED} GROUP BY ALL"""
    )
    return {(kind, owner): loads for kind, owner, loads in found.fetchall()}
