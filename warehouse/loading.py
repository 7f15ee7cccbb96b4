"""Loading files: one transaction each, recorded whether it succeeds or not."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from warehouse import inbox, refusals
from warehouse.clean_csv import stage_clean_csv
from warehouse.conflicts import disagreements
from warehouse.database import Connection, append, now, scalar, transaction
from warehouse.dating import refuse_first_days
from warehouse.errors import FileError, WarehouseError
from warehouse.kinds import KINDS
from warehouse.known_files import READER, EarlierLoad, KnownFiles
from warehouse.reading.file import read_file
from warehouse.reading.parsed import Note
from warehouse.reading.sheet import MAX_FILE_BYTES, MAX_READ_BYTES, within
from warehouse.sources import Source, rule_for
from warehouse.staging import stage_frame, store, store_mentions


class Outcome(StrEnum):
    LOADED = "loaded"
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


class _StillChanging(Exception):
    pass


class _NothingGained(Exception):
    """Today's reader finds in a file just what an earlier one did."""


class DateShifter(Protocol):
    """Moves dates by trading days, for `date_offset`. `signature` stands for its calendars."""

    @property
    def signature(self) -> str: ...

    def shifted(self, kind: str, rows: pd.DataFrame, count: int) -> pd.DataFrame: ...


@dataclass
class Loader:
    """One run of loads. Without `keeps`, as in a dry run, refused files are not kept or retried."""

    con: Connection
    folder: Path
    shifter: DateShifter
    sources: Sequence[Source] = ()
    settle_seconds: float = 1.0
    keeps: bool = True
    _this_run: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._known, self._dismissed = KnownFiles(self.con), refusals.dismissed(self.con)
        self._refusals = refusals.open_refusals(self.con)

    def load_all(self, paths: Sequence[Path] | None = None) -> Iterator[FileReport]:
        """Load the whole inbox, or the given files and folders."""
        if paths is None:
            yield from self._retry_kept()
        for path, shown, rule, state in self._files(paths):
            yield self._load(path, shown, rule, state)

    def keep_all(self, reason: str) -> int:
        """Keep each new file of the inbox for a later run, and return how many there are."""
        count = 0
        for path, shown, rule, _ in self._files(None):
            with suppress(FileError):
                digest = _sha256(path)
                if not (
                    self._known.earlier(shown, digest, "") or (shown, digest) in self._dismissed
                ):
                    count += 1
                    self._refuse(path, shown, digest, rule, f"{shown} is not loaded yet. {reason}")
        return count

    def _files(
        self, paths: Sequence[Path] | None
    ) -> Iterator[tuple[Path, str, Source, tuple[int, int]]]:
        files = [
            file
            for path in ([self.folder] if paths is None else paths)
            for file in (inbox.files_in(path) if path.is_dir() or paths is None else [path])
        ]
        for path, state in inbox.settled(files, self.settle_seconds).items():
            inside = path.absolute().is_relative_to(self.folder.absolute())
            name = (
                path.absolute().relative_to(self.folder.absolute()) if inside else Path(path.name)
            )
            match = name.as_posix().encode(errors="replace").decode()
            if not (rule := rule_for(match, self.sources)).ignore:
                shown = f"{self.folder.name}/{match}" if inside else str(path.absolute())
                yield path, shown, rule, state

    def _retry_kept(self) -> Iterator[FileReport]:
        """Try the copies of refused files that have since been overwritten or removed.

        A copy that loads takes the place in the order of loads that its file would have had.
        """
        root = self.folder.parent
        for each in list(self._refusals):
            inside = each.path.removeprefix(f"{self.folder.name}/")
            rule = rule_for(Path(inside).name if inside == each.path else inside, self.sources)
            with suppress(FileError):
                if _sha256(root / each.path) == each.sha256:
                    continue
            if each.copy is None or rule.ignore or not (root / each.copy).is_file():
                continue
            report = FileReport(each.copy, Outcome.LOADED)
            try:
                with transaction(self.con):
                    digest = _sha256(root / each.copy)
                    self._append(root / each.copy, rule, digest, report, each.after_load)
                    refusals.settle(self.con, each, f"Its copy is load {report.load_id}.")
            except FileError as error:
                message = error.describe(each.path, rule.match)
                self._refuse(root / each.copy, each.path, each.sha256, rule, message)
            else:
                yield self._loaded(report, digest, rule, each.after_load)

    def _load(self, path: Path, shown: str, rule: Source, state: tuple[int, int]) -> FileReport:
        digest = ""
        try:
            if inbox.state(path) != state:
                raise _StillChanging
            within(state[1], MAX_FILE_BYTES, "bytes")
            digest = _sha256(path)
            same = self._known.earlier(shown, digest, self._signature(rule))
            if same and same.rule == self._signature(rule):
                unchanged = FileReport(shown, Outcome.UNCHANGED, same.load_id)
                return unchanged if same.settled else self._read_again(path, rule, same, unchanged)
            report = FileReport(shown, Outcome.LOADED)
            # A file read again under a new rule keeps its place, behind any later corrections.
            precedence = same.precedence if same else None
            with transaction(self.con):
                self._append(path, rule, digest, report, precedence)
                if same and same.path == shown:
                    self._supersede(same, "Its [[sources]] rule changed.")
                if inbox.state(path) != state:
                    raise _StillChanging
        except (FileError, _StillChanging) as error:
            if isinstance(error, _StillChanging) or inbox.state(path) != state:
                waiting = "It is still being written, and is left for the next run."
                return FileReport(shown, Outcome.WAITING, warnings=[waiting])
            if (shown, digest) in self._dismissed:
                return FileReport(shown, Outcome.UNCHANGED)
            return self._refuse(path, shown, digest, rule, error.describe(shown, rule.match))
        return self._loaded(report, digest, rule, precedence)

    def _loaded(
        self, report: FileReport, digest: str, rule: Source, precedence: int | None
    ) -> FileReport:
        load_id = report.load_id or 0
        place = load_id if precedence is None else precedence
        self._known.add(
            EarlierLoad(load_id, place, report.path, digest, self._signature(rule), True)
        )
        self._this_run.append(load_id)
        if self._refusals:
            self._refusals = refusals.open_refusals(self.con)
        return report

    def _signature(self, rule: Source) -> str:
        if not (rule.date_offset and self.shifter.signature):
            return rule.signature
        return json.dumps(json.loads(rule.signature) | {"calendars": self.shifter.signature})

    def _supersede(self, earlier: EarlierLoad, reason: str) -> None:
        append(self.con, "withdrawals", earlier.load_id, now(), None, reason)

    def _read_again(
        self, path: Path, rule: Source, earlier: EarlierLoad, unchanged: FileReport
    ) -> FileReport:
        """Give a file what an earlier reader dropped from it. Its load stays if there is none."""
        report = FileReport(unchanged.path, Outcome.LOADED)
        try:
            with transaction(self.con):
                self._append(path, rule, earlier.sha256, report, earlier.precedence)
                if _contents(self.con, report.load_id) == _contents(self.con, earlier.load_id):
                    raise _NothingGained
                self._supersede(earlier, "A newer navproof read it again.")
        except _NothingGained:
            append(self.con, "readings", earlier.load_id, READER)
            return unchanged
        except FileError as error:
            if (report.path, earlier.sha256) in self._dismissed:
                return unchanged
            text = error.describe(report.path, rule.match)
            kept = text.replace("Nothing from this file was loaded.", "Its earlier load is in use.")
            return self._refuse(path, report.path, earlier.sha256, rule, kept)
        return self._loaded(report, earlier.sha256, rule, earlier.precedence)

    def _refuse(self, path: Path, shown: str, digest: str, rule: Source, why: str) -> FileReport:
        if self.keeps:
            refusals.refuse(self.con, self.folder.parent, path, shown, digest, rule, why)
            self._refusals = refusals.open_refusals(self.con)
        return FileReport(shown, Outcome.FAILED, error=why)

    def _append(
        self, path: Path, rule: Source, digest: str, report: FileReport, precedence: int | None
    ) -> None:
        con = self.con
        load_id = scalar(con, "SELECT coalesce(max(load_id), 0) + 1 FROM loads")
        notes = self._store(path, rule, load_id, report)
        if not (rule.dated or rule.corrections):
            refuse_first_days(con, load_id)
        if not (count := sum(report.rows.values())):
            notes.append(Note("empty", "The file has a header but no rows, so nothing was loaded."))
        notes += disagreements(con, load_id, report.path, self._this_run)
        report.skipped = +report.skipped
        place = load_id if precedence is None else precedence
        file = report.path, digest, self._signature(rule)
        append(con, "loads", load_id, place, *file, now(), count, report.skipped.total())
        append(con, "readings", load_id, READER)
        for note in notes:
            append(con, "notes", load_id, note.code, note.message, note.owner, note.date)
        if self._refusals:
            refusals.settle_by_load(con, self._refusals, load_id)
        report.first_date, report.last_date = con.execute(
            """SELECT min(first_date)::VARCHAR, max(last_date)::VARCHAR
            FROM extents WHERE load_id = ?""",
            [load_id],
        ).fetchall()[0]
        report.load_id = load_id
        report.warnings = list(dict.fromkeys(note.message for note in notes))
        report.warnings += _unusable(con, load_id) if "navs" in report.rows else []

    def _store(self, path: Path, rule: Source, load_id: int, report: FileReport) -> list[Note]:
        con = self.con
        if rule.signature == Source(match="").signature and self._store_clean(
            path, load_id, report
        ):
            return []
        within(path.stat().st_size, MAX_READ_BYTES, "bytes for anything but clean CSV")
        try:
            parts = read_file(path.read_bytes(), rule)
        except FileError:
            raise
        except Exception as error:
            # Whatever a damaged file makes a parser do, it must not stop the other files.
            raise FileError(f"it could not be read ({type(error).__name__}: {error}).") from error
        for part in parts:
            report.skipped += part.skipped
            report.understood += [each for each in part.understood if each not in report.understood]
        for name in dict.fromkeys(part.kind.name for part in parts):
            rows = pd.concat([part.rows for part in parts if part.kind.name == name])
            if rule.date_offset and not KINDS[name].describes:
                rows = self.shifter.shifted(name, rows, rule.date_offset)
            stage_frame(con, KINDS[name], rows)
            report.rows[name] = store(con, KINDS[name], load_id, "line", report.skipped)
            if KINDS[name].describes:
                report.rows[name] = len(rows.drop_duplicates(["date", KINDS[name].owner]))
        for part in parts:
            for owner, adjustment in part.adjustments.items():
                append(con, "adjustments", load_id, part.kind.name, owner, *astuple(adjustment))
        if mentions := [p.mentions for p in parts if p.mentions is not None and len(p.mentions)]:
            store_mentions(con, load_id, pd.concat(mentions))
        return [note for part in parts for note in part.notes]

    def _store_clean(self, path: Path, load_id: int, report: FileReport) -> bool:
        """Try the fast path. It keeps no line numbers, so faults go to the general reader."""
        try:
            if (kind := stage_clean_csv(self.con, path)) is not None:
                report.rows[kind.name] = store(self.con, kind, load_id, "NULL", report.skipped)
                report.understood.append("clean CSV with the standard columns")
                return True
        except FileError:
            if path.stat().st_size > MAX_READ_BYTES:
                raise
        # A failed attempt spoils the transaction, in which nothing else has been written yet.
        self.con.execute("ROLLBACK; BEGIN")
        return False


