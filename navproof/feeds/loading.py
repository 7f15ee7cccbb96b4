"""Loading files: one transaction each, recorded whether it succeeds or not."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from navproof.feeds import inbox
from navproof.feeds.advice import refusal_message
from navproof.feeds.bulk import Dialect
from navproof.feeds.conflicts import disagreements
from navproof.feeds.known_files import READER, Digests, EarlierLoad, KnownFiles
from navproof.feeds.reading.languages import column_names
from navproof.feeds.reading.parsed import Note
from navproof.feeds.reading.sheet import MAX_FILE_BYTES, within
from navproof.feeds.refusing import refuse
from navproof.feeds.storing import DateShifter, FileReport, NotPlain, Outcome, Storer
from navproof.workspace.sources import Source, rule_for
from warehouse import refusals
from warehouse.database import Connection, append, now, scalar, transaction
from warehouse.errors import FileError, WarehouseError
from warehouse.packing import pack_holdings

LEAST_TOGETHER = 8
_SMALL_BYTES, _MOST_TOGETHER_BYTES, _MOST_TOGETHER = 10_000_000, 100_000_000, 1000


@dataclass(frozen=True)
class _Plain:
    """A new small file that may take the fast path, together with others."""

    path: Path
    shown: str
    rule: Source
    state: tuple[int, int]
    digest: str
    dialect: Dialect


class _StillChanging(Exception):
    pass


class _NothingGained(Exception):
    """Today's reader finds in a file just what an earlier one did."""


