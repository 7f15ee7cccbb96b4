"""Who was sent what and when, and who decided what."""

from collections.abc import Iterator
from typing import Any

from warehouse.database import Connection, records

COLUMNS = ("time", "event", "who", "fund", "what", "path")
_EVENTS = """
    SELECT recorded_at AS time, outcome AS event, recipient AS who, fund,
        concat_ws(': ', subject, nullif(detail, '')) AS what, path
    FROM deliveries JOIN editions USING (message_id) WHERE outcome <> 'queued'
    UNION ALL SELECT reviewed_at, decision, person, fund, note, NULL FROM reviews
    UNION ALL SELECT decided_at, kind, person, fund, note, NULL FROM decisions
    UNION ALL SELECT settled_at, 'dismiss', person, '', path || ': ' || note, NULL
    FROM settlements WHERE person <> ''
    UNION ALL SELECT withdrawn_at, 'withdraw', person, '',
        'Load ' || load_id || ': ' || reason, NULL
    FROM withdrawals WHERE person <> ''"""


def latest_events(con: Connection, count: int) -> list[dict[str, Any]]:
    return records(con, f"FROM ({_EVENTS}) ORDER BY time DESC, who LIMIT ?", [count])


def every_event(con: Connection) -> Iterator[tuple[Any, ...]]:
    cursor = con.execute(f"FROM ({_EVENTS}) ORDER BY time, who")
    while rows := cursor.fetchmany(10_000):
        yield from rows
