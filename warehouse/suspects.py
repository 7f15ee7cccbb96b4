"""Quick looks at stored series while files are being loaded."""

import numpy as np

from warehouse.database import Connection
from warehouse.kinds import KINDS, LEVEL_KINDS
from warehouse.series import Dates


def jump_suspects(con: Connection, kind: str, load_id: int, smallest: float) -> list[str]:
    """The owners for which a load may have brought a jump, found without sorting anything.

    `smallest` is the log of the least ratio that counts. Rows are stored by owner and date.
    """
    value = KINDS[kind].values[0]
    # A declared split is always worth a look, so its row is made to stand out.
    marked = f"CASE WHEN split <> 1 THEN 0 ELSE {value} END" if KINDS[kind].optional else value
    rows = con.execute(
        f"SELECT {marked} AS {value} FROM {kind} WHERE load_id = ?", [load_id]
    ).fetchnumpy()
    extents = con.execute(
        """SELECT owner, row_count, owner IN (
            SELECT owner FROM extents WHERE kind = $1 AND load_id <> $2) AS known
        FROM extents WHERE kind = $1 AND load_id = $2 ORDER BY owner""",
        [kind, load_id],
    ).fetchall()
    values = np.log(np.maximum(np.asarray(rows[value]), 1e-300))
    edges = np.cumsum([count for _, count, _ in extents])
    steps = np.flatnonzero(np.abs(np.diff(values)) >= smallest) + 1
    inside = set(np.searchsorted(edges, np.setdiff1d(steps, edges), side="right").tolist())
    return [name for at, (name, _, known) in enumerate(extents) if known or at in inside]


def recent_dates(con: Connection) -> Dates:
    """The last weeks' dates of the first of NAVs, levels and prices that has enough of them."""
    for kind in LEVEL_KINDS:
        found = con.execute(f"SELECT DISTINCT date FROM {kind} ORDER BY date DESC LIMIT 91")
        if len(dates := np.asarray(found.fetchnumpy()["date"])) >= 10:
            break
    return dates.astype("datetime64[D]")[::-1]
