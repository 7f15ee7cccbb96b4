"""Files of one run that contradict each other."""

from navproof.feeds.reading.parsed import Note
from warehouse.database import Connection, records
from warehouse.kinds import KINDS, sql_list


def disagreements(con: Connection, load_id: int, path: str, this_run: list[int]) -> list[Note]:
    """Where this file contradicts one that was loaded earlier in the same run."""
    if not this_run:
        return []
    notes = []
    overlapping = records(
        con,
        """SELECT DISTINCT mine.kind, other.load_id, path FROM extents mine
        JOIN extents other USING (kind, owner) JOIN loads ON loads.load_id = other.load_id
        WHERE mine.load_id = ? AND other.load_id IN (SELECT unnest(?::INTEGER[]))
            AND mine.digest <> other.digest AND coalesce(
                mine.first_date <= other.last_date AND other.first_date <= mine.last_date, true)
        ORDER BY 2""",
        [load_id, this_run],
    )
    for other in overlapping:
        for owner, first, count in _differences(con, other["kind"], load_id, other["load_id"]):
            when = f" on {count} date{'s' * (count > 1)} from {first}" if first else ""
            message = (
                f"{path} and {other['path']} disagree about {other['kind']} of {owner}"
                f"{when}. The later file, {path}, is used."
            )
            notes.append(Note("conflict", message, owner, first))
    return notes


def _differences(con: Connection, name: str, one: int, other: int) -> list[tuple[str, str, int]]:
    """By owner: the first date on which two loads differ, and how many such dates there are."""
    kind = KINDS[name]
    used = (
        ["coalesce(weight, market_value)"]
        if name == "holdings"
        else [f'"{v}"' for v in kind.values]
    )
    content = ", ".join([sql_list(kind.keys), *(f"round({value}, 10)" for value in used)])
    within_owner = ", attribute" if kind.describes else ""
    found = con.execute(
        f"""SELECT owner, min(date)::VARCHAR, count(DISTINCT date) FROM (
            SELECT owner, date FROM (
                SELECT load_id, {kind.owner_sql} AS owner, date {within_owner},
                    bit_xor(hash(hash({content}))) AS digest
                FROM {name} WHERE load_id IN (?, ?) GROUP BY ALL)
            GROUP BY owner, date {within_owner} HAVING count(DISTINCT digest) > 1)
        GROUP BY owner ORDER BY owner""",
        [one, other],
    )
    return found.fetchall()
