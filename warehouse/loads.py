"""The record of loads: what each brought, in which layout, and whether it is still in use."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from warehouse.database import Connection, append, now, scalar
from warehouse.errors import WarehouseError


@dataclass(frozen=True)
class Layout:
    """The names in a file's header, and how its figures were converted."""

    load_id: int
    columns: list[str]
    units: list[str]


def last_load(con: Connection) -> int:
    return int(scalar(con, "SELECT coalesce(max(load_id), 0) FROM loads"))


def record_layouts(con: Connection, layouts: Iterable[Layout]) -> None:
    con.execute(
        """INSERT INTO layouts SELECT unnest(from_json(?,
        '[{"load_id": "INTEGER", "columns": ["VARCHAR"], "units": ["VARCHAR"]}]'),
        max_depth := 2)""",
        [json.dumps(list(map(asdict, layouts)))],
    )


def contents(con: Connection, load_id: int, without_notes: tuple[str, ...]) -> list[Any]:
    """All that a load brought, but for its notes of these codes."""
    return con.execute(
        """SELECT kind, owner, digest FROM extents WHERE load_id = $1
        UNION SELECT code, owner, hash(date) FROM notes
            WHERE load_id = $1 AND NOT list_contains($2, code)
        UNION SELECT 'adjusted', owner, 0 FROM adjustments WHERE load_id = $1
        UNION SELECT attribute, security, hash(value) FROM mentions WHERE load_id = $1
        UNION SELECT 'valued', owner, 0 FROM valuations WHERE load_id = $1
        ORDER BY ALL""",
        [load_id, list(without_notes)],
    ).fetchall()


def withdraw(con: Connection, load_id: int, person: str, reason: str) -> str:
    """Stop using a load from now on, and return its path. Its rows and its record stay."""
    path = scalar(con, "SELECT path FROM loads WHERE load_id = ?", [load_id])
    if path is None:
        raise WarehouseError(f"There is no load {load_id}. `navproof loads` lists them.")
    if scalar(con, "SELECT count(*) FROM withdrawals WHERE load_id = ?", [load_id]):
        raise WarehouseError(f"Load {load_id} has already been withdrawn.")
    append(con, "withdrawals", load_id, now(), person, reason)
    return str(path)
