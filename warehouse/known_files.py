"""Whether a file has been loaded before.

A file is known by its content, wherever it lies, unless it replaces other content at its own path
or its rule differs.
"""

from collections import defaultdict
from dataclasses import dataclass

from warehouse.database import Connection, records

READER = 2
"""Raise it when the reader learns to keep more, and files already loaded are read again."""


@dataclass(frozen=True)
class EarlierLoad:
    """It is `settled` once today's reader has read it, or it has been withdrawn."""

    load_id: int
    precedence: int
    path: str
    sha256: str
    rule: str
    settled: bool


class KnownFiles:
    def __init__(self, con: Connection) -> None:
        self._at_path: dict[str, EarlierLoad] = {}
        self._with_content: dict[str, list[EarlierLoad]] = defaultdict(list)
        for row in records(
            con,
            """SELECT load_id, precedence, path, sha256, rule, load_id IN (
                SELECT load_id FROM readings WHERE reader >= ?
                UNION ALL SELECT load_id FROM withdrawals) AS settled
            FROM loads ORDER BY load_id""",
            [READER],
        ):
            self.add(EarlierLoad(**row))

    def add(self, load: EarlierLoad) -> None:
        self._at_path[load.path] = load
        self._with_content[load.sha256].append(load)

    def earlier(self, path: str, sha256: str, rule: str) -> EarlierLoad | None:
        """The load of this same file: under this rule if there is one, and otherwise any."""
        if own := self._at_path.get(path):
            return own if own.sha256 == sha256 else None
        alike = self._with_content.get(sha256, [])
        return next(iter([each for each in alike if each.rule == rule][-1:] or alike[-1:]), None)
