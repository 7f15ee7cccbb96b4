"""One file's rows, from its bytes into the warehouse's tables."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Protocol

import pandas as pd

from navproof.feeds.bulk import Dialect, dialect_of, stage
from navproof.feeds.reading.file import read_file
from navproof.feeds.reading.parsed import Note, ParsedTable
from navproof.feeds.reading.sheet import MAX_READ_BYTES, within
from navproof.workspace.sources import Source
from warehouse.database import Connection, append, scalar
from warehouse.dating import refuse_first_days
from warehouse.errors import Ask, FileError
from warehouse.kinds import KINDS
from warehouse.staging import stage_frame, store, store_mentions, store_valuations

LARGE_BYTES = 200_000
"""A file of this size is worth the fast path on its own."""
_MOST_SET_ASIDE = 25
_NO_DATA = {"headings or footers", "totals"}


class Outcome(StrEnum):
    LOADED = "loaded"
    EMPTY = "empty"
    UNCHANGED = "unchanged"
    WAITING = "waiting"
    FAILED = "failed"


@dataclass
class FileReport:
    """What became of one file. `rows` is by kind, and `skipped` by reason."""

    path: str
    outcome: Outcome
    load_id: int | None = None
    rows: dict[str, int] = field(default_factory=dict)
    first_date: str | None = None
    last_date: str | None = None
    skipped: Counter[str] = field(default_factory=Counter)
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    columns: dict[str, list[str]] = field(default_factory=dict)


class DateShifter(Protocol):
    """Moves dates by trading days, for `date_offset`. `signature` stands for its calendars."""

    @property
    def signature(self) -> str: ...

    def shifted(self, kind: str, rows: pd.DataFrame, count: int) -> pd.DataFrame: ...


class NotPlain(Exception):
    """Some of several files cannot take the fast path."""


@dataclass(frozen=True)
class Stored:
    """`set_aside` has the fault of each fund or security whose rows were left out for it."""

    report: FileReport
    notes: list[Note]
    set_aside: dict[str, FileError]


@dataclass(frozen=True)
class Storer:
    """Call it first in a transaction, which it may begin anew."""

    con: Connection
    shifter: DateShifter | None
    own_names: Mapping[str, list[str]]

    def store(self, path: Path, shown: str, rule: Source, load_id: int) -> Stored:
        faults: dict[str, FileError] = {}
        while True:
            report = FileReport(shown, Outcome.LOADED, load_id)
            try:
                without = {"without": [*rule.without, *faults]} if faults else {}
                notes = self._store(path, rule.model_copy(update=without), load_id, report)
                break
            except FileError as error:
                if not error.owner or error.owner in faults or len(faults) == _MOST_SET_ASIDE:
                    raise
                if not rule.set_aside:
                    error.settle = [
                        Ask("set_aside", [True], "leaves out all the rows of a bad one")
                    ]
                    raise
                faults[error.owner] = error
                self.con.execute("ROLLBACK; BEGIN")
        if not (rule.dated or rule.corrections):
            refuse_first_days(self.con, load_id, load_id)
        report.skipped = +report.skipped
        if not sum(report.rows.values()):
            if faults:
                raise next(iter(faults.values()))
            report.outcome = Outcome.EMPTY
            why = "no row has a value" if report.skipped.keys() - _NO_DATA else "no rows"
            notes.append(Note("empty", f"The file has a header but {why}, so nothing was loaded."))
        report.first_date, report.last_date = self.con.execute(
            """SELECT min(first_date)::VARCHAR, max(last_date)::VARCHAR
            FROM extents WHERE load_id = ?""",
            [load_id],
        ).fetchall()[0]
        report.warnings = list(dict.fromkeys(note.message for note in notes))
        report.warnings += _unusable(self.con, load_id) if "navs" in report.rows else []
        return Stored(report, notes, faults)

    def dialect(self, path: Path, rule: Source) -> Dialect | None:
        """The file's, if it may take the fast path."""
        return dialect_of(path, rule, self.own_names)

    def store_together(self, files: Mapping[int, tuple[Path, str, Dialect]]) -> list[FileReport]:
        """Files by their loads. Raises `NotPlain` or `FileError` if any needs a look of its own."""
        con, first, last, skipped = self.con, min(files), max(files), Counter[str]()
        for dialect in dict.fromkeys(each for *_, each in files.values()):
            paths = {load: path for load, (path, _, own) in files.items() if own == dialect}
            if self._store_plain(dialect, paths, skipped) is None or +skipped:
                raise NotPlain
        refuse_first_days(con, first, last)
        if scalar(con, "SELECT 1 FROM navs WHERE load_id >= ? AND nav <= 0 LIMIT 1", [first]):
            raise NotPlain
        found = con.execute(
            """SELECT load_id, kind, sum(row_count), min(first_date)::VARCHAR,
                max(last_date)::VARCHAR
            FROM extents WHERE load_id >= ? GROUP BY ALL ORDER BY load_id""",
            [first],
        )
        return [
            FileReport(
                shown,
                Outcome.LOADED,
                load,
                {kind: count},
                start,
                end,
                understood=dialect.understood,
                columns={"used": list(dialect.header)},
            )
            for load, kind, count, start, end in found.fetchall()
            for _, shown, dialect in [files[load]]
        ]

    def _store(self, path: Path, rule: Source, load_id: int, report: FileReport) -> list[Note]:
        con = self.con
        if path.stat().st_size >= LARGE_BYTES and self._store_large(path, rule, report):
            return []
        within(path.stat().st_size, MAX_READ_BYTES, "bytes for anything but clean CSV")
        parts = self._read(path, rule)
        for part in parts:
            report.skipped += part.skipped
            report.understood += [each for each in part.understood if each not in report.understood]
            for fate, names in part.columns.items():
                report.columns[fate] = list(dict.fromkeys(report.columns.get(fate, []) + names))
        for name in dict.fromkeys(part.kind.name for part in parts):
            kind = KINDS[name]
            rows = pd.concat([part.rows for part in parts if part.kind.name == name])
            stage_frame(
                con, kind, rows if kind.describes else self._shifted(name, rows, rule), load_id
            )
            report.rows[name] = store(con, kind, "line", report.skipped)
            if kind.describes:
                report.rows[name] = len(rows.drop_duplicates(["date", kind.owner]))
        for part in parts:
            for owner, adjustment in part.adjustments.items():
                append(con, "adjustments", load_id, part.kind.name, owner, *astuple(adjustment))
            if (valued := part.valuations) is not None:
                owned = valued.rename(columns={"owner": part.kind.owner})
                dates = self._shifted(part.kind.name, owned, rule)["date"].to_numpy()
                store_valuations(con, load_id, valued.assign(date=dates))
        if mentions := [p.mentions for p in parts if p.mentions is not None and len(p.mentions)]:
            store_mentions(con, load_id, pd.concat(mentions))
        return [note for part in parts for note in part.notes]

    def _read(self, path: Path, rule: Source) -> list[ParsedTable]:
        try:
            return read_file(path.read_bytes(), rule, self.own_names)
        except FileError:
            raise
        except Exception as error:
            # Whatever a damaged file makes a parser do, it must not stop the other files.
            raise FileError(f"it could not be read ({type(error).__name__}: {error}).") from error

    def _shifted(self, kind: str, rows: pd.DataFrame, rule: Source) -> pd.DataFrame:
        if self.shifter is None or not rule.date_offset:
            return rows
        return self.shifter.shifted(kind, rows, rule.date_offset)

    def _store_plain(
        self, dialect: Dialect, files: dict[int, Path], skipped: Counter[str]
    ) -> int | None:
        if not stage(self.con, dialect, files):
            return None
        count = store(self.con, dialect.kind, "NULL", skipped)
        if dialect.kind.name == "prices" and "currency" in dialect.columns:
            self.con.execute(
                """INSERT INTO mentions SELECT load_id, security, 'currency',
                arg_max(currency, date) FROM incoming GROUP BY load_id, security ORDER BY 1, 2"""
            )
        self.con.execute("DROP TABLE incoming")
        return count

    def _store_large(self, path: Path, rule: Source, report: FileReport) -> bool:
        """Try the fast path. It keeps no line numbers, so faults go to the general reader."""
        if (dialect := self.dialect(path, rule)) is None:
            return False
        try:
            count = self._store_plain(dialect, {report.load_id or 0: path}, report.skipped)
            if count is not None:
                report.rows[dialect.kind.name] = count
                report.columns["used"], report.understood = list(dialect.header), dialect.understood
                return True
        except FileError:
            if path.stat().st_size > MAX_READ_BYTES:
                raise
        # A failed attempt spoils the transaction, in which nothing else has been written yet.
        self.con.execute("ROLLBACK; BEGIN")
        return False


def _unusable(con: Connection, load_id: int) -> list[str]:
    count, example = con.execute(
        "SELECT count(*), min(fund || ' on ' || date) FROM navs WHERE load_id = ? AND nav <= 0",
        [load_id],
    ).fetchall()[0]
    plural = f"{count} NAVs are" if count > 1 else "One NAV is"
    return [f"{plural} zero or negative and will not be used, such as {example}."] if count else []