def _contents(con: Connection, load_id: int | None) -> list[Any]:
    """All that a load brought. What it said of other files depends on the run, and is left out."""
    return con.execute(
        """SELECT kind, owner, digest FROM extents WHERE load_id = $1
        UNION SELECT code, owner, hash(date) FROM notes WHERE load_id = $1 AND code <> 'conflict'
        UNION SELECT 'adjusted', owner, 0 FROM adjustments WHERE load_id = $1
        UNION SELECT attribute, security, hash(value) FROM mentions WHERE load_id = $1
        ORDER BY ALL""",
        [load_id],
    ).fetchall()


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise FileError(f"it cannot be opened ({error.strerror}).") from None


def _unusable(con: Connection, load_id: int) -> list[str]:
    count, example = con.execute(
        "SELECT count(*), min(fund || ' on ' || date) FROM navs WHERE load_id = ? AND nav <= 0",
        [load_id],
    ).fetchall()[0]
    plural = f"{count} NAVs are" if count > 1 else "One NAV is"
    return [f"{plural} zero or negative and will not be used, such as {example}."] if count else []


def withdraw(con: Connection, load_id: int, person: str, reason: str) -> str:
    """Stop using a load from now on, and return its path. Its rows and its record stay."""
    path = scalar(con, "SELECT path FROM loads WHERE load_id = ?", [load_id])
    if path is None:
        raise WarehouseError(f"There is no load {load_id}. `navproof loads` lists them.")
    if scalar(con, "SELECT count(*) FROM withdrawals WHERE load_id = ?", [load_id]):
        raise WarehouseError(f"Load {load_id} has already been withdrawn.")
    append(con, "withdrawals", load_id, now(), person, reason)
    return str(path)
