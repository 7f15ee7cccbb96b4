"""Quick looks at stored series while files are being loaded."""

import numpy as np

from warehouse.database import Connection
from warehouse.kinds import KINDS, LEVEL_KINDS
from warehouse.series import Dates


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
