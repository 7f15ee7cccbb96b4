"""Keeping each fund's snapshots together on disk, so that reading one skips the others' blocks.

Daily files bring a little of every fund. Their rows are moved, and never changed. A run of them
is merged with the runs before it that are not much larger, so each row moves only a few times.
"""

from warehouse.database import Connection, append, scalar, transaction

_LOOSE_ROWS = 500_000
_MUCH_LARGER = 8
_LONGEST_RUN = 30_000_000
_OWN_BLOCK = 50_000
"""With so many rows of each fund, a load is as good as packed."""


def pack_holdings(con: Connection) -> None:
    runs = con.execute("SELECT * FROM packed_runs ORDER BY first_load").fetchall()
    loose = """SELECT load_id, sum(row_count) AS size FROM extents WHERE kind = 'holdings'
        AND load_id >= $1 GROUP BY load_id HAVING avg(row_count) < $2"""
    first = runs[-1][1] + 1 if runs else 0
    sql = f"SELECT count(*), sum(size), max(load_id) FROM ({loose})"
    ((count, size, last),) = con.execute(sql, [first, _OWN_BLOCK]).fetchall()
    if count < 2 or size < _LOOSE_ROWS:
        return
    while runs and runs[-1][2] <= _MUCH_LARGER * size and runs[-1][2] + size <= _LONGEST_RUN:
        first, _, more = runs.pop()
        size += more
    moved = f"FROM holdings WHERE load_id IN (SELECT load_id FROM ({loose}))"
    with transaction(con):
        end = scalar(con, "SELECT max(rowid) FROM holdings")
        con.execute(f"INSERT INTO holdings {moved} ORDER BY fund, date", [first, _OWN_BLOCK])
        con.execute(f"DELETE {moved} AND rowid <= $3", [first, _OWN_BLOCK, end])
        con.execute("DELETE FROM packed_runs WHERE first_load >= ?", [first])
        append(con, "packed_runs", first, last, size)
    con.execute("CHECKPOINT")
