"""Whether a file has been loaded before.

A file is known by its content, wherever it lies, unless it replaces other content at its own path
or its rule differs.
"""

import hashlib
import json
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from warehouse.database import Connection, records
from warehouse.errors import FileError

READER = 3
"""Raise it when the reader learns to keep more, and files already loaded are read again."""
_CLOCK_TICK_SECONDS = 2
"""A file that changed less long ago could change again under the same times."""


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


class Digests:
    """Files' digests from earlier runs, which stand while nothing about a file has changed.

    A file's change time cannot be set back, as its modification time can.
    """

    def __init__(self, store: Path) -> None:
        self._store = store
        self._earlier: dict[str, str] = {}
        self._now: dict[str, str] = {}
        self.new: set[Path] = set()
        """The files that no earlier run has seen as they are."""
        with suppress(OSError, ValueError):
            self._earlier = dict(json.loads(store.read_bytes()))

    def of(self, path: Path) -> str:
        try:
            found = path.stat()
            mark = f"{found.st_ino} {found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"
            if (digest := self._earlier.get(mark)) is None:
                self.new.add(path)
                with path.open("rb") as stream:
                    digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError as error:
            raise FileError(f"it cannot be opened ({error.strerror}).") from None
        if time.time() - found.st_ctime > _CLOCK_TICK_SECONDS:
            self._now[mark] = digest
        return str(digest)

    def save(self) -> None:
        """It is only a cache, so a torn or missing one costs time alone."""
        if self._now != self._earlier:
            with suppress(OSError):
                self._store.parent.mkdir(exist_ok=True)
                self._store.write_text(json.dumps(self._now))
