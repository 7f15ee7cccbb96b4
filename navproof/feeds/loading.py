"""Loading files: one transaction each, recorded whether it succeeds or not."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, groupby
from pathlib import Path

import pandas as pd

from navproof.feeds import continuity, inbox
from navproof.feeds.bulk import Dialect
from navproof.feeds.conflicts import disagreements
from navproof.feeds.date_offsets import TradingDayShifter
from navproof.feeds.inbox import InboxFile, State
from navproof.feeds.known_files import READER, Digests, EarlierLoad, KnownFiles
from navproof.feeds.reader import Reader
from navproof.feeds.reading.parsed import Note
from navproof.feeds.reading.sheet import MAX_FILE_BYTES, within
from navproof.feeds.refusing import FOLDER, refuse
from navproof.feeds.setup.advice import Adviser
from navproof.feeds.setup.names import Names
from navproof.feeds.storing import FileReport, NotPlain, Outcome, Storer
from navproof.workspace.settings import Settings
from navproof.workspace.sources import Source, rule_for
from warehouse import refusals
from warehouse.database import Connection, append, now, transaction
from warehouse.errors import FileError
from warehouse.loads import Layout, contents, last_load, record_layouts
from warehouse.packing import pack_holdings

LEAST_TOGETHER = 8
_PASSING_NOTES = ("conflict", "partial", *continuity.CODES)
"""The codes of notes that are no reason to load a file again."""
_NEWER_READER = "A newer navproof read it again."
_HOLIDAY = "Its date_offset had put it on a day that proved to be a holiday."
_SMALL_BYTES, _MOST_TOGETHER_BYTES, _MOST_TOGETHER = 10_000_000, 100_000_000, 1000


@dataclass(frozen=True)
class _Plain:
    """A new small file that may take the fast path, together with others."""

    path: Path
    shown: str
    rule: Source
    state: State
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
    settings: Settings
    settle_seconds: float = 1.0
    keeps: bool = True
    _this_run: list[FileReport] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._known, self._dismissed = KnownFiles(self.con), refusals.dismissed(self.con)
        self._refusals = refusals.open_refusals(self.con)
        self._digests = Digests(self.folder.parent / ".navproof" / "digests.json")
        self._reader, self._names = Reader.of(self.folder.parent), Names(self.settings)
        self._shifter = TradingDayShifter(self.con, self.settings)
        self._storer = Storer(self.con, self._shifter, self._reader)
        self._adviser = Adviser(self.settings, self._reader)
        self._still_in_the_inbox: list[Callable[[], None]] = []
        self._misdated: set[int] = set()

    def load_all(self, paths: Sequence[Path] | None = None) -> Iterator[FileReport]:
        """Load the whole inbox, or the given files and folders.

        Files under a `date_offset` are read last, as the others show which days were holidays.
        Each still takes its place in the order of loads.
        """
        if paths is None:
            yield from self._retry_kept()
        shifted: list[tuple[InboxFile, int]] = []
        for is_shifted, run in groupby(self.files(paths), self._is_shifted):
            if is_shifted:
                place = last_load(self.con)
                shifted += [(file, place) for file in run]
            else:
                yield from self._load_in_turn(run)
        self._misdated = self._shifter.misdated_loads() if shifted else set()
        yield from (self._load(*file, after_load=place) for file, place in shifted)
        self._look_back()
        if self.keeps and paths is None:
            self._digests.save()
        if self.keeps and any("holdings" in each.rows for each in self._this_run):
            pack_holdings(self.con)

    def _is_shifted(self, file: InboxFile) -> bool:
        return bool(self._reader.profiles.expanded(file.rule).date_offset)

    def _load_in_turn(self, files: Iterable[InboxFile]) -> Iterator[FileReport]:
        waiting: dict[str, _Plain] = {}
        size = 0
        for file in files:
            plain = self._plain(*file)
            full = size > _MOST_TOGETHER_BYTES or len(waiting) == _MOST_TOGETHER
            if waiting and (plain is None or plain.digest in waiting or full):
                yield from self._load_together(list(waiting.values()))
                waiting, size, plain = {}, 0, self._plain(*file)
            if plain:
                waiting[plain.digest], size = plain, size + file.state[1]
            else:
                yield self._load(*file)
        yield from self._load_together(list(waiting.values()))

    def _look_back(self) -> None:
        """What shows only once all of a run's files are in."""
        if not (new := {each.load_id or 0: each for each in self._this_run}):
            return
        for load_id, note in continuity.against_their_feeds(self.con, new):
            append(self.con, "notes", load_id, note.code, note.message, note.owner, note.date)
            new[load_id].warnings.append(note.message)
        aliased = {*self.settings.aliases, *self.settings.renamed}
        for load_id, text in continuity.alike_codes(self.con, min(new), self._names.codes, aliased):
            new[load_id].warnings.append(text)
        # A later file may have made its funds known, or closed it with other data of theirs.
        for record in self._still_in_the_inbox:
            record()

    def _plain(self, path: Path, shown: str, rule: Source, state: State) -> _Plain | None:
        if state[1] <= _SMALL_BYTES:
            with suppress(FileError, OSError):
                digest = self._digests.of(path)
                new = not self._known.earlier(shown, digest, "")
                if new and (dialect := self._reader.dialect(path, rule)):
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
        first = last_load(self.con) + 1
        loads = dict(enumerate(files, first))
        stored = self._storer.store_together(
            {n: (f.path, f.shown, f.dialect) for n, f in loads.items()}
        )
        reports = [each.report for each in stored]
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
        record_layouts(con, map(_layout, reports))
        for at, each in enumerate(stored):
            self._note(each.report, each.notes, self._this_run + reports[:at])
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
                    self._keep(path, shown, digest, rule, f"{shown} is not loaded yet. {reason}")
        return count

    def files(self, paths: Sequence[Path] | None) -> Iterator[InboxFile]:
        return inbox.files_to_load(self.folder, paths, self.settings.sources, self.settle_seconds)

    def _retry_kept(self) -> Iterator[FileReport]:
        """Try the copies of refused files that have since been overwritten or removed.

        A copy that loads takes the place in the order of loads that its file would have had.
        """
        root = self.folder.parent
        for each in list(self._refusals):
            inside = each.path.removeprefix(f"{self.folder.name}/")
            rule = rule_for(
                Path(inside).name if inside == each.path else inside, self.settings.sources
            )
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
                self._refuse(root / each.copy, each.path, each.sha256, rule, error)
            else:
                yield self._loaded(report, digest, rule, each.after_load)

    def _load(
        self, path: Path, shown: str, rule: Source, state: State, after_load: int | None = None
    ) -> FileReport:
        digest = ""
        try:
            if inbox.state(path) != state:
                raise _StillChanging
            within(state[1], MAX_FILE_BYTES, "bytes")
            digest = self._digests.of(path)
            same = self._known.earlier(shown, digest, self._signature(rule))
            if same and same.rule == self._signature(rule):
                unchanged = FileReport(shown, Outcome.UNCHANGED, same.load_id)
                if path in self._digests.new:
                    unchanged.warnings += continuity.copied_day(shown, same.path)
                if same.settled and same.load_id not in self._misdated:
                    return unchanged
                return self._read_again(path, rule, same, unchanged)
            # A file read again under a new rule keeps its place, behind any later corrections.
            precedence = same.precedence if same else after_load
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
            return self._refuse(path, shown, digest, rule, error)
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
        rule = self._reader.profiles.expanded(rule)
        if not (rule.date_offset and self._shifter.signature):
            return rule.signature
        return json.dumps(json.loads(rule.signature) | {"calendars": self._shifter.signature})

    def _supersede(self, earlier: EarlierLoad, reason: str) -> None:
        append(self.con, "withdrawals", earlier.load_id, now(), None, reason)

    def _read_again(
        self, path: Path, rule: Source, earlier: EarlierLoad, unchanged: FileReport
    ) -> FileReport:
        """Give a file what an earlier reader dropped or misdated. Otherwise its load stays."""
        shown = unchanged.path
        try:
            with transaction(self.con):
                report = self._append(path, shown, rule, earlier.sha256, earlier.precedence)
                new, old = (
                    contents(self.con, load_id, _PASSING_NOTES)
                    for load_id in (report.load_id or 0, earlier.load_id)
                )
                if new == old:
                    raise _NothingGained
                self._supersede(earlier, _HOLIDAY if earlier.settled else _NEWER_READER)
        except _NothingGained:
            append(self.con, "readings", earlier.load_id, READER)
            return unchanged
        except FileError as error:
            if (shown, earlier.sha256) in self._dismissed:
                return unchanged
            in_use = "Its earlier load is in use."
            return self._refuse(path, shown, earlier.sha256, rule, error, in_use)
        return self._loaded(report, earlier.sha256, rule, earlier.precedence)

    def _refuse(
        self,
        path: Path,
        shown: str,
        digest: str,
        rule: Source,
        error: FileError,
        consequence: str = "Nothing from this file was loaded.",
    ) -> FileReport:
        advice = self._adviser.advice(error, path, rule)
        message = f"{error.located(shown)}\n{consequence} {advice.text}"
        self._keep(path, shown, digest, rule, message)
        if not path.is_relative_to(self.folder.parent / FOLDER):
            self._still_in_the_inbox.append(partial(self._keep, path, shown, digest, rule, message))
        return FileReport(shown, Outcome.FAILED, error=message, layout=advice.layout)

    def _keep(
        self, path: Path, shown: str, digest: str, rule: Source, why: str, set_aside: str = ""
    ) -> None:
        if self.keeps:
            named = self._names.codes["fund"] | self._names.codes["index"]
            refuse(self.con, self.folder.parent, path, shown, digest, rule, why, named, set_aside)
            self._refusals = refusals.open_refusals(self.con)

    def _append(
        self, path: Path, shown: str, rule: Source, digest: str, precedence: int | None
    ) -> FileReport:
        con = self.con
        load_id = last_load(self.con) + 1
        stored = self._storer.store(path, shown, rule, load_id)
        report = stored.report
        place = load_id if precedence is None else precedence
        counts = sum(report.rows.values()), report.skipped.total()
        append(con, "loads", load_id, place, shown, digest, self._signature(rule), now(), *counts)
        append(con, "readings", load_id, READER)
        record_layouts(con, [_layout(report)])
        self._note(report, stored.notes, self._this_run)
        for owner, error in stored.set_aside.items():
            text = f"{error.located(shown)} The rows of {owner} are set aside."
            report.warnings.append(text)
            self._keep(path, shown, digest, rule, text, owner)
        return report


def _layout(report: FileReport) -> Layout:
    return Layout(report.load_id or 0, [*chain(*report.columns.values())], report.units)