@dataclass
class Loader:
    """One run of loads. Without `keeps`, as in a dry run, refused files are not kept or retried."""

    con: Connection
    folder: Path
    shifter: DateShifter
    sources: Sequence[Source] = ()
    settle_seconds: float = 1.0
    keeps: bool = True
    _this_run: list[FileReport] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._known, self._dismissed = KnownFiles(self.con), refusals.dismissed(self.con)
        self._refusals = refusals.open_refusals(self.con)
        self._digests = Digests(self.folder.parent / ".navproof" / "digests.json")
        self._storer = Storer(self.con, self.shifter, column_names(self.folder.parent / "headers"))

    def load_all(self, paths: Sequence[Path] | None = None) -> Iterator[FileReport]:
        """Load the whole inbox, or the given files and folders."""
        if paths is None:
            yield from self._retry_kept()
        waiting: dict[str, _Plain] = {}
        size = 0
        for path, shown, rule, state in self.files(paths):
            plain = self._plain(path, shown, rule, state)
            full = size > _MOST_TOGETHER_BYTES or len(waiting) == _MOST_TOGETHER
            if waiting and (plain is None or plain.digest in waiting or full):
                yield from self._load_together(list(waiting.values()))
                waiting, size, plain = {}, 0, self._plain(path, shown, rule, state)
            if plain:
                waiting[plain.digest], size = plain, size + state[1]
            else:
                yield self._load(path, shown, rule, state)
        yield from self._load_together(list(waiting.values()))
        if self.keeps and paths is None:
            self._digests.save()
        if self.keeps and any("holdings" in each.rows for each in self._this_run):
            pack_holdings(self.con)

    def _plain(self, path: Path, shown: str, rule: Source, state: tuple[int, int]) -> _Plain | None:
        if state[1] <= _SMALL_BYTES:
            with suppress(FileError, OSError):
                digest = self._digests.of(path)
                new = not self._known.earlier(shown, digest, "")
                if new and (dialect := self._storer.dialect(path, rule)):
                    return _Plain(path, shown, rule, state, digest, dialect)
        return None

    def _load_together(self, files: list[_Plain]) -> Iterator[FileReport]:
        """If any is unusual, each half is tried, until it is among a few that go one by one."""
        if len(files) < LEAST_TOGETHER:
            yield from (self._load(each.path, each.shown, each.rule, each.state) for each in files)
            return
        try:
            with transaction(self.con):
                reports = self._append_together(files)
        except (NotPlain, FileError):
            self._refusals = refusals.open_refusals(self.con)
            yield from self._load_together(files[: len(files) // 2])
            yield from self._load_together(files[len(files) // 2 :])
        else:
            for each, report in zip(files, reports, strict=True):
                yield self._loaded(report, each.digest, each.rule, None)

    def _append_together(self, files: list[_Plain]) -> list[FileReport]:
        con = self.con
        first = scalar(con, "SELECT coalesce(max(load_id), 0) + 1 FROM loads")
        loads = dict(enumerate(files, first))
        reports = self._storer.store_together(
            {n: (f.path, f.shown, f.dialect) for n, f in loads.items()}
        )
        if any(inbox.state(each.path) != each.state for each in files):
            raise NotPlain
        rows = pd.DataFrame(
            (
                n,
                n,
                each.shown,
                each.digest,
                self._signature(each.rule),
                now(),
                *report.rows.values(),
                0,
            )
            for (n, each), report in zip(loads.items(), reports, strict=True)
        )
        con.register("together", rows)
        con.execute("INSERT INTO loads FROM together")
        con.unregister("together")
        con.execute(
            f"INSERT INTO readings SELECT load_id, {READER} FROM loads WHERE load_id >= {first}"
        )
        for at, report in enumerate(reports):
            self._note(report, [], self._this_run + reports[:at])
        return reports

    def _note(self, report: FileReport, notes: list[Note], earlier: list[FileReport]) -> None:
        """Record a load's warnings, with its conflicts, and close the refusals that it mends."""
        con, load_id = self.con, report.load_id or 0
        first, last = report.first_date or "", report.last_date or "9"
        beside = [
            each.load_id or 0
            for each in earlier
            if (each.first_date or "") <= last
            and first <= (each.last_date or "9")
            and each.rows.keys() & report.rows.keys()
        ]
        conflicts = disagreements(con, load_id, report.path, beside)
        for note in notes + conflicts:
            append(con, "notes", load_id, note.code, note.message, note.owner, note.date)
        report.warnings += [note.message for note in conflicts]
        if self._refusals:
            refusals.settle_by_load(con, self._refusals, load_id)

    def keep_all(self, reason: str) -> int:
        """Keep each new file of the inbox for a later run, and return how many there are."""
        count = 0
        for path, shown, rule, _ in self.files(None):
            with suppress(FileError):
                digest = self._digests.of(path)
                if not (
                    self._known.earlier(shown, digest, "") or (shown, digest) in self._dismissed
                ):
                    count += 1
                    self._refuse(path, shown, digest, rule, f"{shown} is not loaded yet. {reason}")
        return count

    def files(
        self, paths: Sequence[Path] | None
    ) -> Iterator[tuple[Path, str, Source, tuple[int, int]]]:
        files = [
            file
            for path in ([self.folder] if paths is None else paths)
            for file in (inbox.files_in(path) if path.is_dir() or paths is None else [path])
        ]
        here, within_folder = os.getcwd(), f"{self.folder.absolute()}/"
        for path, state in inbox.settled(files, self.settle_seconds).items():
            inside = (whole := os.path.join(here, path)).startswith(within_folder)
            name = whole.removeprefix(within_folder) if inside else path.name
            match = name.encode(errors="replace").decode()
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
                if self._digests.of(root / each.path) == each.sha256:
                    continue
            if each.copy is None or rule.ignore or not (root / each.copy).is_file():
                continue
            try:
                with transaction(self.con):
                    if (
                        digest := self._digests.of(root / each.copy)
                    ) == each.sha256 and each.set_aside:
                        continue
                    report = self._append(
                        root / each.copy, each.copy, rule, digest, each.after_load
                    )
                    refusals.settle(self.con, each, f"Its copy is load {report.load_id}.")
            except FileError as error:
                message = self._message(error, root / each.copy, each.path, rule)
                self._refuse(root / each.copy, each.path, each.sha256, rule, message)
            else:
                yield self._loaded(report, digest, rule, each.after_load)

    def _load(self, path: Path, shown: str, rule: Source, state: tuple[int, int]) -> FileReport:
        digest = ""
        try:
            if inbox.state(path) != state:
                raise _StillChanging
            within(state[1], MAX_FILE_BYTES, "bytes")
            digest = self._digests.of(path)
            same = self._known.earlier(shown, digest, self._signature(rule))
            if same and same.rule == self._signature(rule):
                unchanged = FileReport(shown, Outcome.UNCHANGED, same.load_id)
                return unchanged if same.settled else self._read_again(path, rule, same, unchanged)
            # A file read again under a new rule keeps its place, behind any later corrections.
            precedence = same.precedence if same else None
            with transaction(self.con):
                report = self._append(path, shown, rule, digest, precedence)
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
            return self._refuse(path, shown, digest, rule, self._message(error, path, shown, rule))
        return self._loaded(report, digest, rule, precedence)

    def _loaded(
        self, report: FileReport, digest: str, rule: Source, precedence: int | None
    ) -> FileReport:
        load_id = report.load_id or 0
        place = load_id if precedence is None else precedence
        self._known.add(
            EarlierLoad(load_id, place, report.path, digest, self._signature(rule), True)
        )
        self._this_run.append(report)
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
        shown = unchanged.path
        try:
            with transaction(self.con):
                report = self._append(path, shown, rule, earlier.sha256, earlier.precedence)
                if _contents(self.con, report.load_id) == _contents(self.con, earlier.load_id):
                    raise _NothingGained
                self._supersede(earlier, "A newer navproof read it again.")
        except _NothingGained:
            append(self.con, "readings", earlier.load_id, READER)
            return unchanged
        except FileError as error:
            if (shown, earlier.sha256) in self._dismissed:
                return unchanged
            text = self._message(error, path, shown, rule, "Its earlier load is in use.")
            return self._refuse(path, shown, earlier.sha256, rule, text)
        return self._loaded(report, earlier.sha256, rule, earlier.precedence)

    def _refuse(self, path: Path, shown: str, digest: str, rule: Source, why: str) -> FileReport:
        if self.keeps:
            refuse(self.con, self.folder.parent, path, shown, digest, rule, why)
            self._refusals = refusals.open_refusals(self.con)
        return FileReport(shown, Outcome.FAILED, error=why)

    def _message(
        self,
        error: FileError,
        path: Path,
        shown: str,
        rule: Source,
        consequence: str = "Nothing from this file was loaded.",
    ) -> str:
        return refusal_message(error, path, shown, rule, self._storer.own_names, consequence)

    def _append(
        self, path: Path, shown: str, rule: Source, digest: str, precedence: int | None
    ) -> FileReport:
        con = self.con
        load_id = scalar(con, "SELECT coalesce(max(load_id), 0) + 1 FROM loads")
        stored = self._storer.store(path, shown, rule, load_id)
        report = stored.report
        place = load_id if precedence is None else precedence
        counts = sum(report.rows.values()), report.skipped.total()
        append(con, "loads", load_id, place, shown, digest, self._signature(rule), now(), *counts)
        append(con, "readings", load_id, READER)
        self._note(report, stored.notes, self._this_run)
        for owner, error in stored.set_aside.items():
            text = f"{error.located(shown)} The rows of {owner} are set aside."
            report.warnings.append(text)
            if self.keeps:
                refuse(con, self.folder.parent, path, shown, digest, rule, text, owner)
                self._refusals = refusals.open_refusals(con)
        return report


def _contents(con: Connection, load_id: int | None) -> list[Any]:
    """All that a load brought. What it said of other files depends on the run, and is left out."""
    return con.execute(
        """SELECT kind, owner, digest FROM extents WHERE load_id = $1
        UNION SELECT code, owner, hash(date) FROM notes WHERE load_id = $1 AND code <> 'conflict'
        UNION SELECT 'adjusted', owner, 0 FROM adjustments WHERE load_id = $1
        UNION SELECT attribute, security, hash(value) FROM mentions WHERE load_id = $1
        UNION SELECT 'valued', owner, 0 FROM valuations WHERE load_id = $1
        ORDER BY ALL""",
        [load_id],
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
