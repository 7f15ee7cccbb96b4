"""Monthly values that are dated the 1st, and may belong to the month's end."""

import numpy as np

from warehouse.database import Connection
from warehouse.errors import Ask, FileError
from warehouse.kinds import EVENT_KINDS, KINDS
from warehouse.series import Dates

_FIRST_TRADING_DAY = 4
"""A weekend and a holiday can put a month's first trading day as late as this."""
_UNITS = {1: "month", 3: "quarter", 12: "year"}
_NO_CLOSES = (
    "rates",
    "securities",
    "funds",
    "bonds",
    "curves",
    "holdings",
    "index_weights",
    "segment_weights",
    "index_segment_weights",
    *EVENT_KINDS,
)


def named_period(dates: Dates) -> str | None:
    """`month`, `quarter` or `year`, if the dates look like the first days of those.

    The last may be any day, as downloads end with the period so far.
    """
    months = dates.astype("datetime64[M]")
    early = (dates - months).astype(int) < _FIRST_TRADING_DAY
    if early.sum() < 3 or early[:-1].mean() < 0.9:
        return None
    return _UNITS.get(int(np.median(np.diff(months[early]).astype(int))))


def period_ends(dates: Dates, unit: str) -> Dates:
    size = next(size for size, name in _UNITS.items() if name == unit)
    following = (dates.astype("datetime64[M]").astype(int) // size + 1) * size
    return np.asarray(following.astype("datetime64[M]").astype("datetime64[D]") - 1)


def refuse_first_days(con: Connection, first_load: int, last_load: int) -> None:
    sparse = con.execute(
        """SELECT kind, owner, load_id FROM extents
        WHERE load_id BETWEEN ? AND ? AND row_count > 2 AND (
            kind = 'segments' OR last_date - first_date > 14 * (row_count - 1))
            AND day(first_date) <= ? ORDER BY ALL""",
        [first_load, last_load, _FIRST_TRADING_DAY],
    )
    for kind, owner, load_id in (row for row in sparse.fetchall() if row[0] not in _NO_CLOSES):
        found = con.execute(
            f"""SELECT DISTINCT date FROM {kind} WHERE load_id = ? AND {KINDS[kind].owner_sql} = ?
            ORDER BY date""",
            [load_id, owner],
        )
        dates = np.asarray(found.fetchnumpy()["date"]).astype("datetime64[D]")
        if unit := named_period(dates):
            raise FileError(
                f"{owner} has one value a {unit}, each dated at its start, such as {dates[1]}. "
                f"Such a date often names the {unit}, whose value is that of its end.",
                settle=[Ask("dated", [unit, "day"], "if each is the close of that very day")],
            )
